"""Simulated errors meet the reference, however the camera is sampled."""

import functools

import numpy as np
import pytest
from reference import MONTE_CARLO, paper_setup

import subrayleigh as sr

RECEIVERS = {
    "direct": sr.DirectDetection(),
    "two_stage": sr.TwoStage(),
    "adaptive": sr.AdaptiveTwoStage(),
}
TRIALS = {"binned": 1000, "photons": 150}

every_row = pytest.mark.parametrize(
    "index",
    range(len(MONTE_CARLO)),
    ids=["{source}-{receiver}-{pointing_std}-{theta}".format(**row) for row in MONTE_CARLO],
)


def scaled_errors(setup, receiver, theta, photons, **options):
    """Each trial's squared error over the quantum bound."""
    trials = sr.simulate(setup, receiver, theta, photons, **options)
    return (trials.estimates - theta) ** 2 * photons * sr.fisher_information(setup, theta).quantum


@functools.cache
def errors_of_row(index, sampling):
    row = MONTE_CARLO[index]
    return scaled_errors(
        paper_setup(row["source"], row["pointing_std"]),
        RECEIVERS[row["receiver"]],
        row["theta"],
        row["photons"],
        trials=TRIALS[sampling],
        seed=2 * index + (sampling == "photons"),
        sampling=sampling,
        centroid=0.37,
    )


def distance_from_reference(index, sampling):
    """In combined standard errors."""
    row, errors = MONTE_CARLO[index], errors_of_row(index, sampling)
    combined = np.hypot(row["standard_error"], errors.std(ddof=1) / np.sqrt(errors.size))
    return (errors.mean() - row["mse_over_qcrb"]) / combined


def distance_between_samplings(index):
    """In standard errors, from the pooled variance: a small sample's own is too noisy."""
    binned, photons = errors_of_row(index, "binned"), errors_of_row(index, "photons")
    error = np.r_[binned, photons].std(ddof=1) * np.sqrt(1 / binned.size + 1 / photons.size)
    return (binned.mean() - photons.mean()) / error


@every_row
def test_the_error_meets_the_reference(index):
    assert abs(distance_from_reference(index, "binned")) < 4


@pytest.mark.slow
@every_row
def test_binned_and_photon_sampling_agree(index):
    assert abs(distance_between_samplings(index)) < 4


@pytest.mark.slow
def test_the_samplings_do_not_differ_on_average_over_the_rows():
    distances = [distance_between_samplings(index) for index in range(len(MONTE_CARLO))]
    assert abs(np.sum(distances)) < 4 * np.sqrt(len(distances))


def test_an_even_split_of_a_trillion_photons_is_at_twice_the_quantum_bound():
    errors = scaled_errors(sr.Setup(), sr.TwoStage(), 0.003, 1e12, trials=5000, seed=1)
    assert errors.mean() == pytest.approx(2, rel=0.1)


def test_an_adaptive_split_of_a_trillion_photons_is_near_the_quantum_bound():
    errors = scaled_errors(sr.Setup(), sr.AdaptiveTwoStage(), 0.2, 1e12, trials=5000, seed=2)
    assert 1 - 4 * np.sqrt(2 / errors.size) < errors.mean() < 1.2


@pytest.mark.parametrize(("source", "theta"), [("pair", 0.05), ("pair", 3), ("line", 2)])
def test_bins_leave_no_bias_that_a_trillion_photons_can_show(source, theta):
    setup = paper_setup(source)
    trials = sr.simulate(setup, sr.DirectDetection(), theta, 1e12, trials=1000, seed=3)
    bound = 1 / (1e12 * sr.fisher_information(setup, theta).direct)
    assert abs(trials.bias) < 4 * np.sqrt(bound / len(trials))
    assert abs(trials.mse - bound) < 4 * trials.mse_error


def test_the_aligned_sorter_reaches_its_closed_form_bound():
    theta, photons = 1.5, 1e5
    q = theta**2 / 16
    bound = 4 * np.expm1(q) / (q * photons)
    trials = sr.simulate(
        sr.Setup(), sr.AlignedSorter(axis=2.0), theta, photons, centroid=2.0, trials=5000, seed=4
    )
    assert abs(trials.mse - bound) < 4 * trials.mse_error
