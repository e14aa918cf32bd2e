"""The reference values are met, in any unit of length."""

import numpy as np
import pytest
from reference import VALUES, paper_setup

import subrayleigh as sr

pytestmark = pytest.mark.parametrize("sigma", [1.0, 250.0, 1e-7])


def rows(section):
    def name(row):
        return "-".join(str(row[key]) for key in ("source", "theta", "pointing_std") if key in row)

    return pytest.mark.parametrize("row", VALUES[section], ids=name)


@rows("fisher_information")
def test_information_matches_to_six_digits(row, sigma):
    found = sr.fisher_information(paper_setup(row["source"], sigma=sigma), row["theta"] * sigma)
    for kind in ("quantum", "direct", "sorter"):
        assert getattr(found, kind) * sigma**2 == pytest.approx(row[kind], rel=1e-6, abs=0)


@rows("sorter_mse")
def test_the_outcome_sum_matches(row, sigma):
    found = sr.sorter_mse(
        paper_setup(row["source"], sigma=sigma),
        row["theta"] * sigma,
        row["photons"],
        misalignment_std=row["misalignment_std"] * sigma,
    )
    assert found / sigma**2 == pytest.approx(row["mse"], rel=2e-3)


@rows("optimal_alpha")
def test_the_predicted_error_at_the_best_split_matches(row, sigma):
    # The minimum is flat, so the error is compared, at our split and at the reference's.
    point = paper_setup(row["source"], row["pointing_std"], sigma), row["theta"] * sigma
    alpha = sr.optimal_alpha(*point, row["photons"])
    found = sr.predicted_mse(*point, row["photons"], [alpha, row["alpha"]])
    np.testing.assert_allclose(found / sigma**2, row["predicted_mse"], rtol=5e-3)
    assert (alpha == 1) == (row["alpha"] == 1)


@rows("estimate")
@pytest.mark.parametrize("likelihood", ["exact", "paper"])
@pytest.mark.parametrize("shift", [0.0, 1e7])
def test_estimates_from_given_data_match_wherever_the_object_is(row, likelihood, shift, sigma):
    exposures = [
        sr.Photons((np.array(row["positions"]) + shift) * sigma),
        sr.ModeCounts(row["counts"], axis=(row["axis"] + shift) * sigma),
    ]
    setup = paper_setup(row["source"], row["pointing_std"], sigma)
    fit = sr.estimate(setup, exposures, likelihood=likelihood)
    assert fit.theta / sigma == pytest.approx(row[likelihood], abs=1e-3)
