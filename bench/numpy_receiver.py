"""The two-stage receiver for a pair with sigma = 1, as one would write it in vectorised NumPy.

It bins the photons once, as the core does, and is given every shortcut that this one case allows.
"""

import numpy as np
from scipy import special

BIN = 1 / 16
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(21)


def leak(theta, misalignment):
    left, right = (misalignment - theta / 2) ** 2, (misalignment + theta / 2) ** 2
    return -(np.expm1(-left / 4) + np.expm1(-right / 4)) / 2


def draw(rng, theta, photons):
    """Each photon's position, in bins: their centres and their counts."""
    left, right = rng.poisson(photons / 2, 2)
    x = rng.standard_normal(left + right)
    x[:left] -= theta
    x += theta / 2 + 16
    x /= BIN
    counts = np.bincount(x.astype(np.intp))
    used = np.flatnonzero(counts)
    return (used + 0.5) * BIN - 16, counts[used]


def log_likelihood(x, counts, axis, kept, leaked, theta):
    """Marginal over the centroid, for an array of sizes."""
    total = counts.sum()
    mean = x @ counts / total
    centroid = mean + NODES / np.sqrt(total)
    variance = 1 + BIN**2 / 12
    z = np.multiply.outer(theta / (2 * variance), x - centroid[:, None])
    # The normal factor of the image, in the centroid, is the quadrature's weight.
    camera = np.log(np.cosh(z)) @ counts - total * theta[:, None] ** 2 / (8 * variance)
    p = leak(theta[:, None], centroid - axis)
    joint = camera + special.xlogy(leaked, p) + kept * np.log1p(-p)
    return special.logsumexp(joint, b=WEIGHTS, axis=1)


def maximise(x, counts, axis, kept, leaked):
    """One grid around the sorter's own estimate, and a parabola through its top."""
    total = kept + leaked
    theta = np.abs((4 * np.sqrt(leaked) + np.linspace(-6, 6, 13)) / np.sqrt(total))
    values = log_likelihood(x, counts, axis, kept, leaked, theta)
    i = np.clip(values.argmax(), 1, len(theta) - 2)
    a, b, c = values[i - 1 : i + 2]
    return theta[i] + (theta[i + 1] - theta[i]) * (c - a) / (2 * (2 * b - a - c))


def trial(rng, theta, photons):
    x, counts = draw(rng, theta, photons / 2)
    axis = x @ counts / counts.sum()
    p = leak(theta, axis)
    return maximise(x, counts, axis, *rng.poisson(photons / 2 * np.array([1 - p, p])))


def sorter_mse(theta, photons, deviation):
    """The sum over outcomes, with the exact inversion by Newton's method."""
    xi, weights = np.linspace(0, 6, 61) * deviation, np.exp(-(np.linspace(0, 6, 61) ** 2) / 2)
    weights[0] /= 2
    weights /= weights.sum()
    p = leak(theta, xi)
    low, high = photons * p[[0, -1]]
    k = np.arange(int(max(low - 9 * np.sqrt(low), 0)), int(high + 9 * np.sqrt(high)) + 20)
    excess = k[:, None] / photons - leak(0, xi)
    size = 4 * np.sqrt(np.maximum(excess, 0))
    for _ in range(2):
        step = (leak(size, xi) - k[:, None] / photons) * 8 / np.maximum(size, 1e-9)
        size = np.where(excess > 0, size - step, 0)
    ways = special.gammaln(photons + 1) - special.gammaln(k + 1) - special.gammaln(photons - k + 1)
    chance = np.exp(ways[:, None] + np.outer(k, np.log(p)) + np.outer(photons - k, np.log1p(-p)))
    return (size @ weights - theta) ** 2 @ chance @ weights
