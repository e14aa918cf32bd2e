"""Phase retrieval: an aperture's aberrations from images of single points."""

from __future__ import annotations

import math

from ..._common._uncertain import Uncertain
from ..._optics._light import Focus, Spectrum
from ..._optics._plane_psfs import AiryPSF
from ._spots import Spots

#: The start: this share of the width that a clear aperture would need, and the rest as blur.
_START_SHARE, _START_BLUR = 0.85, 0.4
#: A start is at least this much wider than the wavelength allows.
_LEAST_OVER_LIMIT = 1.1


def fit_wavefront(
    spots: Spots,
    radius: float,
    highest: int,
    focus: Focus | None,
    spectrum: Spectrum | None,
    uncertain: bool,
) -> AiryPSF:
    """`radius` is that of the best clear aperture. With a `focus`, the depth stands for Noll 4."""
    radius *= _START_SHARE
    if focus is not None:
        radius = max(radius, _LEAST_OVER_LIMIT * 0.61 * focus.wavelength)
        focus = Focus(focus.wavelength, Uncertain(-spots.sharpest_focus, 1.0))
    scale = AiryPSF(radius)._build().scale
    indices = range(4 if focus is None else 5, highest + 1)
    start = AiryPSF(
        radius,
        aberrations=dict.fromkeys(indices, Uncertain(0.0, 1.0)),
        blur=Uncertain(_START_BLUR * scale, 1.0),
    )
    values, errors, goodness = spots.core.fit_wavefront(spots.find(start, focus, spectrum))
    spots.goodness = goodness

    def result(index: int, unit: float = 1.0) -> float | Uncertain:
        error = errors[index] if math.isfinite(errors[index]) else 1.0
        return Uncertain(unit * values[index], unit * error) if uncertain else unit * values[index]

    first = len(values) - len(indices)
    aberrations = {index: result(first + i) for i, index in enumerate(indices)}
    return AiryPSF(result(0, radius), aberrations=aberrations, blur=result(first - 1, scale))
