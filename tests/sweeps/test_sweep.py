"""What a sweep computes, and what it refuses."""

import hashlib
import itertools
import json
import struct
import tracemalloc

import numpy as np
import pytest

import subrayleigh as sr
from subrayleigh._common._description import to_data
from subrayleigh._sweeps import backlog, task

SETUP, CAMERA, HALF = sr.Setup(), sr.DirectDetection(), sr.TwoStage()
STATISTICS = ("mse", "mse_error", "bias", "alpha", "failed")


def bits(result, where=...):
    return [getattr(result, name)[where].tobytes() for name in STATISTICS]


def documented_seed(seed, setup, receiver, theta, photons):
    """The recipe that docs/guides/sweeps.md gives."""
    message = seed.to_bytes(16, "little")
    for part in (setup, receiver):
        text = json.dumps(to_data(part), sort_keys=True, separators=(",", ":"))
        message += hashlib.blake2b(text.encode(), digest_size=16).digest()
    message += struct.pack("<dd", theta, photons)
    return int.from_bytes(hashlib.blake2b(message, digest_size=16).digest(), "little")


def assert_matches_simulate(result, **options):
    axes = result.setups.values(), result.receivers.values(), result.theta, result.photons
    for place, point in zip(np.ndindex(result.mse.shape), itertools.product(*axes), strict=True):
        seed = documented_seed(result.seed, *point)
        trials = sr.simulate(*point, trials=result.trials, seed=seed, **options)
        expected = [trials.mse, trials.mse_error, trials.bias, trials.alpha.mean(), trials.failed]
        found = [getattr(result, name)[place] for name in STATISTICS]
        np.testing.assert_allclose(found, expected, rtol=1e-10)
        assert trials.coverage == (None if result.coverage is None else result.coverage[place])


def test_every_point_has_the_statistics_of_simulate_at_its_own_seed():
    setups = [SETUP, sr.Setup(source=sr.UniformLine(), psf=sr.GaussianPSF(2.5))]
    receivers = [CAMERA, HALF, sr.AdaptiveTwoStage()]
    result = sr.sweep(setups, receivers, [0.9, 0.2, 0.5, 1.4], [300, 1e4], trials=75, seed=1)
    assert result.mse.shape == (2, 3, 4, 2)
    assert_matches_simulate(result)


@pytest.mark.parametrize(
    "options",
    [
        {"level": 0.6, "centroid": 0.3, "sampling": "binned"},
        {"likelihood": "paper", "stage": sr.Stage(move_std=0.05)},
        {"method": "posterior_mean", "prior": ([0, 1], [1, 0])},
        {"assumed": sr.Setup(psf=sr.GaussianPSF(1.1))},
    ],
    ids=lambda options: "-".join(options),
)
def test_every_option_of_simulate_reaches_the_trials(options):
    result = sr.sweep(SETUP, HALF, 0.4, 500, trials=40, seed=2, **options)
    assert_matches_simulate(result, **options)
    assert bits(sr.sweep(SETUP, HALF, 0.4, 500, trials=40, seed=2, **result.options)) == bits(
        result
    )


def test_trials_without_photons_are_counted_and_warned_of():
    with pytest.warns(RuntimeWarning, match="at 2 of 3 points, saw no photon"):
        result = sr.sweep(SETUP, CAMERA, 0.5, [1e-12, 1, 100], trials=400, seed=3, level=0.9)
    assert result.failed[0, 0, 0, [0, 2]].tolist() == [400, 0]
    chance = np.exp(-1)
    assert abs(result.failed[0, 0, 0, 1] - 400 * chance) < 4 * np.sqrt(400 * chance * (1 - chance))
    assert np.isnan(result.mse).ravel().tolist() == [True, False, False]
    assert "Warning" in repr(result)
    with pytest.warns(RuntimeWarning, match="saw no photon"):
        assert_matches_simulate(sr.sweep(SETUP, CAMERA, 0.5, 1, trials=99, seed=3))


