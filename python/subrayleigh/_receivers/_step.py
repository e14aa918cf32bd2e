"""What a receiver asks for."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, fields
from typing import Literal

from .. import _core
from .._common import _checks
from .._common._points import Point, checked_point
from .._inference._data._evidence import Evidence
from .._optics._modes import Modes
from .._optics._programs import checked_modes


@dataclass(frozen=True)
class Step:
    """One exposure to take: `duration` is in whole trials, and `axis` is None for the camera.

    In the plane `axis` is (x, y). `modes` are what a programmable sorter is to be set to, or None
    for the stated ones: see their `coefficients`, or `Setup.mode_fields`.

    >>> sr.Controller(sr.Setup(), sr.TwoStage(alpha=0.25), photons=1e5).step.duration
    0.25
    """

    device: Literal["camera", "sorter"]
    duration: float
    axis: Point | None = None
    _: KW_ONLY
    modes: Modes | None = None

    def __post_init__(self) -> None:
        _checks.choice("device", self.device, ["camera", "sorter"])
        object.__setattr__(self, "duration", _checks.duration(self.duration))
        if self.device == "sorter" or self.axis is not None:
            object.__setattr__(self, "axis", checked_point("axis", self.axis))
        if checked_modes(self.modes) is not None and self.device == "camera":
            raise ValueError(
                f"modes are for the sorter, got {_checks.show(self.modes)} for the camera."
            )

    def __repr__(self) -> str:
        given = [f"device={self.device!r}", f"duration={self.duration!r}", f"axis={self.axis!r}"]
        later = [field.name for field in fields(self) if field.kw_only]
        given += [f"{name}={value!r}" for name in later if (value := getattr(self, name))]
        return f"Step({', '.join(given)})"


def core_step(step: Step, evidence: Evidence) -> _core.Step:
    """In the evidence's coordinates."""
    if step.device == "camera":
        return _core.Step(True, step.duration, (0.0, 0.0))
    axis = evidence.inward(evidence.setup._point("axis", step.axis))
    return _core.Step(False, step.duration, axis, evidence.program(step.modes))


def public_step(step: _core.Step, evidence: Evidence) -> Step:
    """The inverse of `core_step`."""
    if step.camera:
        return Step("camera", step.duration)
    remainder = evidence.setup.sorter.modes.remainder
    modes = None if step.program is None else Modes(step.program.rows, remainder)
    return Step("sorter", step.duration, evidence.outward(step.axis), modes=modes)


#: The step that a run has asked for, None if it is over, or "undecided" after an interruption.
Pending = Step | Literal["undecided"] | None
