"""Turns the noisy counts of a sorter's scan into a smooth response, and the errors of that."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import cho_solve_banded, cholesky_banded

from .. import _core
from .._common._checks import MAX_COUNT, FloatArray

DEGREE = 5
_SAMPLES_PER_WIDTH = 200
#: Above the error of interpolating the grid. Where a response crosses zero, its information is
#: infinite.
DEEPEST_NULL = 1e-9
#: Each error function is one more parameter of every fit. The channels share so many.
_ERROR_FUNCTIONS, _FEWEST_EACH, _MOST_EACH = 40, 4, 10
#: They follow the errors best within about this many PSF widths of the axis, where objects lie.
NEAR = 1.0
#: One that holds less than this share of the variance near the axis is not needed.
_LEAST_SHARE = 0.01
#: In standard errors of a channel's faintest point.
_DEEPEST_DIP = 2.0

Built = tuple[_core.Modes, list[_core.Modes]]


class Shares(NamedTuple):
    """A scan's counts over their largest total."""

    values: FloatArray
    #: Of each value. Without noise they only set the weights.
    variances: FloatArray
    noisy: bool
    #: Whether the channels always add up to the same.
    complete: bool


def scaled_counts(counts: FloatArray, errors: FloatArray | None) -> Shares:
    whole = counts.max() <= MAX_COUNT and np.array_equal(counts, np.round(counts))
    unit = float(np.abs(counts).max())
    top = float((counts / unit).sum(axis=1).max())
    values, noisy = counts / unit / top, whole if errors is None else bool(errors.any())
    if not noisy:
        variances = 1e-14 * (np.abs(values) + 1e-6)
    elif errors is None:
        variances = (counts + 1) / (unit * top) ** 2
    else:
        variances = (np.maximum(errors, errors[errors > 0].min()) / unit / top) ** 2 + 1e-30
    totals = values.sum(axis=1)
    scatter = 5 * np.sqrt(variances.sum(axis=1).mean()) if noisy else 1e-6 * totals.mean()
    complete = bool(counts.shape[1] > 1 and np.abs(totals - totals.mean()).max() <= scatter)
    return Shares(values, variances, noisy, complete)


class Smooth(NamedTuple):
    """One channel's least-squares spline."""

    #: Gives the sparse matrix of the basis at some places.
    basis: Callable[[FloatArray], Any]
    coefficients: FloatArray
    #: The banded factor of their precision, and how much more the values scatter than they should.
    factor: FloatArray
    excess: float

    def solve(self, right: FloatArray) -> FloatArray:
        return np.asarray(cho_solve_banded((self.factor, True), right))

    def lift(self, least: float, shares: Shares, channel: int) -> float:
        """What to add to a spline of this minimum.

        A null that dips below zero is lifted, not clipped, so that it stays a parabola. A dip that
        is far deeper than the noise lies where no point holds the spline.
        """
        noise = math.sqrt(self.excess * shares.variances[:, channel].min())
        return min(max(DEEPEST_NULL - least, 0.0), _DEEPEST_DIP * noise if shares.noisy else 1.0)


def best_splines(
    bases: Iterable[Callable[[FloatArray], Any]], places: FloatArray, shares: Shares
) -> list[Smooth]:
    """For each channel, the basis that an information criterion picks.

    Interpolating the counts would turn their noise into slopes, and slopes into information that
    the sorter does not have. But a noisy scan's bias must stay within the errors that it carries,
    so Akaike's criterion serves there, and the stricter Bayesian one otherwise.
    """
    best: dict[int, tuple[float, Smooth]] = {}
    for basis in bases:
        design = basis(places)
        count, size = design.shape
        for channel, values in enumerate(shares.values.T):
            weights = 1 / shares.variances[:, channel]
            normal = sparse.tril(design.T @ sparse.diags(weights) @ design).tocoo()
            bands = np.zeros((int((normal.row - normal.col).max()) + 1, size))
            bands[normal.row - normal.col, normal.col] = normal.data
            # This holds the coefficients that no point fixes, as at a hole in the scan.
            bands[0] += 1e-12 * bands[0] + min(1e-14 * weights.min(), 1e-4)
            factor = cholesky_banded(bands, lower=True)
            spline = cho_solve_banded((factor, True), design.T @ (weights * values))
            misfit = float(weights @ (design @ spline - values) ** 2)
            if shares.noisy:
                score = misfit + 2 * size
            else:
                score = count * np.log(misfit + 1e-300) + size * np.log(count)
            if channel not in best or score < best[channel][0]:
                excess = max(misfit / max(count - size, 1), 1.0)
                best[channel] = score, Smooth(basis, spline, factor, excess)
    return [smooth for _, smooth in best.values()]


