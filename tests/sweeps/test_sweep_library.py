"""Choices in simulations, runs and sweeps."""

import json
import pickle

import numpy as np
import pytest
from decision_cases import GAUSSIAN, ONE_OR_TWO, SIX, TEN_MODES, choose, ring

import subrayleigh as sr
from subrayleigh._cli import main

PLANE = sr.Setup(ONE_OR_TWO, GAUSSIAN)
LINE = sr.Setup(sr.Library([sr.Scene([0]), sr.Scene([-0.1, 0.1])], [3, 1]))


def test_an_aligned_sorter_errs_only_if_no_photon_leaks():
    trials = choose(LINE, sr.AlignedSorter(), 400, 4000, 1)
    (kept, alarms), (missed, found) = trials.confusion
    assert (kept, alarms, missed + found) == (3000, 0, 1000)
    assert missed / 1000 == pytest.approx(np.exp(-400 * 0.2**2 / 16), abs=4 * 0.0152)
    assert trials.error_rate == missed / 4000
    assert f"error rate={trials.error_rate:.3g}" in repr(trials)


def test_a_scene_outside_the_library_has_choices_but_no_error_rate():
    trials = sr.simulate(LINE, sr.TwoStage(), sr.Scene([-0.2, 0.2]), 1e4, trials=10, seed=1)
    assert (trials.choices.tolist(), trials.true_choices.tolist()) == ([1] * 10, [-1] * 10)
    assert np.isnan(trials.error_rate)


def test_a_trial_without_a_photon_has_no_choice():
    with pytest.warns(RuntimeWarning, match="saw no photon"):
        trials = choose(LINE, sr.AdaptiveDesign(), 1, 40, 1)
    assert (trials.choices == -1).sum() == trials.failed == 40 - trials.confusion.sum() > 0


def test_a_controller_repeats_a_simulated_trial_and_stops_when_sure(tmp_path):
    receiver, pair = sr.AdaptiveDesign(confidence=0.99), ONE_OR_TWO.scenes[1]
    trials = sr.simulate(PLANE, receiver, pair, 1e5, trials=8, seed=2, sampling="binned")
    assert np.all(trials.times < 0.6)
    assert np.all(trials.probabilities.max(axis=1) >= 0.99)
    assert np.ptp(trials.true_angles) > 1
    run = sr.Controller(PLANE, receiver, 1e5)
    bench = sr.VirtualBench(PLANE, pair, 1e5, seed=2, trial=3, sampling="binned")
    for step in run:
        run.record(bench.expose(step))
    assert sum(record.duration for record in run.exposures) == pytest.approx(trials.times[3])
    run.save(tmp_path / "run.npz")
    for copy in (run, sr.load(tmp_path / "run.npz"), pickle.loads(pickle.dumps(run))):
        assert copy.step is None
        assert copy.classify().probabilities == pytest.approx(trials.probabilities[3], rel=0.05)


def test_threads_change_no_bit():
    one, two = (
        sr.simulate(PLANE, sr.AdaptiveDesign(), ONE_OR_TWO, 3000, trials=12, seed=1, threads=n)
        for n in (1, 2)
    )
    assert one.probabilities.tobytes() == two.probabilities.tobytes()


@pytest.mark.slow
def test_the_design_overcomes_a_pointing_error():
    setup = sr.Setup(ONE_OR_TWO, GAUSSIAN, sorter=sr.Sorter(pointing_std=0.1))
    assert choose(setup, sr.AdaptiveDesign(), 16_000, 60, 1).error_rate < 0.06
    assert choose(setup, sr.TwoStage(), 16_000, 60, 1).error_rate > 0.15


@pytest.mark.slow
def test_one_point_or_two_with_8000_photons():
    # Three standard errors above the 0.9% of a fixed split.
    assert choose(PLANE, sr.AdaptiveDesign(), 8000, 2000, 1).error_rate < 0.0153


@pytest.mark.slow
def test_the_probabilities_of_six_objects_are_calibrated():
    trials = choose(sr.Setup(SIX, GAUSSIAN, sorter=TEN_MODES), sr.TwoStage(0.15), 3000, 1500, 1)
    sure, right = trials.probabilities.max(axis=1), trials.choices == trials.true_choices
    for low, high in [(0, 0.7), (0.7, 0.95), (0.95, 1)]:
        p, hits = (values[(low < sure) & (sure <= high)] for values in (sure, right))
        assert abs(hits.sum() - p.sum()) < 3.5 * np.sqrt(np.sum(p * (1 - p)))


def test_a_sweep_gives_the_error_rate_beside_its_bounds(tmp_path):
    photons = np.array([200.0, 600.0])
    options = {"trials": 500, "seed": 1, "store": tmp_path / "store"}
    result = sr.sweep(LINE, sr.AlignedSorter(), LINE.source, photons, **options)
    missed = np.exp(photons * np.expm1(-(0.2**2) / 16))
    assert result.error_rate[0, 0] == pytest.approx(np.array([[0, 0], missed]), abs=0.09)
    assert result.quantum_bound[0, 0] == pytest.approx(np.array([missed / 2] * 2))
    assert np.all(result.direct_bound > 0.49)
    assert "error_rate" in repr(result)
    result.save(tmp_path / "sweep.npz")
    loaded = sr.load(tmp_path / "sweep.npz")
    assert (loaded.setups, loaded.error_rate.tolist()) == (
        result.setups,
        result.error_rate.tolist(),
    )
    pytest.importorskip("pandas")
    stored = sr.load(tmp_path / "store").to_pandas()
    assert sorted(stored.error_rate) == sorted(result.to_pandas().error_rate)
    pytest.importorskip("matplotlib")
    drawn = result.plot().containers[0].lines[0].get_ydata()
    assert drawn == pytest.approx(result.error_rate[0, 0, 1] / 4)


def test_a_rival_that_may_turn_is_bounded_at_its_likest_angle():
    scenes = [sr.Scene(ring(2, 0.2)), sr.Scene([[0, -0.3], [0, 0.3]])]
    setup = sr.Setup(sr.Library(scenes, rotate=True), GAUSSIAN)
    result = sr.sweep(setup, sr.TwoStage(), scenes, 1000, trials=2, seed=1)
    exponent = sr.chernoff_exponents(setup, scenes[0], sr.Scene(ring(2, 0.3))).quantum
    assert result.quantum_bound == pytest.approx(np.exp(1000 * np.expm1(-exponent)) / 2)


def test_a_setup_file_holds_a_library_for_the_command(tmp_path, capsys):
    (tmp_path / "setup.toml").write_text(
        '[source]\ntype = "Library"\npriors = [3, 1]\n'
        "scenes = [{positions = [0]}, {positions = [-0.1, 0.1]}]\n"
    )
    assert sr.read_setup(tmp_path / "setup.toml") == LINE
    positions = np.random.default_rng(1).normal(size=200)
    np.save(tmp_path / "x.npy", positions)
    main(
        ["estimate", str(tmp_path / "setup.toml"), "--positions", str(tmp_path / "x.npy"), "--json"]
    )
    assert json.loads(capsys.readouterr().out) == sr.classify(LINE, sr.Photons(positions)).to_dict()
