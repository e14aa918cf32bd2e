"""Whole trials, with their estimates."""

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

#: The setup, the receiver, theta, other options, and the goal in D.
CASES = {
    "photons": (PAIR, sr.TwoStage(), 0.1, {"sampling": "photons", "trials": 200}, 0.25),
    "default": (PAIR, sr.TwoStage(), 0.1, {}, 0.04),
    "theta_1": (PAIR, sr.TwoStage(), 1.0, {}, 0.08),
    "theta_3": (PAIR, sr.TwoStage(), 3.0, {}, 0.08),
    "theta_5": (PAIR, sr.TwoStage(), 5.0, {}, 0.08),
    "line": (LINE, sr.TwoStage(), 0.1, {}, 0.08),
    "line_theta_5": (LINE, sr.TwoStage(), 5.0, {}, 0.08),
    "pointing": (sr.Setup(sorter=LOOSE), sr.TwoStage(), 0.1, {}, 0.15),
    "adaptive": (PAIR, sr.AdaptiveTwoStage(), 0.1, {"trials": 20_000}, 0.08),
    "adaptive_theta_5": (PAIR, sr.AdaptiveTwoStage(), 5.0, {}, None),
    "noisy": (NOISY, sr.TwoStage(), 0.1, {}, 0.3),
    "noisy_adaptive": (NOISY, sr.AdaptiveTwoStage(), 0.1, {}, 0.3),
    "self_aligning": (PAIR, sr.SelfAligning(), 0.1, {}, 0.3),
    "self_aligning_pointing": (sr.Setup(sorter=LOOSE), sr.SelfAligning(), 0.1, {}, 0.3),
    "self_aligning_line": (
        sr.Setup(sr.UniformLine(), sorter=LOOSE),
        sr.SelfAligning(),
        0.2,
        {},
        0.3,
    ),
    "slit": (sr.Setup(psf=sr.SincPSF(3.6)), sr.TwoStage(), 0.1, {"trials": 200}, None),
}


def run(setup=PAIR, receiver=None, theta=0.1, photons=1e5, **options):
    """A call that builds the receiver's tables afresh."""
    options = {"trials": 2000, "seed": 1, "threads": 1} | options

    def call():
        build_policy.cache_clear()
        sr.simulate(setup, receiver or sr.TwoStage(), theta, photons, **options)

    return call


@pytest.mark.parametrize("case", CASES)
def test_trial(ratio, report, case):
    setup, receiver, theta, options, goal = CASES[case]
    time = ratio(run(setup, receiver, theta, **options), rounds=5)
    report(time / options.get("trials", 2000), "D", goal)


@pytest.mark.parametrize("photons", [1e2, 1e3, 1e4, 1e8, 1e12], ids="{:.0e}".format)
def test_photons_against_100000(ratio, report, photons):
    report(ratio(run(photons=photons), run(), rounds=20), "times", 2 if photons == 1e12 else None)


@pytest.mark.skipif(_core.max_threads() < 2, reason="needs two cores and OpenMP")
def test_two_threads_against_one(ratio, report):
    report(ratio(run(trials=5000, threads=2), run(trials=5000), rounds=40), "times", 1 / 1.8)
