"""A PSF that is the sum of the spots themselves."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ..._common import _uncertain
from ..._common._checks import FloatArray
from ..._optics._image_psf import MAX_SIDE, ImagePSF, denoised
from .._data._evidence import sum_rows
from ._spots import Spots

#: In widths of the best Gaussian: the most that is kept about a spot.
_STAMP = 24.0
#: The darkest pixel may be so many deviations low. With this many times the variance, only the
#: coarsest detail outlasts the smoothing.
_DARKEST, _FAR = 4.0, 30.0


def stacked_psf(spots: Spots, width: float, uncertain: bool) -> ImagePSF:
    """The spots must have been found. `width` is in pixels."""
    camera = spots.camera
    frames = [spots.records[index] for index, *_ in spots.found]
    places = np.array([place[::-1] for _, place, _ in spots.found])
    corners = np.round(places).astype(int)
    most = min(math.ceil(_STAMP * width), MAX_SIDE // 2 - 1)
    before = np.minimum(corners.min(axis=0), most)
    after = np.minimum(
        (np.array([frame._shape for frame in frames]) - corners).min(axis=0), most + 1
    )
    if (before < 2).any() or (after < 3).any():
        raise ValueError(
            "frames must show each spot clear of the edge, got one within two pixels of it."
        )
    total, variance = np.zeros(before + after), np.zeros(before + after)
    for frame, place, corner in zip(frames, places, corners, strict=True):
        part = tuple(slice(a, b) for a, b in zip(corner - before, corner + after, strict=True))
        sums = sum_rows(camera, frame)
        flat, noise, level = (
            camera._map(name, frame.origin, frame._shape)[part]
            for name in ("flat", "read_noise", "background")
        )
        reads = sums.reads[part] * (flat > 0)
        counts = _bridged(sums.electrons[part] * sums.rows / np.maximum(reads, 1e-30), reads > 0)
        scatter = camera.excess_noise**2 * counts.clip(0) + sums.rows * noise**2
        sky = level * frame._lasts
        if isinstance(camera.background, str) or _uncertain.deviation(camera.background):
            # It lies under the darkest ring, or under the far wings if noise hides the rings.
            rings = np.min(counts + _DARKEST * np.sqrt(scatter))
            sky += min(rings, denoised(counts, _FAR * scatter).min())
        response = np.where(flat > 0, flat, 1.0)
        total += _shifted((counts - sky) / response, places[0] - corners[0] - place + corner)
        variance += scatter / response**2
    return ImagePSF(total, spots.pixel, errors=np.sqrt(variance) if uncertain else 0.0)


def _bridged(values: FloatArray, known: NDArray[np.bool_]) -> FloatArray:
    """A lost pixel takes the mean of its four neighbours."""
    values = np.where(known, values, 0.0)
    for _ in range(0 if known.all() else 20):
        wide = np.pad(values, 1, mode="edge")
        values = np.where(
            known, values, (wide[:-2, 1:-1] + wide[2:, 1:-1] + wide[1:-1, :-2] + wide[1:-1, 2:]) / 4
        )
    return values


def _shifted(values: FloatArray, by: FloatArray) -> FloatArray:
    """By a part of a pixel along each axis."""
    for axis, side in enumerate(values.shape):
        # The edges go on level, or they would ring.
        sources = np.arange(-side, 2 * side)
        waves = np.sinc(np.subtract.outer(np.arange(side) - by[axis], sources))
        weights = waves @ np.eye(side)[sources.clip(0, side - 1)]
        values = np.moveaxis(np.tensordot(weights, values, (1, axis)), 0, axis)
    return values
