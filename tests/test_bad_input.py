"""Bad input gets an error that names the argument, across the public interface."""

import functools

import numpy as np
import pytest

import subrayleigh as sr
from subrayleigh import Camera, Modes, Setup, Sorter

NAN, INF = float("nan"), float("inf")
IDEAL, TWO = Setup(), sr.TwoStage()
X = np.linspace(-8, 8, 33)
BELL = np.exp(-(X**2) / 4)
SCAN = np.c_[BELL, 1 - BELL]
SEEN = [sr.Photons([-1.0, 0.2, 0.9])]
POINT = {"setup": IDEAL, "theta": 0.5, "photons": 100.0}
PLANE = Setup(psf=sr.GaussianPSF2D())
SPOT = sr.Photons([[-1.0, 0.2], [0.9, 0.1], [0.0, -0.5]])
TURNED = {**POINT, "setup": PLANE, "angle": 0.3}
PLACE = (0.1, -0.2)


def in_the_plane(call):
    """The same call under another name, so that it can have other arguments."""
    return functools.wraps(call)(lambda **arguments: call(**arguments))


#: Each call with good arguments. Every one of them is spoilt in turn.
CALLS = {
    sr.PointPair: {"brightness": 0.4},
    sr.Profile: {"positions": [0.0, 1.0], "weights": [1.0, 2.0]},
    sr.GaussianPSF: {"sigma": 2.0},
    sr.SincPSF: {"width": 2.0},
    sr.SampledPSF: {"x": X, "amplitude": BELL},
    sr.GaussianPSF2D: {"sigma": (1.0, 2.0)},
    sr.AiryPSF: {"radius": 2.0},
    sr.PupilPSF: {"pupil": np.ones((4, 4)), "lambda_over_d": 2.0},
    sr.SampledPSF2D: {"amplitude": np.outer(BELL, BELL), "step": 0.5},
    Camera: {
        "pixel": 0.5,
        "pixels": 3,
        "efficiency": 0.5,
        "background": 1.0,
        "read_noise": 1.0,
        "gain": 2.0,
        "offset": 3.0,
        "flat": [1.0, 0.9, 1.1],
        "saturation": 255.0,
        "excess_noise": 1.4,
    },
    Modes: {"coefficients": [[1.0, 0.0]], "remainder": True},
    Modes.binary: {"order": 1},
    Modes.first: {"n": 2},
    Modes.from_scan: {"offsets": X, "counts": SCAN, "errors": 0.1},
    Modes.from_fields: {"fields": [0.1 * BELL], "step": 0.5},
    Modes.grouped: {"groups": ((0,), (1, 2)), "remainder": True},
    Sorter: {
        "modes": Modes.binary(),
        "pointing_std": 0.1,
        "crosstalk": 0.1,
        "dark_counts": 1.0,
        "dead_time": 1e-6,
        "drift_std": 0.1,
        "efficiency": 0.5,
        "basis": IDEAL.psf,
        "rotation": 0.1,
        "centre": 0.1,
        "read_noise": 0.0,
        "gain": 2.0,
        "offset": 3.0,
        "move_std": 0.1,
        "walk_std": 0.1,
        "calibration": None,
    },
    Setup: {"source": IDEAL.source, "psf": IDEAL.psf, "camera": Camera(), "sorter": Sorter()},
    IDEAL.image_density: {"x": 0.0, "theta": 0.5, "centroid": 0.0},
    IDEAL.mode_probabilities: {"theta": 0.5, "misalignment": 0.0},
    sr.fisher_information: {**POINT, "misalignment": 0.0},
    sr.sorter_mse: {**POINT, "misalignment_std": 0.1, "estimator": "exact"},
    sr.predicted_mse: {**POINT, "alpha": 0.5},
    sr.optimal_alpha: POINT,
    sr.photons_needed: {"setup": IDEAL, "receiver": TWO, "theta": 0.5, "error": 0.1},
    sr.smallest_size: {"setup": IDEAL, "receiver": TWO, "photons": 100.0, "relative_error": 0.5},
    sr.TwoStage: {"alpha": 0.5},
    sr.AdaptiveTwoStage: {"checks": 5, "coarse": "series"},
    sr.AlignedSorter: {"axis": 0.0},
    sr.SelfAligning: {"max_moves": 3},
    sr.Stage: {"move_std": 0.1, "drift": 0.1},
    sr.simulate: {
        **POINT,
        "receiver": TWO,
        "trials": 2,
        "seed": 1,
        "centroid": 0.0,
        "likelihood": "paper",
        "method": "ml",
        "level": 0.9,
        "sampling": "binned",
        "angle": 0.0,
        "bounds": (0.0, 1.0),
        "assumed": IDEAL,
        "stage": sr.Stage(),
        "threads": 1,
        "progress": False,
    },
    sr.Photons: {"positions": [0.0, 1.0], "duration": 0.5},
    sr.Frame: {"counts": [1.0, 5.0, 2.0], "origin": 0.0, "duration": 0.5},
    sr.Image: {"counts": np.ones((3, 4)), "origin": (0.0, 1.0), "duration": 0.5, "start": 0.5},
    sr.BinnedPhotons: {"counts": [1.0, 5.0, 2.0], "origin": 0.0, "pitch": 0.1, "start": 0.5},
    sr.Uncertain: {"value": 1.0, "std": 0.1},
    sr.ModeCounts: {"counts": [9.0, 1.0], "axis": 0.0, "duration": 0.5, "start": 0.5},
    sr.Step: {"device": "sorter", "duration": 0.5, "axis": 0.0},
    sr.VirtualBench: {**POINT, "centroid": 0.0, "seed": 1, "trial": 2, "sampling": "binned"},
    sr.Controller: {"setup": IDEAL, "receiver": TWO, "photons": 100.0},
    sr.estimate: {"setup": IDEAL, "exposures": SEEN, "method": "ml", "level": 0.9, "centroid": 0.0},
    sr.log_likelihood: {"setup": IDEAL, "exposures": SEEN, "theta": 0.5, "likelihood": "exact"},
    sr.fisher_matrix: {**TURNED, "misalignment": PLACE},
    sr.error_budget: {**TURNED, "receiver": TWO},
    PLANE.image_density: {"x": PLACE, "theta": 0.5, "centroid": PLACE, "angle": 0.3},
    PLANE.mode_probabilities: {"theta": 0.5, "misalignment": PLACE, "angle": 0.3},
    in_the_plane(sr.predicted_mse): {**TURNED, "alpha": 0.5},
    in_the_plane(sr.optimal_alpha): TURNED,
    in_the_plane(sr.VirtualBench): {**TURNED, "centroid": PLACE},
    in_the_plane(sr.simulate): {**TURNED, "receiver": TWO, "trials": 2, "centroid": PLACE},
    in_the_plane(sr.estimate): {
        "setup": PLANE,
        "exposures": [SPOT],
        "centroid": PLACE,
        "angle": 0.3,
        "bounds": (0.0, 1.0),
    },
}
SIGNED = {"positions", "x", "offset", "offsets", "centroid", "misalignment", "axis", "origin"}
SIGNED |= {"drift", "coefficients", "value", "angle", "rotation", "centre"}
ARGUMENTS = [
    pytest.param(call, name, id=f"{call.__name__}-{name}") for call in CALLS for name in CALLS[call]
]


