"""A calibration that is not known exactly."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from . import _checks
from ._description import Description


@dataclass(frozen=True)
class Uncertain(Description):
    """A normal prior of mean `value` and standard deviation `std`, cut to its argument's range.

    It can stand for a PSF's width, blur or aberration, a depth, a bandwidth, the jitter, a pair's
    brightness or primary, a camera's background, and a sorter's rotation, basis, one crosstalk or
    one dark rate. Each simulated trial draws its own true value, and the receiver, the plan and the
    estimate know only the prior.

    >>> setup = sr.Setup(psf=sr.GaussianPSF(sr.Uncertain(1.0, 0.01)))
    >>> list(sr.error_budget(setup, sr.DirectDetection(), 0.5, 1e6).shares)
    ['width', 'photon noise']
    """

    value: float
    std: float

    #: Ends the error of any argument that takes only plain numbers.
    _refusal = (
        "Uncertain can stand only for a PSF's one width, blur or aberration, a depth, a bandwidth, "
        "the jitter, a pair's brightness or primary, the background, a sorter's rotation, and one "
        "crosstalk or dark rate for all channels."
    )

    def __post_init__(self) -> None:
        self._set(
            value=_checks.real("value", self.value),
            std=_checks.real("std", self.std, low=0.0, high=_checks.LENGTH_RANGE[1]),
        )


def checked(name: str, value: object, check: Callable[[str, object], float]) -> float | Uncertain:
    """A number that passes `check`, or an `Uncertain` whose value does."""
    if not isinstance(value, Uncertain):
        return check(name, value)
    check(name, value.value)
    return value


def mean(value: float | Uncertain) -> float:
    return value.value if isinstance(value, Uncertain) else value


def deviation(value: object) -> float:
    """Zero for anything but an `Uncertain`."""
    return value.std if isinstance(value, Uncertain) else 0.0


def law(value: object) -> tuple[float, float]:
    """The mean and the deviation, as the core takes them. Zeros for what is known."""
    return (value.value, value.std) if isinstance(value, Uncertain) else (0.0, 0.0)
