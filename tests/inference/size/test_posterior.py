"""The Bayesian form, against a posterior summed on a grid with NumPy."""

import functools

import numpy as np
import pytest
from scipy import integrate, special, stats

import subrayleigh as sr

SIGMA = 2.0
THETA = SIGMA * np.linspace(0, 3, 601)
TABLE = ([0.2, 0.6, 1.0, 5.0], [0.0, 3.0, 1.0, 0.0])
PRIORS = {
    "flat": (None, np.ones_like),
    "exponential": (stats.expon(scale=0.4), lambda theta: np.exp(-theta / 0.4)),
    "normal across zero": (stats.norm(0.3, 0.5), lambda theta: np.exp(-2 * (theta - 0.3) ** 2)),
    "gamma": (stats.gamma(3, scale=0.3), lambda theta: theta**2 * np.exp(-theta / 0.3)),
    "table": (TABLE, lambda theta: np.interp(theta, *TABLE)),
    "table in columns": (np.transpose(TABLE), lambda theta: np.interp(theta, *TABLE)),
}


@functools.cache
def experiment(theta, pointing_std):
    """A setup, its records, and their log-likelihood on THETA."""
    rng = np.random.default_rng(5)
    x = 7 + rng.normal(rng.choice([-theta / 2, theta / 2], 80), SIGMA)
    axis = x.mean()

    def target(offset, size):
        return sum(np.exp(-(((offset + side * size / 2) / SIGMA) ** 2) / 4) for side in (-1, 1)) / 2

    hits = rng.binomial(300, target(7 - axis, theta))
    offsets = SIGMA * np.linspace(-1.2, 1.2, 241)
    blur = np.eye(offsets.size)
    if pointing_std:
        blur = stats.norm.pdf(offsets[:, None] - offsets, scale=pointing_std)
    values = []
    for size in THETA:
        z = (x[:, None] - axis - offsets) / SIGMA
        half = size / 2 / SIGMA
        camera = np.logaddexp(-((z - half) ** 2) / 2, -((z + half) ** 2) / 2).sum(axis=0)
        chance = target(offsets, size)
        values.append(
            special.logsumexp(camera, b=blur @ (chance**hits * (1 - chance) ** (300 - hits)))
        )
    setup = sr.Setup(psf=sr.GaussianPSF(SIGMA), sorter=sr.Sorter(pointing_std=pointing_std))
    return setup, [sr.Photons(x), sr.ModeCounts([hits, 300 - hits], axis=axis)], np.array(values)


@pytest.mark.parametrize("name", PRIORS)
@pytest.mark.parametrize(("theta", "pointing_std"), [(0.0, 0.0), (2.0, 0.0), (1.0, 0.3)])
def test_the_mean_and_the_shortest_interval_match_a_sum_on_a_grid(theta, pointing_std, name):
    setup, records, log_likelihood = experiment(theta, pointing_std)
    prior, weight = PRIORS[name]
    density = np.exp(log_likelihood - log_likelihood.max()) * weight(THETA)
    below = integrate.cumulative_trapezoid(density, THETA, initial=0)
    mean = np.average(THETA, weights=np.r_[density[0] / 2, density[1:]])
    deviation = np.sqrt(np.average((THETA - mean) ** 2, weights=density))
    below /= below[-1]
    for level in (0.68, 0.95):
        fit = sr.estimate(setup, records, method="posterior_mean", prior=prior, level=level)
        starts = np.linspace(0, 1 - level, 500)
        shortest = (np.interp(starts + level, below, THETA) - np.interp(starts, below, THETA)).min()
        assert fit.theta == pytest.approx(mean, abs=0.01 * deviation)
        assert np.ptp(np.interp(fit.interval, THETA, below)) == pytest.approx(level, abs=0.003)
        assert np.ptp(fit.interval) == pytest.approx(shortest, rel=0.01)


