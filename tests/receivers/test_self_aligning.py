"""The receiver that measures its own pointing error, and the stages that defeat it."""

import itertools

import numpy as np
import pytest

import subrayleigh as sr

SOURCES = {"pair": sr.PointPair(), "line": sr.UniformLine()}
LOOSE = sr.Setup(sorter=sr.Sorter(pointing_std=0.1))


def steps(setup, receiver, theta, photons=1e5, seed=0):
    bench = sr.VirtualBench(setup, theta, photons, seed=seed)
    run, taken = sr.Controller(setup, receiver, photons), []
    for step in run:
        taken.append(step)
        run.record(bench.expose(step))
    return taken


@pytest.mark.parametrize("theta", [0.003, 0.015, 0.03, 0.1, 0.2, 1, 2.5, 4, 6])
@pytest.mark.parametrize("pointing", [0, 0.1])
@pytest.mark.parametrize("source", SOURCES)
def test_the_error_stays_near_the_quantum_bound(source, pointing, theta):
    setup = sr.Setup(SOURCES[source], sorter=sr.Sorter(pointing_std=pointing))
    trials = sr.simulate(setup, sr.SelfAligning(), theta, 1e5, trials=600, seed=1)
    bound = 1 / (1e5 * sr.fisher_information(setup, theta).quantum)
    limit = 1.5 if theta >= {"pair": 0.1, "line": 0.2}[source] else 3.5
    assert trials.mse - 3 * trials.mse_error <= limit * bound


@pytest.mark.slow
@pytest.mark.parametrize("theta", [0.01, 0.3, 1.5, 2.5])
@pytest.mark.parametrize(
    ("setup", "photons"),
    [
        (sr.Setup(), 1e3),
        (sr.Setup(), 1e8),
        (LOOSE, 1e8),
        (sr.Setup(psf=sr.SincPSF(3.6)), 1e5),
        (sr.Setup(sorter=sr.Sorter(crosstalk=0.01)), 1e5),
    ],
    ids=["dim", "bright", "bright and loose", "slit", "crosstalk"],
)
def test_it_is_never_much_worse_than_the_adaptive_receiver(setup, photons, theta):
    count = 150 if isinstance(setup.psf, sr.SincPSF) else 1000
    ours, theirs = (
        sr.simulate(setup, receiver, theta, photons, trials=count, seed=2)
        for receiver in (sr.SelfAligning(), sr.AdaptiveTwoStage())
    )
    assert ours.mse - 1.25 * theirs.mse <= 3 * np.hypot(ours.mse_error, 1.25 * theirs.mse_error)


@pytest.mark.parametrize("pointing", [0, 0.1])
@pytest.mark.parametrize("theta", [0.02, 0.2])
def test_the_short_cuts_for_a_symmetric_object_decide_as_well_as_the_likelihood(pointing, theta):
    def run(brightness):
        setup = sr.Setup(sr.PointPair(brightness), sorter=sr.Sorter(pointing_std=pointing))
        return sr.simulate(setup, sr.SelfAligning(), theta, 1e5, trials=500, seed=3)

    quick, exact = run(0.5), run(0.5 + 1e-9)
    assert abs(quick.mse - exact.mse) < 3 * np.hypot(quick.mse_error, exact.mse_error)
    assert quick.alpha.mean() == pytest.approx(exact.alpha.mean(), rel=0.25)


@pytest.mark.parametrize(
    "setup",
    [
        sr.Setup(sorter=sr.Sorter(pointing_std=1.5)),
        sr.Setup(sorter=sr.Sorter(pointing_std=1.5, drift_std=0.1)),
        sr.Setup(psf=sr.GaussianPSF2D(1.0), sorter=sr.Sorter(pointing_std=1.5)),
    ],
    ids=["steady", "drifting", "plane"],
)
def test_it_finds_an_object_that_starts_widths_from_the_axis(setup):
    trials = sr.simulate(setup, sr.SelfAligning(), 0.1, 1e5, trials=150, seed=1)
    assert np.abs(trials.estimates - 0.1).max() < 6 * np.sqrt(4 / 1e5)


def test_it_dithers_to_both_sides_and_then_aims_between():
    camera, right, left, *_, last = steps(LOOSE, sr.SelfAligning(), 0.1)
    assert [step.device for step in (camera, right, left)] == ["camera", "sorter", "sorter"]
    assert left.axis + 0.3 < last.axis < right.axis - 0.3
    assert left.duration == right.duration


