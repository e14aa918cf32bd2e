"""The pixels and photons that were left out of some records, and the records without them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from .._data._records import Exposure, Frame, Image, ModeCounts, Photons

Indices = NDArray[np.intp]
#: For the index of a record, those of its photons or channels, or the flat ones of its pixels.
Aside = dict[int, Indices]

_LISTED = 5


def without(records: Sequence[Exposure], aside: Aside) -> tuple[Exposure, ...]:
    """Only the camera's records are trimmed."""
    return tuple(
        _trimmed(item, aside[i]) if i in aside and not isinstance(item, ModeCounts) else item
        for i, item in enumerate(records)
    )


def _trimmed(record: Exposure, indices: Indices) -> Exposure:
    """A frame shares its values with the original."""
    twin = object.__new__(type(record))
    vars(twin).update(vars(record))
    if isinstance(record, Photons):
        twin._set(positions=np.delete(record.positions, indices, axis=0))
    else:
        assert isinstance(record, Frame | Image)
        lost = np.zeros(record._shape, dtype=bool)
        lost.flat[indices] = True
        mask = lost | np.ma.getmaskarray(record.counts)
        twin._set(counts=np.ma.MaskedArray(np.ma.getdata(record.counts), mask))
    return twin


def as_indexed(records: Sequence[Exposure], aside: Aside) -> Aside:
    """With a (row, column) for each pixel of an image."""
    return {
        i: np.column_stack(np.unravel_index(indices, record._shape))
        if isinstance(record := records[i], Image)
        else indices.copy()
        for i, indices in aside.items()
    }


def describe(
    name: str, records: Sequence[Exposure], aside: Aside, channels: Sequence[str] = ()
) -> Iterator[str]:
    """A warning for each kind. `name` is that of the argument that held the records."""
    counts = {i: item._sums for i in aside if isinstance(item := records[i], ModeCounts)}
    if seen := {i: indices for i, indices in aside.items() if i not in counts}:
        count = sum(indices.size for indices in seen.values())
        kind = "photon" if isinstance(records[min(seen)], Photons) else "pixel"
        more = f"; and {count - _LISTED:,} more" if count > _LISTED else ""
        yield (
            f"Outliers: {_were(count, kind)} set aside, which the model cannot explain: "
            f"{'; '.join(_places(name, records, seen))}{more}. If this is real light, correct the "
            "source, the PSF or the background, or give outliers='keep'."
        )
    if bursts := [i for i in counts if aside[i].size == counts[i].size]:
        listed = ", ".join(f"{name}[{i}]" for i in bursts[:_LISTED])
        more = f" and {len(bursts) - _LISTED:,} more" if len(bursts) > _LISTED else ""
        yield (
            f"Outliers: {_were(len(bursts), 'sorter record')} set aside, for a burst of counts "
            f"that the others at the same axis lack: {listed}{more}. If this is real light, give "
            "outliers='keep'."
        )
    if strays := [(i, c) for i in counts if i not in bursts for c in aside[i].tolist()]:
        known = {c: f" ({text})" for c, text in enumerate(channels) if text != f"channel {c}"}
        listed = "; ".join(f"channel {c} of {name}[{i}]{known.get(c, '')}" for i, c in strays)
        count = round(sum(counts[i][channel] for i, channel in strays))
        yield (
            f"Outliers: {_were(count, 'count')} set aside, where the model sends no light: "
            f"{listed}. If this is usual, state the sorter's dark_counts and crosstalk, or give "
            "outliers='keep'."
        )


def _were(count: int, kind: str) -> str:
    return f"{count:,} {kind}{' was' if count == 1 else 's were'}"


def _places(name: str, records: Sequence[Exposure], aside: Aside) -> Iterator[str]:
    left = _LISTED
    for i, indices in as_indexed(records, aside).items():
        if left <= 0:
            return
        record, shown = records[i], indices[:left]
        if isinstance(record, Photons):
            places = (f"{index} (at {_point(record.positions[index])})" for index in shown)
        else:
            places = (_point(index, "d") for index in shown)
        yield f"{', '.join(places)} of {name}[{i}]"
        left -= len(shown)


def _point(values: NDArray[np.generic], form: str = ".6g") -> str:
    text = ", ".join(format(value, form) for value in np.ravel(values).tolist())
    return f"({text})" if np.ndim(values) else text
