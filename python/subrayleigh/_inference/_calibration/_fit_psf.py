"""Measures the PSF from images of a single point."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Literal, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from ..._common import _checks
from ..._common._caller import warn
from ..._common._uncertain import Uncertain
from ..._optics._aberrations import noll_index
from ..._optics._camera import Camera
from ..._optics._image_psf import ImagePSF
from ..._optics._light import Focus, Spectrum
from ..._optics._plane_psfs import AiryPSF, GaussianPSF2D, SampledPSF2D
from ..._optics._psfs import PSF, GaussianPSF, SampledPSF, SincPSF
from ..._optics._setup import Setup, fitting_width
from .._data._mishaps import fractional_counts
from .._data._records import Exposure, Frame, Image, Photons
from .._outliers._exclusions import checked_outliers
from .._outliers._set_aside import Aside, describe
from ._spot_screening import screened_psf, without_spikes
from ._spots import GAUSSIANS, Spots, checked_frames
from ._stacking import stacked_psf
from ._wavefront import fit_wavefront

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
#: A shape is fitted anew, not just refined, if leaving pixels out moves its width by this share.
_SAME_WIDTH = 0.003
#: A calibration is made once, and a false alarm would be followed up at a cost.
_MISFIT_LEVEL = 1e-4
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
    aberrations: int | None = ...,
    focus: Focus | None = ...,
    spectrum: Spectrum | None = ...,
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
    aberrations: int | None = ...,
    focus: Focus | None = ...,
    spectrum: Spectrum | None = ...,
) -> Model: ...
def fit_psf(
    camera: Camera,
    frames: Frames,
    model: type[PSF] | None = None,
    *,
    uncertain: bool = False,
    elliptical: bool = False,
    outliers: Literal["drop", "keep"] = "drop",
    aberrations: int | None = None,
    focus: Focus | None = None,
    spectrum: Spectrum | None = None,
) -> Any:
    """The PSF that best explains images of a single point source.

    frames: `Frame`s or `Image`s, or `Photons` for an ideal camera, or an array with the raw values
        of one frame in each row or one image in each page. Each has its own place and brightness,
        and its own background if the camera's is "fit". The read-outs inside one record share them.
    model: `GaussianPSF`, `SincPSF` or `SampledPSF` on a line, and `GaussianPSF2D`, `AiryPSF`,
        `SampledPSF2D` or `ImagePSF` in the plane. The default is the Gaussian. A sampled shape
        assumes a flat phase: its amplitude is real, a sum of as many Hermite–Gauss functions as the
        Bayesian information criterion supports. An `ImagePSF` is the sum of the spots themselves.
    uncertain: gives the width, or the step of a `SampledPSF2D`, as an `Uncertain`. Its error allows
        for the photons' noise, for any clear misfit, and for the scatter between frames. An
        `ImagePSF` gets each pixel's error, and retrieved aberrations and blur get theirs.
    elliptical: gives a `GaussianPSF2D` its own sigma along each axis.
    outliers: as for `estimate`.
    aberrations: for an `AiryPSF`, the highest Noll index that is retrieved, with the radius and the
        blur. One image in focus leaves the signs of the even ones open.
    focus: for a stack through focus, in which each `Image` has its own `focus`. The point's depth
        is then fitted in place of Noll 4.
    spectrum: that of the light, with `aberrations`.

    Other sources are left out with the pixels about them. That, any outliers, and a PSF that does
    not describe the frames each give a `RuntimeWarning`.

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
    _check_retrieval(model, records, aberrations, focus, spectrum)
    # A PSF that can take nearly any shape is no judge of outliers.
    flexible = aberrations is not None or model is ImagePSF
    last: list[Spots] = []

    def fit(kept: Sequence[Exposure]) -> Any:
        spots = Spots(camera, kept, dimensions)
        if last:
            spots.shape = last[0].shape
        last[:] = [spots]
        if model is ImagePSF:
            width, _ = _fit_width(spots, lambda width: GaussianPSF2D(width * spots.pixel))
            spots.goodness = (0.0, 0, 1.0)
            return stacked_psf(spots, width, uncertain)
        if aberrations is None:
            return _fit(spots, model, uncertain, elliptical)
        nearest = min(
            (record.focus for record in kept), key=lambda z: abs(z - spots.sharpest_focus)
        )
        sharpest = [record for record in kept if record.focus == nearest]
        clear = _fit(Spots(camera, sharpest, dimensions), model, False, False)
        return fit_wavefront(spots, clear.radius, aberrations, focus, spectrum, uncertain)

    aside: Aside
    if not screen:
        psf, aside = fit(records), {}
    elif flexible:
        psf, aside = without_spikes(camera, records, dimensions, fit)
    else:
        psf, aside = screened_psf(camera, records, dimensions, fit)
    for said in _verdicts(last[0], model):
        warn(said, RuntimeWarning)
    for text in describe("frames", records, aside), fractional_counts("frames", camera, records):
        if said := next(text, ""):
            warn(said, RuntimeWarning)
    return psf


