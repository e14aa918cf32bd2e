"""The calibration of a six-channel converter, and fits with its result."""

from dataclasses import replace

import numpy as np
import pytest

import subrayleigh as sr

SIX = sr.Modes(np.eye(6), remainder=False)
NOMINAL = sr.Setup(psf=sr.GaussianPSF2D(), sorter=sr.Sorter(SIX))
TRUE = replace(
    NOMINAL,
    sorter=sr.Sorter(
        SIX,
        crosstalk=0.02,
        dark_counts=[20, 50, 80, 110, 140, 170],
        efficiency=np.linspace(0.7, 0.4, 6),
        basis=sr.GaussianPSF2D(1.07),
        rotation=0.07,
    ),
)


def cross():
    bench = sr.VirtualBench(TRUE, 0.0, 1e7, seed=1)
    axes = np.kron(np.eye(2), np.linspace(-3, 3, 41)[:, None])
    return [bench.expose(sr.Step("sorter", 1.0, axis)) for axis in axes]


def test_fit_sorter_on_82_points(ratio, report):
    scan = cross()
    report(ratio(lambda: sr.fit_sorter(NOMINAL, scan), rounds=10), "D", 100)


@pytest.mark.parametrize("angle", [None, 0.4], ids=["any_angle", "known_angle"])
def test_estimate_with_a_fitted_sorter(ratio, report, angle):
    setup = replace(NOMINAL, sorter=sr.fit_sorter(NOMINAL, cross()))
    counts = sr.VirtualBench(TRUE, 0.5, 1e7, angle=0.4, seed=2).expose(sr.Step("sorter", 1.0, 0))
    time = ratio(lambda: sr.estimate(setup, counts, centroid=(0, 0), angle=angle), rounds=10)
    report(time, "D", 3)
