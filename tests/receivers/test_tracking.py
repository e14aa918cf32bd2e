"""The self-aligning receiver on a stage that drifts."""

import itertools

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
@pytest.mark.parametrize("limit", [0, 1, 2, 3, 4, 7, 8, 13, 20])
def test_tracking_moves_no_more_often_than_allowed(dimensions, limit):
    for seed, theta in enumerate([0, 0.1, 1.0]):
        steps = sorter_steps(drifting(dimensions), theta, 1e5, seed, sr.SelfAligning(limit))
        assert len(list(itertools.groupby(axis for _, _, axis, _ in steps))) <= limit


@both_dimensions
def test_a_steady_stages_last_exposure_comes_in_four_parts_on_one_axis(dimensions):
    parts = sorter_steps(drifting(dimensions, 0.0), 0.5)[-4:]
    assert len({axis for _, _, axis, _ in parts}) == 1
    assert [duration for _, duration, *_ in parts] == pytest.approx([parts[0][1]] * 4)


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
