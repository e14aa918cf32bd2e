"""Intervals, p-values and misfit flags are wrong no more often than they say."""

import numpy as np
import pytest

import subrayleigh as sr

SORTERS = {
    "ideal": sr.Sorter(),
    "pointing": sr.Sorter(pointing_std=0.01),
    "crosstalk": sr.Sorter(crosstalk=0.01),
    "both": sr.Sorter(pointing_std=0.1, crosstalk=0.001),
}
TRIALS = 2000


@pytest.mark.parametrize("theta", [0, 0.01, 0.03, 0.1, 0.3, 1, 3])
@pytest.mark.parametrize(
    ("receiver", "sorter"),
    [
        *((sr.AdaptiveTwoStage(), sorter) for sorter in SORTERS),
        (sr.TwoStage(), "ideal"),
        (sr.SelfAligning(), "both"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
@pytest.mark.slow
def test_95_percent_intervals_cover_and_a_point_is_seldom_rejected(receiver, sorter, theta):
    setup = sr.Setup(sorter=SORTERS[sorter])
    trials = sr.simulate(setup, receiver, theta, 1e5, trials=TRIALS, seed=3, level=0.95)
    assert 0.93 <= trials.coverage <= (0.97 if theta >= 0.3 else 1)
    assert np.array_equal(trials.p_values < 0.05, trials.intervals[:, 0] > 0)
    if theta == 0:
        assert (trials.p_values < 0.05).mean() <= 0.065


@pytest.mark.parametrize("level", [0.68, 0.95, 0.99])
def test_the_level_holds_where_misalignment_skews_the_counts_most(level):
    """Here the plain chi-squared distribution covers 92.4% for 95%."""
    setup, count = sr.Setup(sorter=sr.Sorter(pointing_std=0.02)), 8000
    trials = sr.simulate(setup, sr.AlignedSorter(), 0.3, 1e5, trials=count, seed=1, level=level)
    assert trials.coverage == pytest.approx(level, abs=4.5 * np.sqrt(level * (1 - level) / count))


@pytest.mark.parametrize("sorter", SORTERS)
@pytest.mark.parametrize(
    "camera",
    [sr.Camera(), sr.Camera(pixel=0.25, pixels=64, background=3, read_noise=1.5)],
    ids=["positions", "pixels"],
)
@pytest.mark.slow
def test_a_true_model_is_seldom_flagged(camera, sorter):
    setup, flagged = sr.Setup(camera=camera, sorter=SORTERS[sorter]), []
    for seed, theta in enumerate([0, 0.01, 0.03, 0.1, 0.3, 1, 3] * 120):
        bench = sr.VirtualBench(setup, theta, 1e4, seed=seed)
        run = sr.Controller(setup, sr.TwoStage(), 1e4)
        for step in run:
            run.record(bench.expose(step))
        flagged.append(any(text.startswith("Misfit") for text in run.estimate().warnings))
    assert np.mean(flagged) <= 0.02
