"""What one exposure recorded. Each record keeps its own read-only copy of the data.

`duration` and `start` are in whole trials. A record without a `start` follows the one before it.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..._common import _checks
from ..._common._checks import FloatArray
from ..._common._forks import cached_property
from ..._common._points import Point, as_given, checked_point, coordinates
from ..._optics._camera import MAX_IMAGE_PIXELS, MAX_PIXELS
from ..._optics._modes import Modes
from ..._optics._programs import checked_modes

R = TypeVar("R", bound="Record")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Record:
    #: A known move of the focus for this exposure, which adds to every depth.
    focus = 0.0

    def _set(self, **values: object) -> None:
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, name, value)

    def _time(self, duration: object, start: object) -> None:
        self._set(
            duration=_checks.duration(duration),
            start=None if start is None else _checks.real("start", start, low=0.0, high=1e30),
        )

    @property
    def _lasts(self) -> float:
        """The time that all of it took."""
        return float(vars(self)["duration"])

    @classmethod
    def _trusted(cls: type[R], **values: object) -> R:
        """From fields that the core made, which need neither a check nor a copy."""
        record = object.__new__(cls)
        record._set(**values)
        return record

    def _with(self: R, **timing: float) -> R:
        """The same record with another start or focus. The two share their data."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), **timing)
        return twin

    def _parts(self) -> tuple[FloatArray, dict[str, Any]]:
        """The data, and the keywords that rebuild the record from them."""
        first, *rest = (field.name for field in fields(self))
        given = {name: value for name in rest if (value := getattr(self, name)) is not None}
        if not self.focus:
            given.pop("focus", None)
        return getattr(self, first), given

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        (mine, own), (theirs, others) = self._parts(), other._parts()
        # A record still equals the copy to which a controller has added its start.
        if "start" not in own or "start" not in others:
            own["start"] = others["start"] = None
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
    """Where photons landed on an ideal camera: (n,), or (n, 2) in the plane. n may be zero.

    >>> photons = sr.Photons([-3.5, -3.0, -2.5, 2.5, 3.0, 3.5])
    >>> print(round(sr.estimate(sr.Setup(), photons).theta))
    6
    """

    positions: FloatArray
    duration: float
    start: float | None = None

    def __init__(
        self, positions: ArrayLike, *, duration: float = 1.0, start: float | None = None
    ) -> None:
        self._time(duration, start)
        values, mask = _checks.masked_array("positions", positions)
        if values.ndim != 1 and values.shape[1:] != (2,):
            raise ValueError(
                "positions must be 1-dimensional, or have the shape (n, 2) in the plane, "
                f"got shape {values.shape}."
            )
        if mask is not None:
            values = values[~(mask if mask.ndim == 1 else mask.any(axis=1))]
        self._set(positions=values)


class _Pixels(Record):
    counts: FloatArray

    @cached_property
    def _extremes(self) -> tuple[float, float]:
        """Of all values. Masked entries are stored as zeros."""
        raw = np.asarray(self.counts)
        return float(raw.min()), float(raw.max())


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Frame(_Pixels):
    """A one-dimensional camera's raw values, of shape (pixels,) or (rows, pixels).

    Rows are summed, and the offset, the read noise and `duration` count once for each. `origin` is
    the centre of pixel 0. Masked entries are left out.

    >>> setup = sr.Setup(camera=sr.Camera(pixel=1.0))
    >>> frame = sr.Frame([6, 61, 242, 383, 242, 61, 6], origin=10.0)
    >>> print(round(sr.estimate(setup, frame).centroid, 2))
    13.0
    """

    counts: FloatArray
    origin: float
    duration: float
    start: float | None = None

    def __init__(
        self,
        counts: ArrayLike,
        *,
        origin: float = 0.0,
        duration: float = 1.0,
        start: float | None = None,
    ) -> None:
        _checks.limit_size("counts", counts, MAX_PIXELS, axes=1)
        values = _pixel_values(counts)
        if values.ndim not in (1, 2) or not values.size or not 3 <= values.shape[-1] <= MAX_PIXELS:
            raise ValueError(
                f"counts must have the shape (pixels,) or (rows, pixels), with 3 to {MAX_PIXELS:,} "
                f"pixels, got shape {values.shape}."
            )
        self._set(counts=values, origin=_checks.real("origin", origin))
        self._time(duration, start)

    @property
    def _shape(self) -> tuple[int, ...]:
        """That of one read-out."""
        return tuple(self.counts.shape[-1:])

    @property
    def _lasts(self) -> float:
        return self.duration * math.prod(self.counts.shape[:-1])


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Image(_Pixels):
    """A camera's raw values in the plane, of shape (rows, columns) or (read-outs, rows, columns).

    Read-outs are summed, and the offset, the read noise and `duration` count once for each. x grows
    with the column and y with the row, and `origin` is the (x, y) of the centre of pixel [0, 0].
    Masked entries are left out. `focus` is a known move of the focus for this exposure, which adds
    to every depth.

    >>> setup = sr.Setup(psf=sr.GaussianPSF2D(1.0), camera=sr.Camera(pixel=1.0))
    >>> spot = [1, 9, 35, 55, 35, 9, 1]
    >>> image = sr.Image(np.outer(spot, spot), origin=(10.0, 20.0))
    >>> print(np.round(sr.estimate(setup, image).centroid, 2))
    [13. 23.]
    """

    counts: FloatArray
    origin: tuple[float, float]
    duration: float
    start: float | None = None
    focus: float = 0.0

    def __init__(
        self,
        counts: ArrayLike,
        *,
        origin: ArrayLike = (0.0, 0.0),
        duration: float = 1.0,
        start: float | None = None,
        focus: float = 0.0,
    ) -> None:
        self._set(focus=_checks.real("focus", focus))
        _checks.limit_size("counts", counts, MAX_IMAGE_PIXELS, axes=2)
        values = _pixel_values(counts)
        sides = values.shape[-2:]
        fits = values.ndim in (2, 3) and values.size and math.prod(sides) <= MAX_IMAGE_PIXELS
        if not fits or not 3 <= min(sides) <= max(sides) <= MAX_PIXELS:
            raise ValueError(
                "counts must have the shape (rows, columns) or (read-outs, rows, columns), with at "
                f"least 3 by 3 and at most {MAX_IMAGE_PIXELS:,} pixels, got shape {values.shape}."
            )
        self._set(counts=values, origin=coordinates("origin", origin, 2, math.inf))
        self._time(duration, start)

    @property
    def _shape(self) -> tuple[int, ...]:
        """That of one read-out."""
        return tuple(self.counts.shape[-2:])

    @property
    def _lasts(self) -> float:
        return self.duration * math.prod(self.counts.shape[:-2])


