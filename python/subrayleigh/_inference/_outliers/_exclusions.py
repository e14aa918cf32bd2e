"""Finds what the core's screen has left out again in the records."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ... import _core
from ..._common import _checks
from ..._common._checks import FloatArray
from .._data._evidence import Evidence
from .._data._records import Exposure, Frame, Image, ModeCounts, Photons
from ._set_aside import Aside


def checked_outliers(value: object) -> bool:
    """Whether to screen."""
    return _checks.choice("outliers", value, ["drop", "keep"]) == "drop"


def excluded(evidence: Evidence, records: Sequence[Exposure]) -> Aside:
    """`evidence` must hold just these records."""
    bins, bursts, strays = evidence.core.exclusions()
    find = _photons_in if evidence.setup.camera.pixel is None else pixels_in
    aside = find(evidence, records, bins) if bins.size else {}
    counted = [i for i, item in enumerate(records) if isinstance(item, ModeCounts)]
    for record in {record for record, _ in strays}:
        aside[counted[record]] = np.array([c for own, c in strays if own == record])
    aside |= {counted[i]: np.arange(evidence.setup.sorter.modes.channels) for i in bursts}
    return {i: np.unique(aside[i]) for i in sorted(aside)}


def _grids(evidence: Evidence, records: Sequence[Exposure]) -> list[list[int]]:
    """The indices of the frames on each grid. The core sums them, and keeps the sums in order."""
    groups: dict[object, list[int]] = {}
    for i, record in enumerate(records):
        if isinstance(record, Frame | Image):
            groups.setdefault((evidence.inward(record.origin), record._shape), []).append(i)
    return list(groups.values())


def pixels_in(evidence: Evidence, records: Sequence[Exposure], bins: FloatArray) -> Aside:
    setup = evidence.setup
    aside: Aside = {}
    assert setup.camera.pixel is not None
    for grid, group in enumerate(_grids(evidence, records)):
        places, frame = bins[bins[:, 0] == grid, 1:3], records[group[0]]
        assert isinstance(frame, Frame | Image)
        if places.size:
            steps = (places - evidence.inward(frame.origin)) * setup._scale / setup.camera.pixel
            column, row = np.rint(steps).astype(np.intp).T
            aside |= dict.fromkeys(group, row * frame._shape[-1] + column)
    return aside


def _photons_in(evidence: Evidence, records: Sequence[Exposure], bins: FloatArray) -> Aside:
    """A bin keeps as many photons as were expected in it, so that it leaves no dent."""
    setup = evidence.setup
    pitch = _core.fine_bin if setup._dimensions == 1 else _core.plane_bin
    lists = {i: item.positions for i, item in enumerate(records) if isinstance(item, Photons)}
    corner = bins[0, 1:3][: setup._dimensions]

    def cells(places: FloatArray) -> FloatArray:
        """One whole number for each bin of any grid."""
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
