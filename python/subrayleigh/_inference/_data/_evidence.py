"""Checks records against a setup, and hands them to the core."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._common import _checks
from ..._common._checks import FloatArray
from ..._common._containers import Mask
from ..._common._points import Point, as_given
from ..._optics._camera import Camera
from ..._optics._modes import Modes
from ..._optics._setup import Setup
from ..._optics._sorter import Sorter
from ._records import (
    BinnedPhotons,
    DeferredPhotons,
    Exposure,
    Frame,
    Image,
    ModeCounts,
    Photons,
    Record,
)


class Evidence:
    """The core's summary of some records, in coordinates that start near the object.

    They start at `origin`, or else at the first position met. For an ideal camera in the plane that
    is rounded to whole tiles of bins, so that all routes bin alike, unless it is `exact`.
    """

    def __init__(self, setup: Setup, origin: Point | None = None, *, exact: bool = False) -> None:
        self.setup = setup
        self.core = _core.Evidence(setup._instrument)

        self._on_lattice = setup._dimensions == 2 and setup.camera.pixel is None and not exact
        self._origin: tuple[float, float] | None = None
        if origin is not None:
            self.inward(origin)

    @classmethod
    def around(cls, setup: Setup, core: _core.Evidence, origin: tuple[float, float]) -> Evidence:
        """For the summary that a simulated trial keeps, whose coordinates start at `origin`."""
        evidence = object.__new__(cls)
        evidence.setup, evidence.core, evidence._origin = setup, core, origin
        return evidence

    def for_setup(self, setup: Setup, records: Sequence[Exposure]) -> Evidence:
        """Other evidence in the same coordinates, for a setup of the same scale."""
        other = Evidence(setup, self._origin, exact=True)
        for record in records:
            other.add(record)
        return other

    def inward(self, position: Point) -> tuple[float, float]:
        """A position in the core's coordinates."""
        (x, y), scale = _pair(position), self.setup._scale
        if self._origin is None:
            self._origin = x, y
            if self._on_lattice:
                pitch = _core.plane_tile * scale
                self._origin = pitch * round(x / pitch), pitch * round(y / pitch)
        return (x - self._origin[0]) / scale, (y - self._origin[1]) / scale

    def outward(self, position: Point) -> Any:
        """The inverse of `inward`: one number on a line, and (x, y) in the plane."""
        (x, y), (x0, y0), scale = _pair(position), self._origin or (0.0, 0.0), self.setup._scale
        return as_given(x0 + x * scale, y0 + y * scale, self.setup._dimensions)

    def program(self, modes: Modes | None) -> _core.Program | None:
        """The modes of one exposure. They serve this evidence alone."""
        return None if modes is None else _core.program(self.core, self.setup._rows(modes))

    def add(self, record: Exposure) -> None:
        """The record must have passed `check_record`."""
        if record.start is not None:
            self.core.set_clock(record.start)
        if isinstance(record, ModeCounts):
            axis, program = self.inward(record.axis), self.program(record.modes)
            focus = self.setup._depth("focus", record.focus)
            self.core.add_counts(
                axis, record._lasts, record._sums, record._read_outs, program, focus
            )
        elif isinstance(record, Photons):
            if self._origin is None and record.positions.size:
                self.inward(_middle(record.positions))
            shift, factor = self._origin or (0.0, 0.0), 1 / self.setup._scale
            self.core.add_photons(record.positions, shift, factor, record.duration)
        elif isinstance(record, BinnedPhotons):
            self.core.add_bins(self.inward(record.origin), record.counts, record.duration)
        else:
            self.core.add_raw(*self.raw_frame(record))

    def raw_frame(
        self, record: Frame | Image
    ) -> tuple[tuple[float, float], FloatArray, Mask | None, float, int, float]:
        """As the core takes it."""
        corner = self.setup.camera._corner("record", record.origin, record._shape)
        focus = self.setup._depth("focus", record.focus)
        return self.inward(record.origin), *_read_outs(record), record.duration, corner, focus


