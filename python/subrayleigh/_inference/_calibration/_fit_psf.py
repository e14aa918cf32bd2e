"""Measures the PSF from images of a single point."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._common import _checks
from ..._common._caller import warn
from ..._common._uncertain import Uncertain
from ..._optics._camera import Camera
from ..._optics._plane_psfs import AiryPSF, GaussianPSF2D, SampledPSF2D
from ..._optics._psfs import PSF, GaussianPSF, SampledPSF, SincPSF
from .._data._mishaps import fractional_counts
from .._data._records import Exposure, Frame, Image, Photons
from .._outliers._exclusions import checked_outliers
from .._outliers._set_aside import describe
from ._spot_screening import screened_psf
from ._spots import GAUSSIANS, Spots, checked_frames

Model = TypeVar("Model", bound=PSF)
Frames = Frame | Image | Photons | Iterable[Frame | Image | Photons | ArrayLike]

#: Each form's own width, over that of the Gaussian with the same bandwidth.
_FORMS: dict[Any, float] = {
    GaussianPSF: 1.0,
    SincPSF: 2 * math.pi / math.sqrt(3),
    GaussianPSF2D: 1.0,
    AiryPSF: 3.8317059702075125,
}

#: In pixels, short of the finest pitch that a camera may have.
_WIDEST = 900.0
#: Each start covers a factor of five either way.
_STARTS = 4
#: Where each free shape is sampled along an axis, in widths of the best Gaussian.
_GRIDS: dict[Any, _checks.FloatArray] = {
    SampledPSF: np.linspace(-16, 16, 257),
    SampledPSF2D: np.linspace(-12.8, 12.8, 65),
}


@overload
def fit_psf(
    camera: Camera,
    frames: Frames,
    model: None = None,
    *,
    uncertain: bool = ...,
    elliptical: bool = ...,
    outliers: Literal["drop", "keep"] = ...,
) -> GaussianPSF | GaussianPSF2D: ...
@overload
def fit_psf(
    camera: Camera,
    frames: Frames,
    model: type[Model],
    *,
    uncertain: bool = ...,
    elliptical: bool = ...,
    outliers: Literal["drop", "keep"] = ...,
) -> Model: ...
def fit_psf(
    camera: Camera,
    frames: Frames,
    model: type[PSF] | None = None,
    *,
    uncertain: bool = False,
    elliptical: bool = False,
    outliers: Literal["drop", "keep"] = "drop",
) -> Any:
    """The PSF that best explains images of a single point source.

    frames: `Frame`s or `Image`s, or `Photons` for an ideal camera, or an array with the raw values
        of one frame in each row or one image in each page. Each has its own place and brightness,
        and its own background if the camera's is "fit". The read-outs inside one record share them.
    model: `GaussianPSF`, `SincPSF` or `SampledPSF` on a line, and `GaussianPSF2D`, `AiryPSF` or
        `SampledPSF2D` in the plane. The default is the Gaussian. A camera sees no phase, so a
        sampled shape assumes a flat one: its amplitude is real, a sum of as many Hermite–Gauss
        functions as the Bayesian information criterion supports.
    uncertain: gives the width, or the step of a `SampledPSF2D`, as an `Uncertain`. Its error allows
        for the photons' noise, for any clear misfit, and for the scatter between frames.
    elliptical: gives a `GaussianPSF2D` its own sigma along each axis.
    outliers: as for `estimate`. The warning is a `RuntimeWarning`.

    >>> setup = sr.Setup(psf=sr.GaussianPSF(2.0), camera=sr.Camera(pixel=1.0, pixels=32))
    >>> frame = sr.VirtualBench(setup, 0.0, 1e6, seed=1).expose(sr.Step("camera", 1.0))
    >>> print(round(sr.fit_psf(setup.camera, [frame]).sigma, 1))
    2.0
    """
    _checks.instance("camera", camera, Camera, "a Camera")
    if _checks.flag("elliptical", elliptical) and model is None:
        model = GaussianPSF2D
    _check_choices(model, _checks.flag("uncertain", uncertain), elliptical)
    screen, stated = checked_outliers(outliers), camera._dimensions
    dimensions, records = checked_frames(camera, frames, model._dimensions if model else stated)
    saturated = 0

    def fit(kept: Sequence[Exposure]) -> Any:
        nonlocal saturated
        spots = Spots(camera, kept, dimensions)
        saturated = spots.saturated
        return _fit(spots, model, uncertain, elliptical)

    psf, aside = screened_psf(camera, records, dimensions, fit) if screen else (fit(records), {})
    if saturated:
        warn(f"{saturated} saturated pixels were left out of the PSF's fit.", RuntimeWarning)
    for text in describe("frames", records, aside), fractional_counts("frames", camera, records):
        if said := next(text, None):
            warn(said, RuntimeWarning)
    return psf


def _fit(spots: Spots, model: Any, uncertain: bool, elliptical: bool) -> Any:
    form: Any = model if model in _FORMS else GAUSSIANS[spots.dimensions]
    unit = _FORMS[form] * spots.pixel

    width, error = _fit_width(spots, lambda width: form(unit * width))
    if model in _GRIDS:
        return _fit_shape(spots, model, width, uncertain)
    if elliptical:
        sigmas = spots.core.fit_ellipse(_found(spots, form(unit * width)))
        return form([unit * width * sigma for sigma in sigmas])
    return form(Uncertain(unit * width, unit * error) if uncertain else unit * width)


def _check_choices(model: Any, uncertain: bool, elliptical: bool) -> None:
    models = [*_FORMS, *_GRIDS]
    if not any(model is kind for kind in (None, *models)):
        raise TypeError(
            f"model must be one of the classes {', '.join(kind.__name__ for kind in models)}, "
            f"without parentheses, got {_checks.show(model)}."
        )
    if elliptical and model is not GaussianPSF2D:
        raise ValueError(f"elliptical=True needs model=GaussianPSF2D, got {model.__name__}.")
    if uncertain and (elliptical or model is SampledPSF):
        raise ValueError(
            "uncertain=True needs a PSF with a single width, got "
            f"{'elliptical=True' if elliptical else model.__name__}."
        )


def _found(spots: Spots, psf: PSF) -> _core.Instrument:
    """The instrument, with which the spots have been found."""
    instrument = spots.instrument(psf)
    if not spots.core.find(instrument):
        raise ValueError(
            "frames must show a spot that stands out from the camera's noise, got none. Check the "
            "offset and the background, or put read-outs taken at one place into one record."
        )
    return instrument


def _fit_width(spots: Spots, family: Callable[[float], PSF]) -> tuple[float, float]:
    """The width in pixels, and its error. It starts again while that lies far from its start."""
    width, least, most = spots.core.rough()
    for _ in range(_STARTS):
        start = min(max(width, least), most, _WIDEST)
        stretch, error, unresolved = spots.core.fit_width(_found(spots, family(start)), False)
        width = start * stretch
        if 0.5 < stretch < 2:
            break
    if unresolved or not least < width < min(most, _WIDEST):
        raise ValueError(
            f"frames must show a spot whose width is between {least * spots.pixel:g} and "
            f"{min(most, _WIDEST) * spots.pixel:g} for this camera, got one that is "
            f"{'narrower' if unresolved or width <= least else 'wider'}. "
            "Check the pixel pitch, the offset and the background."
        )
    return width, start * error


def _fit_shape(spots: Spots, model: Any, width: float, uncertain: bool) -> Any:
    gaussian, grid = GAUSSIANS[spots.dimensions](width * spots.pixel), _GRIDS[model]
    amplitude = np.array(spots.core.fit_amplitude(spots.instrument(gaussian), grid))
    step = spots.pixel * float(grid[1] - grid[0])

    def psf(width: float) -> Any:
        if model is SampledPSF:
            return model(width * spots.pixel * grid, amplitude[0])
        return model(amplitude, width * step)

    # Fitting each spot's place has narrowed the shape of dim ones. The likelihood undoes that.
    stretch, error, _ = spots.core.fit_width(_found(spots, psf(width)), True)
    if uncertain:
        return model(amplitude, Uncertain(stretch * width * step, error * width * step))
    return psf(stretch * width)
