"""What one exposure recorded. Each record keeps its own read-only copy of the data."""

from __future__ import annotations

import functools
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common import _checks
from .._common._checks import FloatArray
from .._optics._camera import MAX_PIXELS


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Record:
    def _set(self, **values: object) -> None:
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, name, value)

    def _parts(self) -> tuple[FloatArray, dict[str, float]]:
        """The data, and the keywords that rebuild the record from them."""
        first, *rest = (field.name for field in fields(self))
        return getattr(self, first), {name: getattr(self, name) for name in rest}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        (mine, own), (theirs, others) = self._parts(), other._parts()
        left, right = np.ma.filled(mine, np.nan), np.ma.filled(theirs, np.nan)
        return own == others and np.array_equal(left, right, equal_nan=True)

    def __reduce__(self) -> tuple[Any, ...]:
        data, keywords = self._parts()
        return functools.partial(type(self), **keywords), (data,)

    def __repr__(self) -> str:
        data, keywords = self._parts()
        shown = repr(data.tolist()) if data.size <= 12 else f"<array of shape {data.shape}>"
        listed = ", ".join(f"{name}={value!r}" for name, value in keywords.items())
        return f"{type(self).__name__}({shown}, {listed})"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Photons(Record):
    """Where photons landed on an ideal camera. An exposure may have seen none."""

    positions: FloatArray
    duration: float

    def __init__(self, positions: ArrayLike, *, duration: float = 1.0) -> None:
        self._set(
            duration=_checks.duration(duration),
            positions=_checks.array("positions", positions, ndim=1, empty=True),
        )


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Frame(Record):
    """A camera's raw values, of shape (pixels,) or (rows, pixels).

    Rows are summed, and the offset, the read noise and `duration` count once for each. `origin` is
    the centre of pixel 0. Masked entries are left out.
    """

    counts: FloatArray
    origin: float
    duration: float

    def __init__(self, counts: ArrayLike, *, origin: float = 0.0, duration: float = 1.0) -> None:
        values, mask = _checks.masked_array("counts", counts)
        if values.ndim not in (1, 2) or not values.size or not 3 <= values.shape[-1] <= MAX_PIXELS:
            raise ValueError(
                f"counts must have the shape (pixels,) or (rows, pixels), with 3 to {MAX_PIXELS:,} "
                f"pixels, got shape {values.shape}."
            )
        if mask is not None and mask.all():
            raise ValueError(f"counts must not all be masked, got {mask.size} masked entries.")
        self._set(
            counts=values if mask is None else np.ma.MaskedArray(values, mask),
            origin=_checks.real("origin", origin),
            duration=_checks.duration(duration),
        )


@dataclass(frozen=True, eq=False, init=False, repr=False)
class ModeCounts(Record):
    """One count for each channel of a sorter that was told to point at `axis`."""

    counts: FloatArray
    axis: float
    duration: float

    def __init__(self, counts: ArrayLike, *, axis: float, duration: float = 1.0) -> None:
        values = _checks.positional("counts", counts, low=0.0)
        _checks.real("counts", values.max(), high=_checks.MAX_COUNT)
        self._set(
            counts=values, axis=_checks.real("axis", axis), duration=_checks.duration(duration)
        )


Exposure = Photons | Frame | ModeCounts
