"""Runs the core's screen for outliers on some records, and finds its bins again in them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ... import _core
from ..._common import _checks
from ..._common._checks import FloatArray
from ..._common._points import Point
from ..._optics._plane_psfs import GaussianPSF2D
from ..._optics._setup import Setup
from ..._optics._sources import PointPair, UniformDisk, UniformLine
from .._data._evidence import Evidence
from .._data._records import Exposure, Frame, Image, ModeCounts, Photons
from .._outliers._set_aside import Aside, without

_EVEN = (PointPair(), UniformLine(), UniformDisk())


def checked_outliers(value: object) -> bool:
    """Whether to screen."""
    return _checks.choice("outliers", value, ["drop", "keep"]) == "drop"


def camera_evidence(
    setup: Setup, records: Sequence[Exposure], origin: Point | None = None
) -> Evidence:
    evidence = Evidence(setup, origin, exact=origin is not None)
    for record in records:
        if not isinstance(record, ModeCounts):
            evidence.add(record)
    return evidence


def find_spikes(evidence: Evidence, records: Sequence[Exposure], sets: int) -> Aside:
    """The pixels that are too sharp for the PSF. `evidence` must hold just these records."""
    found = _core.find_spikes(evidence.core, sets)
    if not any(found):
        return {}
    groups = zip(_sheets(evidence, records), found, strict=True)
    return {i: np.array(pixels) for group, pixels in groups if pixels for i in group}


def find_far_photons(setup: Setup, records: Sequence[Exposure]) -> Aside:
    """Strays that take no fit to see. In the plane, a fit over all the space between is slow.

    It is for a PSF without tails and a source without a faint part. Nine in ten of their photons
    show how far the light can reach.
    """
    lists = {i: item.positions for i, item in enumerate(records) if isinstance(item, Photons)}
    if not lists or not isinstance(setup.psf, GaussianPSF2D) or setup.source not in _EVEN:
        return {}
    lists = {i: x.reshape(-1, 2).view(complex).ravel() for i, x in lists.items()}
    if (count := sum(map(len, lists.values()))) < 50:
        return {}
    sample = np.concatenate([z[:: count // 512 | 1] for z in lists.values()])
    half, most = len(sample) // 2, 9 * len(sample) // 10
    middle = complex(np.sort(sample.real)[half], np.sort(sample.imag)[half])
    reach = 4 * np.sort(abs(sample - middle))[most] + 4 * setup._scale
    far = {i: np.flatnonzero(abs(z - middle) > reach) for i, z in lists.items()}
    if not (far := {i: indices for i, indices in far.items() if indices.size}):
        return {}
    places = np.concatenate([lists[i][indices] for i, indices in far.items()])
    _, clumps = np.unique(np.round(places / (4 * setup._scale)), return_counts=True)
    return far if _core.few_enough_strays(clumps.max(), places.size, count) else {}


def find_outliers(
    evidence: Evidence, records: Sequence[Exposure], assumptions: _core.Assumptions, sets: int
) -> Aside:
    """What no fit of the camera's data can explain. It takes several fits."""
    if evidence.setup.camera.pixel is not None:
        bins = _core.find_stray_pixels(evidence.core, assumptions, sets)
        return _pixels_in(evidence, records, bins)

    def refit(bins: FloatArray) -> _core.Estimate | None:
        kept = without(records, _photons_in(evidence, records, bins))
        rest = camera_evidence(evidence.setup, kept, evidence.outward(0.0)).core
        return _core.Estimate(rest, assumptions, None) if rest.camera_lit else None

    return _photons_in(evidence, records, _core.find_stray_photons(evidence.core, refit, sets))


def _sheets(evidence: Evidence, records: Sequence[Exposure]) -> list[list[int]]:
    """The indices of the frames on each grid. The core sums them, and keeps the sums in order."""
    groups: dict[object, list[int]] = {}
    for i, record in enumerate(records):
        if isinstance(record, Frame | Image):
            groups.setdefault((evidence.inward(record.origin), record._shape), []).append(i)
    return list(groups.values())


def _pixels_in(evidence: Evidence, records: Sequence[Exposure], bins: FloatArray) -> Aside:
    setup = evidence.setup
    aside: Aside = {}
    assert setup.camera.pixel is not None
    for strip, group in enumerate(_sheets(evidence, records)):
        places, frame = bins[bins[:, 0] == strip, 1:3], records[group[0]]
        assert isinstance(frame, Frame | Image)
        if places.size:
            steps = (places - evidence.inward(frame.origin)) * setup._scale / setup.camera.pixel
            column, row = np.rint(steps).astype(np.intp).T
            aside |= dict.fromkeys(group, row * frame._shape[-1] + column)
    return aside


def _photons_in(evidence: Evidence, records: Sequence[Exposure], bins: FloatArray) -> Aside:
    """A bin keeps as many photons as were expected in it, so that it leaves no dent."""
    if not bins.size:
        return {}
    setup = evidence.setup
    pitch = _core.fine_bin if setup._dimensions == 1 else _core.plane_bin
    lists = {i: item.positions for i, item in enumerate(records) if isinstance(item, Photons)}
    corner = bins[0, 1:3][: setup._dimensions]

    def cells(places: FloatArray) -> FloatArray:
        """One whole number for each bin of any strip."""
        steps = np.clip(np.rint((places - corner) / pitch), -1e6, 1e6)
        return np.asarray(
            steps[:, 0] if setup._dimensions == 1 else steps[:, 0] + 4e6 * steps[:, 1]
        )

    wanted = cells(bins[:, 1 : 1 + setup._dimensions])
    order = np.argsort(wanted)
    wanted, spared = wanted[order], np.rint(bins[order, 3])
    aside = {}
    for i, positions in lists.items():
        places = (positions.reshape(-1, setup._dimensions) - evidence.outward(0.0)) / setup._scale
        cell = cells(places)
        inside = np.flatnonzero(np.isin(cell, wanted))
        which = np.searchsorted(wanted, cell[inside])
        by_bin = np.argsort(which, kind="stable")
        inside, which = inside[by_bin], which[by_bin]
        rank = np.arange(which.size) - np.searchsorted(which, which)
        if (dropped := inside[rank >= spared[which]]).size:
            aside[i] = np.sort(dropped)
        spared -= np.bincount(which, minlength=spared.size)
    return aside
