"""Planning, deciding and estimating, as single calls from Python."""

import numpy as np
import pytest

import subrayleigh as sr

SETUP = sr.Setup()


@pytest.mark.parametrize("pointing", [0, 0.01, 0.1])
@pytest.mark.parametrize(("photons", "goal"), [(1e5, 500), (1e12, 5000)], ids=["1e5", "1e12"])
def test_optimal_alpha_for_100_sizes(ratio, report, pointing, photons, goal):
    setup, theta = sr.Setup(sorter=sr.Sorter(pointing_std=pointing)), np.geomspace(0.01, 5, 100)
    report(ratio(lambda: sr.optimal_alpha(setup, theta, photons), rounds=3), "D", goal)


def test_controller_decision_after_5000_photons(ratio, report):
    # A large object keeps the receiver on the camera, so that each run makes 19 decisions.
    positions = sr.VirtualBench(SETUP, 5.0, 1e5, seed=1).expose(sr.Step("camera", 0.05)).positions
    runs = [sr.Controller(SETUP, sr.AdaptiveTwoStage(), 1e5) for _ in range(30)]

    def decide():
        run = runs.pop()
        for _ in range(19):
            run.record(sr.Photons(positions, duration=0.05))
            assert run.step.device == "camera"

    report(ratio(decide, rounds=30) / 19, "D", 0.1)


def estimate_from(count, copied):
    """With `copied`, the time includes building the record, which copies and checks its data."""
    positions = np.random.default_rng(1).normal(0, 1.01, count)
    record = sr.Photons(positions)
    return lambda: sr.estimate(SETUP, [sr.Photons(positions) if copied else record]).interval


def test_estimate_from_10_million_against_drawing_them(ratio, report):
    time = ratio(estimate_from(10**7, True), lambda: np.random.default_rng().standard_normal(10**7))
    report(time, "times", 2)


@pytest.mark.parametrize("copied", [False, True], ids=["record", "array"])
def test_estimate_from_10_million_against_1_million(ratio, report, copied):
    """The copy has no goal: a million positions fit in the cache, and ten million do not."""
    time = ratio(estimate_from(10**7, copied), estimate_from(10**6, copied), rounds=40)
    report(time, "times", None if copied else 11)


def test_estimate_from_a_frame_and_counts(ratio, report):
    camera = sr.Camera(pixel=0.1, pixels=200, background=5, read_noise=2)
    setup = sr.Setup(camera=camera, sorter=sr.Sorter(pointing_std=0.01, crosstalk=0.001))
    bench = sr.VirtualBench(setup, 0.2, 1e5, seed=1)
    records = [bench.expose(sr.Step("camera", 0.5)), bench.expose(sr.Step("sorter", 0.5, 0.0))]
    report(ratio(lambda: sr.estimate(setup, records).interval, rounds=30), "D", 20)


#: Calls that take minutes.
LONG_CALLS = {
    "trials": lambda: sr.simulate(SETUP, sr.SelfAligning(), 1, 1e5, trials=10**7),
    "photons": lambda: sr.simulate(SETUP, sr.TwoStage(), 1, 1e10, sampling="photons"),
    "planning": lambda: sr.sorter_mse(
        sr.Setup(sr.UniformLine(), sr.SincPSF()), np.linspace(1, 9, 9999), 1e3, misalignment_std=1
    ),
    "estimate": lambda: (
        sr.estimate(
            sr.Setup(sr.UniformLine(), sorter=sr.Sorter(sr.Modes.first(30), pointing_std=3)),
            [sr.ModeCounts(np.full(31, 1e4), axis=axis) for axis in np.linspace(-9, 9, 2000)],
        ).interval
    ),
}


@pytest.mark.parametrize("call", LONG_CALLS)
def test_ctrl_c(interrupt, report, call):
    report(interrupt(LONG_CALLS[call]), "s", 1)
