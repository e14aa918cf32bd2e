"""Clean records of mixed instruments get no warning about their data, and keep their error.

The test takes a few instruments. Run as a program with the argument 505, this file takes that many,
with 20 runs each, and prints the manual's figures. It needs `tests` on `PYTHONPATH`.
"""

import collections
import dataclasses
import sys

import numpy as np
import pytest
from random_instruments import instrument, maybe, pick

import subrayleigh as sr

CAUSES = ("Outliers", "Saturated", "not whole", "one unit")


def plane_setup(rng):
    k = np.linspace(-1, 1, 32)
    radius = np.hypot(*np.meshgrid(k, k))
    ring = (radius <= 1) * (radius >= 0.3) * np.exp(0.5j * radius**2)
    round_ones = sr.GaussianPSF2D(1.0), sr.AiryPSF(3.83)
    psf = pick(rng, *round_ones, *round_ones, sr.GaussianPSF2D((1, 1.3)), sr.PupilPSF(ring, 3.2))
    unequal = sr.PointPair(maybe(rng, 0.003, 0.4, 0.2))
    source = pick(rng, sr.PointPair(), sr.PointPair(), unequal, sr.UniformLine(), sr.UniformDisk())
    pitch = rng.uniform(0.5, 2)
    shape = (int(rng.uniform(16, 30) / pitch),) * 2
    real = sr.Camera(
        pitch,
        shape,
        background=maybe(rng, 0.01, 100),
        read_noise=maybe(rng, 0.1, 10),
        gain=maybe(rng, 0.1, 10, 1.0),
        offset=maybe(rng, 1, 1e3),
        flat=pick(rng, None, rng.uniform(0.7, 1.3, shape)),
        excess_noise=pick(rng, 1, 1, 1, 2**0.5),
    )
    sorter = sr.Sorter(
        pick(rng, sr.Modes.binary(), sr.Modes.first(3), sr.Modes.first(6)),
        pointing_std=maybe(rng, 1e-3, 0.1),
        crosstalk=maybe(rng, 1e-6, 0.05),
        dark_counts=maybe(rng, 0.01, 100),
    )
    return sr.Setup(source, psf, pick(rng, sr.Camera(), real, real, real), sorter)


def runs(seed, count):
    """Odd seeds are in the plane. Two runs in three use the sorter too, once or five times."""
    if seed % 2:
        rng, unit = np.random.default_rng(seed), 1.0
        setup = plane_setup(rng)
    else:
        setup, unit, rng = instrument(seed)
    assumed = setup
    if setup.camera.background and rng.random() < 0.3:
        camera = dataclasses.replace(setup.camera, background="fit")
        assumed = dataclasses.replace(setup, camera=camera)
    for trial in range(count):
        theta = 0.03 * (8 / 0.03) ** rng.random()
        most = 1e6 if setup.camera.pixel else 1e5
        photons = 100 * (most / 100) ** rng.random()
        bench = sr.VirtualBench(setup, theta * unit, photons, seed=seed, trial=trial)
        parts = pick(rng, 0, 1, 5)
        steps = [sr.Step("sorter", 0.5 / max(parts, 1), (0, 0) if seed % 2 else 0)] * parts
        yield (
            assumed,
            [bench.expose(step) for step in [sr.Step("camera", 0.5), *steps]],
            theta,
            unit,
        )


def study(seeds, count):
    """The causes warned of in each run, and its errors with the screen and without.

    The errors are in PSF widths, and beside them is the length of the interval. A run whose
    camera saw no light may have no estimate.
    """
    warned, errors = [], []
    for seed in seeds:
        for setup, records, theta, unit in runs(seed, count):
            try:
                fit = sr.estimate(setup, records)
            except ValueError as error:
                if "at least one photon" in str(error) or "One count cannot" in str(error):
                    continue
                raise
            plain = sr.estimate(setup, records, outliers="keep") if fit.outliers else fit
            warned.append([cause for cause in CAUSES if cause in " ".join(fit.warnings)])
            sizes = np.array([fit.theta, plain.theta, np.ptp(plain.interval)]) / unit
            errors.append(sizes - [theta, theta, 0])
    return warned, np.transpose(errors)


@pytest.mark.slow
def test_clean_records_seldom_get_a_warning_and_keep_their_error():
    warned, (screened, plain, _) = study(range(24), 10)
    assert sum(map(bool, warned)) < 0.01 * len(warned)
    assert np.mean(screened**2) == pytest.approx(np.mean(plain**2), rel=0.01)


if __name__ == "__main__":
    warned, (screened, plain, length) = study(range(int(sys.argv[1])), 20)
    causes = collections.Counter(cause for run in warned for cause in run)
    print(f"{sum(map(bool, warned))} of {len(warned)} runs were warned of: {dict(causes)}")
    for name, unit in ("PSF widths", 1), ("lengths of each interval", length):
        change = np.mean((screened / unit) ** 2) / np.mean((plain / unit) ** 2) - 1
        print(f"The mean squared error, in {name}, moves by {change:+.4%}.")