def spoilt(call, name):
    good = CALLS[call][name]
    yield from (NAN, INF, -INF, 1 + 2j, "0.5", b"1", {}, object(), [[1.0], [1.0, 2.0]], [None])
    yield np.ma.masked
    if call is not sr.Photons:
        yield from ([], np.empty((0, 2)))
    if not isinstance(good, bool):
        yield True
    if name != "max_moves":
        yield 10**400
    if name not in SIGNED:
        yield -1
    if isinstance(good, tuple):
        yield from ((*good, 1.0), (good[0], NAN), (-INF, good[1]), (good[0], "1"))
    if isinstance(good, list | np.ndarray) and name != "exposures":
        values = np.array(good)
        yield from (1.0, values.astype(str), values[None, None])
        if call not in (sr.PupilPSF, sr.SampledPSF2D, Modes, Modes.from_fields):
            yield values + 0j
        for bad in (NAN, INF):
            yield np.where(np.arange(values.size).reshape(values.shape) == 1, bad, values)


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__name__)
def test_the_good_arguments_are_accepted(call):
    call(**CALLS[call])


@pytest.mark.parametrize(("call", "name"), ARGUMENTS)
def test_a_bad_argument_is_refused_by_name_in_one_short_line(call, name):
    for bad in spoilt(call, name):
        with pytest.raises((ValueError, TypeError), match=rf"\b{name}\b") as caught:
            call(**{**CALLS[call], name: bad})
        assert "\n" not in str(caught.value), bad
        assert len(str(caught.value)) < 300, bad


