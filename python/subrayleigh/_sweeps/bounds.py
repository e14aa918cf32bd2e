"""The Cramér–Rao bounds that go with a sweep."""

from __future__ import annotations

import numpy as np

from .._common._checks import FloatArray
from .._optics._setup import Setup
from .._planning._predictions import bound_penalties, fisher_information
from .grid import Grid

_KINDS = ("quantum", "direct", "sorter")
#: Few enough values for one call that Ctrl-C is never kept waiting.
_CHUNK = 64
#: They stand for a random angle: their mean is exact for harmonics up to the fourth.
_ANGLES = 2 * np.pi * (np.arange(5) + 0.1) / 5


def cramer_rao_bounds(grid: Grid, angle: float | None) -> dict[str, FloatArray]:
    """1 / (photons * F) of each kind, over (setup, receiver, theta, photons); inf where F is 0.

    Where each trial draws its angle, it is the mean of that over the angle.
    """
    found = [_information(setup, grid, angle) for setup in grid.setups.values()]
    information = np.stack(found, axis=1)
    with np.errstate(divide="ignore", over="ignore"):
        values = 1 / (information * grid.photons)
    return {
        f"{kind}_bound": np.broadcast_to(bound[:, None], grid.shape).copy()
        for kind, bound in zip(_KINDS, values, strict=True)
    }


def _information(setup: Setup, grid: Grid, angle: float | None) -> FloatArray:
    """Per photon, over (kind, theta, photons), with what the receiver does not know fitted."""
    if angle is None and setup._dimensions == 2:
        with np.errstate(divide="ignore", over="ignore"):
            inverses = [1 / _information(setup, grid, turn) for turn in _ANGLES]
            return np.asarray(1 / np.mean(inverses, axis=0))
    noisy = setup.camera._noisy or setup.sorter._noisy
    budgets = grid.photons if noisy else grid.photons[:1]
    theta, photons = (axis.ravel() for axis in np.meshgrid(grid.theta, budgets, indexing="ij"))
    values = np.empty((len(_KINDS), theta.size))
    for start in range(0, theta.size, _CHUNK):
        part = slice(start, start + _CHUNK)
        found = fisher_information(setup, theta[part], photons=photons[part], angle=angle or 0.0)
        values[:, part] = [getattr(found, kind) for kind in _KINDS]
    shape = (len(_KINDS), grid.theta.size)
    known = np.array(np.broadcast_to(values.reshape(*shape, -1), (*shape, grid.photons.size)))
    known[1:] /= bound_penalties(setup, grid.theta, grid.photons, angle or 0.0)
    return known