def error_functions(
    smooth: Smooth, near: FloatArray, weights: FloatArray, everywhere: FloatArray, channels: int
) -> tuple[FloatArray, FloatArray]:
    """The spline's errors as a few functions with independent unit normal factors.

    It gives the coefficients of the principal components at the weighted places `near` the axis,
    one in each row, and the deviation that they leave `everywhere`. That is the last function, so
    the variance is right at every place.
    """
    rows = smooth.basis(near)
    inverse = smooth.excess * smooth.solve(np.eye(len(smooth.coefficients)))
    cross = (rows @ inverse).T
    covariance = rows @ cross
    scale = np.sqrt(weights / weights.sum() / np.maximum(np.diag(covariance), 1e-300))
    sizes, vectors = np.linalg.eigh(covariance * np.outer(scale, scale))
    most = int(np.clip(_ERROR_FUNCTIONS // channels, _FEWEST_EACH, _MOST_EACH)) - 1
    kept = np.flatnonzero(sizes > _LEAST_SHARE)[::-1][:most]
    components = cross @ (scale[:, None] * vectors[:, kept] / np.sqrt(sizes[kept]))
    rest = []
    for part in np.array_split(everywhere, len(everywhere) // 512 + 1):
        rows = smooth.basis(part)
        whole = np.asarray(rows.multiply(rows @ inverse).sum(axis=1)).ravel()
        rest.append(np.sqrt(np.clip(whole - np.square(rows @ components).sum(axis=1), 0, 1)))
    return components.T, np.concatenate(rest)


def build_scan(x: FloatArray, shares: Shares) -> Built:
    """The modes of a scan along a line, and each channel's error functions."""
    distinct = np.unique(x)
    most = int(max(1, min(0.75 * distinct.size - DEGREE, 4 * np.ptp(x) + 4)))
    choices = np.unique(np.geomspace(1, most, 16).round().astype(int))
    splines = best_splines((_basis(distinct, pieces) for pieces in choices), x, shares)
    grid = np.linspace(x[0], x[-1], int(np.ptp(x) * _SAMPLES_PER_WIDTH) + 16)
    response = np.stack([item.basis(grid) @ item.coefficients for item in splines], axis=1)
    response += [splines[c].lift(least, shares, c) for c, least in enumerate(_least(response))]
    response = response.clip(0)
    total = response.sum(axis=1, keepdims=True)
    response /= total if shares.complete else total.max()
    modes = _core.scanned_modes(x[0], x[-1], response.T.tolist(), shares.complete)
    near = np.linspace(max(x[0], -3 * NEAR), min(x[-1], 3 * NEAR), 49)
    coarse, errors = np.linspace(x[0], x[-1], min(len(grid) // 10 + 16, 4096)), []
    for item in splines if shares.noisy else ():
        weights = np.exp(-((near / NEAR) ** 2) / 2)
        components, rest = error_functions(item, near, weights, coarse, len(splines))
        functions = [*(item.basis(coarse) @ components.T).T.tolist(), rest.tolist()]
        errors.append(_core.scanned_modes(x[0], x[-1], functions, False, True))
    return modes, errors


def _basis(distinct: FloatArray, pieces: int) -> Callable[[FloatArray], Any]:
    inner = np.quantile(distinct, np.linspace(0, 1, pieces + 1))
    knots = np.r_[[inner[0]] * DEGREE, inner, [inner[-1]] * DEGREE]
    return lambda x: sparse.csr_matrix(BSpline.design_matrix(x, knots, DEGREE))


def _least(response: FloatArray) -> FloatArray:
    """Each column's minimum, which may lie between the points of the grid."""
    left, middle, right = response[:-2], response[1:-1], response[2:]
    dip = (middle < left) & (middle <= right)
    bend = np.where(dip, (left - middle) + (right - middle), np.inf)
    vertices = middle - (right - left) ** 2 / (8 * bend)
    return np.asarray(np.minimum(response.min(axis=0), vertices.min(axis=0)))
