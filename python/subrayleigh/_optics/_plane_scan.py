"""Turns the noisy counts of a sorter's scan over the plane into a smooth response."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.ndimage import minimum_filter
from scipy.spatial import ConvexHull

from .. import _core
from .._common._checks import FloatArray
from ._scan import DEGREE, NEAR, Built, Shares, best_splines, error_functions

_MOST_PIECES = 48


def build_plane_scan(points: FloatArray, steps: tuple[float, float], shares: Shares) -> Built:
    """The modes, and each channel's error functions.

    A spline is the coefficients, as [row, column], of B-splines of degree five on even knots.
    `steps` is about the number of places along x and along y.
    """
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    unit, corners = (points - low) / span, (tuple(low), tuple(low + span))
    most = np.clip(np.minimum(0.75 * np.array(steps) - DEGREE, 3 * span + 3), 1, _MOST_PIECES)
    choices = np.round(most ** np.linspace(0, 1, 14)[:, None] ** 0.5).astype(int)
    shapes = {
        functools.partial(_design, columns=columns, rows=rows): (rows + DEGREE, columns + DEGREE)
        for columns, rows in np.unique(choices, axis=0)
    }
    best = best_splines(shapes, unit, shares)
    splines = [item.coefficients.reshape(shapes[item.basis]) for item in best]  # type: ignore[index]
    lifted = [one + best[c].lift(_least(one, unit), shares, c) for c, one in enumerate(splines)]
    peak = sum(_values(spline, unit) for spline in lifted).max()  # type: ignore[union-attr]
    scaled: list[Any] = [np.asarray(spline / peak).tolist() for spline in lifted]
    modes = _core.scanned_plane_modes(*corners, scaled, shares.complete)
    near = _grid(*np.linspace(np.maximum(low, -2 * NEAR), np.minimum(low + span, 2 * NEAR), 13).T)
    # In the plane a plain bell would give the axis itself too little weight.
    distance = np.hypot(*near.T) / NEAR
    weights, errors = np.exp(-(distance**2) / 2) / (distance + 0.2), []
    near = ((near - low) / span).clip(0, 1)
    for c, (item, spline) in enumerate(zip(best, splines, strict=True) if shares.noisy else ()):
        components, left = error_functions(item, near, weights, unit, len(best))
        # What is left is smoothed as the counts were.
        rest = item.solve(item.basis(unit).T @ (left / shares.variances[:, c]))
        functions: list[Any] = [row.reshape(spline.shape).tolist() for row in (*components, rest)]
        errors.append(_core.scanned_plane_modes(*corners, functions, False, True))
    return modes, errors


def _grid(x: FloatArray, y: FloatArray) -> FloatArray:
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)


def _basis(unit: FloatArray, pieces: int) -> Any:
    return BSpline.design_matrix(unit * pieces, np.arange(-DEGREE, pieces + DEGREE + 1.0), DEGREE)


def _design(unit: FloatArray, columns: int, rows: int) -> Any:
    across, down = _basis(unit[:, 0], columns), _basis(unit[:, 1], rows)
    taps, width = DEGREE + 1, columns + DEGREE
    values = down.data.reshape(-1, taps, 1) * across.data.reshape(-1, 1, taps)
    places = down.indices.reshape(-1, taps, 1) * width + across.indices.reshape(-1, 1, taps)
    starts = np.arange(len(unit) + 1) * taps**2
    shape = (len(unit), (rows + DEGREE) * width)
    return sparse.csr_matrix((values.ravel(), places.ravel(), starts), shape)


def _values(spline: FloatArray, unit: FloatArray) -> FloatArray:
    rows, columns = np.array(spline.shape) - DEGREE
    return np.asarray(_design(unit, columns, rows) @ spline.ravel())


def _least(spline: FloatArray, unit: FloatArray) -> float:
    """The minimum among the points, by closing in on the lowest hollows of a fine grid."""
    rows, columns = np.array(spline.shape) - DEGREE
    faces = ConvexHull(unit).equations

    def inside(places: FloatArray) -> Any:
        return (places @ faces[:, :2].T + faces[:, 2]).max(axis=1) < 1e-9

    axis = np.linspace(0, 1, 8 * max(spline.shape))
    grid = (_basis(axis, columns) @ (_basis(axis, rows) @ spline).T).T
    j, i = np.nonzero(grid == minimum_filter(grid, 3))
    places = np.c_[axis[i], axis[j]][np.argsort(grid[j, i])]
    places = np.r_[unit[[_values(spline, unit).argmin()]], places[inside(places)][:100]]
    around = axis[1] * np.stack(np.meshgrid(*[np.arange(-2, 3)] * 2), axis=-1).reshape(-1, 2)
    for zoom in 0.5 ** np.arange(1, 13):
        tried = np.clip(places[:, None] + zoom * around, 0, 1)
        flat = tried.reshape(-1, 2)
        heights = np.where(inside(flat), _values(spline, flat), np.inf).reshape(len(places), -1)
        places = tried[np.arange(len(places)), heights.argmin(axis=1)]
    return float(heights.min())
