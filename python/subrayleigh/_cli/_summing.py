"""What a data file's axes allow. Read-outs may be summed over time, and over nothing else."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from .._common._caller import warn
from .._common._checks import FloatArray

if TYPE_CHECKING:
    from .._files._labelled import Labelled

#: A last axis this long, after two longer ones, is taken for red, green, blue and perhaps alpha.
_COLOURS = (3, 4)


def summable(found: Labelled, kind: str, path: Path, vouched: bool) -> FloatArray:
    """The values with time first, and pixels or channels last.

    The user has `vouched` for the order if they have said where the frames are.
    """
    own = ["channel"] if kind == "counts" else ["y", "x"]
    if not vouched:
        found = _arranged(found, own)
    names, shape = found.names, found.values.shape
    stacked = [axis for axis, length in enumerate(shape[:-2]) if length > 1]
    if len(stacked) < 2 and vouched and all(len(names[axis]) < 2 for axis in stacked):
        return found.values
    apart = [name for axis in names for name in axis if name not in ("time", "y", "x", *own)]
    if kind == "image" and len(shape) == 3 and shape[2] in _COLOURS and min(shape[:2]) > 4:
        apart = apart or ["2"] * (not names[2])
    if apart == ["slice"]:
        warn(
            f"{path}: ImageJ calls the images of this stack slices, and they are summed as frames. "
            "Give --frames first if they are, or choose one depth with --select slice=0."
        )
    elif apart or len(stacked) > 1:
        choices = apart or [str(axis) for axis in stacked if not names[axis]][-1:]
        way_out = " If its first axis is time, give --frames first." * (len(stacked) == 1)
        raise ValueError(
            f"it has {found.layout()}, and only time may be summed. Choose along the others, as "
            f"with --select {','.join(f'{name}=0' for name in choices or stacked[-1:])}.{way_out}"
        )
    return found.values


def _arranged(found: Labelled, own: list[str]) -> Labelled:
    """In the order that the file's labels give. Rows are moved only if the columns are named."""
    names = found.names
    order = ["time", "", *own] if [own[-1]] in names else ["time", ""]
    ranks = [order.index(axis[0] if axis and axis[0] in order else "") for axis in names]
    return found.transposed(sorted(range(len(ranks)), key=ranks.__getitem__))
