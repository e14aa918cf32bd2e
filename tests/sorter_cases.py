"""Measures the coverage and the error of real sorters. It is too long for the test suite.

python tests/sorter_cases.py {converter,scan,stage} [draws] [seed]
"""

import math
import sys
import warnings
from dataclasses import replace

import numpy as np
from numpy_converter import Converter, cross

import subrayleigh as sr

SIZES = (0.0, 0.1, 0.5, 2.0)
BUDGETS = (1e5, 1e7, 1e9)
#: A cross and its two diagonals, with as many points as the plain cross has.
STAR = np.r_[cross(points=31), np.kron([[1, 1], [1, -1]], np.linspace(-2, 2, 10)[:, None])]


def converter_draws(rng, photodiodes, photons, ratio, places):
    """For a new converter and scan: whether each size is covered, and its error over the bound."""
    device = Converter(rng, photodiodes)
    setup = device.nominal()
    setup = replace(setup, sorter=sr.fit_sorter(setup, device.scan(places, ratio * photons)))
    rows = []
    for theta in SIZES:
        angle = rng.uniform(0, math.pi)
        fit = sr.estimate(setup, device.measure(theta, angle, photons), centroid=(0, 0))
        error = (fit.theta**2 - theta**2) / device.bound(theta, angle, photons)
        rows.append((fit.interval[0] <= theta <= fit.interval[1], error))
    return rows


def converter(draws, seed):

    scans = {
        "cross, 1x": (1, cross()),
        "cross, 100x": (100, cross()),
        "star, 100x": (100, STAR),
    }
    print("scan, detectors, photons: coverage and rms error of theta^2 over its bound at", SIZES)
    for name, (ratio, places) in scans.items():
        for photodiodes in (False, True):
            for photons in BUDGETS if "cross" in name else BUDGETS[-1:]:
                rng = np.random.default_rng([seed, ratio, photodiodes, int(photons)])
                rows = [
                    converter_draws(rng, photodiodes, photons, ratio, places) for _ in range(draws)
                ]
                covered, errors = np.moveaxis(np.array(rows), -1, 0)
                # At zero the estimate is cut off, which halves its mean square.
                rms = np.sqrt(np.mean(errors**2, axis=0) * np.where(np.array(SIZES) > 0, 1, 2))
                kind = "photodiodes" if photodiodes else "counters"
                print(
                    f"{name:12} {kind:11} {photons:.0e}",
                    covered.mean(0).round(3),
                    rms.round(2),
                    flush=True,
                )


def binary_response(places):
    kept = 0.003 + 0.994 * np.exp(-np.sum(np.square(places), axis=-1) / 4)
    return np.stack([kept, 1 - kept], axis=-1)


def scan_draw(rng, dimensions, theta):
    """Whether a binary sorter's own scan covers the size, and whether it calls one point a pair."""
    steps = np.linspace(-3, 3, 31 if dimensions == 1 else 13)
    places = np.stack(np.meshgrid(*[steps] * dimensions), axis=-1).reshape(-1, dimensions)
    modes = sr.Modes.from_scan(places.squeeze(), rng.poisson(1e6 * binary_response(places)))
    psf, origin = (sr.GaussianPSF(), 0.0) if dimensions == 1 else (sr.GaussianPSF2D(), (0, 0))
    counts = sr.ModeCounts(rng.poisson(1e7 * binary_response([theta / 2])), axis=origin)
    fit = sr.estimate(sr.Setup(psf=psf, sorter=sr.Sorter(modes)), counts, centroid=origin)
    return fit.interval[0] <= theta <= fit.interval[1], fit.p_value < 1e-3


def scan(draws, seed):
    for dimensions in (1, 2):
        for theta in (0.0, 0.3, 2.0):
            rng = np.random.default_rng([seed, dimensions, int(10 * theta)])
            covered, found = np.sum([scan_draw(rng, dimensions, theta) for _ in range(draws)], 0)
            print(f"{dimensions}D theta {theta}: covers {covered}, p < 0.001 in {found} of {draws}")


def stage(draws, seed):
    for psf in (sr.GaussianPSF(), sr.GaussianPSF2D()):
        for fault in ({"move_std": 0.03}, {"walk_std": 0.1}):
            setup = sr.Setup(psf=psf, sorter=sr.Sorter(pointing_std=0.1, **fault))
            for theta in (0.01, 0.05, 0.14, 1.0):
                trials = sr.simulate(
                    setup,
                    sr.SelfAligning(),
                    theta,
                    1e5,
                    trials=draws,
                    seed=seed,
                    level=0.95,
                    threads=1,
                )
                ratio, error = trials.mse / 4e-5, trials.mse_error / 4e-5
                print(
                    f"{psf._dimensions}D {fault} theta {theta}: coverage {trials.coverage:.3f}, "
                    f"mse {ratio:.2f} ± {error:.2f} quantum bounds, bias {trials.bias:+.4f}"
                )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    numbers = [int(word) for word in sys.argv[2:]]
    cases = {"converter": converter, "scan": scan, "stage": stage}
    cases[sys.argv[1]](*numbers, *[200, 1][len(numbers) :])
