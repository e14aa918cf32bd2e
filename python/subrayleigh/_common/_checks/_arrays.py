"""Checks of arrays, from whichever library they come."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._caller import warn
from .._containers import DEEPEST, Mask, MixedUnitsError, contents, is_array
from ._numbers import real, refusal, show

FloatArray = NDArray[np.float64]

#: Copying this many entries is harmless, so they go on to the caller's own, more exact check.
_SMALL = 2**22


def limit_size(name: str, value: object, most: int, *, axes: int | None = None) -> None:
    """Refuses a large array with over `most` entries by its shape, before anything is copied.

    An array with more than `axes` axes is a stack, and the limit is for each of its members.
    """
    shape: tuple[int, ...] = ()
    while isinstance(value, list | tuple) and value and len(shape) < DEEPEST:
        shape, value = (*shape, len(value)), value[0]
    if is_array(value):
        shape += tuple(getattr(value, "shape", ()))
    stacked = axes is not None and len(shape) > axes
    if math.prod(shape) > _SMALL and math.prod(shape[stacked:]) > most:
        each = " in each read-out" if stacked else ""
        raise ValueError(
            f"{name} must have at most {most:,} entries{each}, got shape {shape}. Crop or bin it."
        )


def unwrap(name: str, value: object) -> tuple[NDArray[Any], Mask | None]:
    """The values of any array, unchecked and perhaps not copied, and its mask if it hides any."""
    try:
        values, mask, unit = contents(name, value)
    except MixedUnitsError as error:
        raise ValueError(f"{name} must be in one unit, got {' and '.join(error.args)}.") from None
    except ValueError as error:
        if not isinstance(value, list | tuple | np.ndarray):
            raise ValueError(f"{name} cannot be read as an array: {error}") from error
        raise ValueError(f"{name} must have rows of equal length, got {show(value)}.") from None
    if unit is not None:
        warn(
            f"{name} has the unit '{unit}', which was dropped: the numbers are used as they stand. "
            "All lengths must be in one unit, and counts must not be rates. Give bare numbers.",
            UserWarning,
        )
    return values, mask if mask is not None and mask.any() else None


def plain(name: str, value: object) -> NDArray[Any]:
    """Any array as NumPy's own, masked if need be, to be taken apart before it is checked."""
    values, mask = unwrap(name, value)
    return values if mask is None else np.ma.MaskedArray(values, mask)


def masked_array(name: str, value: object) -> tuple[FloatArray, Mask | None]:
    """A fresh float64 copy of any real array, with its mask. Masked entries become zero."""
    raw, mask = unwrap(name, value)
    if raw.dtype.kind == "O":
        raw = raw if mask is None else np.where(mask, 0, raw)
        if all(isinstance(item, numbers.Real) for item in raw.flat):
            raw = np.array([real(name, item) for item in raw.flat]).reshape(raw.shape)
    if raw.dtype.kind not in "iuf":
        why = refusal(raw.flat) if raw.dtype.kind == "O" else ""
        raise TypeError(f"{name} must hold real numbers, got {show(value)}.{why}")
    if raw.itemsize > 8:
        with np.errstate(over="ignore"):
            raw = raw.astype(np.float64)
    clean = np.array(raw, dtype=np.float64, order="C")
    if mask is not None:
        mask = np.array(mask, order="C")
        clean[mask] = 0.0
    if raw.dtype.kind == "f" and not (finite := np.isfinite(clean)).all():
        hint = " To leave such entries out, use numpy.ma.masked_invalid." if clean.ndim else ""
        raise ValueError(f"{name} must be finite, got {_first(clean, ~finite)}.{hint}")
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
    _require_axes(name, clean, ndim)
    if mask is not None:
        if ndim not in (None, 1):
            raise ValueError(f"{name} cannot have masked entries, got {mask.sum()} of them.")
        clean = clean[~mask]
    return clean if empty and not clean.size else _within(name, value, clean, low, high)


def positional(
    name: str,
    value: object,
    *,
    ndim: int | None = 1,
    low: float | None = None,
    high: float | None = None,
) -> FloatArray:
    """An array whose entries are known by their place, so that none can be left out."""
    clean, mask = masked_array(name, value)
    if mask is not None:
        raise ValueError(f"{name} cannot have masked entries, got {show(value)}.")
    _require_axes(name, clean, ndim)
    return _within(name, value, clean, low, high)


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
    clean, mask = masked_array(name, value)
    if mask is None:
        return _within(name, value, clean, low, high)
    clean[mask] = _within(name, value, clean[~mask], low, high)[0]
    return np.ma.MaskedArray(clean, mask)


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


def _require_axes(name: str, clean: FloatArray, ndim: int | None) -> None:
    if ndim is not None and clean.ndim != ndim:
        raise ValueError(f"{name} must be {ndim}-dimensional, got shape {clean.shape}.")


def _within(
    name: str, value: object, clean: FloatArray, low: float | None, high: float | None
) -> FloatArray:
    if clean.size == 0:
        raise ValueError(f"{name} must not be empty, got {show(value)}.")
    if low is not None and (clean < low).any():
        raise ValueError(f"{name} must be at least {low:g}, got {_first(clean, clean < low)}.")
    if high is not None and (clean > high).any():
        raise ValueError(f"{name} must be at most {high:g}, got {_first(clean, clean > high)}.")
    return clean


def _first(values: FloatArray, bad: NDArray[np.bool_]) -> str:
    if values.ndim == 0:
        return show(values.item())
    index = tuple(int(i) for i in np.unravel_index(int(np.argmax(bad)), bad.shape))
    return f"{show(values[index])} at index {index[0] if len(index) == 1 else index}"
