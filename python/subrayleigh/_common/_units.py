"""Quantities of Astropy, Pint and unyt, and xarray's "units". None of them is imported.

The package has no unit of length of its own, so it can convert only pure numbers and angles.
"""

from __future__ import annotations

import math
from typing import Any

_PURE = {"": 1.0, "1": 1.0, "dimensionless": 1.0, "%": 0.01, "percent": 0.01, "ppm": 1e-6}
_ANGLES = dict.fromkeys(["rad", "radian", "radians"], 1.0)
_ANGLES |= dict.fromkeys(["deg", "degree", "degrees", "°"], math.pi / 180)
_COUNTED = {"ct", "count", "counts", "ph", "photon", "photons", "electron", "electrons", "e-"}
_RAW = {"adu", "dn"}
#: The arguments that may be in a camera's raw values, and those whose scale means nothing.
_TAKE_RAW = {"counts", "frames", "offset", "saturation", "flat"}
_SCALE_FREE = {"amplitude", "pupil", "weights", "prior's density"}


def factor(name: str, unit: Any) -> float | None:
    """What turns values in `unit` into what the argument takes. None if nothing can."""
    text = str(unit).strip().lower()
    if name in _SCALE_FREE or text in _COUNTED or (text in _RAW and name in _TAKE_RAW):
        return 1.0
    above, _, below = (part.strip() for part in text.partition("/"))
    if above in _COUNTED and (below in _RAW if name == "gain" else below in ("pix", "pixel")):
        return 1.0
    if name == "angle" and (radians := _ANGLES.get(text) or _in(unit, "radian")):
        return radians
    return _PURE.get(text) or _pure(unit)


def _pure(unit: Any) -> float | None:
    # To Pint an angle is a pure number. On the sky it is a length, and must stay in its unit.
    if isinstance(unit, str) or not getattr(1.0 * unit, "unitless", True):
        return None
    return _in(unit, "")


def _in(unit: Any, target: str) -> float | None:
    """One `unit` in terms of `target`. Each library has its own error for a mismatch."""
    try:
        one = (1.0 * unit).to(target)
        return float(one.magnitude if hasattr(one, "magnitude") else one.value)
    except Exception:
        return None
