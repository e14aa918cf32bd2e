"""Priors on theta. Every form that users give becomes one table, linear between its points."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import _core
from ..._common import _checks
from ..._common._description import frozen

PriorTable = tuple[tuple[float, ...], tuple[float, ...]]


def prior_table(prior: Any) -> PriorTable | None:
    """None (flat), a frozen SciPy distribution, or a pair (theta, density) as a checked table."""
    if prior is None:
        return None
    if hasattr(prior, "pdf"):
        prior = _tabulate(prior)
    elif _checks.is_array(prior):
        table = _checks.plain("prior", prior)
        in_columns = table.ndim == 2 and (len(table) != 2 or hasattr(prior, "columns"))
        prior = table.T if in_columns else table if table.ndim else table.item()
    if isinstance(prior, str | dict) or not hasattr(prior, "__len__") or len(prior) != 2:
        raise TypeError(
            "prior must be None, a continuous SciPy distribution or a table (theta, density), "
            f"got {_checks.show(prior)}."
        )
    theta, density = _checks.paired("prior's theta", prior[0], "prior's density", prior[1], low=0.0)
    if theta.size < 2 or theta[0] < 0 or (np.diff(theta) <= 0).any():
        raise ValueError(
            "prior's theta must hold two or more increasing sizes from 0 up, "
            f"got {_checks.show(theta.tolist())}."
        )
    if not density.any():
        raise ValueError("prior's density must be positive somewhere, got only zeros.")
    return frozen(theta), frozen(density)


def build_prior(table: PriorTable | None, instrument: _core.Instrument) -> _core.Prior:
    if table is None:
        return _core.Prior([], [])
    theta, density = np.array(table[0]) / instrument.scale, np.array(table[1])
    start = theta[max(int(np.flatnonzero(density)[0]) - 1, 0)]
    if start >= instrument.max_theta:
        raise ValueError(
            f"prior must allow sizes below {instrument.max_theta * instrument.scale:g}, got one "
            f"that starts at {start * instrument.scale:g}. Use one unit for all lengths."
        )
    return _core.Prior(theta.tolist(), (density / density.max()).tolist())


def _tabulate(distribution: Any) -> tuple[_checks.FloatArray, _checks.FloatArray]:
    """The density on the part of a distribution that lies at or above zero."""
    try:
        quantile = getattr(distribution, "ppf", None) or distribution.icdf
        below = float(distribution.cdf(0.0))
        low, high = (float(end) for end in distribution.support())
    except (TypeError, AttributeError):
        raise TypeError(
            "prior must be one distribution with its parameters set, such as "
            f"scipy.stats.expon(scale=0.2), got {_checks.show(distribution)}."
        ) from None
    if not below < 1 - 1e-9:
        raise ValueError(f"prior must put weight on theta > 0, got a share of {1 - below:g} there.")
    tail = np.geomspace(1e-15, 0.02, 150)
    shares = np.r_[tail, np.linspace(0.02, 0.98, 200), 1 - tail]
    with np.errstate(all="ignore"):
        points = quantile(below + (1 - below) * shares)
        points = points[np.isfinite(points)]
        # Data can overrule a prior, so the table goes on into tails that no quantile reaches.
        spread = np.ptp(points) * np.linspace(0, 3, 100)
        points = np.r_[low, high, 0.0, points, points.min() - spread, points.max() + spread]
        points = np.unique(points[np.isfinite(points) & (points >= max(low, 0)) & (points <= high)])
        density = np.asarray(distribution.pdf(points), dtype=float)
    return points[np.isfinite(density)], density[np.isfinite(density)]


def checked_prior(method: object, prior: object) -> PriorTable | None:
    if _checks.choice("method", method, ["ml", "posterior_mean"]) == "ml" and prior is not None:
        raise ValueError(
            f"prior has no effect with method='ml', got {_checks.show(prior)}. "
            "Use method='posterior_mean'."
        )
    return prior_table(prior)


def require_overlap(table: PriorTable | None, bounds: tuple[float, float] | None) -> None:
    """Raises unless the prior puts some weight within the bounds."""
    if table is None or bounds is None:
        return
    theta, density = np.array(table)
    inside = np.maximum(theta[:-1], bounds[0]) < np.minimum(theta[1:], bounds[1])
    if not (density[:-1] + density[1:])[inside].any():
        raise ValueError(f"prior must put weight within the bounds, got none in {bounds}.")
