"""Seeded records in the plane, drawn and searched by NumPy alone, and held against the fit.

`python tests/plane_cases.py 0 3000` runs those seeds, and prints the misses and the coverage.
"""

import dataclasses
import functools
from math import factorial

import dense_checks
import numpy as np
from plane_optics import AIRY, airy_field, binned, gaussian_field
from random_instruments import maybe, pick
from scipy.ndimage import map_coordinates
from scipy.special import jv, xlogy

import subrayleigh as sr

PITCH, SIDE, OVAL = 1.0, 15, 1.4
PSFS = {
    "round": sr.GaussianPSF2D(),
    "oval": sr.GaussianPSF2D((1.0, OVAL)),
    "airy": sr.AiryPSF(AIRY),
}
NOLL = [(0, 0), (1, 1), (1, -1), (2, 0), (2, -2), (2, 2)]
#: The pixel's image is tabulated so finely, out to this distance.
STEP, REACH = 0.025, 20
#: How far an emitter may lie off the sensor, and what it must gain to lie further.
GRACE, CLEARLY_BETTER = 1.0, 6.0


@functools.cache
def pixel_table(psf):
    """The light in a pixel, by its offset from an emitter, in one quadrant."""
    field = {"airy": airy_field, "round": gaussian_field}.get(
        psf, functools.partial(gaussian_field, sy=OVAL)
    )
    offsets = np.arange(0, REACH, STEP)
    return binned(lambda x, y: field(x, y) ** 2, offsets, offsets, PITCH, order=3)


def mode_shares(psf, count, x, y):
    """Of one emitter, in the first modes and then the rest, along a new last axis."""
    if psf == "airy":
        r, turn = np.hypot(x, y) + 1e-12, np.arctan2(y, x)
        wave = {0: lambda m: 1, 1: lambda m: 2 * np.cos(m * turn) ** 2}
        wave[-1] = lambda m: 2 * np.sin(m * turn) ** 2
        radial = [(n + 1) * (2 * jv(n + 1, r) / r) ** 2 for n in range(NOLL[count - 1][0] + 1)]
        shares = [radial[n] * wave[np.sign(m)](m) for n, m in NOLL[:count]]
    else:
        a, b = x**2 / 4, (y / (OVAL if psf == "oval" else 1)) ** 2 / 4
        orders = [(n - k, k) for n in range(4) for k in range(n + 1)][:count]
        shares = [np.exp(-a - b) * a**i * b**j / factorial(i) / factorial(j) for i, j in orders]
    shares = np.stack(shares, -1)
    return np.concatenate([shares, np.maximum(1 - shares.sum(-1, keepdims=True), 0)], -1)


