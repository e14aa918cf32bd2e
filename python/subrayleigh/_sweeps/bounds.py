"""The Cramér–Rao bounds that go with a sweep."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._common._checks import FloatArray
from .._common._points import as_given
from .._optics._library import Library
from .._optics._scenes import Emitters, Scene
from .._optics._setup import Setup
from .._optics._sources import Source
from .._planning._fisher_matrix import position_bound, scene_matrix
from .._planning._predictions import bound_penalties, fisher_information
from .._simulation._options import Options
from .choices import chernoff_bounds
from .grid import Grid

_KINDS = ("quantum", "direct", "sorter")
#: Few enough values for one call that Ctrl-C is never kept waiting.
_CHUNK = 64
#: They stand for a random angle: their mean is exact for harmonics up to the fourth.
_ANGLES = 2 * np.pi * (np.arange(5) + 0.1) / 5


def cramer_rao_bounds(grid: Grid, options: Options) -> dict[str, FloatArray]:
    """1 / (photons * F) of each kind, over (setup, receiver, theta, photons); inf where F is 0.

    Where each trial draws its angle, it is the mean of that over the angle. A library has Chernoff
    bounds on its error rate instead.
    """
    values = np.stack([_bounds(setup, grid, options) for setup in grid.setups.values()], axis=1)
    return {
        f"{kind}_bound": np.broadcast_to(bound[:, None], grid.shape).copy()
        for kind, bound in zip(_KINDS, values, strict=True)
    }


def _bounds(setup: Setup, grid: Grid, options: Options) -> FloatArray:
    source = (options.assumed or setup).source
    if isinstance(source, Library):
        return chernoff_bounds(setup, source, grid.scenes or (), grid.photons)
    if isinstance(source, Emitters):
        information = _scene_information(setup, source, grid, options)
    else:
        information = _information(_sized(setup, source), grid, options.angle)
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(1 / (information * grid.photons))


def _sized(setup: Setup, assumed: Source) -> Setup:
    return replace(setup, source=assumed) if isinstance(setup.source, Emitters | Library) else setup


def _scene_information(setup: Setup, source: Emitters, grid: Grid, options: Options) -> FloatArray:
    """The inverse of the mean bound on an emitter's position, over (kind, scene, photons)."""
    noisy = setup.camera._noisy or setup.sorter._noisy
    values = np.empty((len(_KINDS), grid.theta.size, grid.photons.size))
    for i, given in enumerate(grid.scenes or ()):
        places = given._places[:, : max(given._axes, source._axes(setup))]
        places[:, :2] += setup._point("centroid", options.centroid)[: places.shape[1]]
        scene = Scene(places[:, 0] if places.shape[1] == 1 else places, given.weights)
        aim = as_given(-scene._centroid[0], -scene._centroid[1], setup._dimensions)
        for j, photons in enumerate(grid.photons if noisy else grid.photons[:1]):
            found = scene_matrix(setup, scene, options.angle or 0.0, aim, photons)
            values[:, i, j:] = [
                [1 / position_bound(found.parameters, getattr(found, kind), source)]
                for kind in _KINDS
            ]
    return values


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