def run(setup=IDEAL, receiver=TWO, theta=0.5, photons=100, **options):
    return sr.simulate(setup, receiver, theta, photons, **{"trials": 2, "seed": 1, **options})


def plan(**parts):
    return sr.optimal_alpha(Setup(**parts), 0.5, 100)


REFUSALS = [
    (lambda: sr.TwoStage(50), r"alpha must be in \(0, 1\], got 50.*0.5 for half"),
    (lambda: sr.TwoStage(0), "alpha"),
    (lambda: sr.predicted_mse(IDEAL, 1, 100, [0.5, 1.5]), "alpha.*1.5"),
    (lambda: sr.predicted_mse(IDEAL, [1, 2], [1, 2, 3], 0.5), r"theta \(2,\), photons \(3,\)"),
    (lambda: sr.fisher_information(IDEAL, [1, -2]), "theta.*-2.0 at index 1"),
    (
        lambda: sr.fisher_information(Setup(sorter=Sorter(dark_counts=1)), 1),
        "photons must be given",
    ),
    (lambda: sr.PointPair(1), "brightness"),
    (lambda: sr.Profile([1, 1], [1, 1]), "positions"),
    (lambda: sr.Profile([0, 1], [0, 0]), "weight"),
    (lambda: sr.Profile([0, 1], [1, 1, 1]), "one length"),
    (lambda: sr.Profile([-1e308, 1e308], [1, 1]), "positions"),
    (lambda: sr.GaussianPSF(0), "sigma"),
    (lambda: sr.SampledPSF(X[8:-8], BELL[8:-8]), "cut off before it decays"),
    (lambda: sr.SampledPSF(X + 0.25, np.sinc(X / 2)), "cut off before it decays"),
    (lambda: sr.SampledPSF(X[::-1], BELL), "x must increase"),
    (lambda: sr.SampledPSF(X, 0 * X), "amplitude"),
    (lambda: sr.SampledPSF(X * 2e307, BELL), "x"),
    (lambda: plan(psf=sr.SampledPSF(X, 1.0 * (X == 0))), "amplitude.*coarsely"),
    (lambda: Modes([[1, 1]]), "orthonormal"),
    (lambda: Modes([[1, 0], [0.6, 0.8]]), "0.6 between rows 0 and 1"),
    (lambda: Modes.first(65), "n must be from 1 to 64"),
    (lambda: Modes.from_scan(X, SCAN.T), "one row for each"),
    (lambda: Modes.from_scan(X + 9, SCAN), "both sides"),
    (lambda: Sorter(crosstalk=[[0.9, 0.1], [0.2, 0.8]]), "sum of 1.1 in column 0"),
    (lambda: Sorter(crosstalk=[[1.1, 0], [-0.1, 1]]), "crosstalk"),
    (lambda: Sorter(crosstalk=np.eye(3)), "2 by 2"),
    (lambda: Sorter(crosstalk=np.ma.masked_equal(np.eye(2), 0)), "crosstalk.*masked"),
    (lambda: Sorter(dark_counts=[1, 2, 3]), "dark_counts.*2 channels"),
    (lambda: Sorter(dark_counts=np.ma.masked_equal([1, 2, 3], 2)), "dark_counts.*masked"),
    (lambda: Sorter(efficiency=80), "efficiency"),
    (lambda: Camera(efficiency=1e-300), "efficiency must be at least"),
    (lambda: Camera(background=1), "background needs a camera with pixels"),
    (lambda: Camera(0.5, 4, flat=[1, 1, 1]), "flat"),
    (lambda: Camera(0.5, 3.5), "pixels must be a whole number"),
    (lambda: run(Setup(camera=Camera(0.5, background=1))), "needs an edge"),
    (lambda: plan(camera=Camera(0.5, read_noise=1)), "needs an edge"),
    (lambda: run(Setup(camera=Camera(0.5, 9, background="fit"))), "'fit' in assumed"),
    (lambda: plan(camera=Camera(6.5e-6)), "one unit"),
    (lambda: plan(sorter=Sorter(pointing_std=50)), "one unit"),
    (lambda: plan(sorter=Sorter(Modes.from_scan(X * 1e-6, SCAN))), "one unit"),
    (lambda: run(Setup(camera=Camera(0.5, 9)), centroid=3), "centroid must lie on the sensor"),
    (lambda: run(assumed=Setup(sorter=Sorter(Modes.first(3)))), "assumed.*channels"),
    (lambda: run(assumed=Setup(camera=Camera(0.5))), "assumed.*pixels"),
    (lambda: run(assumed=Setup(psf=sr.GaussianPSF(1e3))), "assumed.*PSF"),
    (lambda: run(receiver=sr.TwoStage), "receiver"),
    (lambda: run(prior=([0, 1], [1, 1])), "posterior_mean"),
    (lambda: run(theta=[0.1, 0.2]), "theta"),
    (lambda: run(theta=257), "theta must be at most 256"),
    (lambda: run(photons=0), "photons"),
    (lambda: run(photons=1.1e14), r"photons must be at most 1e\+14"),
    (lambda: run(photons=1e11, sampling="photons"), "binned"),
    (lambda: run(trials=0), "trials"),
    (lambda: run(trials=10**8 + 1), "100,000,000"),
    (lambda: run(centroid=1e13), "centroid"),
    (lambda: sr.estimate(IDEAL, sr.ModeCounts([5, -1], axis=0)), "counts must be at least 0"),
    (lambda: sr.estimate(IDEAL, [sr.Photons([])]), "at least one photon"),
    (lambda: sr.estimate(IDEAL, [sr.ModeCounts([1, 2, 3], axis=0)]), "2 channels"),
    (lambda: sr.estimate(IDEAL, [sr.Frame([1, 2, 3])]), "pixel"),
    (lambda: sr.estimate(IDEAL, SEEN, bounds=(2, 1)), "low below high"),
    (lambda: sr.estimate(IDEAL, SEEN, bounds=(300, 400)), "bounds must start below.*256"),
    (lambda: sr.estimate(IDEAL, [SPOT]), r"shape \(n,\) for the one-dimensional"),
    (lambda: sr.estimate(PLANE, SEEN), r"shape \(n, 2\) for the two-dimensional"),
    (lambda: sr.estimate(PLANE, [sr.Image(np.ones((3, 3)))]), "needs a camera with pixels"),
    (lambda: sr.estimate(PLANE, [SPOT], likelihood="paper"), "'exact' in the plane"),
    (lambda: sr.estimate(PLANE, [sr.ModeCounts([9, 1], axis=1)]), r"axis must be \(x, y\)"),
    (
        lambda: sr.estimate(
            Setup(sorter=Sorter(dead_time=0.01)), [sr.ModeCounts([100, 1], axis=0)]
        ),
        "dead_time=0.01 stays below 100",
    ),
    (lambda: run(angle=1), "angle needs a two-dimensional PSF"),
    (lambda: run(PLANE, assumed=IDEAL), "assumed.*same dimension"),
    (lambda: run(PLANE, stage=sr.Stage(drift=0.1)), r"drift must be \(x, y\)"),
    (lambda: run(Setup(psf=PLANE.psf, camera=Camera(0.001))), "pixels must be given"),
    (lambda: run(Setup(sr.PointPair("fit"))), "brightness.*'fit' in assumed"),
    (lambda: plan(sorter=Sorter(drift_std=50)), "drift_std.*one unit"),
    (lambda: Sorter(dead_time=50), "dead_time must be below 1.*share"),
    (lambda: Camera(0.5, excess_noise=0.5), "excess_noise must be at least 1"),
    (lambda: Camera(excess_noise=1.4), "excess_noise needs a camera with pixels"),
]


