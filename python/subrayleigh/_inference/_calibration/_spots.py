"""Checks images of single points, and hands them to the core."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ... import _core
from ..._common import _checks, _uncertain
from ..._optics._camera import Camera
from ..._optics._light import Focus, Spectrum
from ..._optics._modes import Modes
from ..._optics._plane_psfs import GaussianPSF2D
from ..._optics._psfs import PSF, GaussianPSF
from ..._optics._setup import Setup, fitting_width
from ..._optics._sorter import Sorter
from .._data._evidence import check_record, sum_rows
from .._data._records import Frame, Image, ModeCounts, Photons, Record

#: The Gaussian PSF of each dimension.
GAUSSIANS: dict[int, Any] = {1: GaussianPSF, 2: GaussianPSF2D}

#: In each dimension, the bins for exact positions: how many along an axis, and how many to a width.
#: They lose 0.07% and 0.7% of the information.
_BINS = {1: (1281, 16), 2: (121, 5)}


def camera_setup(psf: PSF, camera: Camera, **light: Any) -> Setup:
    """With the least sorter, since a sampled PSF's modes take long to build."""
    return Setup(psf=psf, camera=camera, sorter=Sorter(Modes([[1.0]], remainder=False)), **light)


class Spots:
    """Each spot has its own place and brightness, and its own background if that is fitted."""

    def __init__(self, camera: Camera, records: Sequence[Record], dimensions: int) -> None:
        """The records must come from `checked_frames`."""
        self.dimensions = dimensions
        if camera.pixel is None:
            camera, records = _binned(records, self.dimensions)
        if _uncertain.deviation(camera.background) or camera._background_order:
            camera = dataclasses.replace(camera, background="fit")
        assert camera.pixel is not None
        self.camera, self.pixel = camera, camera.pixel
        self.core = _core.Spots(self.dimensions)
        self.saturated = 0
        #: Those that hold light.
        self.records: list[Frame | Image] = []
        #: At the last `find`: each spot's record, its place in pixels, and its neighbours.
        self.found: list[tuple[int, tuple[float, float], int]] = []
        #: The statistic, its degrees of freedom and its p-value, at the last fit.
        self.goodness = (0.0, 0, 1.0)
        #: The last fit of a free shape: the width that it is sampled in, its samples and degree.
        self.shape: tuple[float, tuple[list[list[float]], int]] = (0.0, ([], 0))
        for frame in records:
            assert isinstance(frame, Frame | Image)
            sums = sum_rows(camera, frame)
            self.saturated += sums.saturated
            alive = camera._map("flat", frame.origin, frame._shape) > 0
            if ((sums.electrons > 0) & alive).any():
                corner = camera._corner("frame", frame.origin, frame._shape)
                self.core.add(
                    sums.electrons,
                    sums.reads * alive,
                    sums.rows,
                    frame.duration,
                    corner,
                    frame.focus / self.pixel,
                )
                self.records.append(frame)
        if not self.records:
            raise ValueError(f"frames must hold light, got none in {_checks.show(records)}.")

    @property
    def sharpest_focus(self) -> float:
        return self.core.rough()[3] * self.pixel

    def find(
        self, psf: PSF, focus: Focus | None = None, spectrum: Spectrum | None = None
    ) -> _core.Instrument:
        """The instrument, with which the spots have been found. All that is uncertain is free."""
        instrument = fitting_width(camera_setup(psf, self.camera, focus=focus, spectrum=spectrum))
        self.found = self.core.find(instrument)
        if not self.found:
            raise ValueError(
                "frames must show a spot that stands out from the camera's noise, got none. Check "
                "the offset and the background, or put read-outs taken at one place into one "
                "record."
            )
        return instrument


def checked_frames(camera: Camera, frames: Any, dimensions: int | None) -> tuple[int, list[Any]]:
    """The dimension, which the first record sets if nothing else has, and the records."""
    if _checks.is_array(frames):
        frames = _checks.plain("frames", frames)
    if isinstance(frames, Record) or getattr(frames, "ndim", None) == (dimensions or 1):
        frames = [frames]
    if (
        getattr(frames, "ndim", 1) == 0
        or not isinstance(frames, Iterable)
        or isinstance(frames, str)
    ):
        raise TypeError(f"frames must be a sequence of Frames, got {_checks.show(frames)}.")
    if not (frames := list(frames)):
        raise ValueError("frames must hold at least one record, got none.")
    dimensions = dimensions or (2 if any(map(_in_plane, frames)) else 1)
    setup = Setup(psf=GAUSSIANS[dimensions](camera.pixel or 1.0), camera=camera)
    kind = Photons if camera.pixel is None else Frame if dimensions == 1 else Image
    records = []
    for i, frame in enumerate(frames):
        if _checks.is_array(frame) or isinstance(frame, list | tuple):
            frame = kind(frame)
        if not isinstance(frame, Record) or isinstance(frame, ModeCounts):
            raise TypeError(f"frames[{i}] must be a camera's record, got {_checks.show(frame)}.")
        empty = isinstance(frame, Photons) and not frame.positions.size
        if not empty and _in_plane(frame) != (dimensions == 2):
            raise ValueError(
                f"frames[{i}] must be {'one' if dimensions == 1 else 'two'}-dimensional, like the "
                f"model, the camera and the other frames, got {_checks.show(frame)}."
            )
        exact = isinstance(frame, Photons) and camera.pixel is None
        if not exact:
            check_record(setup, frame._with(focus=0.0), f"frames[{i}]")
        records.append(frame)
    return dimensions, records


def _in_plane(record: object) -> bool:
    return isinstance(record, Image) or (isinstance(record, Photons) and record.positions.ndim == 2)


def _binned(records: Sequence[Record], dimensions: int) -> tuple[Camera, Sequence[Record]]:
    """Exact positions on one fine grid, so that every PSF is judged on the same data."""
    lists = [item.positions for item in records if isinstance(item, Photons)]
    lists = [x for x in lists if len(x) > 1]
    pairs = [x[: len(x) // 2] - x[-(len(x) // 2) :] for x in lists]
    steps = np.abs(np.concatenate([[], *(pair.ravel() for pair in pairs)]))
    if not steps.any():
        raise ValueError(
            "frames must hold a record with photons at two or more places, got "
            f"{_checks.show(records)}."
        )
    bins, to_a_width = _BINS[dimensions]
    pitch = float(np.median(steps[steps > 0])) / to_a_width
    edges = [pitch * (np.arange(bins + 1) - bins / 2)] * dimensions
    counts = [np.histogramdd(x - np.median(x, axis=0), edges)[0].T for x in lists]
    return Camera(pitch), [Frame(n) if dimensions == 1 else Image(n) for n in counts]
