"""The Cramér–Rao bounds that go with a sweep."""

from __future__ import annotations

import numpy as np

from .._common._checks import FloatArray
from .._optics._setup import Setup
from .._planning._predictions import fisher_information
from .grid import Grid

_KINDS = ("quantum", "direct", "sorter")
#: Few enough values for one call that Ctrl-C is never kept waiting.
_CHUNK = 64


def cramer_rao_bounds(grid: Grid) -> dict[str, FloatArray]:
    """1 / (photons * F) of each kind, over (setup, receiver, theta, photons); inf where F is 0."""
    information = np.stack([_information(setup, grid) for setup in grid.setups.values()], axis=1)
    with np.errstate(divide="ignore", over="ignore"):
        values = 1 / (information * grid.photons)
    return {
        f"{kind}_bound": np.broadcast_to(bound[:, None], grid.shape).copy()
        for kind, bound in zip(_KINDS, values, strict=True)
    }


def _information(setup: Setup, grid: Grid) -> FloatArray:
    """Per photon, over (kind, theta, photons). Only noise makes it depend on the photons."""
    noisy = setup.camera._noisy or setup.sorter._noisy
    budgets = grid.photons if noisy else grid.photons[:1]
    theta, photons = (axis.ravel() for axis in np.meshgrid(grid.theta, budgets, indexing="ij"))
    values = np.empty((len(_KINDS), theta.size))
    for start in range(0, theta.size, _CHUNK):
        part = slice(start, start + _CHUNK)
        found = fisher_information(setup, theta[part], photons=photons[part])
        values[:, part] = [getattr(found, kind) for kind in _KINDS]
    shape = (len(_KINDS), grid.theta.size)
    return np.broadcast_to(values.reshape(*shape, -1), (*shape, grid.photons.size))
