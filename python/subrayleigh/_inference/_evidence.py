"""Checks records against a setup, and hands them to the core."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._common import _checks
from .._common._checks import FloatArray
from .._optics._camera import Camera
from .._optics._setup import Setup
from ._records import Exposure, Frame, ModeCounts, Photons


class Evidence:
    """The core's summary of some records, in coordinates that start near the object."""

    def __init__(self, setup: Setup, origin: float | None = None) -> None:
        self.setup = setup
        self.core = _core.Evidence(setup._instrument)
        self.saturated = 0
        self.unexplained_negatives = 0
        self._origin = origin

    def inward(self, position: float) -> float:
        """A position in the core's coordinates. The first one fixes their origin."""
        if self._origin is None:
            self._origin = position
        return (position - self._origin) / self.setup._scale

    def outward(self, position: float) -> float:
        return (self._origin or 0.0) + position * self.setup._scale

    def add(self, record: Exposure) -> None:
        """The record must have passed `check_record`."""
        if isinstance(record, ModeCounts):
            self.core.add_counts(self.inward(record.axis), record.duration, record.counts)
        elif isinstance(record, Frame):
            self._add_frame(record)
        else:
            if self._origin is None and record.positions.size:
                self._origin = _middle(record.positions)
            shift, factor = self._origin or 0.0, 1 / self.setup._scale
            self.core.add_photons(record.positions, shift, factor, record.duration)

    def _add_frame(self, frame: Frame) -> None:
        camera = self.setup.camera
        sums = sum_rows(camera, frame)
        self.saturated += sums.saturated
        if camera.read_noise == 0:
            self.unexplained_negatives += int((sums.electrons < 0).sum())
        origin = self.inward(frame.origin)
        self.core.add_frame(origin, sums.electrons, sums.reads, sums.rows, frame.duration)


class RowSums(NamedTuple):
    """A frame as the core takes it. `reads` is how many of the rows each pixel sums."""

    electrons: FloatArray
    reads: FloatArray
    rows: int
    saturated: int


def sum_rows(camera: Camera, frame: Frame) -> RowSums:
    raw = np.atleast_2d(np.ma.getdata(frame.counts))
    valid = ~np.atleast_2d(np.ma.getmaskarray(frame.counts))
    # Keeping the rows in which a pixel stayed below full would keep only its low values.
    full = _saturated(camera, raw, valid)
    valid &= ~full
    electrons = np.where(valid, raw - camera.offset, 0.0).sum(axis=0) * camera.gain
    return RowSums(electrons, valid.sum(axis=0, dtype=float), len(raw), int(full.sum()))


def check_record(setup: Setup, record: object, name: str) -> Exposure:
    """Raises unless the setup could have made this record."""
    camera = setup.camera
    if isinstance(record, ModeCounts):
        setup._position("axis", record.axis)
        if record.counts.size != setup.sorter.modes.channels:
            raise ValueError(
                f"{name} must have one count for each of the sorter's "
                f"{setup.sorter.modes.channels} channels, got {_checks.show(record)}."
            )
    elif isinstance(record, Photons):
        if camera.pixel is not None:
            raise ValueError(
                f"{name} must be a Frame for a camera with pixel={camera.pixel:g}, got "
                f"{_checks.show(record)}. Use Camera() for exact positions."
            )
        if record.positions.size:
            setup._position("positions", _middle(record.positions))
    elif isinstance(record, Frame):
        _check_frame(setup, record, name)
    else:
        raise TypeError(
            f"{name} must be a Photons, a Frame or a ModeCounts, got {_checks.show(record)}."
        )
    return record


def _check_frame(setup: Setup, frame: Frame, name: str) -> None:
    camera = setup.camera
    if camera.pixel is None:
        raise ValueError(
            f"{name} is a Frame, which needs a camera with pixels, got pixel=None. "
            "Give the pitch: Camera(pixel=...)."
        )
    if camera.pixels not in (None, frame.counts.shape[-1]):
        raise ValueError(
            f"{name} must have the camera's {camera.pixels} pixels along its last axis, "
            f"got shape {frame.counts.shape}."
        )
    setup._position("origin", frame.origin)
    most = max(float(frame.counts.max()) - camera.offset, camera.offset - float(frame.counts.min()))
    _checks.real(f"the photo-electrons in {name}", most * camera.gain, high=_checks.MAX_COUNT)


def _middle(positions: FloatArray) -> float:
    sample = sorted(positions[:: positions.size // 15 + 1].tolist())
    return float(sample[len(sample) // 2])


def _saturated(camera: Camera, raw: FloatArray, valid: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The pixels that are full in any row: at the stated level, or else on a flat top."""
    level = camera.saturation
    if level is None:
        top = raw.max(where=valid, initial=-np.inf)
        ties = int((valid & (raw == top)).sum())
        # Ties at the top are rare among noisy values that are large, or at a converter's limit.
        electrons = (top - camera.offset) * min(camera.gain, 1.0)
        at_limit = top in (255, 1023, 4095, 16383, 65535) and ties >= (3 if top == 255 else 2)
        if not at_limit and (ties < 4 or electrons < 1000):
            return np.zeros(raw.shape[1], dtype=bool)
        level = top
    return np.asarray((valid & (raw >= level)).any(axis=0))
