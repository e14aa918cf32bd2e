"""Libraries and instruments, and the measurements behind docs/validation/decisions.md.

python tests/decision_cases.py pair|calibration|photons|contrast|kinds [trials] [seed]
"""

import sys
from dataclasses import replace

import numpy as np
from scipy import stats

import subrayleigh as sr

GAUSSIAN, AIRY = sr.GaussianPSF2D(), sr.AiryPSF(3.8317)


def ring(count, radius):
    angles = 2 * np.pi * np.arange(count) / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


POINT = sr.Scene([[0, 0]])
ONE_OR_TWO = sr.Library([POINT, sr.Scene(ring(2, 0.1))], rotate=True)
#: A point, an equal and an unequal pair, a triangle, three in a row and a square.
SIX = sr.Library(
    [
        POINT,
        sr.Scene(ring(2, 0.25)),
        sr.Scene([[-0.1, 0], [0.4, 0]], [4, 1]),
        sr.Scene(ring(3, 0.25)),
        sr.Scene([[-0.4, 0], [0, 0], [0.4, 0]]),
        sr.Scene(ring(4, 0.35)),
    ],
    rotate=True,
)
TEN_MODES = sr.Sorter(sr.Modes.first(10))
NOISY = sr.Camera(0.8, (20, 20), background=2, read_noise=1)


def choose(setup, receiver, photons, trials, seed):
    return sr.simulate(setup, receiver, setup.source, photons, trials=trials, seed=seed, threads=1)


def calibration(trials):
    """The error rate and what the probabilities foretold; the same for choices made at 90%."""
    sure, right = trials.probabilities.max(axis=1), trials.choices == trials.true_choices
    near = np.abs(sure - 0.9) < 0.05
    return (
        f"wrong {trials.error_rate:.4f}, foretold {1 - sure.mean():.4f}; of {near.sum()} choices "
        f"at {sure[near].mean():.3f}, {right[near].mean():.3f} right; "
        f"time {trials.times.mean():.2f}"
    )


def pair(trials, seed):
    setup = sr.Setup(ONE_OR_TWO, GAUSSIAN)
    for receiver in (sr.AdaptiveDesign(), sr.TwoStage(0.45), sr.DirectDetection()):
        print(receiver, choose(setup, receiver, 8000, trials, seed))
    loose = replace(setup, sorter=sr.Sorter(pointing_std=0.1))
    for receiver in (sr.AdaptiveDesign(), sr.TwoStage(0.45)):
        print("pointing:", receiver, choose(loose, receiver, 16_000, trials, seed))


def calibrations(trials, seed):
    setup = sr.Setup(SIX, GAUSSIAN, sorter=TEN_MODES)
    for receiver, photons in [
        (sr.AdaptiveDesign(), 4000),
        (sr.TwoStage(0.15), 4000),
        (sr.DirectDetection(), 5e4),
    ]:
        print(receiver, calibration(choose(setup, receiver, photons, trials, seed)))


def photons_for_one_percent(trials, seed):
    setup = sr.Setup(SIX, GAUSSIAN, sorter=TEN_MODES)
    for receiver, budgets in [
        (sr.AdaptiveDesign(), [4000, 2e4]),
        (sr.TwoStage(0.15), [2.4e4, 4.8e4]),
        (sr.DirectDetection(), [5e4, 1e5]),
    ]:
        rates = [choose(setup, receiver, n, trials, seed).error_rate for n in budgets]
        needed = np.exp(np.polyval(np.polyfit(np.log(rates), np.log(budgets), 1), np.log(0.01)))
        print(receiver, budgets, rates, f"{needed:.3g}")


