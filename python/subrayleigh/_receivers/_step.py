"""What a receiver asks for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from .. import _core
from .._common import _checks
from .._common._points import Point, checked_point
from .._inference._data._evidence import Evidence


@dataclass(frozen=True)
class Step:
    """One exposure to take: `duration` is in whole trials, and `axis` is None for the camera.

    In the plane `axis` is (x, y).

    >>> sr.Controller(sr.Setup(), sr.TwoStage(alpha=0.25), photons=1e5).step.duration
    0.25
    """

    device: Literal["camera", "sorter"]
    duration: float
    axis: Point | None = None

    def __post_init__(self) -> None:
        _checks.choice("device", self.device, ["camera", "sorter"])
        object.__setattr__(self, "duration", _checks.duration(self.duration))
        if self.device == "sorter" or self.axis is not None:
            object.__setattr__(self, "axis", checked_point("axis", self.axis))


def core_step(step: Step, evidence: Evidence) -> _core.Step:
    """In the evidence's coordinates."""
    if step.device == "camera":
        return _core.Step(True, step.duration, (0.0, 0.0))
    axis = evidence.inward(evidence.setup._point("axis", step.axis))
    return _core.Step(False, step.duration, axis)


def public_step(step: _core.Step, evidence: Evidence) -> Step:
    """The inverse of `core_step`."""
    if step.camera:
        return Step("camera", step.duration)
    return Step("sorter", step.duration, evidence.outward(step.axis))


#: The step that a run has asked for, None if it is over, or "undecided" after an interruption.
Pending = Step | Literal["undecided"] | None
