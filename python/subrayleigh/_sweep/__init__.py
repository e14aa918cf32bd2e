"""Simulations over a grid of setups, receivers, sizes and photon budgets."""

from .result import SweepResult
from .run import sweep

__all__ = ["SweepResult", "sweep"]
