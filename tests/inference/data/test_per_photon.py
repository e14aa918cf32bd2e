"""The photon summary and the quadrature give what a plain sum over every photon gives."""

import numpy as np
import pytest
from reference import paper_setup, plain
from scipy import special

import subrayleigh as sr

FORMS = ("exact", "paper")


def record(source, theta, pointing_std, photons, seed):
    """One even split, drawn by NumPy: positions from the commanded axis, and the counts."""
    rng = np.random.default_rng(seed)
    x = plain.draw(source, theta, photons // 2, rng)
    misalignment = pointing_std * rng.standard_normal() - x.mean()
    lost = rng.binomial(photons // 2, plain.leak(source, misalignment, theta))
    return x - x.mean(), np.array([photons // 2 - lost, lost])


def exposures(x, counts, axis=-7.3):
    return [sr.Photons(x + axis, duration=0.5), sr.ModeCounts(counts, axis=axis, duration=0.5)]


def discrepancy(source, theta, pointing_std, photons, form, seed=0):
    """The distance between the two estimates, in standard errors of the estimate."""
    setup = paper_setup(source, pointing_std)
    x, counts = record(source, theta, pointing_std, photons, [seed, round(100 * theta), photons])
    error = np.sqrt(sr.simulate(setup, sr.TwoStage(), theta, photons, trials=100, seed=1).mse)
    expected = plain.maximum(
        lambda size: plain.log_likelihood(source, pointing_std, x, counts, size, form),
        np.linspace(max(theta - 6 * error, 0), theta + 6 * error, 17),
    )
    return abs(sr.estimate(setup, exposures(x, counts), likelihood=form).theta - expected) / error


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("pointing_std", [0, 0.03, 0.2])
@pytest.mark.parametrize("theta", [0, 0.1, 0.4, 1, 2.5, 5, 10])
@pytest.mark.parametrize("source", ["pair", "line"])
def test_the_estimate_is_within_a_hundredth_of_a_standard_error(source, theta, pointing_std, form):
    assert discrepancy(source, theta, pointing_std, 1000, form) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "theta", "pointing_std", "form"),
    [("pair", 0.1, 0.2, "exact"), ("pair", 2, 0, "paper"), ("line", 1, 0.01, "exact")],
)
def test_that_holds_at_the_papers_photon_number(source, theta, pointing_std, form):
    assert discrepancy(source, theta, pointing_std, 100_000, form) < 0.01


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("pointing_std", [0, 0.1])
@pytest.mark.parametrize("source", ["pair", "line"])
def test_the_log_likelihood_differs_only_by_a_constant(source, pointing_std, form):
    x, counts = record(source, 0.8, pointing_std, 4000, 5)
    sizes = np.linspace(0.55, 1.05, 7)
    expected = [plain.log_likelihood(source, pointing_std, x, counts, s, form) for s in sizes]
    setup = paper_setup(source, pointing_std)
    found = sr.log_likelihood(setup, exposures(x, counts), sizes, likelihood=form)
    assert np.ptp(found - expected) < 0.01


def test_the_order_and_grouping_of_photons_do_not_matter():
    x, counts = record("pair", 1.0, 0.05, 20_000, 6)
    setup = paper_setup("pair", 0.05)
    whole = exposures(x, counts)
    parts = [sr.Photons(p, duration=0.05) for p in np.split(np.sort(whole[0].positions), 10)]
    quantum_error = 2 / np.sqrt(20_000)
    assert sr.estimate(setup, [whole[1], *parts]).theta == pytest.approx(
        sr.estimate(setup, whole).theta, abs=0.01 * quantum_error
    )


@pytest.mark.parametrize("lost", [0, 1, 2, 5, 30])
@pytest.mark.parametrize(("photons", "pointing_std"), [(500, 0.2), (2000, 0.1), (50_000, 0.1)])
def test_the_integral_holds_while_its_two_peaks_merge(photons, pointing_std, lost):
    sizes = np.linspace(0, 6 * np.sqrt((lost + 1) / photons), 150)
    z = np.linspace(-8, 8, 800)
    leak = plain.leak("pair", pointing_std * z, sizes[:, None])
    terms = special.xlog1py(photons - lost, -leak) + special.xlogy(lost, leak) - z**2 / 2
    expected = special.logsumexp(terms, axis=1)
    counts = sr.ModeCounts([photons - lost, lost], axis=0)
    found = sr.log_likelihood(paper_setup("pair", pointing_std), [counts], sizes, centroid=0)
    assert np.ptp((found - expected)[expected > expected.max() - 8]) < 2e-3


@pytest.mark.parametrize(
    ("source", "theta", "photons", "seed"),
    [("pair", 0.2, 1000, 112), ("line", 0.5, 1000, 43), ("pair", 1, 20_000, 141)],
)
def test_the_search_reaches_the_top_of_a_lopsided_likelihood(source, theta, photons, seed):
    setup, data = paper_setup(source, 0.2), exposures(*record(source, theta, 0.2, photons, seed))
    error = np.sqrt(sr.simulate(setup, sr.TwoStage(), theta, photons, trials=100, seed=1).mse)
    top = plain.maximum(lambda size: sr.log_likelihood(setup, data, size), np.linspace(0, 2, 41))
    assert abs(sr.estimate(setup, data).theta - top) < 0.01 * error