class RowSums(NamedTuple):
    """The read-outs of a frame or an image, summed as the core does it.

    `reads` is how many of the `rows` each pixel sums, each counted by its brightness.
    """

    electrons: FloatArray
    reads: FloatArray
    rows: int
    saturated: int


def sum_rows(camera: Camera, frame: Frame | Image) -> RowSums:
    values, masked = _read_outs(frame)
    built = camera._build(camera.pixel or 1.0)
    electrons, reads, full = _core.sum_read_outs(
        built, values, masked, frame.duration, camera._corner("frame", frame.origin, frame._shape)
    )
    return RowSums(electrons.reshape(frame._shape), reads.reshape(frame._shape), len(values), full)


def _read_outs(frame: Frame | Image) -> tuple[FloatArray, Mask | None]:
    """The values, of shape (read-outs, rows, columns), and their mask if they have one."""
    values = np.asarray(frame.counts).reshape(-1, *(1, *frame._shape)[-2:])
    masked = type(frame.counts) is not np.ndarray and np.ma.is_masked(frame.counts)
    return values, np.ma.getmaskarray(frame.counts).reshape(values.shape) if masked else None


def checked_records(setup: Setup, exposures: object) -> tuple[Exposure, ...]:
    """One record or a sequence of them, each of which the setup could have made."""
    if isinstance(exposures, Record):
        exposures = [exposures]
    scalar = isinstance(exposures, np.ndarray) and exposures.ndim == 0
    if scalar or not isinstance(exposures, Iterable) or isinstance(exposures, str):
        raise TypeError(f"exposures must be a sequence of records, got {_checks.show(exposures)}.")
    records = tuple(
        check_record(setup, record, f"exposures[{i}]") for i, record in enumerate(exposures)
    )
    if not records:
        raise ValueError("exposures must hold at least one record, got none.")
    return records


def check_record(setup: Setup, record: object, name: str) -> Exposure:
    """Raises unless the setup could have made this record."""
    if isinstance(record, DeferredPhotons) and _suits(setup, record.bins):
        return record.bins
    if isinstance(record, ModeCounts):
        _check_counts(setup, record, name)
    elif isinstance(record, Photons):
        _check_photons(setup, record, name)
    elif isinstance(record, BinnedPhotons):
        _check_bins(setup, record, name)
    elif isinstance(record, Frame | Image):
        _check_frame(setup, record, name)
    else:
        raise TypeError(
            f"{name} must be a Photons, {_frame_kind(setup)} or a ModeCounts, "
            f"got {_checks.show(record)}."
        )
    return record


def electrons_of(sorter: Sorter, record: ModeCounts) -> FloatArray:
    """Each channel's photo-electrons, summed over the read-outs."""
    return np.asarray((record._sums - record._read_outs * np.array(sorter.offset)) * sorter.gain)


def _check_counts(setup: Setup, record: ModeCounts, name: str) -> None:
    sorter = setup.sorter
    setup._point("axis", record.axis)
    setup._depth(f"focus of {name}", record.focus)
    if record.modes is not None:
        setup._rows(record.modes)
    if record.counts.shape[-1] != sorter.modes.channels:
        raise ValueError(
            f"{name} must have one count for each of the sorter's "
            f"{sorter.modes.channels} channels, got {_checks.show(record)}. They are "
            f"{', '.join(sorter.channel_names)}."
        )
    most = float(record.counts.max())
    if sorter._analogue:
        electrons = electrons_of(sorter, record)
        _checks.real(
            f"the photo-electrons in {name}", np.abs(electrons).max(), high=_checks.MAX_COUNT
        )
        most = float(electrons.max()) / record._read_outs
    elif record.counts.min() < 0:
        raise ValueError(
            f"counts must be at least 0, got {record.counts.min():g} in {name}. For analogue "
            "detectors give the sorter's read_noise."
        )
    if most > 1 and most * sorter.dead_time >= record.duration:
        raise ValueError(
            f"{name} has {most:g} counts in a duration of {record.duration:g}, but a counter "
            f"with dead_time={sorter.dead_time:g} stays below "
            f"{record.duration / sorter.dead_time:g}. Give both times in whole trials."
        )


