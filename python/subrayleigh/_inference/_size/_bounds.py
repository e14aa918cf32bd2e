"""The range of sizes that an estimate searches."""

from __future__ import annotations

import math
import numbers
from typing import Any

from ... import _core
from ..._common import _checks, _uncertain
from ..._optics._image_psf import ImagePSF
from ..._optics._setup import Setup

Bounds = tuple[float, float]


def checked_bounds(value: Any) -> Bounds | None:
    """(low, high) with 0 <= low < high, or None. `high` may be infinite."""
    if value is None:
        return None
    listed = isinstance(value, list | tuple) or len(getattr(value, "shape", ())) == 1
    if not listed or len(value) != 2:
        raise TypeError(f"bounds must be (low, high) or None, got {_checks.show(value)}.")
    first, second = value
    endless = isinstance(second, numbers.Real) and second == math.inf
    low = _checks.real("bounds", first, low=0.0)
    high = math.inf if endless else _checks.real("bounds", second, low=0.0)
    if low >= high:
        raise ValueError(f"bounds must be (low, high) with low below high, got {(low, high)}.")
    return low, high


def default_bounds(setup: Setup) -> Bounds | None:
    """A measured PSF says nothing of the light that an emitter beyond its edge would add."""
    if not isinstance(setup.psf, ImagePSF):
        return None
    half = min(setup.psf.intensity.shape) / 2 * _uncertain.mean(setup.psf.step)
    return 0.0, half * setup._instrument.max_theta / _core.widest_object


def core_bounds(setup: Setup, bounds: Bounds | None) -> Bounds:
    """Checked bounds in the core's unit. They must leave some size that the setup allows."""
    if (bounds := bounds or default_bounds(setup)) is None:
        return 0.0, math.inf
    most = setup._instrument.max_theta * setup._scale
    if bounds[0] >= most:
        raise ValueError(
            f"bounds must start below the largest size that this setup allows, {most:g}, "
            f"got {bounds}. Use one unit for all lengths."
        )
    return bounds[0] / setup._scale, bounds[1] / setup._scale
