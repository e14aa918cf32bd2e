"""The verdict of a test of the model."""

from __future__ import annotations

from dataclasses import dataclass

#: A device's data are flagged below this p-value: for a true model, once in a hundred fits.
MISFIT_LEVEL = 0.005


@dataclass(frozen=True)
class Goodness:
    """A chi-squared test of the model against one device's data."""

    statistic: float
    dof: int
    p_value: float


def chance(p_value: float) -> str:
    return f"p = {p_value:.2g}" if p_value > 1e-300 else "p < 1e-300"
