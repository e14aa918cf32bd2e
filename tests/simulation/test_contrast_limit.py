"""The faintest companion, against the laws of counts and against simulated detections."""

import pickle

import numpy as np
import pytest
from decision_cases import AIRY, GAUSSIAN, NOISY, simulated_limit
from scipy import optimize, special, stats

import subrayleigh as sr
from subrayleigh._cli import main

FIVE_SIGMA = 2.87e-7


def leak(share, r):
    return -(1 - share) * np.expm1(-((share * r) ** 2) / 4) - share * np.expm1(
        -(((1 - share) * r) ** 2) / 4
    )


def counted_limit(backgrounds, chances, photons, r, false_alarm, power=0.5):
    """For a threshold on one count, whose background takes each value with its chance."""
    chances = np.divide(chances, np.sum(chances))

    def tail(k, signal):
        return chances @ stats.poisson.sf(k, np.add(backgrounds, signal))

    threshold = next(k for k in range(10**5) if tail(k, 0) <= false_alarm)
    return optimize.brentq(
        lambda b: tail(threshold, photons * leak(b, r)) - power, 1e-14, 0.5, xtol=1e-18
    )


@pytest.mark.parametrize("dark", [0, 1e-4, 0.02, 0.7, 6, 300])
@pytest.mark.parametrize(("false_alarm", "power"), [(FIVE_SIGMA, 0.5), (1e-3, 0.9)])
def test_an_aligned_sorter_has_poissons_limit(dark, false_alarm, power):
    setup = sr.Setup(psf=GAUSSIAN, sorter=sr.Sorter(dark_counts=dark))
    options = {"false_alarm": false_alarm, "power": power}
    found = sr.contrast_limit(setup, sr.AlignedSorter(), 0.7, 1e9, **options)
    assert found == pytest.approx(counted_limit([dark], [1], 1e9, 0.7, **options), rel=0.02)


@pytest.mark.parametrize(("mean", "std"), [(3, 0.5), (100, 20), (2000, 10)])
def test_an_uncertain_dark_rate_widens_the_law(mean, std):
    setup = sr.Setup(sorter=sr.Sorter(dark_counts=sr.Uncertain(mean, std)))
    z = np.linspace(-4.9, 7, 300)
    expected = counted_limit(mean + std * z, np.exp(-(z**2) / 2), 1e8, 1.0, 1e-5)
    found = sr.contrast_limit(setup, sr.AlignedSorter(), 1.0, 1e8, false_alarm=1e-5)
    assert found == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("photons", [1e4, 1e6])
def test_a_pointing_error_leaks_with_an_exponential_tail(photons):
    setup = sr.Setup(psf=GAUSSIAN, sorter=sr.Sorter(pointing_std=0.01))
    u = np.arange(0.01, 25, 0.02)
    expected = counted_limit(photons * 0.01**2 / 2 * u, np.exp(-u), photons, 1.0, FIVE_SIGMA)
    found = sr.contrast_limit(setup, sr.AlignedSorter(), 1.0, photons)
    assert found == pytest.approx(expected, rel=0.03)


def test_jitter_and_the_primarys_size_leak_as_their_squares():
    setup = sr.Setup(sr.PointPair(primary_diameter=0.01), GAUSSIAN, jitter_std=0.002)
    background = 1e6 * (0.01**2 / 32 + 0.002**2 / 2)
    found = sr.contrast_limit(setup, sr.AlignedSorter(), 1.0, 1e6)
    assert found == pytest.approx(counted_limit([background], [1], 1e6, 1.0, FIVE_SIGMA), rel=0.02)
    assert np.log(2) / 1e6 / -np.expm1(-1 / 4) < found.quantum < found


def test_a_camera_on_a_line_has_the_limit_of_a_matched_filter():
    edges, photons = 0.5 * (np.arange(41) - 20), 1e8
    star, ahead, planet = (np.diff(special.ndtr(edges - x)) for x in (0, 1e-6, 1.5))
    noise = np.sqrt(photons * star + 1e4)
    fitted = np.column_stack([star, (ahead - star) * 1e6]) / noise[:, None]
    rest = planet / noise - fitted @ np.linalg.lstsq(fitted, planet / noise, rcond=None)[0]
    setup = sr.Setup(camera=sr.Camera(0.5, 40, background=1e4))
    found = sr.contrast_limit(setup, sr.DirectDetection(), 1.5, photons)
    assert found == pytest.approx(5 / (photons * np.linalg.norm(rest)), rel=0.01)


def test_the_quantum_limit_of_a_steady_point_is_one_stray_photon():
    r = np.array([0.2, 1.0, 4.0])
    found = sr.contrast_limit(sr.Setup(psf=GAUSSIAN), sr.TwoStage(), r, 1e8)
    assert found.quantum == pytest.approx(np.log(2) / 1e8 / -np.expm1(-(r**2) / 4), rel=0.005)
    assert np.all(found.quantum < found)
    assert np.all(found[:2] < found.camera[:2] / 10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setup", "receiver"),
    [
        (sr.Setup(psf=GAUSSIAN), sr.TwoStage()),
        (sr.Setup(psf=AIRY, camera=NOISY), sr.DirectDetection()),
    ],
)
def test_simulated_detections_agree(setup, receiver):
    planned = float(sr.contrast_limit(setup, receiver, 0.8, 1e5, false_alarm=1e-3))
    found = simulated_limit(setup, receiver, 0.8, 1e5, planned, 6000, 1)
    assert planned == pytest.approx(found, rel=0.15)


def test_the_result_is_an_array_that_can_draw_itself():
    pytest.importorskip("matplotlib")
    found = sr.contrast_limit(sr.Setup(), sr.AdaptiveTwoStage(), [2.0, 0.0, 0.5], 1e5)
    assert np.isinf(found[1])
    assert type(2 * found) is type(found[:2]) is np.ndarray
    assert np.array_equal(pickle.loads(pickle.dumps(found)), found)
    lines = {line.get_label(): line.get_ydata()[1:] for line in found.plot().lines}
    assert lines["camera alone"] == pytest.approx(found.camera[[2, 0]])
    assert lines["quantum limit"] == pytest.approx(found.quantum[[2, 0]])


@pytest.mark.slow
def test_the_plan_command_draws_it(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    (tmp_path / "setup.toml").write_text("[sorter]\ncrosstalk = 1e-4\n")
    words = ["--theta", "0.5", "--photons", "1e6", "--contrast", str(tmp_path / "limit.png")]
    assert not main(["plan", str(tmp_path / "setup.toml"), *words])
    camera = sr.contrast_limit(sr.Setup(), sr.DirectDetection(), 0.5, 1e6)
    assert f"{float(camera):.3g}" in capsys.readouterr().out
    assert (tmp_path / "limit.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"setup": sr.Setup(sr.UniformLine())}, "must be a PointPair"),
        ({"receiver": sr.SelfAligning()}, "Simulate it with a Library"),
        ({"separations": -1}, "separations"),
        ({"false_alarm": 0}, "false_alarm"),
        ({"power": 1}, "power"),
    ],
)
def test_bad_input_is_refused(changes, message):
    given = {"setup": sr.Setup(), "receiver": sr.TwoStage(), "separations": 1, "photons": 1e5}
    with pytest.raises(ValueError, match=message):
        sr.contrast_limit(**given | changes)