def test_a_prior_far_narrower_than_the_likelihood_is_returned():
    setup, records, _ = experiment(2.0, 0.0)
    prior = stats.norm(1.9, 1e-4)
    fit = sr.estimate(setup, records, method="posterior_mean", prior=prior)
    assert fit.theta == pytest.approx(1.9, abs=2e-6)
    assert fit.interval == pytest.approx(prior.interval(0.95), abs=5e-6)
    assert fit.warnings == ()


def test_a_prior_that_the_data_rule_out_is_flagged():
    setup, records, _ = experiment(2.0, 0.0)
    fit = sr.estimate(setup, records, method="posterior_mean", prior=stats.uniform(4, 1))
    assert 4 <= fit.interval[0] < fit.theta < fit.interval[1] <= 5
    assert "prior and the data disagree" in repr(fit)


def test_the_p_value_does_not_depend_on_the_prior():
    setup, records, _ = experiment(1.0, 0.3)
    fit = sr.estimate(setup, records, method="posterior_mean", prior=TABLE)
    assert fit.p_value == pytest.approx(sr.estimate(setup, records).p_value, rel=0.02)


@pytest.mark.parametrize("name", ["flat", "gamma", "table"])
def test_a_simulated_trial_uses_the_prior_as_estimate_does(name):
    setup, options = sr.Setup(psf=sr.GaussianPSF(SIGMA)), {"prior": PRIORS[name][0], "level": 0.9}
    bench, run = sr.VirtualBench(setup, 1.0, 300, seed=3), sr.Controller(setup, sr.TwoStage(), 300)
    for step in run:
        run.record(bench.expose(step))
    fit = run.estimate(method="posterior_mean", **options)
    trials = sr.simulate(
        setup, sr.TwoStage(), 1.0, 300, trials=1, seed=3, method="posterior_mean", **options
    )
    assert trials.estimates[0] == pytest.approx(fit.theta, rel=1e-3)
    assert trials.intervals[0] == pytest.approx(fit.interval, abs=5e-3)


def test_credible_intervals_hold_sizes_drawn_from_the_prior_at_their_level():
    prior, count = stats.gamma(2, scale=0.15), 400
    table = (THETA[:200], prior.pdf(THETA[:200]))
    options = {"trials": 1, "method": "posterior_mean", "prior": table, "level": 0.8}
    held = [
        sr.simulate(sr.Setup(), sr.TwoStage(), theta, 1000, seed=i, **options).coverage
        for i, theta in enumerate(prior.rvs(count, random_state=1))
    ]
    assert np.mean(held) == pytest.approx(0.8, abs=4 * np.sqrt(0.8 * 0.2 / count))


@pytest.mark.parametrize("believed", [0.1, 0.6, 4.0])
def test_a_sharp_prior_switches_the_adaptive_receiver_where_its_size_would(believed):
    setup, receiver = sr.Setup(), sr.AdaptiveTwoStage(prior=stats.uniform(believed, 1e-3))
    expected = min(np.floor(20 * sr.optimal_alpha(setup, believed, 1e4) + 1) / 20, 1)
    trials = sr.simulate(setup, receiver, 0.6, 1e4, trials=20, seed=1)
    assert trials.alpha == pytest.approx(expected)


@pytest.mark.parametrize(
    ("prior", "error", "message"),
    [
        (stats.poisson(1), TypeError, "continuous"),
        (stats.gamma, TypeError, "parameters set"),
        ("flat", TypeError, "prior must be None"),
        (stats.norm(-50, 1), ValueError, "theta > 0"),
        (([1, 0], [1, 1]), ValueError, "increasing"),
        (([0, 1], [1, -1]), ValueError, "density"),
        (([0, 1], [0, 0]), ValueError, "positive somewhere"),
        (([1e6, 2e6], [1, 1]), ValueError, "one unit"),
    ],
)
def test_an_unusable_prior_is_refused(prior, error, message):
    with pytest.raises(error, match=message):
        sr.estimate(sr.Setup(), sr.Photons([0.0, 1.0]), method="posterior_mean", prior=prior)


def test_a_prior_without_its_method_is_refused():
    with pytest.raises(ValueError, match="posterior_mean"):
        sr.estimate(sr.Setup(), sr.Photons([0.0, 1.0]), prior=TABLE)
