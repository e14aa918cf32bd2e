"""Intervals under calibrations that NumPy draws from their priors."""

import drawn_records
import numpy as np
import pytest
from drawn_records import CASES, describe, draw, study

import subrayleigh as sr


def least_coverage(draws):
    """Three standard errors below 95%."""
    return 0.95 - 3 * np.sqrt(0.95 * 0.05 / draws)


@pytest.mark.parametrize("case", list(CASES)[1:])
@pytest.mark.parametrize("dimensions", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_intervals_hold_and_are_no_wider_than_the_spread_calls_for(dimensions, case):
    setup = describe(dimensions, **CASES[case])
    share = 0.5 * (case in ("crosstalk", "dark_counts", "all"))
    point, small, resolved = (study(setup, t, share, 120, seed=int(10 * t)) for t in (0, 0.3, 2))
    assert np.mean([point[0], small[0], resolved[0]]) > least_coverage(360)
    assert resolved[1] < 1.25
    assert resolved[2] < 1.2


def test_an_uncertainty_that_is_not_declared_makes_the_interval_miss():
    rng, truth = np.random.default_rng(1), describe(1, **CASES["width"])
    fits = [sr.estimate(describe(1), draw(truth, 0.5, 1e5, rng)[0]) for _ in range(50)]
    assert np.mean([fit.interval[0] <= 0.5 <= fit.interval[1] for fit in fits]) < 0.6


def test_a_fitted_brightness_holds_an_equal_pair_where_the_sizes_fold_over():
    rng, truth, fitted = (
        np.random.default_rng(2),
        describe(1, brightness=0.5),
        describe(1, brightness="fit"),
    )
    lows = [sr.estimate(fitted, draw(truth, 0.3, 1e5, rng, 0.5)[0]).interval[0] for _ in range(300)]
    assert np.mean(np.less(lows, 0.3)) > 0.95 - np.sqrt(0.95 * 0.05 / 300)


@pytest.mark.parametrize("dimensions", [1, 2])
def test_a_fitted_brightness_has_the_error_that_its_spread_shows(dimensions):
    rng, fitted = np.random.default_rng(3), describe(dimensions, brightness="fit")
    truth = describe(dimensions, brightness=0.2)
    fits = [sr.estimate(fitted, draw(truth, 2.0, 1e5, rng)[0]) for _ in range(100)]
    pulls = np.array([(fit.brightness - 0.2) / fit.errors["brightness"] for fit in fits])
    assert abs(pulls.mean()) < 0.4
    assert pulls.std() == pytest.approx(1, abs=4 / np.sqrt(200))


def test_a_small_pair_of_unknown_brightness_is_said_to_fix_only_its_second_moment():
    records = draw(describe(1), 0.3, 1e5, np.random.default_rng(4), 0.5)[0]
    fit = sr.estimate(describe(1, brightness="fit"), records)
    assert "fix only b(1 - b) theta^2" in " ".join(fit.warnings)
    assert fit.brightness * (1 - fit.brightness) * fit.theta**2 == pytest.approx(
        0.21 * 0.09, rel=0.4
    )


def test_the_budget_gives_the_width_the_share_of_the_variance_that_it_adds():
    uncertain, rng = describe(1, width=sr.Uncertain(1.0, 0.004)), np.random.default_rng(5)
    exact, both = (
        [sr.estimate(uncertain, draw(s, 1.0, 1e5, rng)[0]) for _ in range(600)]
        for s in (describe(1), uncertain)
    )
    added = 1 - np.var([fit.theta for fit in exact]) / np.var([fit.theta for fit in both])
    # The ratio of two variances has a relative error of 8%.
    assert both[0].error_budget.shares["width"] == pytest.approx(added, abs=0.25 * (1 - added))


@pytest.mark.parametrize("dimensions", [1, 2])
@pytest.mark.parametrize("width", [1.0, sr.Uncertain(1.0, 0.003)])
def test_the_robust_interval_holds_under_an_uneven_response(dimensions, width):
    setup, rng, held = describe(dimensions, width=width), np.random.default_rng(6), []
    for _ in range(100):
        (clean,), _ = draw(setup, 1.5, 1e6, rng)
        counts = rng.poisson(clean.counts * rng.normal(1, 0.05, np.shape(clean.counts)))
        fit = sr.estimate(setup, type(clean)(counts, origin=clean.origin))
        held.append(fit.robust_interval[0] <= 1.5 <= fit.robust_interval[1])
    assert np.mean(held) > least_coverage(100)
    assert "robust" in repr(fit)


def test_the_robust_interval_allows_for_an_error_that_is_smooth_over_half_a_width():
    assert drawn_records.smooth_coverage(2, 0.5, draws=40, seed=8) > least_coverage(40)


def test_an_uncertainty_too_small_to_matter_changes_nothing():
    records = drawn_records.draw(describe(1), 0.4, 1e5, np.random.default_rng(7), 0.5)[0]
    exact = sr.estimate(describe(1), records)
    slight = sr.estimate(describe(1, width=sr.Uncertain(1.0, 1e-7)), records)
    np.testing.assert_allclose(
        [slight.theta, *slight.interval],
        [exact.theta, *exact.interval],
        atol=0.03 * exact.errors["theta"],
    )
