"""Measures the PSF from images of a single point."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from .._common import _checks
from .._common._uncertain import Uncertain
from .._optics._camera import Camera
from .._optics._psfs import PSF, GaussianPSF, SampledPSF, SincPSF
from ._records import Frame, Photons
from ._spots import Spots

Model = TypeVar("Model", bound=PSF)
Frames = Frame | Photons | Iterable[Frame | Photons | ArrayLike]

#: Each form's own width, over that of the Gaussian with the same bandwidth.
_FORMS: dict[Any, float] = {GaussianPSF: 1.0, SincPSF: 2 * math.pi / math.sqrt(3)}

#: Where a free shape is sampled, in widths of the best Gaussian.
_GRID = np.linspace(-16, 16, 257)


@overload
def fit_psf(camera: Camera, frames: Frames, *, uncertain: bool = False) -> GaussianPSF: ...
@overload
def fit_psf(
    camera: Camera, frames: Frames, model: type[Model], *, uncertain: bool = False
) -> Model: ...
def fit_psf(
    camera: Camera, frames: Frames, model: type[PSF] = GaussianPSF, *, uncertain: bool = False
) -> PSF:
    """The PSF that best explains images of a single point source.

    frames: `Frame`s, or `Photons` for an ideal camera, or an array with the raw values of one
        frame in each row. Each has its own place and brightness, and its own background if the
        camera's is "fit". The rows inside one `Frame` share them.
    model: `GaussianPSF`, `SincPSF` or `SampledPSF`. A camera sees no phase, so the sampled shape
        assumes a flat one: its amplitude is real, a sum of as many Hermite–Gauss functions as the
        Bayesian information criterion supports.
    uncertain: gives the width as an `Uncertain`. Its error allows for the photons' noise, for any
        clear misfit, and for the scatter of the width between frames.
    """
    _checks.instance("camera", camera, Camera, "a Camera")
    if not any(model is kind for kind in (*_FORMS, SampledPSF)):
        raise TypeError(
            "model must be one of the classes GaussianPSF, SincPSF and SampledPSF, without "
            f"parentheses, got {_checks.show(model)}."
        )
    if _checks.flag("uncertain", uncertain) and model not in _FORMS:
        raise ValueError(
            f"uncertain=True needs a model with one width, got {model.__name__}, which has none."
        )
    spots = Spots(camera, frames)
    if spots.saturated:
        message = f"{spots.saturated} saturated pixels were left out of the PSF's fit."
        warnings.warn(message, RuntimeWarning, stacklevel=2)

    form: Any = model if model in _FORMS else GaussianPSF
    unit = _FORMS[form] * spots.pixel

    def build(widths: list[float]) -> Any:
        return spots.instrument(form(unit * widths[0]))

    width = _fit_width(spots, build)
    if model not in _FORMS:
        return _fit_shape(spots, width)
    if not uncertain:
        return form(unit * width)  # type: ignore[no-any-return]
    (error,) = spots.core.width_errors(build, [width])
    return form(Uncertain(unit * width, unit * error))  # type: ignore[no-any-return]


def _fit_width(spots: Spots, build: Callable[[list[float]], Any]) -> float:
    """In pixels."""
    verdict, width, least, most = spots.core.fit_width(build)
    if verdict == "no spot":
        raise ValueError(
            "frames must show a spot that stands out from the camera's noise, got none. Check the "
            "offset and the background, or put frames taken at one place into the rows of a Frame."
        )
    if verdict != "found":
        raise ValueError(
            f"frames must show a spot whose width is between {least * spots.pixel:g} and "
            f"{most * spots.pixel:g} for this camera, got one that is {verdict}. "
            "Check the pixel pitch, the offset and the background."
        )
    return width


def _fit_shape(spots: Spots, width: float) -> SampledPSF:
    gaussian = spots.instrument(GaussianPSF(width * spots.pixel))
    (amplitude,) = spots.core.fit_amplitude(gaussian, _GRID)

    def stretched(widths: list[float]) -> SampledPSF:
        return SampledPSF(widths[0] * spots.pixel * _GRID, amplitude)

    # Fitting each spot's place has narrowed the shape of dim ones. The likelihood undoes that.
    return stretched(spots.core.refine_widths(lambda w: spots.instrument(stretched(w)), [width]))
