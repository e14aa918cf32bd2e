"""Turns samples of a field in the plane into the plane waves that make it up."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

#: Enough frequencies on each side of zero to tell the highest modes apart.
_FEWEST_FREQUENCIES = 24


def plane_waves(field: NDArray[Any], oversampling: int = 1) -> tuple[NDArray[Any], float, float]:
    """The spectrum about the centre of brightness, its spacing, and how far the field reaches.

    Lengths are in samples.
    """
    light = np.abs(field) ** 2
    rows, columns = (
        np.arange(total.size) - np.average(np.arange(total.size), weights=total)
        for total in (light.sum(axis=1), light.sum(axis=0))
    )
    extent = max(-rows[0], rows[-1], -columns[0], columns[-1])
    top = _bandwidth(field)
    half = oversampling * max(_FEWEST_FREQUENCIES, int(np.ceil(2 * extent * top / np.pi)))
    k = (np.arange(-half, half) + 0.5) * (top / half)
    spectrum = np.exp(-1j * np.outer(k, rows)) @ field @ np.exp(-1j * np.outer(columns, k))
    if top < np.pi:
        spectrum[np.hypot(*np.meshgrid(k, k)) > top] = 0
    return spectrum, top / half, float(extent)


def _bandwidth(field: NDArray[Any]) -> float:
    """The frequency past which the spectrum holds only noise and the ringing of the cut edges.

    High modes weigh high frequencies so heavily that they would be made of nothing else.
    """
    size = max(*field.shape, 64)
    power = np.abs(np.fft.fft2(field, (size, size))) ** 2
    ring = np.hypot(*np.meshgrid(*[np.fft.fftfreq(size, 1 / size)] * 2)).round().astype(int)
    noise = min(float(np.median(power[ring > 0.4 * size])), 1e-4 * power.max())
    sums, cells = np.bincount(ring.ravel(), power.ravel()), np.bincount(ring.ravel())
    k = 2 * np.pi / size * np.arange(sums.size)
    edges = sum(np.sum(np.abs(edge) ** 2) for edge in (field[[0, -1]], field[:, [0, -1]]))
    ringing = 4 * size * edges / np.maximum(k, k[1]) ** 2
    clear = sums > cells * max(4 * noise, 1e-18 * power.max()) + ringing
    return min(np.pi, float(k[1] * (np.flatnonzero(clear).max(initial=0) + 3)))
