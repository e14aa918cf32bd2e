"""Whole trials, with their estimates."""

import first_rows
import numpy as np
import pytest

import subrayleigh as sr
from subrayleigh import _core
from subrayleigh._receivers._policies import build_policy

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

#: The goals of `first_rows`, in D.
FIRST_GOALS = {
    "two_stage": 0.015,
    "adaptive": 0.04,
    "adaptive_theta_5": 0.1,
    "self_aligning": 0.12,
    "slit": 0.15,
}

#: The setup, the receiver, theta, other options, and the goal in D.
CASES = {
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


def run(setup=PAIR, receiver=None, theta=0.1, photons=1e5, **options):
    """A call that builds the receiver's tables afresh."""
    options = {"trials": 2000, "seed": 1, "threads": 1} | options

    def call():
        build_policy.cache_clear()
        sr.simulate(setup, receiver or sr.TwoStage(), theta, photons, **options)

    return call


@pytest.mark.parametrize("name", FIRST_GOALS)
def test_first_row(ratio, report, name):
    time = ratio(lambda: first_rows.run(name), rounds=5)
    report(time / first_rows.ROWS[name][-1], "D", FIRST_GOALS[name])


@pytest.mark.parametrize("case", CASES)
def test_trial(ratio, report, case):
    setup, receiver, theta, options, goal = CASES[case]
    time = ratio(run(setup, receiver, theta, **options), rounds=5)
    report(time / options.get("trials", 2000), "D", goal)


@pytest.mark.parametrize("photons", [1e2, 1e3, 1e4, 1e8, 1e12], ids="{:.0e}".format)
def test_photons_against_100000(ratio, report, photons):
    report(ratio(run(photons=photons), run(), rounds=10), "times", 2 if photons == 1e12 else None)


@pytest.mark.skipif(_core.max_threads() < 2, reason="needs two cores and OpenMP")
def test_two_threads_against_one(ratio, report):
    report(ratio(run(trials=10_000, threads=2), run(trials=10_000), rounds=30), "times", 1 / 1.8)


def test_ten_times_the_trials(ratio, report):
    # Equally long runs, since the best of a short one is more often a quiet spell of the machine.
    short = run(trials=2000)
    time = ratio(run(trials=20_000), lambda: [short() for _ in range(10)])
    report(10 * time, "times", 12)


@pytest.mark.parametrize(
    ("psf", "few", "many"),
    [(sr.GaussianPSF(), 200, 2000), (PLANE.psf, (32, 32), (101, 101))],
    ids=["line", "plane"],
)
@pytest.mark.parametrize("growth", ["finer", "wider"])
def test_ten_times_the_pixels(ratio, report, psf, few, many, growth):
    def with_pixels(pixels):
        side = np.ravel(pixels if growth == "finer" else few)[0]
        camera = sr.Camera(20 / side, pixels, background=5, read_noise=2)
        return run(sr.Setup(psf=psf, camera=camera), trials=100)

    report(ratio(with_pixels(many), with_pixels(few), rounds=5), "times", 12)
