"""Runs the core's screens of a sorter's counts, and finds their results again in the records."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ... import _core
from .._data._evidence import Evidence
from .._data._records import Exposure, ModeCounts
from .._outliers._set_aside import Aside

#: More stray counts than this, or than this share of all, are crosstalk, dark counts or a wrong
#: model of the modes. Those also reach the channels that measure the size.
_FEW, _SHARE = 8, 0.05


def find_bursts(evidence: Evidence, records: Sequence[Exposure], sets: int) -> Aside:
    """Whole records, as all of their channels. `evidence` must hold just these records."""
    timeline, channels = _timeline(records), evidence.setup.sorter.modes.channels
    found = _core.find_bursts(evidence.core, sets) if len(timeline) > 1 else []
    return {timeline[i]: np.arange(channels) for i in found}


def may_hold_strays(records: Sequence[Exposure]) -> bool:
    """With two channels or one, every count bears on the size."""
    return any(
        isinstance(item, ModeCounts)
        and item.counts.size > 2
        and any(0 < count <= _FEW for count in item.counts.tolist())
        for item in records
    )


def find_excess_counts(estimate: _core.Estimate, records: Sequence[Exposure], sets: int) -> Aside:
    timeline, aside = _timeline(records), dict[int, list[int]]()
    for i, channel in _core.find_excess_counts(estimate, sets):
        aside.setdefault(timeline[i], []).append(channel)
    return {i: np.array(channels) for i, channels in aside.items()}


def are_few(records: Sequence[Exposure], aside: Aside) -> bool:
    counts = {i: item.counts for i, item in enumerate(records) if isinstance(item, ModeCounts)}
    strays = sum(counts[i][channels].sum() for i, channels in aside.items())
    return bool(strays <= min(_FEW, _SHARE * sum(item.sum() for item in counts.values())))


def _timeline(records: Sequence[Exposure]) -> list[int]:
    """The index of each record in the core's timeline."""
    return [i for i, item in enumerate(records) if isinstance(item, ModeCounts) and not item._void]
