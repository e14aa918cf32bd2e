"""Each kernel and a whole trial, on each instruction set, beside D and beside NumPy."""

import numpy as np
import numpy_receiver as plain
import pytest

import subrayleigh as sr

SETUP, THETA, PHOTONS = sr.Setup(), 0.1, 1e5
RNG = np.random.default_rng(1)
X, COUNTS = plain.draw(RNG, THETA, PHOTONS / 2)
AXIS, KEPT, LEAKED = X @ COUNTS / COUNTS.sum(), 49_970, 30
SIZES = np.linspace(0.05, 0.15, 200)

# The same bins as a frame, so that neither side spends its time on positions.
PIXELS = sr.Setup(camera=sr.Camera(pixel=plain.BIN))
FRAME = np.pad(np.bincount(np.rint((X - X[0]) / plain.BIN).astype(int), COUNTS), 24)
RECORDS = [
    sr.Frame(FRAME, origin=X[0] - 24 * plain.BIN, duration=0.5),
    sr.ModeCounts([KEPT, LEAKED], axis=AXIS, duration=0.5),
]


def simulate(receiver, trials, sampling):
    options = {"trials": trials, "seed": 1, "threads": 1, "sampling": sampling}
    return sr.simulate(SETUP, receiver, THETA, PHOTONS, **options).estimates


#: How many operations a call makes, the call, and its NumPy counterpart.
CASES = {
    "sampler": (
        50,
        lambda: simulate(sr.DirectDetection(), 50, "photons"),
        lambda: [plain.draw(RNG, THETA, PHOTONS) for _ in range(50)],
    ),
    "likelihood": (
        len(SIZES),
        lambda: sr.log_likelihood(PIXELS, RECORDS, SIZES),
        lambda: plain.log_likelihood(X, COUNTS, AXIS, KEPT, LEAKED, SIZES),
    ),
    "maximiser": (
        50,
        lambda: [sr.estimate(PIXELS, RECORDS).theta for _ in range(50)],
        lambda: [plain.maximise(X, COUNTS, AXIS, KEPT, LEAKED) for _ in range(50)],
    ),
    "outcome_sum": (
        20,
        lambda: sr.sorter_mse(SETUP, [THETA] * 20, 5e4, misalignment_std=0.05),
        lambda: [plain.sorter_mse(THETA, 5e4, 0.05) for _ in range(20)],
    ),
    "trial_photons": (
        100,
        lambda: simulate(sr.TwoStage(), 100, "photons"),
        lambda: [plain.trial(RNG, THETA, PHOTONS) for _ in range(100)],
    ),
    "trial_default": (
        200,
        lambda: simulate(sr.TwoStage(), 200, "auto"),
        lambda: [plain.trial(RNG, THETA, PHOTONS) for _ in range(200)],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_kernel(ratio, report, case, instruction_set):
    count, ours, _ = CASES[case]
    report(ratio(ours) / count, "D")


@pytest.mark.parametrize("case", CASES)
def test_numpy(ratio, report, case):
    count, _, theirs = CASES[case]
    report(ratio(theirs, rounds=3) / count, "D")


def test_numpy_computes_the_same_things():
    both = {name: [np.asarray(f()) for f in CASES[name][1:]] for name in list(CASES)[1:5]}
    assert np.ptp(np.subtract(*both["likelihood"])) < 0.01
    assert np.allclose(*both["maximiser"], atol=3e-4)
    assert np.allclose(*both["outcome_sum"], rtol=0.02)
    assert np.allclose(np.std(both["trial_photons"], axis=1), np.sqrt(8 / PHOTONS), rtol=0.3)