def _verdicts(spots: Spots, model: Any) -> Iterator[str]:
    if spots.saturated:
        yield f"{spots.saturated} saturated pixels were left out of the PSF's fit."
    if neighbours := sum(count for *_, count in spots.found):
        fate = "are part of the ImagePSF: mask them" if model is ImagePSF else "were left out"
        yield f"Other sources lie near the spots, {neighbours} in all, and {fate}."
    statistic, dof, p_value = spots.goodness
    if p_value < _MISFIT_LEVEL:
        yield (
            f"Misfit: this PSF does not describe the frames (chi2/dof = {statistic / dof:,.1f}), "
            "and a fit with it may read the difference as a size. Check the gain and the "
            "background, or try AiryPSF with aberrations=15, or ImagePSF."
        )


def _check_retrieval(
    model: Any, records: Sequence[Exposure], aberrations: object, focus: object, spectrum: object
) -> None:
    if aberrations is not None:
        noll_index(aberrations)
        if model is not AiryPSF:
            raise ValueError(
                f"aberrations needs model=AiryPSF, got {getattr(model, '__name__', model)}."
            )
    for name, value, kind in (("focus", focus, Focus), ("spectrum", spectrum, Spectrum)):
        if value is not None:
            _checks.instance(name, value, kind, f"a {kind.__name__} or None")
            if aberrations is None:
                raise ValueError(
                    f"{name} needs aberrations, got {value!r} alone. Use aberrations=4 for none."
                )
    if focus is None and (moved := [record.focus for record in records if record.focus]):
        raise ValueError(
            f"frames that are moved through focus need a Focus, got a move of {moved[0]:g} and "
            "focus=None. Give model=AiryPSF, aberrations and focus=Focus(wavelength)."
        )


def _fit(spots: Spots, model: Any, uncertain: bool, elliptical: bool) -> Any:
    form: Any = model if model in _FORMS else GAUSSIANS[spots.dimensions]
    unit = _FORMS[form] * spots.pixel

    width, error = _fit_width(spots, lambda width: form(unit * width))
    if model in _GRIDS:
        return _fit_shape(spots, model, width, uncertain)
    if elliptical:
        sigmas, goodness = spots.core.fit_ellipse(spots.find(form(unit * width)))
        spots.goodness = goodness
        return form([unit * width * sigma for sigma in sigmas])
    return form(Uncertain(unit * width, unit * error) if uncertain else unit * width)


def _check_choices(model: Any, uncertain: bool, elliptical: bool) -> None:
    models = [*_FORMS, *_GRIDS, ImagePSF]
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


def _fit_width(spots: Spots, family: Callable[[float], PSF]) -> tuple[float, float]:
    """The width in pixels, and its error. It starts again while that lies far from its start."""
    width, least, most, _ = spots.core.rough()
    for _ in range(_STARTS):
        start = min(max(width, least), most, _WIDEST)
        stretch, error, unresolved, spots.goodness = spots.core.fit_width(
            spots.find(family(start)), False
        )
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
    instrument = fitting_width(Setup(psf=gaussian, camera=spots.camera))
    before, earlier = spots.shape
    # Its samples are in widths, and an outlier that changed the width has spoilt them too.
    alike = math.isclose(before, width, rel_tol=_SAME_WIDTH)
    spots.shape = width, spots.core.fit_amplitude(instrument, grid, earlier if alike else ([], 0))
    amplitude = np.array(spots.shape[1][0])
    step = spots.pixel * float(grid[1] - grid[0])

    def psf(width: float) -> Any:
        if model is SampledPSF:
            return model(width * spots.pixel * grid, amplitude[0])
        return model(amplitude, width * step)

    # Fitting each spot's place has narrowed the shape of dim ones. The likelihood undoes that.
    stretch, error, _, spots.goodness = spots.core.fit_width(spots.find(psf(width)), True)
    if uncertain:
        return model(amplitude, Uncertain(stretch * width * step, error * width * step))
    return psf(stretch * width)
