"""Whole trials, with their estimates."""

import numpy as np
import pytest
from rows import PLANE, TRIALS, simulate

import subrayleigh as sr
from subrayleigh import _core


def run(*arguments, **options):
    return lambda: simulate(*arguments, **options)


@pytest.mark.parametrize("case", TRIALS)
def test_trial(ratio, report, case):
    setup, receiver, theta, options, goal = TRIALS[case]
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
