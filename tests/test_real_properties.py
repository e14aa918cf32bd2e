"""What holds in the plane and under priors, drift, dead time and excess noise, on random setups."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from random_instruments import RECEIVERS, pick
from random_nuisances import real_instrument

import subrayleigh as sr


def case(seed, fewest, most):
    """A setup, its PSF's width, a generator, a receiver, a size and a photon number."""
    photons = 10 ** np.random.default_rng([seed, 1]).uniform(fewest, most)
    setup, unit, rng = real_instrument(seed, max(photons, 1))
    receiver = RECEIVERS[seed % (5 if setup.sorter.modes.channels > 1 else 4)]
    return setup, unit, rng, receiver, unit * 10 ** rng.uniform(-2, 0.6), photons


def bounds_for(setup, unit):
    """A wide disk is thousands of emitters, and takes seconds to rule out."""
    return (0, 8 * unit) if isinstance(setup.source, sr.UniformDisk) else None


@pytest.mark.parametrize("seed", range(24))
def test_no_matrix_exceeds_the_quantum_one_and_every_setup_has_a_plan(seed):
    setup, _, rng, receiver, theta, photons = case(seed, 1, 8)
    angle = rng.uniform(0, 7) * (seed % 2)
    matrix = sr.fisher_matrix(setup, theta, angle=angle, photons=photons)
    size = np.sqrt(np.diag(matrix.quantum))
    # A scan is a measurement: its noise can add a little.
    slack = 2e-3 if setup.sorter.modes.coefficients else 0.05
    for part in (matrix.direct, matrix.sorter):
        for difference in (part, matrix.quantum - part):
            assert np.linalg.eigvalsh(difference / np.outer(size, size)).min() > -slack

    alpha = sr.optimal_alpha(setup, theta, photons, angle=angle)
    assert 0 < alpha <= 1
    assert sr.predicted_mse(setup, theta, photons, alpha, angle=angle) > 0
    assert sr.smallest_size(setup, receiver, photons, angle=angle) > 0
    needed = sr.photons_needed(setup, receiver, theta, 0.1 * theta, angle=angle)
    assert needed * matrix.quantum[0, 0] * (0.1 * theta) ** 2 >= 0.98
    budget = sr.error_budget(setup, receiver, theta, photons, angle=angle)
    assert budget.error > 0
    assert min(budget.shares.values()) >= 0
    assert sum(budget.shares.values()) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(100, 136))
def test_every_setup_is_run_saved_and_analysed(seed, tmp_path):
    setup, unit, rng, receiver, theta, photons = case(seed, 3.5, 6)
    theta = pick(rng, 0.0, theta, theta, theta)
    centroid = rng.uniform(-1, 1, (2,) if seed % 2 else ()) * unit
    centroid *= not isinstance(receiver, sr.AlignedSorter)
    fitted = isinstance(setup.source, sr.PointPair) and rng.random() < 0.3
    assumed = replace(setup, source=sr.PointPair("fit")) if fitted else setup

    bench = sr.VirtualBench(setup, theta, photons, centroid=centroid, seed=seed)
    run = sr.Controller(assumed, receiver, photons)
    for step in run:
        run.record(bench.expose(step))
    run.save(tmp_path / "run.npz")
    for again in (sr.load(tmp_path / "run.npz"), pickle.loads(pickle.dumps(run))):
        assert (again.setup, again.exposures) == (assumed, run.exposures)

    fit = run.estimate(level=1 - 1e-6, bounds=bounds_for(setup, unit))
    json.dumps(fit.to_dict(), allow_nan=False)
    assert "nan" not in repr(fit)
    (low, high), (lower, higher) = fit.interval, fit.robust_interval
    assert lower <= low <= min(theta, fit.theta)
    assert higher >= high >= max(theta, fit.theta)
    assert all(test.p_value > 1e-6 for test in fit.goodness.values())

    known = 0.0 if isinstance(receiver, sr.AlignedSorter) else None
    heights = sr.log_likelihood(assumed, run.exposures, [fit.theta, theta, 0], centroid=known)
    assert not np.isnan(heights).any()
    assert heights[0] >= heights.max() - 0.1


@pytest.mark.filterwarnings("ignore:.*saw no photon")
@pytest.mark.parametrize("seed", range(214, 232))
def test_a_handful_of_photons_gives_an_estimate_or_a_counted_failure(seed):
    setup, unit, rng, receiver, theta, photons = case(seed, -0.5, 2)
    method = pick(rng, "ml", "ml", "posterior_mean")
    options = {"trials": 2, "seed": seed, "method": method, "level": 0.9, "threads": 1}
    trials = sr.simulate(setup, receiver, theta, photons, bounds=bounds_for(setup, unit), **options)
    seen = np.isfinite(trials.estimates)
    assert seen.sum() == 2 - trials.failed
    assert np.isfinite(trials.intervals[seen]).all()
    assert np.isfinite(trials.centroids[seen]).all()
    assert np.isfinite(trials.alpha).all()
