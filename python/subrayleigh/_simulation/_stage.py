"""Faults of the stage that aims the sorter."""

from __future__ import annotations

from dataclasses import dataclass

from .._common import _checks
from .._common._description import Description
from .._common._points import Point, checked_point, coordinates


@dataclass(frozen=True)
class Stage(Description):
    """Faults that a simulation adds to the sorter's aim, and that no receiver knows of.

    move_std: the standard deviation of a fresh error on each move, on each axis.
    drift: how far the sorter's axis creeps, at an even pace, in one whole trial; (x, y) in the
        plane.

    >>> stage = sr.Stage(drift=0.2)
    >>> print(sr.simulate(sr.Setup(), sr.TwoStage(), 0.1, 1e5, seed=1, stage=stage).bias > 0.1)
    True
    """

    move_std: float = 0.0
    drift: Point = 0.0

    def __post_init__(self) -> None:
        self._set(
            move_std=_checks.real("move_std", self.move_std, low=0.0),
            drift=checked_point("drift", self.drift),
        )

    def _in_units_of(self, scale: float, dimensions: int) -> tuple[float, tuple[float, float]]:
        most = 10 * scale
        x, y = coordinates("drift", self.drift, dimensions, most)
        return _checks.real("move_std", self.move_std, high=most) / scale, (x / scale, y / scale)
