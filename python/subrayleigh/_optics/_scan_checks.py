"""Checks the arrays of a sorter's scan."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._common import _checks
from .._common._checks import FloatArray

_MOST_PLACES = 100_000
#: A spline of degree five needs a few more than six places along each axis.
_FEWEST_PLACES = 8


def checked_scan(
    offsets: ArrayLike, counts: ArrayLike, errors: ArrayLike | None, most_channels: int
) -> tuple[FloatArray, FloatArray, FloatArray | None]:
    """The three arrays in the order of the offsets, without the rows that have a masked entry."""
    _checks.limit_size("offsets", offsets, 2 * _MOST_PLACES)
    x, lost = _checks.masked_array("offsets", offsets)
    _checks.limit_size("counts", counts, most_channels * _MOST_PLACES)
    y, spoilt = _checks.masked_array("counts", counts)
    if x.ndim == 0 or x.shape[1:] not in ((), (2,)):
        raise ValueError(f"offsets must be 1-dimensional or of shape (n, 2), got shape {x.shape}.")
    if y.ndim != 2 or len(y) != len(x) or y.shape[1] > most_channels:
        raise ValueError(
            f"counts must have one row for each of the {len(x)} offsets and one column for "
            f"each channel (at most {most_channels}), got shape {y.shape}."
        )
    noise, unknown = None, None
    if errors is not None:
        _checks.limit_size("errors", errors, y.size)
        noise, unknown = _checks.masked_array("errors", errors)
        if unknown is not None and unknown.all():
            raise ValueError(f"errors must not all be masked, got {_checks.show(errors)}.")
        if noise.shape not in ((), y.shape[1:], y.shape):
            raise ValueError(
                f"errors must be one number, one for each channel, or of the counts' shape "
                f"{y.shape}, got shape {noise.shape}."
            )
        noise = np.broadcast_to(_checks.array("errors", noise, low=0.0), y.shape)
        unknown = None if unknown is None else np.broadcast_to(unknown, y.shape)
    keep = np.ones(len(x), dtype=bool)
    for mask in (lost, spoilt, unknown):
        if mask is not None:
            keep &= ~mask.reshape(len(x), -1).any(axis=1)
    # Noise may take a value below zero.
    least = None if noise is not None and noise.any() else 0.0
    x, y = x[keep], _checks.array("counts", y[keep], low=least, empty=True)
    if not _FEWEST_PLACES <= len(np.unique(x, axis=0)) <= len(x) <= _MOST_PLACES:
        raise ValueError(
            f"offsets must hold from 8 to 100,000 distinct values, got {_checks.show(offsets)}."
        )
    for along in x.reshape(len(x), -1).T:
        if not along.min() < 0 < along.max():
            raise ValueError(
                f"offsets must reach both sides of the axis, got {along.min():g} to "
                f"{along.max():g}."
            )
    if not y.any() or (y / np.abs(y).max()).sum(axis=1).max() <= 0:
        raise ValueError(f"counts must hold some light, got {'none' if y.any() else 'only zeros'}.")
    if x.ndim == 2:
        plane_steps(x)
    order = np.argsort(x, kind="stable") if x.ndim == 1 else np.lexsort(x.T)
    return x[order], y[order], None if noise is None else noise[keep][order]


def plane_steps(points: FloatArray) -> tuple[float, float]:
    """About how many places a scan has along x and along y. They need not lie on a grid."""
    unit = points / np.abs(points).max(axis=0)
    unit = (unit - unit.min(axis=0)) / np.ptp(unit, axis=0)
    columns, rows = (
        1 + int(n) for n in (np.diff(np.sort(unit, axis=0), axis=0) > 5e-5).sum(axis=0)
    )
    if min(columns, rows) >= _FEWEST_PLACES and len(points) >= 0.9 * columns * rows:
        return columns, rows
    side = math.sqrt(len(np.unique(points, axis=0)))
    # A disk fills all but the corners of these cells, and a cross fills nine.
    filled = len(np.unique(np.minimum(5 * unit, 4).astype(int), axis=0))
    if min(side, columns, rows) < _FEWEST_PLACES or filled < 19:
        raise ValueError(
            f"offsets must cover an area, as a grid of at least 8 by 8 places does, got "
            f"{len(points)} points with {columns} values of x and {rows} of y, in {filled} of 25 "
            "parts of their range. For a cross or a line use fit_sorter."
        )
    return min(side, columns), min(side, rows)