@pytest.mark.parametrize("sigma", [1e-90, 1e90])
def test_statistics_survive_extreme_units(sigma):
    setup = sr.Setup(psf=sr.GaussianPSF(sigma))
    assert_matches_simulate(sr.sweep(setup, HALF, sigma / 2, 500, trials=30, seed=4))


def test_one_trial_has_an_error_but_no_standard_error():
    result = sr.sweep(SETUP, HALF, 0.5, 500, trials=1, seed=5)
    assert result.mse.item() == pytest.approx(result.bias.item() ** 2)
    assert np.isnan(result.mse_error.item())


def test_adding_reordering_and_relabelling_points_changes_no_other():
    small = sr.sweep(SETUP, HALF, 0.3, 400, trials=50, seed=6)
    setups = {"line": sr.Setup(source=sr.UniformLine()), "pair": SETUP}
    large = sr.sweep(setups, [HALF, CAMERA], [0.1, 0.6, 0.3], [900, 400], trials=50, seed=6)
    assert bits(large, (1, 0, 2, 1)) == bits(small)
    assert np.unique(large.mse).size == large.mse.size


def test_a_repeated_point_has_one_value():
    result = sr.sweep(SETUP, [HALF, HALF], [0.0, -0.0], 400, trials=50, seed=7)
    assert np.unique(result.mse).size == 1
    assert list(result.receivers) == ["TwoStage()", "TwoStage() #2"]


def test_a_drawn_seed_is_kept_and_repeats_the_sweep():
    first, second = (sr.sweep(SETUP, HALF, 0.3, 400, trials=20) for _ in range(2))
    assert bits(first) != bits(second)
    assert bits(sr.sweep(SETUP, HALF, 0.3, 400, trials=20, seed=first.seed)) == bits(first)


@pytest.mark.parametrize(("span", "seconds", "threads"), [(1, 1, 1), (37, 1, 2), (999, 0, 2)])
def test_batching_changes_no_bit(monkeypatch, span, seconds, threads):
    arguments = SETUP, HALF, [0.2, 0.7], 300
    whole = sr.sweep(*arguments, trials=333, seed=8, threads=1)
    monkeypatch.setattr(backlog, "MAX_SPAN", span)
    monkeypatch.setattr(backlog, "TASK_SECONDS", seconds)
    assert bits(sr.sweep(*arguments, trials=333, seed=8, threads=threads)) == bits(whole)


def test_memory_does_not_grow_with_the_trials(monkeypatch):
    # A task's size is capped. With lower caps, a short run reaches them.
    monkeypatch.setattr(backlog, "MAX_SPAN", 256)
    monkeypatch.setattr(backlog, "_MAX_POINTS", 4)

    def peak(trials):
        tracemalloc.start()
        try:
            sr.sweep(SETUP, sr.AlignedSorter(), 0.5, 100, trials=trials, seed=9)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    # Keeping as little as one float for each trial would take 8 bytes.
    assert peak(20_000) - peak(2000) < 4 * 18_000


def test_bounds_match_the_closed_forms_of_a_gaussian_pair():
    sigma, theta, photons = 2.0, np.array([0.0, 0.02]), np.array([100.0, 700.0])
    setup = sr.Setup(psf=sr.GaussianPSF(sigma))
    result = sr.sweep(setup, [CAMERA, HALF], theta, photons, trials=2, seed=10)
    quantum = np.broadcast_to(4 * sigma**2 / photons, (1, 2, 2, 2))
    np.testing.assert_allclose(result.quantum_bound, quantum, rtol=1e-6)
    np.testing.assert_allclose(result.sorter_bound[:, :, 1], quantum[:, :, 1], rtol=1e-3)
    direct = 8 * sigma**4 / (photons * theta[1] ** 2)
    np.testing.assert_allclose(result.direct_bound[0, :, 1], [direct, direct], rtol=1e-3)
    assert np.isposinf(result.direct_bound[:, :, 0]).all()


