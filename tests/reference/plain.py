"""The paper's model in plain NumPy, for a PSF of width 1. It shares no code with the package."""

import numpy as np
from scipy import optimize, special, stats

#: The object's second moment over theta^2.
C = {"pair": 1 / 4, "line": 1 / 12}


def emitters(source):
    """Positions over theta, and weights."""
    if source == "pair":
        return np.array([-0.5, 0.5]), np.array([0.5, 0.5])
    nodes, weights = np.polynomial.legendre.leggauss(32)
    return nodes / 2, weights / 2


def density(source, x, theta):
    if source == "line" and theta > 1e-4:
        return (special.ndtr(theta / 2 - abs(x)) - special.ndtr(-theta / 2 - abs(x))) / theta
    half = theta * np.sqrt(C[source])
    return (np.exp(-((x - half) ** 2) / 2) + np.exp(-((x + half) ** 2) / 2)) / np.sqrt(8 * np.pi)


def leak(source, misalignment, theta):
    """1 - g. Either argument may be complex."""
    nodes, weights = _EMITTERS[source]
    offsets = np.asarray(misalignment)[..., None] + np.asarray(theta)[..., None] * nodes
    return -np.expm1(-(offsets**2) / 4) @ weights


def draw(source, theta, count, rng):
    spread = rng.choice([-0.5, 0.5], count) if source == "pair" else rng.uniform(-0.5, 0.5, count)
    return theta * spread + rng.standard_normal(count)


def log_likelihood(source, pointing_std, x, counts, theta, form):
    """The marginal likelihood, photon by photon. Positions are measured from the commanded axis."""
    step = 0.7 / np.sqrt(x.size + counts.sum())
    reach = 7 * x.std() / np.sqrt(x.size)
    offset = np.arange(x.mean() - reach, x.mean() + reach, step)
    camera = np.array([np.log(density(source, x - at, theta) + 1e-300).sum() for at in offset])

    def sorter(misalignment):
        lost = leak(source, misalignment, theta)
        return special.xlog1py(counts[0], -lost) + special.xlogy(counts[1], lost)

    if form == "paper":
        deviation = np.sqrt((1 + C[source] * theta**2) / x.size + pointing_std**2)
        return special.logsumexp(camera + sorter(offset) + stats.norm.logpdf(offset, 0, deviation))
    if pointing_std == 0:
        return special.logsumexp(camera + sorter(offset))
    assert pointing_std > step
    wide = reach + 7 * pointing_std
    seen = np.arange(x.mean() - wide, x.mean() + wide, step)
    pointing = -(((seen - offset[:, None]) / pointing_std) ** 2) / 2
    return special.logsumexp(camera[:, None] + pointing + sorter(seen))


def maximum(f, grid):
    """The highest point of f: a scan, then a search around each local maximum that could win."""
    values = np.array([f(x) for x in grid])
    padded = np.r_[-np.inf, values, -np.inf]
    maxima = (values >= padded[:-2]) & (values >= padded[2:]) & (values > values.max() - 3)
    found = [
        optimize.minimize_scalar(
            lambda x: -f(x),
            bounds=(grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]),
            options={"xatol": 1e-4 * (grid[1] - grid[0])},
        )
        for i in np.flatnonzero(maxima)
    ]
    return min(found, key=lambda result: result.fun).x


_EMITTERS = {source: emitters(source) for source in C}
