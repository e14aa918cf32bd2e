"""Measures the PSF from images of a single point."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable, Iterable
from typing import TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from .._common import _checks
from .._common._uncertain import mean
from .._optics._camera import Camera
from .._optics._psfs import PSF, GaussianPSF, SampledPSF, SincPSF
from ._records import Frame, Photons
from ._spots import Spots

Model = TypeVar("Model", bound=PSF)
Frames = Frame | Photons | Iterable[Frame | Photons | ArrayLike]

#: The slit's first zero, in widths of the Gaussian with the same bandwidth.
_SLIT_ZERO = 2 * math.pi / math.sqrt(3)


@overload
def fit_psf(camera: Camera, frames: Frames) -> GaussianPSF: ...
@overload
def fit_psf(camera: Camera, frames: Frames, model: type[Model]) -> Model: ...
def fit_psf(camera: Camera, frames: Frames, model: type[PSF] = GaussianPSF) -> PSF:
    """The PSF that best explains images of a single point source.

    frames: `Frame`s, or `Photons` for an ideal camera, or an array with the raw values of one
        frame in each row. Each has its own place and brightness, and its own background if the
        camera's is "fit". The rows inside one `Frame` share them.
    model: `GaussianPSF`, `SincPSF` or `SampledPSF`. A camera sees no phase, so the sampled shape
        assumes a flat one: its amplitude is real, a sum of as many Hermite–Gauss functions as the
        Bayesian information criterion supports.
    """
    _checks.instance("camera", camera, Camera, "a Camera")
    if not any(model is kind for kind in (GaussianPSF, SincPSF, SampledPSF)):
        raise TypeError(
            "model must be one of the classes GaussianPSF, SincPSF and SampledPSF, without "
            f"parentheses, got {_checks.show(model)}."
        )
    spots = Spots(camera, frames)
    if spots.saturated:
        message = f"{spots.saturated} saturated pixels were left out of the PSF's fit."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    if model is SincPSF:
        return _fit_width(spots, lambda width: SincPSF(_SLIT_ZERO * width))
    gaussian = _fit_width(spots, GaussianPSF)
    return gaussian if model is GaussianPSF else _fit_shape(spots, gaussian)


def _fit_width(spots: Spots, build: Callable[[float], Model]) -> Model:
    from scipy.optimize import minimize_scalar

    least, most = spots.pixel / 6, min(spots.length / 2, 900 * spots.pixel)

    @functools.cache
    def loss(log_width: float) -> float:
        return -spots.log_likelihood(build(math.exp(log_width)))

    # A slit's side lobes give the likelihood ripples, so each move looks past the next point.
    grid = np.linspace(math.log(least), math.log(most), 2 + int(10 * math.log(most / least)))
    best, last = int(np.abs(grid - math.log(spots.rough_width)).argmin()), -1
    while best != last:
        near = range(max(best - 3, 0), min(best + 4, grid.size))
        best, last = min(near, key=lambda i: loss(float(grid[i]))), best
    if not spots.located(build(math.exp(grid[best]))):
        raise ValueError(
            "frames must show a spot that stands out from the camera's noise, got none. Check the "
            "offset and the background, or put frames taken at one place into the rows of a Frame."
        )
    # A spot that lights one pixel alone fits every width below some limit equally well.
    if best in (0, grid.size - 1) or (best < 10 and loss(grid[0]) <= loss(grid[best]) + 0.5):
        raise ValueError(
            f"frames must show a spot whose width is between {least:g} and {most:g} for this "
            f"camera, got one that is {'narrower' if best < grid.size - 1 else 'wider'}. "
            "Check the pixel pitch, the offset and the background."
        )
    found = minimize_scalar(
        lambda step: loss(grid[best] + step),
        bounds=(grid[0] - grid[1], grid[1] - grid[0]),
        method="bounded",
        options={"xatol": min(1e-5, 0.01 / math.sqrt(spots.rough_photons))},
    )
    return build(math.exp(grid[best] + found.x))


def _fit_shape(spots: Spots, gaussian: GaussianPSF) -> SampledPSF:
    from scipy.optimize import minimize_scalar

    from ._shape import GRID, fit_amplitude

    amplitude = fit_amplitude(spots, gaussian)[::2]
    error = 1 / math.sqrt(max(spots.rough_photons, 100))

    def build(step: float) -> SampledPSF:
        # The search is centred on 10, since its tolerance is relative.
        stretch = 1 + 0.3 * math.tanh((step - 10) * error / 0.3)
        return SampledPSF(stretch * mean(gaussian.sigma) * GRID[::2], amplitude)

    # Fitting each spot's place has narrowed the shape of dim ones. The core's width undoes that.
    found = minimize_scalar(lambda step: -spots.log_likelihood(build(step)), (10, 11), tol=2e-3)
    return build(found.x)
