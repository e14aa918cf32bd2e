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
from .._optics._setup import Setup


@dataclass(frozen=True)
class Step:
    """One exposure to take: `duration` is in whole trials, and `axis` is None for the camera.

    In the plane `axis` is (x, y). `modes` are what a programmable sorter is to be set to, or None
    for the stated ones: see their `coefficients`, or `Setup.mode_fields`. `focus` is a move of the
    focus for this exposure, which adds to every depth.

    >>> sr.Controller(sr.Setup(), sr.TwoStage(alpha=0.25), photons=1e5).step.duration
    0.25
    """

    device: Literal["camera", "sorter"]
    duration: float
    axis: Point | None = None
    _: KW_ONLY
    modes: Modes | None = None
    focus: float = 0.0

    def __post_init__(self) -> None:
        _checks.choice("device", self.device, ["camera", "sorter"])
        object.__setattr__(self, "duration", _checks.duration(self.duration))
        object.__setattr__(self, "focus", _checks.real("focus", self.focus))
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


def core_focus(step: Step, setup: Setup) -> float:
    if step.focus and step.device == "camera" and setup.camera.pixel is None:
        raise ValueError(
            f"focus needs a camera with pixels, whose Image records it, got {step.focus:g} and "
            "pixel=None."
        )
    return setup._depth("focus", step.focus)


def core_step(step: Step, evidence: Evidence) -> _core.Step:
    """In the evidence's coordinates."""
    focus = core_focus(step, evidence.setup)
    if step.device == "camera":
        return _core.Step(True, step.duration, (0.0, 0.0), None, focus)
    axis = evidence.inward(evidence.setup._point("axis", step.axis))
    return _core.Step(False, step.duration, axis, evidence.program(step.modes), focus)


def public_step(step: _core.Step, evidence: Evidence) -> Step:
    """The inverse of `core_step`."""
    focus = step.focus * evidence.setup._scale
    if step.camera:
        return Step("camera", step.duration, focus=focus)
    remainder = evidence.setup.sorter.modes.remainder
    modes = None if step.program is None else Modes(step.program.rows, remainder)
    return Step("sorter", step.duration, evidence.outward(step.axis), modes=modes, focus=focus)


#: The step that a run has asked for, None if it is over, or "undecided" after an interruption.
Pending = Step | Literal["undecided"] | None
