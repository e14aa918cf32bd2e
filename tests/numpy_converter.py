"""A six-channel Hermite–Gauss converter in plain NumPy, for a Gaussian PSF of unit sigma."""

import math

import numpy as np
from numpy.polynomial.hermite import hermval

import subrayleigh as sr

ORDERS = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
SIX = sr.Modes(np.eye(6), remainder=False)
LINE = np.linspace(-14, 14, 281)


def hermite_gauss(order, x, sigma):
    u = x / (math.sqrt(2) * sigma)
    norm = math.sqrt(2**order * math.factorial(order) * math.sqrt(2 * math.pi) * sigma)
    return hermval(u, np.eye(order + 1)[-1]) * np.exp(-(u**2) / 2) / norm


def amplitudes(places, waist, turn=0.0, centre=(0.0, 0.0)):
    """The overlaps of the six modes with a point at each place, by a sum over the image."""
    x, y = (np.reshape(places, (-1, 2)) - centre).T
    own = x * math.cos(turn) + y * math.sin(turn), y * math.cos(turn) - x * math.sin(turn)
    modes = np.array([hermite_gauss(order, LINE, waist) for order in range(3)])
    u, v = (hermite_gauss(0, LINE - d[:, None], 1.0) @ modes.T * 0.1 for d in own)
    return np.stack([u[:, m] * v[:, n] for m, n in ORDERS], axis=1)


def cross(reach=3.0, points=41):
    steps = np.linspace(-reach, reach, points)
    return np.r_[np.c_[steps, 0 * steps], np.c_[0 * steps, steps]]


class Converter:
    """Its waist is 7% off and it is turned by 4 degrees. Its other faults are drawn."""

    def __init__(self, rng, photodiodes=False, centre=(0.0, 0.0)):
        self.rng, self.waist, self.turn, self.centre = rng, 1.07, math.radians(4), centre
        self.efficiency = rng.permutation(np.linspace(0.4, 0.7, 6))
        self.crosstalk = rng.uniform(0.001, 0.01, (6, 6)) * (1 - np.eye(6))
        self.crosstalk += np.diag(1 - self.crosstalk.sum(axis=0))
        self.dark = rng.uniform(20, 200, 6)
        self.detectors = {"read_noise": 30.0, "gain": 2.5, "offset": 10.0} if photodiodes else {}

    def nominal(self):
        """What its owner knows before the calibration."""
        return sr.Setup(psf=sr.GaussianPSF2D(), sorter=sr.Sorter(SIX, **self.detectors))

    def means(self, places, photons, duration=1.0):
        shares = amplitudes(places, self.waist, self.turn, self.centre) ** 2 @ self.crosstalk.T
        return duration * (photons * shares * self.efficiency + self.dark)

    def pair_means(self, theta, angle, photons):
        arm = theta / 2 * np.array([math.cos(angle), math.sin(angle)])
        return self.means([arm, -arm], photons).mean(axis=0)

    def read(self, means):
        counts = self.rng.poisson(means).astype(float)
        if not self.detectors:
            return counts
        return (counts + self.rng.normal(0, 30.0, counts.shape)) / 2.5 + 10.0

    def scan(self, places, photons):
        """`photons` come from the source in the whole scan, with unit time at each place."""
        values = self.read(self.means(places, photons / len(places)))
        return [sr.ModeCounts(row, axis=-place) for row, place in zip(values, places, strict=True)]

    def measure(self, theta, angle, photons):
        return sr.ModeCounts(self.read(self.pair_means(theta, angle, photons)), axis=(0, 0))

    def bound(self, theta, angle, photons, known_angle=False):
        """The Cramér–Rao deviation of theta squared, had the converter been known exactly."""
        t, step = max(theta, 1e-3) ** 2, 1e-7
        mean = self.pair_means(math.sqrt(t), angle, photons)
        rows = [(self.pair_means(math.sqrt(t + step), angle, photons) - mean) / step]
        rows.append(mean - self.dark)
        if not known_angle:
            rows.append((self.pair_means(math.sqrt(t), angle + 1e-4, photons) - mean) / (1e-4 * t))
        rows = np.array(rows) / np.sqrt(mean + self.detectors.get("read_noise", 0) ** 2)
        return math.sqrt(np.linalg.inv(rows @ rows.T)[0, 0])