def kinds(trials, seed):
    """Away from the ideal instrument."""
    line = sr.Library([sr.Scene([0]), sr.Scene([0, 0.4], [3, 1]), sr.Scene([-0.2, 0, 0.2])])
    wide = sr.Library(
        [POINT, sr.Scene([[0, 0], [3, 0]], [9, 1]), sr.Scene([[0, 0], [3, 0], [0, 2]], [8, 1, 1])],
        rotate=True,
    )
    loose = replace(TEN_MODES, pointing_std=0.1)
    leaky = sr.Sorter(sr.Modes.first(3), crosstalk=sr.Uncertain(0.01, 0.003), dark_counts=3)
    two, design = sr.TwoStage(0.3), sr.AdaptiveDesign()
    for name, setup, receiver, photons in [
        ("pointing, two stages", sr.Setup(SIX, GAUSSIAN, sorter=loose), two, 1e4),
        ("pointing, designed", sr.Setup(ONE_OR_TWO, GAUSSIAN, sorter=loose), design, 5000),
        ("Airy, noisy, crosstalk", sr.Setup(SIX, AIRY, NOISY, leaky), two, 2e4),
        ("crosstalk, designed", sr.Setup(ONE_OR_TWO, GAUSSIAN, sorter=leaky), design, 3e4),
        ("a line", sr.Setup(line, sorter=sr.Sorter(sr.Modes.first(4), 0.03)), design, 1e4),
        ("resolved, 40 photons", sr.Setup(wide, GAUSSIAN), sr.DirectDetection(), 40),
        ("resolved, noisy", sr.Setup(wide, AIRY, NOISY), sr.DirectDetection(), 500),
        ("early stop", sr.Setup(ONE_OR_TWO, GAUSSIAN), replace(design, confidence=0.95), 4e4),
    ]:
        print(f"{name}:", calibration(choose(setup, receiver, photons, trials, seed)), flush=True)


def with_companion(setup, share, separation):
    """Seven points have a disk's moments up to the fifth."""
    radius = setup.source.primary_diameter / 2
    places, weights = [[0, 0]], np.ones(1)
    if radius:
        places, weights = [[0, 0], *ring(6, radius * np.sqrt(2 / 3))], np.r_[2, np.ones(6)] / 8
    if not share:
        return sr.Scene(places, weights)
    return sr.Scene([*places, [separation, 0]], [*(1 - share) * weights, share])


def simulated_limit(setup, receiver, separation, photons, guess, trials, seed):
    """The share at which half the odds pass what one primary in a thousand passes."""
    scenes = [with_companion(setup, share, separation) for share in (0, guess)]
    choosing = replace(setup, source=sr.Library(scenes, rotate=True))

    def odds(share, count, stream):
        scene = with_companion(setup, share, separation)
        place = {"centroid": -scene._centroid, "seed": 10 * seed + stream, "threads": 1}
        found = sr.simulate(choosing, receiver, scene, photons, trials=count, **place)
        return found.probabilities[:, 1] / found.probabilities[:, 0]

    threshold = np.quantile(odds(0, trials, 0), 1 - 1e-3) * (1 + 1e-6)
    shares = guess * np.array([0.85, 1.15])
    found = [np.mean(odds(b, trials // 15, 1 + i) > threshold) for i, b in enumerate(shares)]
    return np.polyval(np.polyfit(stats.norm.ppf(found), shares, 1), 0)


def contrast(trials, seed):
    leaky = sr.Sorter(sr.Modes.first(3), crosstalk=sr.Uncertain(1e-3, 5e-5), dark_counts=5)
    star = sr.Setup(sr.PointPair(primary_diameter=0.1), GAUSSIAN, jitter_std=0.02)
    for name, setup, receiver, separation, photons in [
        ("ideal", sr.Setup(psf=GAUSSIAN), sr.TwoStage(), 0.5, 1e5),
        (
            "Airy, noisy, crosstalk",
            sr.Setup(psf=AIRY, camera=NOISY, sorter=leaky),
            sr.TwoStage(0.2),
            0.8,
            1e5,
        ),
        ("jitter and a disk", star, sr.TwoStage(0.3), 0.7, 1e5),
        ("camera", sr.Setup(psf=AIRY, camera=NOISY), sr.DirectDetection(), 0.9, 1e5),
        (
            "aligned, dark counts",
            sr.Setup(psf=GAUSSIAN, sorter=sr.Sorter(dark_counts=0.7)),
            sr.AlignedSorter(),
            0.5,
            1e5,
        ),
    ]:
        planned = float(sr.contrast_limit(setup, receiver, separation, photons, false_alarm=1e-3))
        found = simulated_limit(setup, receiver, separation, photons, planned, trials, seed)
        print(
            f"{name}: planned {planned:.3g}, simulated {found:.3g}, {planned / found:.3f}",
            flush=True,
        )


if __name__ == "__main__":
    measure = {
        "pair": pair,
        "calibration": calibrations,
        "photons": photons_for_one_percent,
        "contrast": contrast,
        "kinds": kinds,
    }[sys.argv[1]]
    given = [int(word) for word in sys.argv[2:]]
    measure(*given, *[2000, 1][len(given) :])
