"""Turns the noisy counts of a sorter's scan over a grid into a smooth response."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import solveh_banded
from scipy.ndimage import minimum_filter

from .._common._checks import FloatArray
from ._scan import DEEPEST_NULL, DEGREE, scaled_counts

_MOST_PIECES = 48


def smooth_plane_scan(
    points: FloatArray, steps: tuple[int, int], counts: FloatArray
) -> tuple[list[FloatArray], bool]:
    """Each channel's spline over the scan, and whether the channels always add up to one.

    A spline is the coefficients, as [row, column], of B-splines of degree five on even knots.
    `steps` is the number of places along x and along y.
    """
    shares, floor, complete = scaled_counts(counts)
    span = np.ptp(points, axis=0)
    unit = (points - points.min(axis=0)) / span
    most = np.clip(np.minimum(0.75 * np.array(steps) - DEGREE, 3 * span + 3), 1, _MOST_PIECES)
    best, lowest = [np.empty(0)] * shares.shape[1], np.full(shares.shape[1], np.inf)
    choices = np.round(most ** np.linspace(0, 1, 14)[:, None] ** 0.5).astype(int)
    for columns, rows in np.unique(choices, axis=0):
        design = _design(unit, columns, rows)
        for channel, values in enumerate(shares.T):
            weights = 1 / (values + floor)
            spline = _least_squares(design, values, weights, columns + DEGREE)
            misfit = np.mean(weights * (design @ spline.ravel() - values) ** 2)
            # The Bayesian information criterion.
            score = values.size * np.log(misfit + 1e-300) + spline.size * np.log(values.size)
            if score < lowest[channel]:
                best[channel], lowest[channel] = spline, score
    # A null that dips below zero is lifted, not clipped, so that it stays a paraboloid.
    lifted = [spline - min(_least(spline) - DEEPEST_NULL, 0.0) for spline in best]
    peak = sum(_values(spline, unit) for spline in lifted).max()  # type: ignore[union-attr]
    return [spline / peak for spline in lifted], complete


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


def _least_squares(design: Any, values: FloatArray, weights: FloatArray, width: int) -> FloatArray:
    normal = sparse.tril(design.T @ sparse.diags(weights) @ design).tocoo()
    bands = np.zeros((DEGREE * (width + 1) + 1, design.shape[1]))
    bands[normal.row - normal.col, normal.col] = normal.data
    # This holds the coefficients that no point fixes, as at a hole in the grid.
    bands[0] += 1e-12 * bands[0] + 1e-14 * weights.min()
    return np.asarray(solveh_banded(bands, design.T @ (weights * values), lower=True)).reshape(
        -1, width
    )


def _values(spline: FloatArray, unit: FloatArray) -> FloatArray:
    rows, columns = np.array(spline.shape) - DEGREE
    return np.asarray(_design(unit, columns, rows) @ spline.ravel())


def _least(spline: FloatArray) -> float:
    """The minimum, by closing in on the lowest hollows of a fine grid."""
    rows, columns = np.array(spline.shape) - DEGREE
    axis = np.linspace(0, 1, 8 * max(spline.shape))
    grid = (_basis(axis, columns) @ (_basis(axis, rows) @ spline).T).T
    j, i = np.nonzero(grid == minimum_filter(grid, 3))
    places = np.c_[axis[i], axis[j]][np.argsort(grid[j, i])[:100]]
    around = axis[1] * np.stack(np.meshgrid(*[np.arange(-2, 3)] * 2), axis=-1).reshape(-1, 2)
    for zoom in 0.5 ** np.arange(1, 13):
        tried = np.clip(places[:, None] + zoom * around, 0, 1)
        heights = _values(spline, tried.reshape(-1, 2)).reshape(len(places), -1)
        places = tried[np.arange(len(places)), heights.argmin(axis=1)]
    return float(heights.min())