def _check_photons(setup: Setup, record: Photons, name: str) -> None:
    if setup.camera.pixel is not None:
        raise ValueError(
            f"{name} must be {_frame_kind(setup)} for a camera with pixel={setup.camera.pixel:g}, "
            f"got {_checks.show(record)}. Use Camera() for exact positions."
        )
    if not record.positions.size:
        return
    if record.positions.ndim != setup._dimensions:
        raise ValueError(
            f"{name} must have positions of shape {'(n,)' if setup._dimensions == 1 else '(n, 2)'} "
            f"for {_psf_kind(setup)}, got shape {record.positions.shape}."
        )
    setup._point("positions", _middle(record.positions))


def fine_pitch(setup: Setup) -> float:
    """That of the bins that stand in for an ideal camera's positions."""
    return (_core.fine_bin if setup._dimensions == 1 else _core.plane_bin) * setup._scale


def _suits(setup: Setup, record: BinnedPhotons) -> bool:
    ideal = setup.camera.pixel is None and record.counts.ndim == setup._dimensions
    return ideal and math.isclose(record.pitch, fine_pitch(setup), rel_tol=1e-12)


def _check_bins(setup: Setup, record: BinnedPhotons, name: str) -> None:
    pitch = fine_pitch(setup)
    if not _suits(setup, record):
        raise ValueError(
            f"{name} needs the ideal camera and the PSF's width that it was binned for, got "
            f"shape {record.counts.shape} and pitch {record.pitch:g} for {_psf_kind(setup)} "
            f"with bins of {pitch:g} and pixel={setup.camera.pixel}."
        )
    origin = setup._point("origin", record.origin)
    if setup._dimensions == 2 and any(abs(math.remainder(x / pitch, 1)) > 0.01 for x in origin):
        raise ValueError(f"{name} must have an origin in whole bins of {pitch:g}, got {origin}.")


def _check_frame(setup: Setup, frame: Frame | Image, name: str) -> None:
    camera = setup.camera
    if len(frame._shape) != setup._dimensions:
        raise ValueError(
            f"{name} must be {_frame_kind(setup)} for {_psf_kind(setup)}, "
            f"got {_checks.show(frame)}. The PSF sets the dimension."
        )
    if camera.pixel is None:
        raise ValueError(
            f"{name} is {_frame_kind(setup)}, which needs a camera with pixels, got pixel=None. "
            "Give the pitch: Camera(pixel=...)."
        )
    setup._point("origin", frame.origin)
    camera._corner(name, frame.origin, frame._shape)
    setup._depth(f"focus of {name}", frame.focus)
    (low, high), (least, highest) = frame._extremes, _extremes(camera.offset)
    most = max(high - least, highest - low) * _extremes(camera.gain)[1]
    _checks.real(f"the photo-electrons in {name}", most, high=_checks.MAX_COUNT)


def _frame_kind(setup: Setup) -> str:
    return "a Frame" if setup._dimensions == 1 else "an Image"


def _psf_kind(setup: Setup) -> str:
    return (
        f"the {'one' if setup._dimensions == 1 else 'two'}-dimensional {type(setup.psf).__name__}"
    )


def _extremes(values: Any) -> tuple[float, float]:
    if isinstance(values, float):
        return values, values
    return float(np.min(values)), float(np.max(values))


def _pair(position: Point) -> tuple[float, float]:
    return position if isinstance(position, tuple) else (position, 0.0)


def _middle(positions: FloatArray) -> Point:
    if positions.ndim == 2:
        return _pair(_middle(positions[:, 0]))[0], _pair(_middle(positions[:, 1]))[0]
    sample = sorted(positions[:: positions.size // 15 + 1].tolist())
    return float(sample[len(sample) // 2])
