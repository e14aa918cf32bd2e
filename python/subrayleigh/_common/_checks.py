"""Turns what users pass into clean values, or says what is wrong with it."""

from __future__ import annotations

import importlib
import math
import numbers
import reprlib
from collections.abc import Collection, Iterable
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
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
    if isinstance(value, np.ndarray) and value.ndim == 0 and not np.ma.is_masked(value):
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, got {show(value)}.{_refusal([value])}")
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
    """The seed to use: the one given, or a fresh one for None."""
    if value is None:
        import secrets

        return secrets.randbits(63)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"seed must be an integer or None, got {show(value)}.")
    if not 0 <= int(value) < 2**128:
        raise ValueError(f"seed must be from 0 to 2**128 - 1, got {show(value)}.")
    return int(value)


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


def masked_array(name: str, value: object) -> tuple[FloatArray, NDArray[np.bool_] | None]:
    """A fresh float64 copy of any real array, with its mask. Masked entries become zero."""
    mask = None
    if isinstance(value, np.ma.MaskedArray):
        mask = np.ma.getmaskarray(value).copy() if np.ma.is_masked(value) else None
        value = value.data
    try:
        raw = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must have rows of equal length, got {show(value)}.") from None
    if raw.dtype.kind == "O" and all(isinstance(item, numbers.Real) for item in raw.flat):
        raw = np.array([real(name, item) for item in raw.flat]).reshape(raw.shape)
    if raw.dtype.kind not in "iuf":
        why = _refusal(raw.flat) if raw.dtype.kind == "O" else ""
        raise TypeError(f"{name} must hold real numbers, got {show(value)}.{why}")
    with np.errstate(over="ignore"):
        clean = np.array(raw, dtype=np.float64, order="C")
    if mask is not None:
        clean[mask] = 0.0
    finite = np.isfinite(clean)
    if not finite.all():
        raise ValueError(f"{name} must be finite, got {_first(clean, ~finite)}.")
    return clean, mask


def array(
    name: str,
    value: object,
    *,
    ndim: int | None = None,
    low: float | None = None,
    high: float | None = None,
    empty: bool = False,
) -> FloatArray:
    """A fresh, finite float64 array within closed bounds. Masked entries are left out."""
    clean, mask = masked_array(name, value)
    if ndim is not None and clean.ndim != ndim:
        raise ValueError(f"{name} must be {ndim}-dimensional, got shape {clean.shape}.")
    if mask is not None:
        if ndim not in (None, 1):
            raise ValueError(f"{name} cannot have masked entries, got {mask.sum()} of them.")
        clean = clean[~mask]
    if clean.size == 0 and not empty:
        raise ValueError(f"{name} must not be empty, got {show(value)}.")
    if low is not None and (clean < low).any():
        raise ValueError(f"{name} must be at least {low:g}, got {_first(clean, clean < low)}.")
    if high is not None and (clean > high).any():
        raise ValueError(f"{name} must be at most {high:g}, got {_first(clean, clean > high)}.")
    return clean


def positional(
    name: str,
    value: object,
    *,
    ndim: int | None = 1,
    low: float | None = None,
    high: float | None = None,
) -> FloatArray:
    """An array whose entries are known by their place, so that none can be left out."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} cannot have masked entries, got {show(value)}.")
    return array(name, value, ndim=ndim, low=low, high=high)


def paired(
    first: str, x: object, second: str, y: object, *, low: float | None = None
) -> tuple[FloatArray, FloatArray]:
    """Two vectors of one length, without the places where either is masked."""
    (a, mask_a), (b, mask_b) = masked_array(first, x), masked_array(second, y)
    if a.ndim != 1 or a.shape != b.shape:
        raise ValueError(
            f"{first} and {second} must be 1-dimensional and of one length, "
            f"got shapes {a.shape} and {b.shape}."
        )
    keep = np.ones(a.shape, dtype=bool)
    for mask in (mask_a, mask_b):
        if mask is not None:
            keep &= ~mask
    return array(first, a[keep]), array(second, b[keep], low=low)


def argument(
    name: str, value: object, *, low: float | None = None, high: float | None = None
) -> FloatArray:
    """An array for `broadcast`. Masked entries keep their places, and their mask."""
    kept = array(name, value, low=low, high=high)
    if not np.ma.is_masked(value):
        return kept
    mask = np.ma.getmaskarray(cast("FloatArray", value))
    whole = np.full(mask.shape, kept[0])
    whole[~mask] = kept
    return np.ma.MaskedArray(whole, mask)


def broadcast(**arrays: FloatArray) -> tuple[NDArray[np.bool_], list[FloatArray]]:
    """Where in their common shape none of some arrays is masked, and their values there."""
    try:
        shape = np.broadcast_shapes(*(item.shape for item in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {item.shape}" for name, item in arrays.items())
        raise ValueError(f"These shapes do not broadcast together: {shapes}.") from None
    places = np.ones(shape, dtype=bool)
    for item in arrays.values():
        if np.ma.is_masked(item):
            places &= ~np.ma.getmaskarray(item)
    return places, [np.broadcast_to(item, shape)[places] for item in arrays.values()]


def shaped(values: FloatArray, places: NDArray[np.bool_]) -> Any:
    """A result with the shape and the mask of its arguments: a float where those were scalars."""
    shape = places.shape + values.shape[1:]
    if places.all():
        return values.reshape(shape) if shape else float(values[0])
    result = np.ma.MaskedArray(np.full(shape, np.nan), mask=True)
    result[places] = values
    return result


def optional(module: str, extra: str) -> ModuleType:
    """Imports an optional dependency, or names the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with the '{extra}' extra: "
            f'pip install ".[{extra}]" in a checkout of subrayleigh.'
        ) from error


def _refusal(values: Iterable[object]) -> str:
    """What a type such as `Uncertain` has to say where it is given in place of a number."""
    reasons = (getattr(type(value), "_refusal", None) for value in values)
    return next((f" {reason}" for reason in reasons if reason), "")


def _first(values: FloatArray, bad: NDArray[np.bool_]) -> str:
    if values.ndim == 0:
        return show(values.item())
    index = tuple(int(i) for i in np.unravel_index(int(np.argmax(bad)), bad.shape))
    return f"{show(values[index])} at index {index[0] if len(index) == 1 else index}"
