"""The work that is held against the last release. It uses only what that release has.

As a program it reads the name of a row from each line, and answers with the seconds of one run.
"""

import functools
import itertools
import sys
import time

import numpy as np

import subrayleigh as sr

PAIR, LINE = sr.Setup(), sr.Setup(sr.UniformLine())
LOOSE = sr.Sorter(pointing_std=0.1)
NOISY = sr.Setup(
    camera=sr.Camera(pixel=0.1, pixels=200, background=5, read_noise=2),
    sorter=sr.Sorter(sr.Modes.first(5), crosstalk=0.01, dark_counts=2),
)

LOOSE_PAIR, LOOSE_LINE = sr.Setup(sorter=LOOSE), sr.Setup(sr.UniformLine(), sorter=LOOSE)
DRIFTING = sr.Setup(sorter=sr.Sorter(pointing_std=0.1, drift_std=0.1))
PLANE = sr.Setup(psf=sr.GaussianPSF2D())
AIRY = sr.Setup(psf=sr.AiryPSF(3.83), camera=sr.Camera(0.8, (32, 32), background=5, read_noise=2))
FEW = {"trials": 300}


#: The setup, the receiver, theta, other options, and the goal in D.
TRIALS = {
    "two_stage": (PAIR, sr.TwoStage(), 0.1, {}, 0.015),
    "adaptive": (PAIR, sr.AdaptiveTwoStage(), 0.1, {"trials": 20_000}, 0.04),
    "adaptive_theta_5": (PAIR, sr.AdaptiveTwoStage(), 5.0, {}, 0.1),
    "self_aligning": (LOOSE_PAIR, sr.SelfAligning(), 0.1, {}, 0.12),
    "slit": (sr.Setup(psf=sr.SincPSF(3.6)), sr.TwoStage(), 0.1, FEW, 0.15),
    "photons": (PAIR, sr.TwoStage(), 0.1, {"sampling": "photons"} | FEW, 0.25),
    "theta_1": (PAIR, sr.TwoStage(), 1.0, {}, 0.08),
    "theta_5": (PAIR, sr.TwoStage(), 5.0, {}, 0.08),
    "line": (LINE, sr.TwoStage(), 0.1, {}, 0.08),
    "line_theta_5": (LINE, sr.TwoStage(), 5.0, {}, 0.08),
    "pointing": (LOOSE_PAIR, sr.TwoStage(), 0.1, {}, 0.15),
    "noisy": (NOISY, sr.TwoStage(), 0.1, {}, 0.3),
    "noisy_adaptive": (NOISY, sr.AdaptiveTwoStage(), 0.1, {}, 0.3),
    "self_aligning_steady": (PAIR, sr.SelfAligning(), 0.1, {}, 0.12),
    "self_aligning_line": (LOOSE_LINE, sr.SelfAligning(), 0.2, {}, 0.3),
    "tracking": (DRIFTING, sr.SelfAligning(), 0.1, FEW, 1),
    "wide_line_slit": (
        sr.Setup(sr.UniformLine(), sr.SincPSF(3.6)),
        sr.TwoStage(),
        150,
        {"trials": 50},
        2,
    ),
    "plane": (PLANE, sr.TwoStage(), 0.1, FEW, 0.2),
    "plane_theta_1": (PLANE, sr.TwoStage(), 1.0, FEW, 0.2),
    "plane_airy": (AIRY, sr.TwoStage(), 0.1, FEW, 0.4),
    "plane_airy_theta_1": (AIRY, sr.TwoStage(), 1.0, FEW, 0.4),
    "plane_self_aligning": (sr.Setup(psf=PLANE.psf, sorter=LOOSE), sr.SelfAligning(), 0.1, FEW, 1),
}


_RUNS = itertools.count(1)


def simulate(setup=PAIR, receiver=None, theta=0.1, photons=1e5, **options):
    """A receiver's tables belong to one photon number, so a new one makes each run build them."""
    options = {"trials": 2000, "seed": 1, "threads": 1} | options
    photons *= 1 + 1e-11 * next(_RUNS)
    sr.simulate(setup, receiver or sr.TwoStage(), theta, photons, **options)


@functools.cache
def records(setup, theta):
    bench = sr.VirtualBench(setup, theta, 1e5, seed=1)
    return bench.expose(sr.Step("camera", 0.5)), bench.expose(sr.Step("sorter", 0.5, 0))


def fits(setup, theta, count=2):
    return lambda: [sr.estimate(setup, records(setup, theta)[:count]).interval for _ in range(50)]


ROWS = {
    name: functools.partial(simulate, setup, receiver, theta, **options)
    for name, (setup, receiver, theta, options, _) in TRIALS.items()
} | {
    "100_photons": lambda: simulate(photons=100),
    "1000_photons": lambda: simulate(photons=1000),
    "optimal_alpha": lambda: sr.optimal_alpha(LOOSE_PAIR, np.geomspace(0.01, 5, 100), 1e5),
    "frame_and_counts": fits(NOISY, 0.3),
    "image": fits(AIRY, 1.0, 1),
    "image_and_counts": fits(AIRY, 0.3),
}


def cpu_seconds(name):
    start = time.process_time()
    ROWS[name]()
    return time.process_time() - start


if __name__ == "__main__":
    for line in sys.stdin:
        print(cpu_seconds(line.strip()), flush=True)
