"""Uneven losses, analogue detectors, noisy scans and a stage that wanders."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from sorter_cases import binary_response, scan_draw

import subrayleigh as sr
from subrayleigh import _core

LOSSY = np.array([[0.9, 0.02], [0.01, 0.85]])
ANALOGUE = {"read_noise": [40.0, 15.0], "gain": [4.0, 0.5], "offset": [100.0, -3.0]}


def pair_shares(theta):
    kept = np.exp(-(theta**2) / 16)
    return np.array([kept, 1 - kept])


def test_uneven_losses_and_read_noise_enter_the_information():
    sorter = sr.Sorter(crosstalk=LOSSY, efficiency=[0.4, 0.7], dark_counts=[5, 9], **ANALOGUE)
    setup, transfer = sr.Setup(sorter=sorter), np.diag([0.4, 0.7]) @ LOSSY
    np.testing.assert_allclose(setup.mode_probabilities(0.5), LOSSY @ pair_shares(0.5))
    slope = transfer @ (pair_shares(0.5 + 1e-6) - pair_shares(0.5 - 1e-6)) / 2e-6
    variance = transfer @ pair_shares(0.5) + (np.array([5, 9]) + np.square([40, 15])) / 1e4
    found = sr.fisher_information(setup, 0.5, photons=1e4).sorter
    assert found == pytest.approx(np.sum(slope**2 / variance), rel=1e-6)


def test_a_matrix_that_was_rounded_to_three_decimals_is_taken():
    rounded = [[0.984, 0.007, 0.003], [0.009, 0.987, 0.002], [0.008, 0.006, 0.994]]
    shares = sr.Setup(sorter=sr.Sorter(sr.Modes.first(2), crosstalk=rounded)).mode_probabilities(0)
    np.testing.assert_allclose(shares, np.array([0.984, 0.009, 0.008]) / 1.001)


def test_a_stack_of_negative_readings_gives_the_shifted_poisson_estimate():
    setup = sr.Setup(sorter=sr.Sorter(efficiency=[0.4, 0.7], **ANALOGUE))
    bench = sr.VirtualBench(setup, 0.3, 1e5, seed=1)
    rows = np.array([bench.expose(sr.Step("sorter", 0.02, 0.0)).counts for _ in range(50)])
    assert rows.min() < 0
    electrons = (rows - ANALOGUE["offset"]) * ANALOGUE["gain"]
    means = 2e3 * np.array([0.4, 0.7]) * pair_shares(0.3)
    scores = (electrons - means) / np.sqrt(means + np.square(ANALOGUE["read_noise"]))
    assert np.abs(scores.mean(axis=0)).max() < 0.5
    np.testing.assert_allclose(scores.std(axis=0), 1, atol=0.3)

    def cost(values):
        noise = 50 * np.square(ANALOGUE["read_noise"])
        mean = 1e5 * values[1] * np.array([0.4, 0.7]) * pair_shares(values[0]) + noise
        return np.sum(mean - (electrons.sum(axis=0) + noise) * np.log(mean / noise) - noise)

    best = minimize(cost, [0.3, 1], method="Nelder-Mead", options={"xatol": 1e-7}).x[0]
    fit = sr.estimate(setup, sr.ModeCounts(rows, axis=0, duration=0.02), centroid=0)
    assert (fit.theta, fit.warnings) == (pytest.approx(best, abs=1e-3), ())
    apart = [sr.ModeCounts(row, axis=0, duration=0.02) for row in rows]
    assert sr.estimate(setup, apart, centroid=0).interval == pytest.approx(fit.interval)


def test_a_run_keeps_its_stacks_in_a_file(tmp_path):
    run = sr.Controller(sr.Setup(sorter=sr.Sorter(**ANALOGUE)), sr.AlignedSorter(), 1e5)
    run.record(sr.ModeCounts([[9e3, -20], [9e3, 400]], axis=0, duration=0.5))
    run.save(tmp_path / "run.npz")
    again = sr.load(tmp_path / "run.npz")
    assert (again.step, again.estimate().theta) == (None, run.estimate().theta)


@pytest.mark.parametrize("dimensions", [1, 2])
def test_a_scan_s_stated_errors_are_its_scatter(dimensions):
    rng = np.random.default_rng(2)
    places = rng.uniform(-3, 3, (40 if dimensions == 1 else 400, dimensions))
    psf = sr.GaussianPSF() if dimensions == 1 else sr.GaussianPSF2D()
    noise, scores = 3e-3 * np.sqrt(binary_response(places)), []
    for _ in range(12):
        values = rng.normal(binary_response(places), noise)
        modes = sr.Modes.from_scan(places.squeeze(), values, errors=noise)
        instrument = sr.Setup(psf=psf, sorter=sr.Sorter(modes))._instrument
        table = _core.parameter_table(instrument)
        unknown = [name for name, _, deviation, _ in table if deviation]
        for x in (0.0, 0.8, -2.0):
            at = [x if name == "x" else mean for name, mean, *_ in table]
            rows = np.array(_core.jacobian(instrument, at, 1 if dimensions == 1 else 3, 3, 0, 1))
            shares, true = rows[0, -2:], binary_response([x])
            errors = rows[[name.startswith("scan") for name in unknown], -2:] / shares @ [1, -1]
            scores.append(np.log(shares / true) @ [1, -1] / np.linalg.norm(errors))
    assert 0.65 < np.sqrt(np.mean(np.square(scores))) < 1.4


def test_a_scan_without_errors_is_exact_and_its_highest_total_is_one():
    x = np.linspace(-3, 3, 31)
    shares = 0.62 * binary_response(x[:, None])
    for modes in sr.Modes.from_scan(x, shares), sr.Modes.from_scan(x, np.round(1e9 * shares), 0):
        setup = sr.Setup(sorter=sr.Sorter(modes))
        assert setup.mode_probabilities(0.0).sum() == pytest.approx(1)
        assert list(sr.error_budget(setup, sr.AlignedSorter(), 0.3, 1e9).shares) == ["photon noise"]


@pytest.mark.slow
@pytest.mark.parametrize("dimensions", [1, 2])
def test_the_noise_of_a_scan_does_not_fake_a_pair(dimensions):
    rng = np.random.default_rng(3)
    covered, found = np.sum([scan_draw(rng, dimensions, 0.0) for _ in range(40)], axis=0)
    assert (covered >= 34, found <= 1) == (True, True)


def aims(sorter, axes, trials=300):
    """Where a point 2 from each commanded axis really lay, from very many photons."""
    found = []
    for trial in range(trials):
        bench = sr.VirtualBench(sr.Setup(sorter=sorter), 0.0, 1e12, seed=4, trial=trial)
        counts = [bench.expose(sr.Step("sorter", 0.25, axis)).counts for axis in axes]
        found.append([2 * np.sqrt(-np.log(kept / (kept + rest))) for kept, rest in counts])
    return np.array(found) - np.abs(axes)


def test_the_bench_draws_a_fresh_error_for_each_move_and_a_walk_in_time():
    moved = aims(sr.Sorter(move_std=0.03), [2.0, 2.0, 2.1])
    np.testing.assert_allclose(
        np.cov(moved.T) / 0.03**2, [[1, 1, 0], [1, 1, 0], [0, 0, 1]], atol=0.25
    )
    walked, start = aims(sr.Sorter(walk_std=0.1), [2.0] * 4), np.arange(4) / 4
    # The covariance of a Wiener process's means over the four quarters.
    expected = np.minimum.outer(start, start) + 1 / 8 - np.eye(4) / 24
    np.testing.assert_allclose(np.cov(walked.T) / 0.1**2, expected, rtol=0.35)


def test_one_move_is_one_more_pointing_error():
    bench = sr.VirtualBench(sr.Setup(), 0.3, 1e5, seed=5)
    records = [bench.expose(sr.Step("camera", 0.5)), bench.expose(sr.Step("sorter", 0.5, 0.0))]
    moved, pointed = (
        sr.estimate(sr.Setup(sorter=sr.Sorter(**stage)), records).interval
        for stage in ({"pointing_std": 0.04, "move_std": 0.03}, {"pointing_std": 0.05})
    )
    assert moved == pytest.approx(pointed, rel=0.01)


@pytest.mark.parametrize("fault", [{"move_std": 0.03}, {"walk_std": 0.1}], ids=["move", "walk"])
@pytest.mark.parametrize(
    "psf", [sr.GaussianPSF(), pytest.param(sr.GaussianPSF2D(), marks=pytest.mark.slow)]
)
def test_self_aligning_follows_a_stage_that_wanders_as_its_plan_says(psf, fault):
    setup = sr.Setup(psf=psf, sorter=sr.Sorter(pointing_std=0.1, **fault))
    point = sr.SelfAligning(), 0.14, 1e5
    trials = sr.simulate(setup, *point, trials=150, seed=6, level=0.95, threads=1)
    assert trials.coverage > 0.9
    assert trials.mse < 2 * setup._dimensions * 4e-5 + 2 * trials.mse_error + 4e-5
    budget = sr.error_budget(setup, *point)
    assert budget.error == pytest.approx(np.sqrt(trials.mse), rel=0.35)
    assert budget.shares["moves" if "move_std" in fault else "walk"] > 0.1


@pytest.mark.slow
def test_with_very_many_photons_the_stage_sets_the_error_and_the_plan_knows_it():
    sorter = sr.Sorter(pointing_std=0.1, drift_std=0.1, move_std=0.01, walk_std=0.05)
    point = sr.Setup(sorter=sorter), sr.SelfAligning(), 0.14, 1e8
    trials = sr.simulate(*point, trials=60, seed=8, threads=1)
    assert sr.error_budget(*point).error == pytest.approx(np.sqrt(trials.mse), rel=0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "receiver", [sr.TwoStage(), sr.AdaptiveTwoStage(), sr.SelfAligning(), sr.AlignedSorter()]
)
def test_every_receiver_reaches_its_plan_with_a_real_sorter(receiver):
    sorter = sr.Sorter(
        sr.Modes.first(3),
        crosstalk=0.002,
        efficiency=[0.6, 0.7, 0.4, 0.5],
        basis=sr.GaussianPSF(1.07),
        read_noise=5.0,
        gain=2.0,
    )
    setup = replace(sr.Setup(), sorter=sorter)
    trials = sr.simulate(setup, receiver, 0.3, 1e6, trials=200, seed=7, level=0.95, threads=1)
    assert trials.coverage > 0.9
    planned = sr.error_budget(setup, receiver, 0.3, 1e6).error
    assert np.sqrt(trials.mse) == pytest.approx(planned, rel=0.2)


def test_the_papers_likelihood_takes_a_scan_of_whole_counts_as_exact():
    offsets = np.linspace(-4, 4, 41)
    counts = np.round(1e6 * sr.Setup().mode_probabilities(0.0, offsets))
    bench = sr.VirtualBench(sr.Setup(), 0.3, 1e5, seed=1)
    records = [bench.expose(sr.Step("camera", 0.5)), bench.expose(sr.Step("sorter", 0.5, 0.0))]
    scanned = sr.Setup(sorter=sr.Sorter(sr.Modes.from_scan(offsets, counts)))
    found, modelled = (sr.estimate(s, records, likelihood="paper") for s in (scanned, sr.Setup()))
    assert found.theta == pytest.approx(modelled.theta, rel=0.01)
    assert sr.simulate(scanned, sr.TwoStage(), 0.3, 1e5, trials=3, likelihood="paper").failed == 0
