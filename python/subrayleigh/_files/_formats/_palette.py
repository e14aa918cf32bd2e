"""Pictures whose pixels are places in a table of colours."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common import check_size
from .._labelled import Labelled, named_axes


def looked_up(picture: Labelled, palette: NDArray[Any]) -> Labelled:
    """The grey levels that it shows, or its colours along a last axis. `palette` is (n, 3)."""
    places = picture.values.view(np.uint8) if picture.values.dtype == bool else picture.values
    if (palette == palette[:, :1]).all(axis=1)[places].all():
        return Labelled(palette[:, 0][places], picture.axes)
    check_size([*places.shape, 3])
    return Labelled(palette[places], [*picture.axes, *named_axes(["colour"], [3])])


def is_ramp(palette: NDArray[Any]) -> bool:
    """Whether it grows evenly from black, so that a pixel's place in it is its brightness."""
    even = np.linspace(0, palette[-1], len(palette))
    return bool(palette[-1].any() and np.abs(palette - even).max() <= palette.max() / 255)
