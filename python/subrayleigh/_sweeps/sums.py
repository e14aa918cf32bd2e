"""Sums over trials that come out the same, bit for bit, however the trials were batched.

Floating-point addition depends on its order, so the order is fixed: trials are the leaves of one
binary tree, and each node is the sum of its two halves. Any run of trials is a few whole nodes, and
two nodes are either apart or nested, so repeated work is easy to recognise.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._common._checks import FloatArray
from .._simulation._trials import Trials


class Sums(NamedTuple):
    """Floats for one node, or arrays for a row of nodes. Lengths are in PSF widths."""

    estimated: Any
    error: Any
    square: Any
    #: The sum of squared deviations of the squared errors from their own mean.
    scatter: Any
    alpha: Any
    #: For a library, the right choices.
    covered: Any


class Node(NamedTuple):
    """The sums over `size` trials from `first`. `size` is a power of two that divides `first`."""

    first: int
    size: int
    sums: Sums


class Statistics(NamedTuple):
    mse: float
    mse_error: float
    bias: float
    alpha: float
    failed: float
    coverage: float


def join(left: Sums, right: Sums) -> Sums:
    """The sums over both. Arrays and floats go through the same operations, and so agree."""
    estimated = left.estimated + right.estimated
    gap = _mean(right.square, right.estimated) - _mean(left.square, left.estimated)
    weight = _mean(left.estimated * right.estimated, estimated)
    return Sums(
        estimated,
        left.error + right.error,
        left.square + right.square,
        left.scatter + right.scatter + gap * gap * weight,
        left.alpha + right.alpha,
        left.covered + right.covered,
    )


def leaves(trials: Trials, scale: float) -> FloatArray:
    """A row for each field of `Sums`, and a column for each trial."""
    estimated = ~np.isnan(trials.estimates)
    error = np.where(estimated, (trials.estimates - trials.theta) / scale, 0.0)
    covered = zeros = np.zeros(len(trials))
    if trials.intervals is not None:
        low, high = trials.intervals.T
        covered = estimated & (low <= trials.theta) & (trials.theta <= high)
    if trials.covered is not None:
        covered = np.where(estimated, trials.covered, 0.0)
    if trials.choices is not None:
        covered = estimated & (trials.choices == trials.true_choices)
    miss = error if trials.errors is None else np.where(estimated, trials.errors / scale, 0.0)
    return np.array(Sums(estimated, error, miss * miss, zeros, trials.alpha, covered))


def fold(first: int, columns: FloatArray) -> list[Node]:
    """The fewest nodes that hold these leaves, the first of which is trial `first`."""
    nodes, size = [], 1
    while columns.shape[1]:
        if first & size:
            nodes.append(Node(first, size, Sums(*columns[:, 0].tolist())))
            first, columns = first + size, columns[:, 1:]
        if columns.shape[1] % 2:
            last = first + (columns.shape[1] - 1) * size
            nodes.append(Node(last, size, Sums(*columns[:, -1].tolist())))
            columns = columns[:, :-1]
        if columns.shape[1]:
            columns = np.array(join(Sums(*columns[:, 0::2]), Sums(*columns[:, 1::2])))
        size *= 2
    return nodes


def statistics(sums: Sums, trials: int, scale: float) -> Statistics:
    """What `Trials` would report for these trials, in the user's unit."""
    count = sums.estimated or math.nan
    variance = sums.scatter / (count - 1) if count > 1 else math.nan
    return Statistics(
        mse=sums.square / count * scale * scale,
        mse_error=math.sqrt(variance / count) * scale * scale,
        bias=sums.error / count * scale,
        alpha=sums.alpha / trials,
        failed=trials - sums.estimated,
        coverage=sums.covered / count,
    )


def _mean(total: Any, count: Any) -> Any:
    """Zero where there is nothing to count."""
    return total / (count + (count == 0))
