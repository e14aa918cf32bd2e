"""A PSF that is a measured image."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common import _checks, _uncertain
from .._common._checks import FloatArray
from .._common._frozen_array import FrozenArray
from .._common._uncertain import Uncertain
from ._pictures import Waves, frequencies
from ._plane_psfs import PlanePSF

MAX_SIDE = 512
#: In PSF widths: no more of the image is used.
_FURTHEST = 48.0

#: A ring of the spectrum is kept if its power is this many times that of the noise.
_CLEAR = 2.0
#: Smoothing takes true detail away with the noise, and so the variance is taken this many times.
_SMOOTHING_ERROR = 2.0
#: Past this ratio of the variances, intervals were found to cover too little.
_OUTSHONE = 8.0
#: In pixels: the smoothings between which detail is judged against its noise.
_SCALES = (0.7, 1.4, 2.8)


@dataclass(frozen=True, init=False, repr=False)
class ImagePSF(PlanePSF):
    """A measured image of one point, as [row, column], taken by pixels of pitch `step`.

    It must be without its background, and may be noisy and negative. It is moved so that its core
    lies at zero, and goes on a little past its edges as a hard aperture's wings do. It has no
    field, so a sorter behind it needs `Modes.from_scan`, and it has no quantum bound.

    errors: the standard error of each pixel, or of all. Whole counts have their shot noise by
        default. Detail below the noise is smoothed away, and every interval allows for the rest.

    >>> y, x = np.mgrid[-8:9, -8:9]
    >>> psf = sr.ImagePSF(np.exp(-(x**2 + y**2) / 4.5), step=1.0)
    """

    intensity: FrozenArray
    step: float | Uncertain
    errors: FrozenArray | None

    _has_field = False
    _later: ClassVar[dict[str, Any]] = {"errors": None}

    def __init__(
        self,
        intensity: ArrayLike,
        step: float | Uncertain = 1.0,
        *,
        errors: ArrayLike | None = None,
    ) -> None:
        _checks.limit_size("intensity", intensity, MAX_SIDE**2)
        values = _checks.positional("intensity", intensity, ndim=2, low=-1e100, high=1e100)
        if not 5 <= min(values.shape) <= max(values.shape) <= MAX_SIDE:
            raise ValueError(
                f"intensity must have from 5 to {MAX_SIDE} pixels a side, got shape {values.shape}."
            )
        if not values.sum() > 0 or values.max() < 1e-100:
            raise ValueError(f"intensity must hold light, got a sum of {values.sum():g}.")
        edge = np.concatenate([values[[0, -1]].ravel(), values[:, [0, -1]].ravel()])
        if (level := edge.mean() / values.max()) > 0.1:
            raise ValueError(
                f"intensity must fall off towards its edges, got {level:.0%} of its peak there. "
                "Take the background off, or cut out a wider field."
            )
        noise = None
        if errors is not None:
            noise = _checks.positional("errors", errors, ndim=None, low=0.0, high=1e100)
            if noise.shape not in ((), values.shape):
                raise ValueError(
                    f"errors must be one number or of shape {values.shape}, got {noise.shape}."
                )
        self._set(
            intensity=FrozenArray(values),
            step=_uncertain.checked("step", step, _checks.length),
            errors=None if noise is None else FrozenArray(noise + np.zeros(values.shape)),
        )

    def _check_departures(self, focus: bool) -> None:
        raise ValueError(
            "spectrum, focus and jitter_std need a PSF with a field, got an ImagePSF. A measured "
            "image already holds them."
        )

    def _outshone_by(self, electrons: float) -> bool:
        """Whether its own noise is many times that of an image with so much light."""
        return _flux_variance(self.intensity, self.errors) * electrons > _OUTSHONE

    def _waves(self) -> Waves:
        image = _resampled(self.intensity, self.errors)
        unit, side = image.scale * _uncertain.mean(self.step), len(image.samples)
        x, k = (
            (np.arange(side) - side // 2) / (4 * image.sharpness),
            frequencies(4 * math.pi * image.sharpness, side),
        )
        waves = np.exp(-1j * np.outer(k, x))
        return Waves(
            k / unit,
            k / unit,
            waves @ np.sqrt(image.samples.clip(0)) @ waves.T,
            min(x[-1], 12) * unit,
        )

    def _build(self) -> _core.PlanePsf:
        return _from_image(self.intensity, self.errors, _uncertain.mean(self.step))


class _Resampled(NamedTuple):
    """As `measured_psf` takes it. The scale is in pixels."""

    samples: FloatArray
    scale: float
    sharpness: float
    flux_variance: float


@functools.lru_cache(maxsize=4)
def _from_image(intensity: FrozenArray, errors: FrozenArray | None, step: float) -> _core.PlanePsf:
    samples, scale, sharpness, variance = _resampled(intensity, errors)
    return _core.measured_psf(samples.tolist(), scale * step, sharpness, variance)


@functools.lru_cache(maxsize=4)
def _flux_variance(intensity: FrozenArray, errors: FrozenArray | None) -> float:
    return _resampled(intensity, errors).flux_variance


def denoised(values: FloatArray, variances: FloatArray) -> FloatArray:
    """At each scale and place, it keeps the share of the detail that is not noise."""

    def smoothing(sigma: float) -> list[FloatArray]:
        kernels = [
            np.exp(-((np.subtract.outer(*[np.arange(n)] * 2) / sigma) ** 2) / 2)
            for n in values.shape
        ]
        return [kernel / kernel.sum(axis=1, keepdims=True) for kernel in kernels]

    def applied(kernels: list[FloatArray], image: FloatArray) -> FloatArray:
        return np.asarray(kernels[0] @ image @ kernels[1].T)

    finer, kept = smoothing(1e-3), values.copy()
    for sigma in _SCALES:
        coarser = smoothing(sigma)
        detail = applied(finer, values) - applied(coarser, values)
        pairs = ((1, finer, finer), (-2, finer, coarser), (1, coarser, coarser))
        noise = sum(
            factor * applied([a[0] * b[0], a[1] * b[1]], variances) for factor, a, b in pairs
        )
        ratio = applied(smoothing(1 + sigma), detail**2 / (noise + 1e-30 * values.max() ** 2))
        kept -= detail / np.maximum(ratio, 1)
        finer = coarser
    return kept


def _with_wings(values: FloatArray) -> FloatArray:
    """Twice as wide, so that an object which lies off centre meets no edge."""
    margin, core = max(values.shape) // 2, values.clip(0) ** 2
    rows, columns = (
        np.arange(-margin, total.size + margin) - np.average(np.arange(total.size), weights=total)
        for total in (core.sum(axis=1), core.sum(axis=0))
    )
    shape, own = (
        np.hypot(rows[:, None], columns).clip(1) ** -3,
        np.s_[margin:-margin, margin:-margin],
    )
    edge = np.pad(np.zeros(np.subtract(values.shape, 4), bool), 2, constant_values=True)
    wide: FloatArray = shape * max(values[edge].sum() / shape[own][edge].sum(), 0.0)
    wide[own] = values
    return wide


def _resampled(intensity: FrozenArray, errors: FrozenArray | None) -> _Resampled:
    """The density that the pixels have integrated, without the detail that is only noise."""
    values = np.asarray(intensity)
    whole = errors is None and values.min() >= 0 and (values == np.round(values)).all()
    variances = values if whole else np.zeros_like(values) if errors is None else np.square(errors)
    values, variances = values / values.sum(), variances / values.sum() ** 2
    values, variances = (
        _with_wings(denoised(values, variances)),
        np.pad(variances, max(values.shape) // 2),
    )
    size = max(values.shape) + 5 | 1
    k = 2 * np.pi * np.fft.fftfreq(size)
    radius = np.hypot(k, k[:, None])
    spectrum = np.fft.fft2(values, (size, size))
    ring = np.round(radius / (2 * k[1])).astype(int)
    power = np.bincount(ring.ravel(), np.abs(spectrum.ravel()) ** 2) / np.bincount(ring.ravel())
    clear = np.logical_and.accumulate(power > max(_CLEAR * variances.sum(), 1e-14))
    if not clear[:2].all():
        raise ValueError("intensity must show a spot that stands out from its errors, got none.")
    spectrum[radius > 1.5 * radius[clear[ring]].max()] = 0
    # For a Gaussian this is its deviation, less the pixel's.
    spectrum_power = np.abs(spectrum) ** 2 * clear[ring]
    scale = math.sqrt(spectrum_power.sum() / np.sum(radius**2 * spectrum_power))
    smooth = np.fft.ifft2(spectrum).real[: values.shape[0], : values.shape[1]]
    core = smooth.clip(0) ** 2
    rows, columns = (
        np.arange(total.size) - np.average(np.arange(total.size), weights=total)
        for total in (core.sum(axis=1), core.sum(axis=0))
    )
    sharpness = max(1.0, min(float(radius[clear[ring]].max()) * 1.5, np.pi) * scale / 6)
    reach = min(
        max(-rows[0], rows[-1], -columns[0], columns[-1]) + 2, _FURTHEST * scale / sharpness
    )
    half = math.ceil(4 * sharpness * reach / scale)
    places = np.arange(-half, half + 1) * scale / (4 * sharpness)

    def waves(pixels: FloatArray) -> Any:
        # Past the last pixel it fades to nothing within two more.
        past = np.maximum(pixels[0] - places, places - pixels[-1]).clip(0, 2)
        fade = np.cos(np.pi / 4 * past)[:, None] ** 2
        return fade * np.exp(1j * np.outer(places - pixels[0], k)) / np.sinc(k / (2 * np.pi))

    samples = (waves(rows) @ spectrum @ waves(columns).T).real
    samples *= (4 * sharpness) ** 2 / samples.sum()
    lit = smooth > 0
    information = np.sum(
        smooth[lit] ** 2 / np.maximum(variances[lit], 1e-3 * variances.max() + 1e-150)
    )
    return _Resampled(
        samples, scale, sharpness, _SMOOTHING_ERROR / float(information) if variances.any() else 0.0
    )
