"""Checks images of single points, and hands them to the core."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence

import numpy as np

from .. import _core
from .._common import _checks, _uncertain
from .._optics._camera import Camera
from .._optics._psfs import PSF, GaussianPSF
from .._optics._setup import Setup
from ._evidence import check_record, sum_rows
from ._records import Frame, ModeCounts, Photons, Record

#: Exact positions go into this many bins, 16 to a width, which lose 0.07% of their information.
_BINS = 1281


class Spots:
    """Each spot has its own place and brightness, and its own background if that is fitted."""

    def __init__(self, camera: Camera, frames: object) -> None:
        records = _checked(camera, frames)
        if camera.pixel is None:
            camera, records = _binned(records)
        if _uncertain.deviation(camera.background):
            camera = dataclasses.replace(camera, background="fit")
        assert camera.pixel is not None
        self.camera, self.pixel = camera, camera.pixel
        self.core = _core.Spots(1)
        self.saturated = 0
        alive, lit = np.asarray(camera.flat or 1.0) > 0, False
        for frame in records:
            assert isinstance(frame, Frame)
            sums = sum_rows(camera, frame)
            self.saturated += sums.saturated
            if ((sums.electrons > 0) & alive).any():
                self.core.add(sums.electrons, sums.reads, sums.rows, frame.duration)
                lit = True
        if not lit:
            raise ValueError(f"frames must hold light, got none in {_checks.show(records)}.")

    def instrument(self, psf: PSF) -> _core.Instrument:
        return Setup(psf=psf, camera=self.camera)._instrument


def _checked(camera: Camera, frames: object) -> Sequence[Record]:
    if isinstance(frames, Record) or (isinstance(frames, np.ndarray) and frames.ndim == 1):
        frames = [frames]
    scalar = isinstance(frames, np.ndarray) and frames.ndim == 0
    if scalar or not isinstance(frames, Iterable) or isinstance(frames, str):
        raise TypeError(f"frames must be a sequence of Frames, got {_checks.show(frames)}.")
    setup = Setup(psf=GaussianPSF(camera.pixel or 1.0), camera=camera)
    records = []
    for i, frame in enumerate(frames):
        if isinstance(frame, np.ndarray | list | tuple):
            frame = Photons(frame) if camera.pixel is None else Frame(frame)
        if not isinstance(frame, Record) or isinstance(frame, ModeCounts):
            raise TypeError(f"frames[{i}] must be a camera's record, got {_checks.show(frame)}.")
        exact = isinstance(frame, Photons) and camera.pixel is None
        records.append(frame if exact else check_record(setup, frame, f"frames[{i}]"))
    if not records:
        raise ValueError("frames must hold at least one record, got none.")
    return records


def _binned(records: Sequence[Record]) -> tuple[Camera, Sequence[Record]]:
    """Exact positions on one fine grid, so that every PSF is judged on the same data."""
    lists = [item.positions for item in records if isinstance(item, Photons)]
    lists = [x for x in lists if x.size > 1]
    steps = np.abs(np.concatenate([[], *(x[: x.size // 2] - x[-(x.size // 2) :] for x in lists)]))
    if not steps.any():
        raise ValueError(
            "frames must hold a record with photons at two or more places, got "
            f"{_checks.show(records)}."
        )
    pitch = float(np.median(steps[steps > 0])) / 16
    edges = pitch * (np.arange(_BINS + 1) - _BINS / 2)
    return Camera(pitch, _BINS), [Frame(np.histogram(x - np.median(x), edges)[0]) for x in lists]
