"""What `estimate_many` fits: a stack of images or lists of records, read a chunk at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._common import _checks
from ..._common._checks import FloatArray
from ..._common._points import Point
from ..._optics._setup import MAX_POSITION, Setup
from .._data._evidence import Evidence, check_record, checked_records
from .._data._records import Exposure, Frame, Image, Record
from .._size._analysis import lone_channel

#: A chunk of a stack has about so many values, 8 MB, and a chunk of records so many rows. Either
#: takes far longer to fit than to hand over.
_CHUNK_VALUES, _CHUNK_ROWS = 2**20, 256
#: Threads need some rows each, however large those are.
_LEAST_ROWS = 16


@dataclass(frozen=True)
class Work:
    fitter: _core.RowFitter
    centroid: Point | None
    threads: int
    #: It takes the number of rows that are done in the chunk.
    report: Callable[[int], None]


#: Rows in the core's units, their flags, and the (x, y) at which the coordinates of each start.
Chunk = tuple[FloatArray, NDArray[np.uint16], FloatArray]


class Stack:
    """Frames or images of one shape. The array is neither copied nor read as a whole."""

    sorter = False

    def __init__(self, setup: Setup, images: Any, origins: object, duration: object) -> None:
        self._setup, self._images, self._duration = setup, images, _checks.duration(duration)
        shape, dimensions = _shape_of(images), setup._dimensions
        if len(shape) - dimensions not in (1, 2):
            one = "pixels" if dimensions == 1 else "rows, columns"
            raise ValueError(
                f"images must have the shape (n, {one}) or (n, read-outs, {one}), got shape "
                f"{shape}. The PSF sets the dimension. For one record use estimate."
            )
        self._shape = shape[1:]
        self._origins = _checked_origins(origins, shape[0], dimensions)
        # What is wrong with the shape or the camera is wrong with every row.
        blank = self._record(np.broadcast_to(0.0, self._shape), np.zeros(2))
        check_record(setup, blank, "each of images")

    def __len__(self) -> int:
        return len(self._origins)

    def records(self, index: int) -> tuple[Exposure, ...]:
        return (self._record(self._images[index], np.resize(self._origins[index], 2)),)

    def chunks(self, work: Work) -> Iterator[Chunk]:
        setup, dimensions = self._setup, self._setup._dimensions
        pixels = self._shape[-dimensions:]
        for first, raw, mask in self._pieces():
            origins = np.zeros((len(raw), 2))
            origins[:, :dimensions] = self._origins[first : first + len(raw)]
            placed = (np.abs(origins) <= MAX_POSITION * setup._scale).all(axis=1)
            origins[~placed] = 0.0
            corners = np.where(placed, setup.camera._corners(origins[:, :dimensions], pixels), -1)
            starts = origins if work.centroid is None else _repeated(work.centroid, len(raw))
            shape = (len(raw), -1, *(1, *pixels)[-2:])
            with np.errstate(over="ignore"):
                values = np.ascontiguousarray(raw, dtype=np.float64).reshape(shape)
            if mask is not None:
                mask = mask.reshape(shape)
                values = np.where(mask, 0.0, values)
            rows, flags = work.fitter.fit_frames(
                values,
                mask,
                (origins - starts) / setup._scale,
                corners.astype(np.intc),
                self._duration,
                work.threads,
                work.report,
            )
            yield rows, flags, starts

    def _record(self, counts: Any, origin: FloatArray) -> Frame | Image:
        if self._setup._dimensions == 1:
            return Frame(counts, origin=origin[0], duration=self._duration)
        return Image(counts, origin=origin, duration=self._duration)

    def _pieces(self) -> Iterator[tuple[int, NDArray[Any], NDArray[np.bool_] | None]]:
        size = max(_CHUNK_VALUES // math.prod(self._shape), _LEAST_ROWS)
        for start, end in _reads(self._images, len(self), size):
            raw, mask = _checks.unwrap("images", self._images[start:end])
            if raw.dtype.kind not in "iuf":
                raise TypeError(f"images must hold real numbers, got the type {raw.dtype}.")
            if raw.shape[1:] != self._shape:
                raise ValueError(
                    f"images must have one shape, got {self._shape} and {raw.shape[1:]}. Give "
                    "unlike images as a list of Image records."
                )
            for first in range(0, end - start, size):
                part = slice(first, first + size)
                yield start + first, raw[part], None if mask is None else mask[part]


class RecordLists:
    """One record or several for each row."""

    sorter = True

    def __init__(self, setup: Setup, rows: Iterable[Any]) -> None:
        self._setup = setup
        self._rows = [tuple(row) if isinstance(row, Iterator) else row for row in rows]

    def __len__(self) -> int:
        return len(self._rows)

    def records(self, index: int) -> tuple[Exposure, ...]:
        try:
            return checked_records(self._setup, self._rows[index])
        except TypeError as error:
            raise TypeError(f"images[{index}]: {error}") from None

    def chunks(self, work: Work) -> Iterator[Chunk]:
        for first in range(0, len(self), _CHUNK_ROWS):
            indices = range(first, min(first + _CHUNK_ROWS, len(self)))
            found = [self._evidence(index, work.centroid) for index in indices]
            cores = [evidence.core if evidence else None for evidence in found]
            starts = [(evidence and evidence._origin) or (0.0, 0.0) for evidence in found]
            yield *work.fitter.fit_evidence(cores, work.threads, work.report), np.array(starts)

    def _evidence(self, index: int, centroid: Point | None) -> Evidence | None:
        """None if the records are invalid."""
        evidence = Evidence(self._setup, centroid)
        try:
            records = self.records(index)
            for record in records:
                evidence.add(record)
        except ValueError:
            return None
        return None if lone_channel(evidence, records) else evidence


def checked_rows(
    setup: Setup, images: Any, origins: object, duration: object
) -> Stack | RecordLists:
    if not _checks.is_array(images):
        if not isinstance(images, Iterable) or isinstance(images, str | bytes | dict):
            raise TypeError(
                "images must be an array of shape (n, rows, columns), or n lists of records, got "
                f"{_checks.show(images)}."
            )
        images = list(images)
        if any(map(_holds_records, images)) or not images:
            for name, value in (("origins", origins), ("duration", duration)):
                if value is not None:
                    raise ValueError(
                        f"{name} is for an array of images, got {_checks.show(value)} with lists "
                        "of records. Each record has its own."
                    )
            return RecordLists(setup, images)
    elif not hasattr(images, "shape"):
        images = _checks.plain("images", images)
    return Stack(setup, images, origins, 1.0 if duration is None else duration)


def _holds_records(row: object) -> bool:
    first = row[0] if isinstance(row, list | tuple) and row else row
    return isinstance(first, Record | Iterator)


def _shape_of(images: Any) -> tuple[int, ...]:
    if isinstance(images, list):
        return (len(images), *_checks.unwrap("images", images[0])[0].shape)
    if any(map(math.isnan, images.shape)):
        raise ValueError(
            f"images must have a known shape, got {images.shape}. Call its compute_chunk_sizes()."
        )
    return tuple(images.shape)


def _reads(images: Any, count: int, size: int) -> Iterator[tuple[int, int]]:
    """Ranges of at least `size` rows. None cuts a chunk of Dask's, which it would compute twice."""
    chunks = getattr(images, "chunks", None)
    ends: Iterable[int] = range(size, count, size)
    if isinstance(chunks, tuple) and chunks and isinstance(chunks[0], tuple):
        ends = np.cumsum(chunks[0]).tolist()
    start = 0
    for end in ends:
        if end - start >= size:
            yield start, end
            start = end
    if start < count:
        yield start, count


def _repeated(point: Point, count: int) -> FloatArray:
    return np.broadcast_to(point if isinstance(point, tuple) else (point, 0.0), (count, 2))


def _checked_origins(value: object, count: int, dimensions: int) -> NDArray[Any]:
    """Of shape (n, dimensions). Masked ones become NaN."""
    if value is None:
        return np.broadcast_to(0.0, (count, dimensions))
    origins, mask = _checks.unwrap("origins", value)
    if origins.dtype.kind not in "iuf":
        raise TypeError(f"origins must hold real numbers, got {_checks.show(value)}.")
    one = () if dimensions == 1 else (2,)
    if origins.shape not in (one, (count, *one)):
        raise ValueError(
            f"origins must have the shape {(count, *one)}, with the centre of each image's first "
            f"pixel, or be one point for all, got shape {origins.shape}."
        )
    origins = origins if mask is None else np.where(mask, np.nan, origins)
    return np.broadcast_to(origins.reshape(-1, dimensions), (count, dimensions))
