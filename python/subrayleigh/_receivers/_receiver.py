"""The base of every receiver, and what it may ask between exposures."""

from __future__ import annotations

from collections.abc import Generator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple

from .. import _core
from .._common import _checks
from .._common._points import Point
from .._inference._data._evidence import Evidence
from .._optics._setup import Setup
from .._planning._predictions import plannable
from ._step import Step, core_step


@dataclass(frozen=True)
class QuickFit:
    """What the records so far say, without intervals or checks. `Receiver.quick_fit` gives it.

    theta, theta_error: the size and its standard error.
    centroid, angle: where the object is, and how it is turned. On a line the angle is 0.
    axis, axis_error: the command that would now centre the sorter on the object, and its standard
        error along each axis. They include the pointing error and the drift.
    photons: from the source in unit time.
    """

    theta: float
    theta_error: float
    centroid: Point
    angle: float
    axis: Point
    axis_error: float
    photons: float


class Situation(NamedTuple):
    """All that a receiver knows while it decides."""

    evidence: Evidence
    photons: float


DECIDING: ContextVar[Situation] = ContextVar("deciding")


class Receiver:
    """Chooses each next exposure. Subclass it and write `steps` to make one of your own.

        class Mine(sr.Receiver):
            def steps(self, setup, photons):
                image = yield sr.Step("camera", 0.1)
                counts = yield sr.Step("sorter", 0.9, axis=self.quick_fit().axis)

    An instance goes to `Controller`, `simulate` and `sweep`. Its settings are its attributes. Each
    run works on its own shallow copy, and must give the same steps for the same records, since a
    run that is loaded or interrupted is replayed.
    """

    def steps(self, setup: Setup, photons: float) -> Generator[Step, Any, None]:
        """Yields each `Step`, and is sent its record. The run is over when it returns.

        `setup` is the instrument as it is believed to be, and `photons` the number expected in unit
        time. The durations may add up to at most 1, in at most 10,000 steps.
        """
        raise NotImplementedError

    def quick_fit(self) -> QuickFit | None:
        """A fit of this run's records so far, or None while they show no light to fit.

        Until the sorter has counted, it is the estimate that the built-in receivers aim by. For
        `Emitters` or a `Library`, an equal pair stands in for the object.
        """
        evidence = _situation("quick_fit").evidence
        if (fit := _core.quick_fit(evidence.core)) is None:
            return None
        scale = evidence.setup._scale
        return QuickFit(
            fit.theta * scale,
            fit.theta_error * scale,
            evidence.outward(fit.centroid),
            fit.angle,
            evidence.outward(fit.axis),
            fit.axis_error * scale,
            fit.photons,
        )

    def information(self, step: Step, *, theta: float | None = None) -> float:
        """The Fisher information on the size that `step` alone would bring: an inverse variance.

        All else is fitted, and the error of the aim counts as noise. It is taken at the quick fit,
        with a size of `theta`. By default that is the fitted size or its error, whichever is
        larger, since no exposure has information at a size of zero.
        """
        evidence, photons = _situation("information")
        setup = evidence.setup
        plannable(setup, quiet=True)
        setup.source._require_size()
        if _checks.instance("step", step, Step, "a Step") != Step(
            step.device, step.duration, step.axis
        ):
            raise ValueError(
                f"step must have the stated modes and focus for information, got {step}. Use "
                "fisher_matrix with a setup that states these."
            )
        if (fit := _core.quick_fit(evidence.core)) is None:
            raise ValueError(
                "information needs a record that shows the object, got none yet. Take a camera "
                "step first, and check that quick_fit() is not None."
            )
        size = max(fit.theta, fit.theta_error) if theta is None else setup._size(theta)
        fit = fit.at_size(min(size, setup._instrument.max_theta))
        found = _core.step_information(evidence.core, fit, core_step(step, evidence), photons)
        return found / setup._scale**2


def _situation(name: str) -> Situation:
    if (found := DECIDING.get(None)) is None:
        raise RuntimeError(
            f"{name} can be called only inside steps, while Controller, simulate or sweep runs it. "
            "To fit records elsewhere, use estimate."
        )
    return found
