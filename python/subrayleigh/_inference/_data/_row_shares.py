"""Sums of rows from which some entries are missing.

Where the rows are alike, a pixel that misses one has simply been read once less. Where they are the
rows of an image, a missing entry takes with it as much as its row is bright.
"""

from __future__ import annotations

import math

import numpy as np

from ..._common._checks import FloatArray
from ..._common._containers import Mask
from ..._common._uncertain import mean
from ..._optics._camera import Camera

#: A pixel that misses more than the first share of its light is left out, which assumes nothing of
#: the image's shape, as long as all such pixels hold less than the second share of the whole.
_DENT, _AFFORDABLE = 0.01, 0.25
#: The most pixels from which the rows' shares are taken.
_BRIGHTEST = 256


def mend_dents(
    camera: Camera,
    raw: FloatArray,
    valid: Mask,
    duration: float,
    electrons: FloatArray,
    reads: FloatArray,
) -> None:
    """Changes the sums so that `reads` counts each row by its share of the light.

    `raw` and `valid` have the shape (rows, pixels), and the sums (pixels,).
    """
    seen = reads > 0
    if not seen.any() or reads[seen].min() == reads.max() == valid.any(axis=1).sum():
        return
    level = np.where(seen, electrons / np.maximum(reads, 1), -math.inf)
    if isinstance(camera.background, str):
        floor = max(float(np.quantile(level[seen], 0.25)), 0.0)
    else:
        floor = mean(camera.background) * duration
    light = np.maximum(level - floor, 0.0)
    lit = np.argsort(light)[-_BRIGHTEST:]
    lit = lit[light[lit] > 0.1 * light.max()]

    def at_lit(values: object) -> FloatArray:
        table = np.asarray(values, dtype=float)
        return table.ravel()[lit] if table.ndim else table

    counts = (raw[:, lit] - at_lit(camera.offset)) * at_lit(camera.gain)
    noise = at_lit(camera.read_noise) ** 2
    variance = camera.excess_noise**2 * (floor + light[lit]) + noise
    weights = _row_weights(counts - floor, variance, valid[:, lit])
    if weights is None:
        return
    worth = np.einsum("r,rp->p", weights, valid)
    dented = seen & (worth < (1 - _DENT) * weights.sum())
    drop = worth < 0.5 * reads if camera._noisy else worth <= 0
    whole = np.where(worth > 0, light * reads / np.maximum(worth, 1e-3), 0.0)
    if whole[dented].sum() < _AFFORDABLE * whole.sum():
        drop |= dented
    # The background of a row does not go with its brightness, but the core takes one number.
    electrons[:] = np.maximum(electrons + (worth - reads) * floor, np.minimum(electrons, 0.0))
    reads[:] = worth
    electrons[drop] = reads[drop] = 0.0


def _row_weights(signal: FloatArray, variance: FloatArray, valid: Mask) -> FloatArray | None:
    """Each row's brightness over the mean of all, or None unless they clearly differ."""
    present = valid.any(axis=1)
    rows = int(present.sum())
    if rows < 2:
        return None
    known = valid.astype(float)
    signal = signal * known
    by_row, by_pixel = signal.sum(axis=1), signal.sum(axis=0)
    alike = known @ (by_pixel / known.sum(axis=0))
    scatter = np.sum((by_row - alike)[present] ** 2 / (known @ variance)[present])
    if scatter < rows + 5 * math.sqrt(2 * rows):
        return None
    weights = np.ones(len(signal))
    for _ in range(50):
        profile = by_pixel / np.maximum(weights @ known, 1e-9)
        weights = np.where(present, by_row / np.maximum(known @ profile, 1e-300), 0.0)
        if not weights.sum() > 0:
            return None
        weights *= rows / weights.sum()
    return np.where(present, weights, 0.0)
