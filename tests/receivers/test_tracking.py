"""The self-aligning receiver on a stage that drifts."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import subrayleigh as sr

PSFS = {1: sr.GaussianPSF(1.0), 2: sr.GaussianPSF2D(1.0)}
both_dimensions = pytest.mark.parametrize("dimensions", PSFS)


def drifting(dimensions, drift_std=0.1, **sorter):
    sorter = {"pointing_std": 0.1} | sorter
    return sr.Setup(psf=PSFS[dimensions], sorter=sr.Sorter(drift_std=drift_std, **sorter))


def sorter_steps(setup, theta, photons=1e5, seed=0, receiver=None):
    """Each one's middle, duration and axis, and the distance of that from the true path."""
    bench = sr.VirtualBench(setup, theta, photons, seed=seed)
    run, now, rows = sr.Controller(setup, receiver or sr.SelfAligning(), photons), 0.0, []
    for step in run:
        run.record(bench.expose(step))
        middle, now = now + step.duration / 2, now + step.duration
        if step.device == "sorter":
            place = bench.truth["pointing"] - middle * np.array(bench.truth.get("drift", 0.0))
            rows.append((middle, step.duration, step.axis, np.linalg.norm(step.axis - place)))
    assert now == pytest.approx(1)
    return rows


@both_dimensions
@pytest.mark.parametrize("drift_std", [0.1, 1.0])
def test_it_counts_along_the_true_path_and_dithers_to_the_end(dimensions, drift_std):
    misses = []
    for seed in range(10):
        late = [
            r for r in sorter_steps(drifting(dimensions, drift_std), 0.03, seed=seed) if r[0] > 0.6
        ]
        assert any(miss > 0.25 for *_, miss in late)
        misses += [miss for *_, miss in late if miss < 0.25]
    # Dithers on 40% of the photons place the end of a line to 4 / (0.4 N) along each axis, and in
    # the plane each informs one axis only.
    assert np.mean(np.square(misses)) < 2 * dimensions**2 * 4 / (0.4 * 1e5)


@both_dimensions
def test_it_dithers_less_for_a_larger_object_and_for_more_light(dimensions):
    def dithering(theta, photons):
        steps = sorter_steps(drifting(dimensions), theta, photons)
        return sum(duration for _, duration, _, miss in steps if miss > 0.25)

    assert dithering(0.03, 1e5) > 2 * dithering(0.5, 1e5) > 4 * dithering(0.5, 1e8) > 0


@both_dimensions
@pytest.mark.parametrize("drift_std", [0.0, 0.1])
@pytest.mark.parametrize("limit", [0, 1, 2, 3, 4, 7, 8, 13, 20])
def test_it_moves_no_more_often_than_allowed(dimensions, drift_std, limit):
    for seed, theta in enumerate([0, 0.1, 1.0]):
        steps = sorter_steps(
            drifting(dimensions, drift_std), theta, 1e5, seed, sr.SelfAligning(limit)
        )
        assert len(list(itertools.groupby(axis for _, _, axis, _ in steps))) <= limit


@both_dimensions
def test_a_steady_stages_last_exposure_comes_in_four_parts_on_one_axis(dimensions):
    steps = sorter_steps(drifting(dimensions, 0.0), 0.5)
    parts = steps[-4:] if dimensions == 1 else steps[-7:-3]
    assert len({axis for _, _, axis, _ in parts}) == 1
    assert [duration for _, duration, *_ in parts] == pytest.approx([parts[0][1]] * 4)


def test_a_steady_run_in_the_plane_ends_with_a_short_dither_around_its_axis():
    *_, (_, _, axis, _), a, b, c = sorter_steps(drifting(2, 0.0), 0.1)
    assert np.mean([a[2], b[2], c[2]], axis=0) == pytest.approx(axis, abs=1e-9)
    assert min(a[3], b[3], c[3]) > 0.25
    assert a[1] + b[1] + c[1] == pytest.approx(0.06)


@both_dimensions
@pytest.mark.parametrize("drift_std", [0.0, 0.1])
def test_a_run_ends_on_time_when_no_exposure_lasts_as_asked(dimensions, drift_std):
    setup, rng = drifting(dimensions, drift_std), np.random.default_rng(1)
    for seed in range(8):
        bench = sr.VirtualBench(setup, 0.1, 1e5, seed=seed, sampling="binned")
        run = sr.Controller(setup, sr.SelfAligning(), 1e5)
        for step in run:
            run.record(bench.expose(replace(step, duration=step.duration * rng.uniform(0.6, 1.4))))
        assert 0.99 <= sum(record.duration for record in run.exposures) < 1.2
        assert run.estimate().theta == pytest.approx(0.1, abs=0.04)


@pytest.mark.slow
@both_dimensions
@pytest.mark.parametrize(("drift", "least", "most"), [(0.1, 0.9, 1), (0.0, 0, 0.02)])
def test_only_an_undeclared_drift_is_warned_of(dimensions, drift, least, most):
    setup, runs, warned = drifting(dimensions, 0.0), 100, 0
    stage = sr.Stage(drift=drift if dimensions == 1 else (0.6 * drift, -0.8 * drift))
    for seed in range(runs):
        bench = sr.VirtualBench(setup, 0.1, 1e5, seed=seed, stage=stage, sampling="binned")
        run = sr.Controller(setup, sr.SelfAligning(), 1e5)
        for step in run:
            run.record(bench.expose(step))
        warned += any("drift_std" in text for text in run.estimate().warnings)
    slack = [2 * np.sqrt(share * (1 - share) / runs) for share in (least, most)]
    assert least - slack[0] <= warned / runs <= most + slack[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dimensions", "theta", "limit"), [(1, 0.02, 5), (1, 0.14, 2), (2, 0.03, 10), (2, 0.14, 3)]
)
def test_tracking_stays_near_the_quantum_bound_and_its_interval_holds(dimensions, theta, limit):
    setup = drifting(dimensions)
    trials = sr.simulate(setup, sr.SelfAligning(), theta, 1e5, trials=200, seed=1, level=0.95)
    assert trials.mse - 2 * trials.mse_error < limit * 4 / 1e5
    assert trials.coverage > 0.93 - 2 * np.sqrt(0.93 * 0.07 / 200)


@both_dimensions
def test_the_photons_needed_for_tracking_give_the_error_asked_for(dimensions):
    setup = drifting(dimensions)
    photons = sr.photons_needed(setup, sr.SelfAligning(), 0.3, 0.008)
    trials = sr.simulate(setup, sr.SelfAligning(), 0.3, photons, trials=200, seed=2)
    assert abs(trials.mse - 0.008**2) < 3 * trials.mse_error


@pytest.mark.parametrize("angle", [0.4, 0.8])
def test_the_plan_holds_where_the_camera_must_settle_the_angle(angle):
    # Behind an elliptical PSF, the light that an object leaks depends on its direction.
    camera, sorter = sr.Camera(1.0, (20, 20), background=10.0), sr.Sorter(drift_std=0.3)
    setup = sr.Setup(sr.UniformLine(), sr.GaussianPSF2D((1, 1.3)), camera, sorter)
    planned = sr.error_budget(setup, sr.SelfAligning(), 0.42, 1e6, angle=angle).error
    trials = sr.simulate(setup, sr.SelfAligning(), 0.42, 1e6, trials=100, seed=1, angle=angle)
    assert abs(trials.mse - planned**2) < 3.5 * trials.mse_error
