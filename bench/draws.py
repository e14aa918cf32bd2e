"""Seeded random cases: an instrument, a receiver, a size and a number of photons."""

import dataclasses
from typing import NamedTuple

import numpy as np
import random_instruments as line
from random_instruments import maybe, pick

import subrayleigh as sr


class Case(NamedTuple):
    setup: sr.Setup
    receiver: object
    theta: float
    photons: float

    def __str__(self):
        setup, camera = self.setup, self.setup.camera
        parts = [type(part).__name__ for part in (setup.source, setup.psf, self.receiver)]
        sensor = "ideal" if camera.pixel is None else f"{camera.pixels or 'endless'} pixels"
        return (
            f"{', '.join(parts)}, {sensor}, {setup.sorter.modes.channels} channels, "
            f"{self.theta / setup._scale:.2g} widths, {self.photons:.2g} photons"
        )


def plane_psf(rng):
    """About one unit wide."""
    k = np.linspace(-1, 1, 32)
    radius = np.hypot(*np.meshgrid(k, k))
    ring = (radius <= 1) * (radius >= rng.uniform(0, 0.4))
    pupil = sr.PupilPSF(ring * np.exp(1j * rng.uniform(0, 1) * radius**2), 3.2)
    x, y = np.meshgrid(*2 * [np.linspace(-10, 10, 41)])
    lobe = rng.uniform(-0.3, 0.3) * np.exp(-((x - rng.uniform(-2, 2)) ** 2 + y**2) / 5)
    sampled = sr.SampledPSF2D(np.exp(-(x**2 + y**2) / 4) + lobe, 0.5)
    oval = sr.GaussianPSF2D((1.0, rng.uniform(0.7, 1.4)))
    return pick(rng, sr.GaussianPSF2D(), sr.AiryPSF(3.83), sr.AiryPSF(3.83), oval, pupil, sampled)


def plane_setup(rng):
    count = rng.integers(3, 7)
    profile = sr.Profile(rng.uniform(-0.5, 0.5, (count, 2)), rng.uniform(0.1, 1, count))
    unequal = sr.PointPair(rng.uniform(0.05, 0.95))
    source = pick(rng, sr.PointPair(), unequal, sr.UniformLine(), sr.UniformDisk(), profile)
    pitch = rng.uniform(0.5, 2)
    side = max(int(rng.uniform(12, 30) / pitch), 8)
    real = sr.Camera(
        pitch, (side, side), background=maybe(rng, 0.01, 100), read_noise=maybe(rng, 0.1, 10)
    )
    sorter = sr.Sorter(
        pick(rng, sr.Modes.binary(), sr.Modes.first(3), sr.Modes.first(6)),
        pointing_std=maybe(rng, 1e-3, 0.3),
        crosstalk=maybe(rng, 1e-6, 0.05),
        dark_counts=maybe(rng, 0.01, 100),
    )
    return sr.Setup(source, plane_psf(rng), pick(rng, sr.Camera(), real, real), sorter)


def case(seed, dimensions):
    """Nothing in it is uncertain. Sizes run from 0.03 to 10 widths, and photons from 30 to 1e6."""
    if dimensions == 1:
        setup, unit, rng = line.instrument(seed)
    else:
        rng, unit = np.random.default_rng(seed), 1.0
        setup = plane_setup(rng)
    theta = unit * 0.03 * (10 / 0.03) ** rng.random()
    photons = 30 * (1e6 / 30) ** rng.random()
    receiver = pick(
        rng, sr.DirectDetection(), sr.TwoStage(), sr.AdaptiveTwoStage(), sr.SelfAligning()
    )
    return Case(dataclasses.replace(setup), receiver, theta, photons)
