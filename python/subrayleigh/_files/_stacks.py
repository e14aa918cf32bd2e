"""Puts the frames of a stack first."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common._caller import warn
from ._labelled import Labelled

#: An axis is flat beside another whose profile varies this many times more.
_CONTRAST = 3.0


def frames_first(found: Labelled, file: Path, sure: bool) -> Labelled:
    """(rows, columns, frames) as (frames, rows, columns).

    Python programs write MATLAB files too, with the frames first. Unless the caller is `sure`,
    such a stack is told by its light: it is alike in each frame, and not in each column.
    """
    if (values := found.values).ndim < 3:
        return found
    if not sure:
        first, second, last = (_variation(values, axis) for axis in (0, 1, values.ndim - 1))
        if last > _CONTRAST * first and _CONTRAST * last > second:
            warn(
                f"{file}: the stack of shape {values.shape} varies along its last axis and not "
                "its first, so it is read as (frames, rows, columns), which is not MATLAB's "
                "order. To settle it, give frames (or --frames) as 'first' or 'last'.",
                UserWarning,
            )
            return found
    return found.transposed([*range(2, values.ndim), 0, 1])


def _variation(values: NDArray[Any], axis: int) -> float:
    others = tuple(other for other in range(values.ndim) if other != axis)
    return float(np.nan_to_num(values).mean(axis=others, dtype=np.float64).std())