@pytest.mark.parametrize(("call", "message"), REFUSALS, ids=[text for _, text in REFUSALS])
def test_a_mistake_gets_its_own_explanation(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


MAY_BE_UNCERTAIN = {"sigma", "width", "radius", "lambda_over_d", "step", "brightness", "background"}
MAY_BE_UNCERTAIN |= {"crosstalk", "dark_counts", "rotation"}


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__name__)
def test_an_uncertain_value_is_taken_only_where_it_counts_and_only_in_range(call):
    for name, good in CALLS[call].items():
        if name in MAY_BE_UNCERTAIN and call is not Modes.from_fields:
            prior = sr.Uncertain(np.max(good), 0.01)
            assert getattr(call(**{**CALLS[call], name: prior}), name) == prior
            with pytest.raises(ValueError, match=name):
                call(**{**CALLS[call], name: sr.Uncertain(-1e7 if name in SIGNED else -1, 0.01)})
        elif isinstance(good, float):
            with pytest.raises(TypeError, match=rf"\b{name}\b.*Uncertain can stand only for"):
                call(**{**CALLS[call], name: sr.Uncertain(good, 0.01)})


@pytest.mark.parametrize(
    ("theta", "photons"), [(0, 1e14), (1e-300, 1e5), (1e-5, 1e14), (1, 1e14), (256, 1e5)]
)
def test_the_stated_limits_themselves_work(theta, photons):
    assert 0 < sr.optimal_alpha(IDEAL, theta, photons) <= 1
    assert sr.predicted_mse(IDEAL, theta, photons, 0.5) > 0
    assert run(theta=theta, photons=photons, trials=20).mse < 30 / photons


@pytest.mark.parametrize("sigma", [1e-100, 1e100])
def test_the_extreme_units_of_length_change_nothing(sigma):
    scaled = run(Setup(psf=sr.GaussianPSF(sigma)), theta=0.5 * sigma, trials=10)
    assert scaled.mse_error / sigma**2 == pytest.approx(run(trials=10).mse_error, rel=1e-6)


@pytest.mark.parametrize("scale", [1e-320, 1e308])
def test_weights_amplitudes_and_scans_may_have_any_scale(scale):
    def shares(factor):
        source, psf = sr.Profile([0, 1], [factor, factor]), sr.SampledPSF(X, BELL * max(factor, 1))
        scan = Modes.from_scan(X, SCAN * max(factor, 1e-300))
        return [
            Setup(source, psf, sorter=s).mode_probabilities(1) for s in (Sorter(), Sorter(scan))
        ]

    np.testing.assert_allclose(shares(scale), shares(1.0), rtol=1e-3)


def test_trials_without_a_photon_are_counted_and_announced():
    with pytest.warns(RuntimeWarning, match="5 of 5 trials saw no photon"):
        trials = run(photons=1e-30, trials=5)
    assert trials.failed == 5
    assert "failed=5" in repr(trials)
