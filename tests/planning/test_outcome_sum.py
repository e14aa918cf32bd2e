"""The sum over the sorter's outcomes, and the best split that rests on it."""

import itertools

import numpy as np
import pytest
from reference import paper_setup, plain
from scipy import optimize, stats

import subrayleigh as sr
from subrayleigh import _core

SOURCES = ["pair", "line"]


def fast_over_full(source, estimator, theta, photons, deviation):
    setup = paper_setup(source)
    fast = sr.sorter_mse(setup, theta, photons, misalignment_std=deviation, estimator=estimator)
    arrays = (np.array([value], dtype=float) for value in (theta, photons, deviation, 0))
    full = _core.sorter_mse(setup._instrument, *arrays, estimator == "exact", every_outcome=True)
    return fast / full[0]


@pytest.mark.parametrize("photons", [1e3, 1e5, 1e7])
@pytest.mark.parametrize("estimator", ["cubic", "exact"])
@pytest.mark.parametrize("source", SOURCES)
def test_the_fast_sum_matches_the_sum_over_every_outcome(source, estimator, photons):
    for theta, deviation in itertools.product([0, 0.003, 0.05, 0.3, 1, 4], [0, 0.002, 0.02, 0.1]):
        if theta or deviation:
            ratio = fast_over_full(source, estimator, theta, photons, deviation)
            assert ratio == pytest.approx(1, abs=1e-4), (theta, deviation)


@pytest.mark.parametrize(("theta", "deviation"), [(0.003, 1.5e-6), (0.2, 0), (0.001, 0.002)])
@pytest.mark.parametrize("source", SOURCES)
def test_that_holds_at_a_trillion_photons(source, theta, deviation):
    assert fast_over_full(source, "cubic", theta, 1e12, deviation) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("source", SOURCES)
def test_exact_inversion_matches_a_plain_binomial_sum(source):
    theta, photons = 1.2, 300
    lost = np.arange(120)
    sizes = [
        optimize.brentq(lambda size, k=k: plain.leak(source, 0, size) - k / photons, 0, 20)
        for k in lost
    ]
    chances = stats.binom.pmf(lost, photons, plain.leak(source, 0, theta))
    found = sr.sorter_mse(
        paper_setup(source), theta, photons, misalignment_std=0, estimator="exact"
    )
    assert found == pytest.approx(chances @ (np.array(sizes) - theta) ** 2, rel=1e-4)


@pytest.mark.parametrize("theta", [0.01, 0.5, 3])
def test_with_very_many_photons_the_sum_is_the_cramer_rao_bound(theta):
    q = theta**2 / 16
    found = sr.sorter_mse(sr.Setup(), theta, 1e12, misalignment_std=0, estimator="exact")
    assert found * 1e12 == pytest.approx(4 * np.expm1(q) / q, rel=1e-4)


@pytest.mark.parametrize("source", SOURCES)
def test_the_predicted_error_is_the_harmonic_sum_of_the_stages(source):
    theta, photons, alpha, pointing_std = 0.7, 1e5, 0.3, 0.02
    setup = paper_setup(source, pointing_std)
    aim = np.sqrt((1 + plain.C[source] * theta**2) / (alpha * photons) + pointing_std**2)
    sorter = 1 / sr.sorter_mse(setup, theta, (1 - alpha) * photons, misalignment_std=aim)
    camera = alpha * photons * sr.fisher_information(setup, theta).direct
    assert 1 / sr.predicted_mse(setup, theta, photons, alpha) == pytest.approx(camera + sorter)


@pytest.mark.parametrize("photons", [1e4, 1e8, 1e12])
@pytest.mark.parametrize(("theta", "pointing_std"), [(0.2, 0), (1, 0.02), (2, 0.1)])
@pytest.mark.parametrize("source", SOURCES)
def test_no_split_on_a_grid_beats_the_best(source, theta, pointing_std, photons):
    point = paper_setup(source, pointing_std), theta, photons
    grid = np.r_[np.geomspace(1e-4, 0.5, 30), np.linspace(0.55, 1, 10)]
    best = sr.predicted_mse(*point, sr.optimal_alpha(*point))
    assert best <= 1.005 * sr.predicted_mse(*point, grid[grid * photons >= 20]).min()
