"""Checks of single numbers and other single values."""

from __future__ import annotations

import importlib
import math
import numbers
import reprlib
from collections.abc import Collection, Iterable
from types import ModuleType
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import numpy as np

from ..._common._forks import IMPORTING
from .._containers import contents, is_array

if TYPE_CHECKING:
    from numpy.random import BitGenerator, Generator, RandomState, SeedSequence

Seed: TypeAlias = "int | Generator | SeedSequence | BitGenerator | RandomState | None"
T = TypeVar("T")

MAX_PHOTONS = 1e14
MIN_PHOTONS = 1e-30
#: Above any count that the most photons and the most noise give together.
MAX_COUNT = 1e15
MIN_EFFICIENCY = 1e-12
MAX_TRIALS = 100_000_000
#: Lengths are squared and inverted, which must neither overflow nor underflow.
LENGTH_RANGE = (1e-100, 1e100)


def show(value: object) -> str:
    """A value as an error message quotes it: short, and on one line."""
    if isinstance(value, np.generic):
        value = value.item()
    short = reprlib.Repr()
    short.maxstring = short.maxother = 80
    return " ".join(short.repr(value).split())


def real(name: str, value: object, *, low: float | None = None, high: float | None = None) -> float:
    """One finite real number, within closed bounds."""
    if type(value) is float:
        number = value
    else:
        if is_array(value) and getattr(value, "shape", ()) == ():
            value = _only_entry(name, value)
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be a real number, got {show(value)}.{refusal([value])}")
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, got {show(value)}.")
    if low is not None and number < low:
        raise ValueError(f"{name} must be at least {low:g}, got {show(value)}.")
    if high is not None and number > high:
        raise ValueError(f"{name} must be at most {high:g}, got {show(value)}.")
    return number + 0.0


def positive(name: str, value: object, *, high: float | None = None) -> float:
    number = real(name, value, high=high)
    if number <= 0:
        raise ValueError(f"{name} must be positive, got {show(value)}.")
    return number


def length(name: str, value: object) -> float:
    """A positive length that sets a scale."""
    positive(name, value)
    return real(name, value, low=LENGTH_RANGE[0], high=LENGTH_RANGE[1])


def fraction(name: str, value: object, hint: str = "") -> float:
    """A number in (0, 1]."""
    number = real(name, value)
    if not 0 < number <= 1:
        raise ValueError(f"{name} must be in (0, 1], got {show(value)}. {hint}".rstrip())
    return number


def efficiency(value: object) -> float:
    return real("efficiency", fraction("efficiency", value), low=MIN_EFFICIENCY)


def alpha(value: object) -> float:
    return fraction("alpha", value, "It is a fraction of the total time: use 0.5 for half.")


def level(value: object) -> float:
    number = real("level", value)
    if not 0 < number < 1:
        raise ValueError(f"level must be in (0, 1), got {show(value)}. Use 0.95 for 95%.")
    return number


def photons(value: object) -> float:
    return real("photons", positive("photons", value), low=MIN_PHOTONS, high=MAX_PHOTONS)


def duration(value: object) -> float:
    return real("duration", positive("duration", value), low=1e-30, high=1e30)


def integer(name: str, value: object, *, low: int, high: int) -> int:
    """A whole number within closed bounds. Floats such as 1e4 count if they are whole."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
    else:
        rough = real(name, value)
        if not rough.is_integer():
            raise ValueError(f"{name} must be a whole number, got {show(value)}.")
        number = int(rough)
    if not low <= number <= high:
        raise ValueError(f"{name} must be from {low:,} to {high:,}, got {show(value)}.")
    return number


def trials(value: object) -> int:
    return integer("trials", value, low=1, high=MAX_TRIALS)


def threads(value: object) -> int | None:
    return None if value is None else integer("threads", value, low=1, high=1024)


def seed(value: object) -> int:
    """The seed to use: the one given, one drawn from a NumPy generator, or a fresh one for None."""
    if value is None:
        import secrets

        return secrets.randbits(63)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        if not 0 <= int(value) < 2**128:
            raise ValueError(f"seed must be from 0 to 2**128 - 1, got {show(value)}.")
        return int(value)
    if isinstance(value, np.random.SeedSequence | np.random.BitGenerator):
        value = np.random.default_rng(value)
    if not isinstance(value, np.random.Generator | np.random.RandomState):
        raise TypeError(
            "seed must be an integer, a NumPy Generator or SeedSequence, or None, "
            f"got {show(value)}."
        )
    return int.from_bytes(value.bytes(8), "little") >> 1


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {show(value)}.")
    return bool(value)


def choice(name: str, value: object, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(repr(option) for option in options)
        raise ValueError(f"{name} must be one of {listed}, got {show(value)}.")
    return str(value)


def instance(name: str, value: object, kind: type[T], example: str) -> T:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be {example}, got {show(value)}.")
    return value


def optional(module: str, extra: str) -> ModuleType:
    """Imports an optional dependency, or names the extra that brings it."""
    try:
        with IMPORTING:
            return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with the '{extra}' extra: "
            f'pip install ".[{extra}]" in a checkout of subrayleigh.'
        ) from error


def refusal(values: Iterable[object]) -> str:
    """What a type such as `Uncertain` has to say where it is given in place of a number."""
    reasons = (getattr(type(value), "_refusal", None) for value in values)
    return next((f" {reason}" for reason in reasons if reason), "")


def _only_entry(name: str, value: object) -> object:
    """The number in an array without axes. A masked one is returned as it is, to be refused."""
    found = contents(name, value)
    if found.unit is not None:
        raise TypeError(
            f"{name} must be a plain number, got one with the unit '{found.unit}': {show(value)}. "
            "Convert all lengths to one unit, and times to whole trials, and give the bare numbers."
        )
    masked = found.mask is not None and found.mask.any()
    return value if masked or found.values.ndim else found.values.item()
