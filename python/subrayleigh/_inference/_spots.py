"""Images of single points, and the likelihood of a PSF given them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .. import _core
from .._common import _checks
from .._optics._camera import Camera
from .._optics._psfs import PSF, GaussianPSF
from .._optics._setup import Setup
from ._evidence import RowSums, check_record, sum_rows
from ._records import Frame, ModeCounts, Photons, Record

#: Exact positions go into this many bins, 16 to a width, which lose 0.07% of their information.
_BINS = 1281
_POINT = np.zeros(1)


class Spot(NamedTuple):
    sums: RowSums
    duration: float


class Spots:
    """Each spot has its own place and brightness, and its own background if that is fitted."""

    def __init__(self, camera: Camera, frames: object) -> None:
        records = _checked(camera, frames)
        if camera.pixel is None:
            camera, records = _binned(records)
        assert camera.pixel is not None
        self.camera, self.pixel = camera, camera.pixel
        alive = np.array(camera.flat or 1.0) > 0
        self._spots = []
        self.saturated = 0
        for frame in records:
            assert isinstance(frame, Frame)
            sums = sum_rows(camera, frame)
            self.saturated += sums.saturated
            if ((sums.electrons > 0) & alive).any():
                self._spots.append(Spot(sums, frame.duration))
        if not self._spots:
            raise ValueError(f"frames must hold light, got none in {_checks.show(records)}.")
        self.length = self.pixel * max(sums.reads.size for sums, _ in self._spots)
        boxes = np.array([_brightest_box(sums) for sums, _ in self._spots])
        # The box that best picks out a Gaussian is 2.8 sigma wide, and holds 84% of it.
        telling = boxes[boxes[:, 0] >= 0.5 * boxes[:, 0].max()]
        self.rough_width = self.pixel * float(np.median(telling[:, 1])) / 2.8
        self.rough_photons = max(float(boxes[:, 2].sum()) / 0.84, 1.0)

    def log_likelihood(self, psf: PSF) -> float:
        """Integrated over each place, which keeps many dim spots from seeming too narrow."""
        setup = Setup(psf=psf, camera=self.camera)
        total = sum(
            float(_core.log_likelihood(evidence, False, None, _POINT)[0])
            for evidence in self._evidence(setup)
        )
        # The core integrates in units of the PSF's width, which differ from one PSF to the next.
        return total + len(self._spots) * math.log(setup._scale / self.pixel)

    def located(self, psf: PSF) -> bool:
        """Whether any spot stands out from the camera's noise."""
        setup = Setup(psf=psf, camera=self.camera)
        return any(evidence.located() for evidence in self._evidence(setup))

    def find(self, psf: PSF) -> list[tuple[Spot, float]]:
        """The spots that stand out from the camera's noise, and how far each is from pixel 0."""
        setup = Setup(psf=psf, camera=self.camera)
        return [
            (spot, setup._scale * _core.Estimate(evidence, False, None, None).centroid)
            for spot, evidence in zip(self._spots, self._evidence(setup), strict=True)
            if evidence.located()
        ]

    def _evidence(self, setup: Setup) -> Iterable[_core.Evidence]:
        for sums, duration in self._spots:
            evidence = _core.Evidence(setup._instrument)
            evidence.add_frame(0.0, sums.electrons, sums.reads, sums.rows, duration)
            yield evidence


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


def _brightest_box(sums: RowSums) -> tuple[float, int, float]:
    """The run of pixels that most exceeds the rest: its contrast, its length and its light."""
    known = np.flatnonzero(sums.reads)
    size = sums.reads.size
    values = np.interp(np.arange(size), known, sums.electrons[known] / sums.reads[known])
    running = np.r_[0.0, np.cumsum(values - values.mean())] * sums.rows
    lengths = np.unique(np.geomspace(1, 0.7 * size, 24).astype(int))
    excess = np.array([(running[n:] - running[:-n]).max() for n in lengths])
    rest = 1 - lengths / size
    contrast = excess / np.sqrt(lengths * rest)
    best = int(contrast.argmax())
    return contrast[best], lengths[best], excess[best] / rest[best]