@dataclasses.dataclass
class Case:
    """A point of its likelihood is theta, the angle, the centroid, and the pointing error."""

    psf: str
    share: float
    modes: int
    pointing: float
    crosstalk: float
    background: float
    angle: float | None = None
    centroid: tuple | None = None
    image: np.ndarray | None = None
    counts: list = dataclasses.field(default_factory=list)

    def emitters(self, at):
        arm = at[:, :1] * np.stack([np.cos(at[:, 1]), np.sin(at[:, 1])], -1)
        ends = (1 - self.share, self.share), (-self.share, 1 - self.share)
        return [(at[:, 2:4] + along * arm, weight) for along, weight in ends]

    def pixels(self, at):
        centres = PITCH * (np.arange(SIDE) - (SIDE - 1) / 2)
        image = 0
        for place, weight in self.emitters(at):
            x, y = (abs(centres - place[:, k, None]) / STEP for k in (0, 1))
            grid = np.broadcast_arrays(y[:, :, None], x[:, None, :])
            image = image + weight * map_coordinates(pixel_table(self.psf), grid, order=1)
        return image.reshape(len(at), -1)

    def channels(self, at, axis):
        shares = sum(
            weight * mode_shares(self.psf, self.modes, *(place - axis + at[:, 4:]).T)
            for place, weight in self.emitters(at)
        )
        return shares + self.crosstalk * ((1 - shares) / self.modes - shares)

    def residuals(self, at):
        """Their squares add up to the deviance. Each record has a flux of its own."""
        pairs = [(n, n.sum() * self.channels(at, axis)) for axis, n in self.counts]
        if self.image is not None:
            n, light = self.image.ravel(), self.pixels(at) + 1e-300
            flux = max(n.sum() - self.background * n.size, 1) / light.sum(-1, keepdims=True)
            for _ in range(4 if self.background else 0):
                seen = n * light / (flux * light + self.background)
                flux = flux * seen.sum(-1, keepdims=True) / light.sum(-1, keepdims=True)
            pairs.append((n, flux * light + self.background))
        parts = [at[:, 4:] / (self.pointing or 1)]
        for n, mean in pairs:
            deviance = 2 * (mean - n + xlogy(n, n / (mean + 1e-30)))
            parts.append(np.sign(n - mean) * np.sqrt(np.maximum(deviance, 0)))
        return np.concatenate(parts, -1)

    def value(self, at):
        """As the manual says, an object that leaves the sensor must fit clearly better."""
        reach = np.max([abs(place).max(-1) for place, _ in self.emitters(at)], 0)
        leaves = (reach > PITCH * SIDE / 2 + GRACE) & (self.image is not None)
        return -(self.residuals(at) ** 2).sum(-1) / 2 - CLEARLY_BETTER * leaves

    def free(self):
        placed = self.centroid is None
        return np.flatnonzero([1, self.angle is None, placed, placed, *[self.pointing > 0] * 2])

    def climb(self, at, free, steps):
        """Levenberg and Marquardt's method, from many starts at once."""
        damping, here = np.full(len(at), 1e-2), self.residuals(at)
        for _ in range(steps if len(free) else 0):
            moved = [self.residuals(at + 1e-6 * np.eye(6)[k]) - here for k in free]
            jacobian = 1e6 * np.stack(moved, 1)
            matrix = jacobian @ jacobian.mT
            ridge = damping[:, None] * (np.einsum("kii->ki", matrix) + 1)
            matrix += ridge[:, None] * np.eye(len(free))
            trial = at.copy()
            trial[:, free] -= np.linalg.solve(matrix, jacobian @ here[..., None])[..., 0].clip(
                -2, 2
            )
            trial[:, 0] = abs(trial[:, 0])
            there = self.residuals(trial)
            better = ((there**2).sum(-1) < (here**2).sum(-1))[:, None]
            at, here = np.where(better, trial, at), np.where(better, there, here)
            damping = np.where(better[:, 0], damping / 5, damping * 8).clip(1e-9, 1e6)
        return at

    def search(self, rng, truth, theta=None):
        """The highest point from starts about the truth and far from it, at any size or at one."""
        free, count = self.free(), 60 if self.image is not None else 400
        scale = 10 ** rng.uniform(-2.5, 0.3, (count, 1))
        at = np.tile(truth, (count, 1))
        at[1:, free] += (scale * rng.normal(size=(count, 6)))[1:, free]
        at[count // 4 :, 0] = 0.02 * 400 ** rng.random(count - count // 4)
        at[1:, 1] += rng.uniform(0, 2 * np.pi, count - 1) * (self.angle is None)
        at[1:, 4:] = self.pointing * rng.normal(size=(count - 1, 2))
        if theta is not None:
            at[:, 0], free = theta, free[1:]
        for keep, steps in ((count // 2, 6), (count // 6, 10), (1, 25)):
            at = self.climb(at, free, steps)
            at = at[np.argsort(-self.value(at))[:keep]]
        return at

    def setup(self):
        modes = sr.Modes.binary() if self.modes == 1 else sr.Modes.first(self.modes)
        camera = sr.Camera(PITCH, (SIDE, SIDE), background=self.background)
        sorter = sr.Sorter(modes, self.pointing, self.crosstalk)
        return sr.Setup(sr.PointPair(self.share), PSFS[self.psf], camera, sorter)

    def records(self):
        counts = [sr.ModeCounts(n, axis=tuple(axis)) for axis, n in self.counts]
        origin = (-PITCH * (SIDE - 1) / 2,) * 2
        return counts if self.image is None else [sr.Image(self.image, origin=origin), *counts]


def draw(seed):
    """The kinds of its parts, a case, its truth, and a generator."""
    rng = np.random.default_rng(seed)
    psf, data = pick(rng, *PSFS), pick(rng, "camera", "both", "both", "both", "sorter", "sorter")
    share = pick(rng, 0.5, 0.5, 0.01 * 50 ** rng.random())
    modes = pick(rng, 1, 3, 6, 6 if psf == "airy" else 10)
    noise = maybe(rng, 3e-3, 0.3), maybe(rng, 1e-5, 0.01), maybe(rng, 0.01, 30)
    case = Case(psf, share, modes, *noise)
    theta = pick(rng, 0.0, *[0.03 * 170 ** rng.random()] * 7)
    pointing = case.pointing * rng.normal(size=2) * (data != "camera")
    truth = np.r_[theta, rng.uniform(0, 2 * np.pi), rng.uniform(-0.5, 0.5, 2), pointing][None]
    case.angle = pick(rng, None, None, None, truth[0, 1])
    error, photons = pick(rng, 0.0, 0.003 * 100 ** rng.random()), 300 * 3000 ** rng.random()
    if data == "sorter":
        case.centroid = pick(rng, None, tuple(truth[0, 2:4]))
    else:
        case.image = rng.poisson(photons * case.pixels(truth) + case.background).reshape(SIDE, -1)
        error = pick(rng, error, photons**-0.5)
    if data != "camera":
        axis = truth[0, 2:4] + error * rng.normal(size=2)
        counts = rng.poisson(300 * 3000 ** rng.random() * case.channels(truth, axis)[0])
        case.counts.append((axis, counts))
    kinds = psf, data, f"{modes} modes", "equal" if share == 0.5 else "unequal"
    return kinds, case, truth, rng


def shortfall(case, truth, rng, fit):
    """How far the fit lies below the highest point that either dense search finds.

    One is of the library's own curve over all sizes. The other is of NumPy's likelihood: its
    highest point must be in the interval, and the fit must be the highest of its own size.
    """
    best = case.search(rng, truth)
    size = abs(best[0, 0])  # a start may be negative: the same pair, turned by half a circle
    sizes = np.r_[fit.theta, truth[0, 0], size, np.geomspace(0.02, 8, 25)]
    known = {"centroid": case.centroid, "angle": case.angle}
    curve = sr.log_likelihood(case.setup(), case.records(), sizes, **known)
    own = np.r_[fit.theta, fit.angle, fit.centroid, fit.pointing][None]
    here = case.value(case.climb(own, case.free()[1:], 5))[0]
    alike = case.search(rng, own, fit.theta)
    held = fit.interval[0] - 1e-3 <= size <= fit.interval[1] + 1e-3
    return max(curve.max() - curve[0], case.value(alike if held else best)[0] - here)


def run(seed, search=True):
    kinds, case, truth, rng = draw(seed)
    fit = sr.estimate(
        case.setup(), case.records(), centroid=case.centroid, angle=case.angle, outliers="keep"
    )
    gap = shortfall(case, truth, rng, fit) if search else 0.0
    return kinds, gap, fit.interval[0] <= truth[0, 0] <= fit.interval[1]


if __name__ == "__main__":
    dense_checks.report(run, 1)