@dataclass(frozen=True, eq=False, init=False, repr=False)
class ModeCounts(Record):
    """One count for each channel of a sorter that was told to point at `axis`.

    In the plane `axis` is (x, y). A stack of shape (read-outs, channels) is summed, and `duration`,
    the offset and the read noise count once for each row. Analogue detectors give their raw values,
    which may be negative. `modes` are those that a programmable sorter had, if not the stated ones.
    `focus` is a known move of the focus for this exposure, which adds to every depth.

    >>> counts = sr.ModeCounts([99_000, 1_000], axis=0.0)
    >>> print(round(sr.estimate(sr.Setup(), counts, centroid=0.0).theta, 2))
    0.4
    """

    counts: FloatArray
    axis: Point
    duration: float
    start: float | None = None
    modes: Modes | None = None
    focus: float = 0.0

    def __init__(
        self,
        counts: ArrayLike,
        *,
        axis: ArrayLike,
        duration: float = 1.0,
        start: float | None = None,
        modes: Modes | None = None,
        focus: float = 0.0,
    ) -> None:
        self._set(focus=_checks.real("focus", focus))
        most = _checks.MAX_COUNT
        values = _checks.positional("counts", counts, ndim=None, low=-most, high=most)
        if values.ndim not in (1, 2):
            raise ValueError(
                "counts must have the shape (channels,) or (read-outs, channels), got shape "
                f"{values.shape}."
            )
        self._set(counts=values, axis=checked_point("axis", axis), modes=checked_modes(modes))
        self._time(duration, start)

    @property
    def _read_outs(self) -> int:
        return len(self.counts) if self.counts.ndim == 2 else 1

    @property
    def _sums(self) -> FloatArray:
        """Each channel's raw total."""
        return self.counts.sum(axis=0) if self.counts.ndim == 2 else self.counts

    @property
    def _lasts(self) -> float:
        return self.duration * self._read_outs


@dataclass(frozen=True, eq=False, init=False, repr=False)
class BinnedPhotons(Record):
    """An ideal camera's photons, counted in the fine bins of `sampling="binned"`.

    `VirtualBench` makes it. `origin` is the centre of the first bin. `pitch` is tied to the PSF's
    width, so only a setup of that width can analyse it.

    >>> bench = sr.VirtualBench(sr.Setup(), 1.0, 1e12, seed=1, sampling="binned")
    >>> record = bench.expose(sr.Step("camera", 1.0))
    >>> print(round(sr.estimate(sr.Setup(), record).theta, 3))
    1.0
    """

    counts: FloatArray
    origin: Point
    pitch: float
    duration: float
    start: float | None = None

    def __init__(
        self,
        counts: ArrayLike,
        *,
        origin: ArrayLike,
        pitch: float,
        duration: float = 1.0,
        start: float | None = None,
    ) -> None:
        values = _checks.positional("counts", counts, ndim=None, low=0.0, high=_checks.MAX_COUNT)
        if (
            values.ndim not in (1, 2)
            or not 3 <= min(values.shape) <= max(values.shape) <= MAX_PIXELS
        ):
            raise ValueError(
                f"counts must have the shape (bins,) or (rows, columns), with 3 to {MAX_PIXELS:,} "
                f"along each axis, got shape {values.shape}."
            )
        place = coordinates("origin", origin, values.ndim, math.inf)
        self._set(
            counts=values,
            origin=as_given(*place, values.ndim),
            pitch=_checks.length("pitch", pitch),
        )
        self._time(duration, start)


class DeferredPhotons(Photons):
    """A simulated exposure, whose positions are drawn within its `bins` only if they are read."""

    bins: BinnedPhotons
    _draw: Callable[[], FloatArray]

    def __init__(self, bins: BinnedPhotons, draw: Callable[[], FloatArray]) -> None:
        self._set(bins=bins, _draw=draw, duration=bins.duration, start=bins.start)

    @cached_property
    def positions(self) -> FloatArray:
        return self._draw()

    def __reduce__(self) -> tuple[Any, ...]:
        data, keywords = self._parts()
        return functools.partial(Photons, **keywords), (data,)


Exposure = Photons | BinnedPhotons | Frame | Image | ModeCounts


def _pixel_values(counts: ArrayLike) -> FloatArray:
    values, mask = _checks.masked_array("counts", counts)
    if mask is not None and mask.all():
        raise ValueError(f"counts must not all be masked, got {mask.size} masked entries.")
    return values if mask is None else np.ma.MaskedArray(values, mask)
