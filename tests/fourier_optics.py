"""Images and mode probabilities by plain sums over the pupil, with no code of the package's."""

import math
from dataclasses import dataclass, field

import numpy as np

AIRY = 3.8317059702075125


def noll_orders(index):
    """By listing the polynomials in Noll's order."""
    listed = [(n, m) for n in range(12) for m in range(n % 2, n + 1, 2) for _ in range(1 + (m > 0))]
    return listed[index - 1]


def zernike(index, rho, angle):
    (n, m), f = noll_orders(index), math.factorial
    radial = sum(
        (-1) ** s
        * f(n - s)
        / (f(s) * f((n + m) // 2 - s) * f((n - m) // 2 - s))
        * rho ** (n - 2 * s)
        for s in range((n - m) // 2 + 1)
    )
    if m == 0:
        return math.sqrt(n + 1) * radial
    return math.sqrt(2 * n + 2) * radial * (np.sin if index % 2 else np.cos)(m * angle)


def flat_band(width, count=12):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return tuple(zip(1 + width / 2 * nodes, weights / 2, strict=True))


@dataclass
class Optics:
    """An Airy pattern of this `radius`, or with `sigma` a Gaussian."""

    radius: float = AIRY
    sigma: float | None = None
    aberrations: dict = field(default_factory=dict)
    colours: tuple = ((1.0, 1.0),)
    wavelength: float | None = None
    depth: float = 0.0
    jitter: float = 0.0
    blur: float = 0.0
    nodes: int = 40

    def pupil(self):
        """Chord by chord: kx[row, node], ky[row, 1], each node's area, and the amplitude."""
        edge = AIRY / self.radius if self.sigma is None else 4 / self.sigma
        along, weights = np.polynomial.legendre.leggauss(self.nodes)
        angle = np.pi * (np.arange(self.nodes)[:, None] + 1) / (self.nodes + 1)
        kx, ky = edge * np.sin(angle) * along, edge * np.cos(angle)
        area = edge**2 * np.sin(angle) ** 2 * np.pi / (self.nodes + 1) * weights
        amplitude = np.exp(-((self.sigma or 0.0) ** 2) * (kx**2 + ky**2))
        return kx, ky, area, amplitude / np.sqrt(np.sum(area * amplitude**2))

    def phase(self, kx, ky, depth=0.0):
        k, turn = np.hypot(kx, ky), np.arctan2(ky, kx)
        total = sum(
            a * zernike(j, k * self.radius / AIRY, turn) for j, a in self.aberrations.items()
        )
        if self.wavelength:
            kappa = 2 * np.pi / self.wavelength
            total = total + (self.depth + depth) * (np.sqrt(np.maximum(kappa**2 - k**2, 0)) - kappa)
        return total + 0 * k

    def density(self, x, y, depth=0.0):
        """At every (x[column], y[row]) from an emitter, before jitter and blur."""
        kx, ky, area, amplitude = self.pupil()
        phase, total = self.phase(kx, ky, depth), 0
        for s, share in self.colours:
            weights = area * amplitude * np.exp(1j * phase / s) / (2 * np.pi * s)
            rows = np.einsum("jn,jnx->jx", weights, np.exp(1j * kx[..., None] * x / s))
            total = total + share * np.abs(np.exp(1j * np.outer(y, ky) / s) @ rows) ** 2
        return total

    def image(self, emitters, side, pixel):
        """The shares in a square of pixels about zero. An emitter is (x, y, weight[, depth])."""
        smoothing, step = (
            math.hypot(self.jitter, self.blur),
            0.5 * (self.sigma or self.radius / AIRY),
        )
        half = int((side * pixel / 2 + 6 * smoothing) / step) + 20
        places, centres = (
            step * np.arange(-half, half + 1),
            pixel * (np.arange(side) - (side - 1) / 2),
        )
        # A pixel's share of each sample, from the spectra of its box, of the smoothing and of a
        # low-pass filter that the samples resolve.
        w = (np.arange(300) + 0.5) / 300 * 2 * np.pi / step
        passed = np.array([math.erfc(1.6 * (k * step - np.pi)) / 2 for k in w])
        gain = passed * np.sinc(w * pixel / 2 / np.pi) * np.exp(-((w * smoothing) ** 2) / 2)
        waves = np.exp(1j * np.outer(centres, w)) * gain, np.exp(-1j * np.outer(w, places))
        shares = (waves[0] @ waves[1]).real * pixel * 2 / 300
        light = sum(e[2] * self.density(places - e[0], places - e[1], *e[3:]) for e in emitters)
        return shares @ light @ shares.T

    def channels(self, emitters, count):
        """The first `count` modes of the ideal PSF, in each colour, and the rest."""
        kx, ky, area, amplitude = self.pupil()
        if self.sigma is None:
            rho, turn = np.hypot(kx, ky) * self.radius / AIRY, np.arctan2(ky, kx)
            modes = [zernike(j + 1, rho, turn) for j in range(count)]
        else:
            orders = [(n - m, m) for n in range(count) for m in range(n + 1)][:count]

            def hermite(n, k):
                return np.polynomial.hermite_e.hermeval(
                    2 * self.sigma * k, np.eye(n + 1)[n]
                ) / math.sqrt(math.factorial(n))

            modes = [hermite(a, kx) * hermite(b, ky) for a, b in orders]
        modes = (np.array(modes) * area * amplitude**2).reshape(count, -1)
        shifts, chances = np.polynomial.hermite_e.hermegauss(5 if self.jitter else 1)
        total = np.zeros(count)
        for x, y, weight, *depth in emitters:
            phase = self.phase(kx, ky, *depth)
            for s, share in self.colours:
                for u, p in zip(self.jitter * shifts, chances / chances.sum(), strict=True):
                    for v, q in zip(self.jitter * shifts, chances / chances.sum(), strict=True):
                        light = np.exp(1j * (phase - kx * (x + u) - ky * (y + v)) / s).ravel()
                        total += weight * share * p * q * np.abs(modes @ light) ** 2
        return np.append(total, 1 - total.sum())


def pair(theta, angle=0.0, share=0.5, centroid=(0.0, 0.0), primary=0.0):
    """Emitters, with a primary of that diameter as two rings."""
    along = np.array([np.cos(angle), np.sin(angle)])
    first, second = centroid + (1 - share) * theta * along, centroid - share * theta * along
    if primary == 0:
        return [(*first, share), (*second, 1 - share)]
    radii = primary / 2 * np.sqrt(0.5 + np.array([-0.5, 0.5]) / np.sqrt(3))
    turns = np.pi / 3 * np.arange(6)
    ring = [second + r * np.array([np.cos(a), np.sin(a)]) for r in radii for a in turns]
    return [(*first, share), *((*place, (1 - share) / 12) for place in ring)]
