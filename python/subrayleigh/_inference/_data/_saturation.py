"""Finds the pixels that are full, at a stated ceiling or at any other."""

from __future__ import annotations

import math

import numpy as np

from ..._common._checks import FloatArray
from ..._common._containers import Mask
from ..._optics._camera import Camera

#: Ties at the top mean a ceiling if noise would give them less often than this.
_CHANCE = 1e-3
#: A converter's last value, as it is and shifted to the top of 16 bits, and the ties it needs.
_LIMITS = {
    (2**bits - 1) << shift: 1 if bits >= 12 else 2 if bits > 8 else 3
    for bits in (8, 10, 11, 12, 13, 14, 15, 16, 18, 20, 24, 32)
    for shift in (0, max(16 - bits, 0))
}
#: How many values on each side of the highest show the steps in which the camera counts.
_SAMPLE = 2048


def full_pixels(camera: Camera, raw: FloatArray, valid: Mask | None, top: float) -> Mask | None:
    """The pixels that are full in any of the read-outs along the first axis, if there are any.

    `top` is the highest of all values, valid or not.
    """
    if valid is not None:
        top = _highest(raw, valid)
    if (full := _at_ceiling(camera, raw, valid, top)) is None:
        return None
    if camera.saturation is None:
        # A bad pixel that reads the converter's last value must not hide a lower ceiling.
        rest = ~full if valid is None else valid & ~full
        second = _highest(raw, rest)
        if 0 < second < top / 2 and (more := _at_ceiling(camera, raw, rest, second)) is not None:
            full |= more
    return full[0] if len(full) == 1 else np.asarray(full.any(axis=0))


def _highest(raw: FloatArray, among: Mask) -> float:
    return float(raw.max(where=among, initial=-math.inf))


def _at_ceiling(camera: Camera, raw: FloatArray, valid: Mask | None, top: float) -> Mask | None:
    level = top if camera.saturation is None else camera.saturation
    if top < level:
        return None
    full = raw >= level
    if valid is not None:
        full &= valid
    stated = camera.saturation is not None
    return full if stated or _is_ceiling(camera, raw, valid, full, top) else None


def _is_ceiling(
    camera: Camera, raw: FloatArray, valid: Mask | None, full: Mask, top: float
) -> bool:
    ties = int(np.count_nonzero(full))
    needed = _LIMITS.get(int(top)) if top.is_integer() else None
    if ties < (needed or 3):
        return False
    gain = float(np.max(camera.gain))
    electrons = (top - float(np.max(camera.offset))) * gain
    if electrons <= 0:
        return False
    if needed is not None and (ties > 1 or electrons > 100):
        return True
    lower = ~full if valid is None else valid & ~full
    second = _highest(raw, lower)
    # A ceiling piles values up at the top alone. A symmetric image without noise has ties all over.
    if second == -math.inf or ties <= np.count_nonzero(lower & (raw == second)):
        return False
    first = int(full.argmax())
    near = slice(max(first - _SAMPLE, 0), first + _SAMPLE)
    step = _step(top - np.r_[second, raw.ravel()[near][lower.ravel()[near]]])
    # The highest of n noisy values lie about their deviation over sqrt(2 log n) apart.
    apart = math.sqrt(electrons / (2 * math.log(raw.size))) / gain
    return (ties - 1) * math.log(min(step / apart, 1.0)) - math.log(ties) < math.log(_CHANCE)


def _step(gaps: FloatArray) -> float:
    """The spacing of the values that the camera gives, from some positive differences of them."""
    if gaps.max() < 2**53 and (gaps == np.rint(gaps)).all():
        return float(np.gcd.reduce(gaps.astype(np.int64)))
    return float(np.diff(np.unique(np.r_[0.0, gaps])).min())
