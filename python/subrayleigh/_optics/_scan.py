"""Turns the noisy counts of a sorter scan into a smooth response."""

from __future__ import annotations

import numpy as np
from scipy.interpolate import BSpline, make_lsq_spline

from .._common._checks import MAX_COUNT, FloatArray

DEGREE = 5
_SAMPLES_PER_WIDTH = 200
#: Above the error of interpolating the grid. Where a response crosses zero, its information is
#: infinite.
DEEPEST_NULL = 1e-9


def smooth_scan(x: FloatArray, counts: FloatArray) -> tuple[FloatArray, bool]:
    """Channel probabilities on an even grid over `x`, and whether they always add up to one.

    Interpolating the counts would turn their noise into slopes, and slopes into information that
    the sorter does not have.
    """
    shares, floor, complete = scaled_counts(counts)
    grid = np.linspace(x[0], x[-1], int(np.ptp(x) * _SAMPLES_PER_WIDTH) + 16)
    fitted = [_best_spline(x, column, floor)(grid) for column in shares.T]
    response = np.stack(fitted, axis=1)
    # A null that dips below zero is lifted, not clipped, so that it stays a parabola.
    response -= np.minimum(_least(response) - DEEPEST_NULL, 0.0)
    total = response.sum(axis=1, keepdims=True)
    return response / (total if complete else total.max()), complete


def scaled_counts(counts: FloatArray) -> tuple[FloatArray, float, bool]:
    """The counts over their largest total, one count on that scale, and if no light is lost."""
    whole = counts.max() <= MAX_COUNT and np.array_equal(counts, np.round(counts))
    counts = counts if whole else counts / counts.max()
    totals = counts.sum(axis=1)
    scatter = 5 * np.sqrt(totals.mean()) if whole else 1e-6 * totals.mean()
    complete = bool(counts.shape[1] > 1 and np.abs(totals - totals.mean()).max() <= scatter)
    floor = (1.0 if whole else 1e-6 * totals.max()) / totals.max()
    return counts / totals.max(), floor, complete


def _least(response: FloatArray) -> FloatArray:
    """Each column's minimum, which may lie between the points of the grid."""
    left, middle, right = response[:-2], response[1:-1], response[2:]
    dip = (middle < left) & (middle <= right)
    bend = np.where(dip, (left - middle) + (right - middle), np.inf)
    vertices = middle - (right - left) ** 2 / (8 * bend)
    return np.asarray(np.minimum(response.min(axis=0), vertices.min(axis=0)))


def _best_spline(x: FloatArray, y: FloatArray, floor: float) -> BSpline:
    """The least-squares spline whose number of pieces the Bayesian information criterion picks."""
    most = int(max(1, min(0.75 * x.size - DEGREE, 4 * np.ptp(x) + 4)))
    weights = 1 / np.sqrt(y + floor)
    best, lowest = None, np.inf
    for pieces in np.unique(np.geomspace(1, most, 16).round().astype(int)):
        inner = np.quantile(x, np.linspace(0, 1, pieces + 1))
        knots = np.r_[[x[0]] * DEGREE, inner, [x[-1]] * DEGREE]
        spline = make_lsq_spline(x, y, knots, k=DEGREE, w=weights)
        misfit = np.mean((weights * (spline(x) - y)) ** 2)
        score = x.size * np.log(misfit + 1e-300) + (pieces + DEGREE) * np.log(x.size)
        if score < lowest:
            best, lowest = spline, score
    return best