def test_bounds_with_noise_depend_on_the_photons():
    setup = sr.Setup(sorter=sr.Sorter(dark_counts=5.0))
    theta, photons = np.linspace(0.1, 1, 35), [200, 5000]
    result = sr.sweep(setup, HALF, theta, photons, trials=1, seed=11)
    for column, budget in enumerate(photons):
        information = sr.fisher_information(setup, theta, photons=budget).sorter
        np.testing.assert_allclose(result.sorter_bound[0, 0, :, column], 1 / budget / information)


def test_labels_name_what_differs_from_the_defaults():
    setups = [SETUP, sr.Setup(source=sr.UniformLine(), sorter=sr.Sorter(pointing_std=0.1))]
    result = sr.sweep(setups, {0.25: sr.TwoStage(0.25)}, 0.3, 100, trials=1, seed=12)
    assert list(result.setups) == ["Setup()", "UniformLine(), Sorter(pointing_std=0.1)"]
    assert result.receivers == {"0.25": sr.TwoStage(0.25)}


def test_the_progress_bar_counts_every_trial(capsys):
    sr.sweep(SETUP, HALF, [0.1, 0.2], 100, trials=60, seed=13, progress=True)
    assert "120/120" in capsys.readouterr().err


ONE_CHANNEL = sr.Setup(sorter=sr.Sorter(sr.Modes([[1.0]], remainder=False)))


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        ({"setups": []}, ValueError, "setups must not be empty"),
        ({"setups": HALF}, TypeError, r"setups must be a Setup.*got TwoStage"),
        ({"setups": {SETUP}}, TypeError, "setups must be a Setup, a list"),
        ({"setups": {1: SETUP, "1": SETUP}}, ValueError, "'1' twice"),
        ({"setups": {None: SETUP}}, TypeError, "text or numbers as labels, got None"),
        ({"receivers": [HALF, sr.TwoStage]}, TypeError, r"receivers\[1\] must be a receiver"),
        ({"receivers": "direct"}, TypeError, "receivers must be .* got 'direct'"),
        ({"theta": []}, ValueError, "theta must not be empty"),
        ({"theta": [0.1, -1]}, ValueError, "theta must be at least 0, got -1"),
        ({"theta": [0.1, np.nan]}, ValueError, "theta must be finite"),
        ({"theta": [[0.1], [0.2]]}, ValueError, r"theta must be .* shape \(2, 1\)"),
        ({"theta": [0.1, 1e9]}, ValueError, r"theta must be at most.*setup 'Setup\(\)'"),
        ({"photons": [10, 0]}, ValueError, "photons must be positive, got 0"),
        ({"theta": np.ones(9999), "photons": np.ones(9999)}, ValueError, "got 99,980,001"),
        ({"trials": 0}, ValueError, "trials must be from 1"),
        ({"seed": -1}, ValueError, "seed must be from 0"),
        ({"level": 95}, ValueError, "level must be in"),
        ({"threads": 0}, ValueError, "threads must be from 1"),
        ({"progress": "yes"}, TypeError, "progress must be True or False"),
        ({"executor": 4}, TypeError, "executor must be .* got 4"),
        ({"store": True}, TypeError, "store must be a string or a Path, got True"),
        ({"store": ""}, ValueError, "store must name a place on disk"),
        ({"store": __file__}, ValueError, "store must be a directory"),
        (
            {"setups": {"good": SETUP, "bad": ONE_CHANNEL}, "receivers": sr.AlignedSorter()},
            ValueError,
            "two or more channels.*setup 'bad'",
        ),
    ],
)
def test_bad_input_is_named_before_any_work(monkeypatch, tmp_path, change, kind, message):
    monkeypatch.setattr(task, "run_trials", lambda *_: pytest.fail("a trial ran"))
    good = {"setups": SETUP, "receivers": HALF, "theta": 0.1, "photons": 9, "store": tmp_path / "s"}
    with pytest.raises(kind, match=message):
        sr.sweep(**good | change)
    assert not (tmp_path / "s").exists()