@pytest.mark.parametrize(
    ("setup", "theta"),
    [(LOOSE, 5.0), (sr.Setup(sorter=sr.Sorter(crosstalk=0.4)), 0.3)],
    ids=["large object", "poor sorter"],
)
def test_it_stays_on_the_camera_where_that_is_better(setup, theta):
    assert sr.simulate(setup, sr.SelfAligning(), theta, 1e5, trials=50, seed=1).alpha.min() == 1


def test_without_pointing_error_it_returns_to_the_camera_to_aim():
    devices = [step.device for step in steps(sr.Setup(), sr.SelfAligning(), 0.01)]
    assert ("sorter", "camera") in itertools.pairwise(devices)


@pytest.mark.parametrize("limit", range(10))
@pytest.mark.parametrize("setup", [sr.Setup(), LOOSE], ids=["steady", "loose"])
def test_it_moves_no_more_often_than_allowed(setup, limit):
    for seed, theta in enumerate([0, 0.02, 0.1, 0.5, 2.2] * 3):
        taken = steps(setup, sr.SelfAligning(max_moves=limit), theta, 1e4, seed)
        axes = [step.axis for step in taken if step.device == "sorter"]
        assert len(list(itertools.groupby(axes))) <= limit
        assert sum(step.duration for step in taken) == pytest.approx(1)


def test_three_moves_keep_most_of_the_advantage():
    few, camera = (
        sr.simulate(LOOSE, receiver, 0.1, 1e5, trials=500, seed=1).mse
        for receiver in (sr.SelfAligning(max_moves=3), sr.DirectDetection())
    )
    assert few < camera / 50


def leak(bench, axis, duration):
    counts = bench.expose(sr.Step("sorter", duration, axis)).counts
    return counts[1] / counts.sum()


def test_each_move_has_a_fresh_error_and_staying_has_none():
    bench = sr.VirtualBench(sr.Setup(), 0, 1e14, seed=1, stage=sr.Stage(move_std=0.02))
    axes = np.repeat([1.0, 1.5] * 500, 2)
    # A point at distance d leaks 1 - exp(-d^2 / 4).
    errors = 2 * np.sqrt(-np.log1p([-leak(bench, axis, 1e-3) for axis in axes])) - axes
    assert np.abs(errors[::2] - errors[1::2]).max() < 1e-4
    assert errors[::2].std() == pytest.approx(0.02, rel=4 / np.sqrt(2000))
    assert abs(np.corrcoef(errors[:-2:2], errors[2::2])[0, 1]) < 4 / np.sqrt(1000)


def test_a_drift_moves_the_axis_at_an_even_pace():
    bench = sr.VirtualBench(sr.Setup(), 0, 1e14, seed=1, stage=sr.Stage(drift=0.5))
    for start in (0, 0.25, 0.5, 0.75):
        distance = 1 + 0.5 * (start + (np.arange(1000) + 0.5) / 4000)
        assert leak(bench, 1.0, 0.25) == pytest.approx(-np.expm1(-(distance**2) / 4).mean(), 1e-5)


@pytest.mark.parametrize(
    ("stage", "wins"),
    [
        (sr.Stage(move_std=0.01), True),
        (sr.Stage(move_std=0.1), False),
        (sr.Stage(drift=0.03), True),
        (sr.Stage(drift=0.2), False),
    ],
    ids=repr,
)
def test_a_poor_stage_ends_the_advantage(stage, wins):
    ours, camera = (
        sr.simulate(LOOSE, receiver, 0.1, 1e5, trials=400, seed=1, stage=stage).mse
        for receiver in (sr.SelfAligning(), sr.DirectDetection())
    )
    assert ours < camera / 20 if wins else ours > 2 * camera


def test_a_line_at_the_sensors_edge_is_not_aimed_at_before_it_is_placed():
    setup = sr.Setup(sr.UniformLine(), camera=sr.Camera(0.45, 26, read_noise=1.0))
    for trial in range(40):
        bench = sr.VirtualBench(setup, 0.0, 700, centroid=-5.2, seed=1, trial=trial)
        run = sr.Controller(setup, sr.SelfAligning(), 700)
        for step in run:
            assert step.device == "camera" or abs(step.axis + 5.2) < 10
            run.record(bench.expose(step))
