"""Faults of the stage that aims the sorter."""

from __future__ import annotations

from dataclasses import dataclass

from .._common import _checks
from .._common._description import Description


@dataclass(frozen=True)
class Stage(Description):
    """Faults that a simulation adds to the sorter's aim, and that no receiver knows of.

    move_std: the standard deviation of a fresh error on each move.
    drift: how far the sorter's axis creeps, at an even pace, in one whole trial.
    """

    move_std: float = 0.0
    drift: float = 0.0

    def __post_init__(self) -> None:
        self._set(
            move_std=_checks.real("move_std", self.move_std, low=0.0),
            drift=_checks.real("drift", self.drift),
        )

    def _in_units_of(self, scale: float) -> tuple[float, float]:
        most = 10 * scale
        return (
            _checks.real("move_std", self.move_std, high=most) / scale,
            _checks.real("drift", self.drift, low=-most, high=most) / scale,
        )
