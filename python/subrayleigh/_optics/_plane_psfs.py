"""Point spread functions in the plane: the complex field that one point leaves in the image."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._common import _checks, _uncertain
from .._common._frozen_array import FrozenArray
from .._common._uncertain import Uncertain
from ._aberrations import Aberrations
from ._pictures import Waves, frequencies
from ._psfs import MIN_LIKENESS, PSF, Aperture
from ._spectrum import plane_waves

#: The most that one sigma of a Gaussian may be, over the other.
MAX_ASPECT = 10.0
MAX_PUPIL = 2048
MAX_FIELD = 1024
#: The most that a sampled field may have left at its edges, as a share of its peak. An Airy
#: pattern has this at its fourth bright ring.
MAX_EDGE = 0.03


class PlanePSF(PSF, abstract=True):
    _dimensions = 2

    def _build(self) -> _core.PlanePsf:
        raise NotImplementedError


class AperturePSF(PlanePSF, abstract=True):
    """The PSF of an aperture within a circle, on which Zernike polynomials are defined."""

    aberrations: Mapping[int, float | Uncertain]
    blur: float | Uncertain

    _later: ClassVar[dict[str, Any]] = {"aberrations": {}, "blur": 0.0}

    def _set_departures(self, aberrations: object, blur: object) -> None:
        self._set(
            aberrations=Aberrations(aberrations),
            blur=_uncertain.checked("blur", blur, functools.partial(_checks.real, low=0.0)),
        )

    @property
    def _aberrations(self) -> Mapping[int, float | Uncertain]:
        return self.aberrations

    @property
    def _blur(self) -> float | Uncertain:
        return self.blur


@dataclass(frozen=True, init=False)
class GaussianPSF2D(PlanePSF):
    """Amplitude exp(-x²/4σx² - y²/4σy²). `sigma` is one number, or (sigma_x, sigma_y).

    It is the standard deviation of the intensity along each axis.

    >>> setup = sr.Setup(psf=sr.GaussianPSF2D((1.0, 2.0)))
    >>> print(round(setup.image_density((0.0, 0.0), theta=0.0), 4))
    0.0796
    """

    sigma: float | Uncertain | tuple[float, float]

    def __init__(self, sigma: ArrayLike | Uncertain = 1.0) -> None:
        if not isinstance(sigma, list | tuple) and not getattr(sigma, "shape", ()):
            self._set(sigma=_uncertain.checked("sigma", sigma, _checks.length))
            return
        pair = _checks.positional("sigma", sigma, ndim=None)
        if pair.shape != (2,):
            raise ValueError(
                f"sigma must be one number or (sigma_x, sigma_y), got {_checks.show(sigma)}."
            )
        x, y = (_checks.length("sigma", part) for part in pair)
        if max(x, y) > MAX_ASPECT * min(x, y):
            raise ValueError(
                f"sigma must have its two values within a factor of {MAX_ASPECT:g}, got {(x, y)}."
            )
        self._set(sigma=x if x == y else (x, y))

    @property
    def _sigmas(self) -> tuple[float, float]:
        if isinstance(self.sigma, tuple):
            return self.sigma
        return _uncertain.mean(self.sigma), _uncertain.mean(self.sigma)

    def _aperture(self) -> Aperture:
        return Aperture(3 / min(self._sigmas), 1.86 / min(self._sigmas))

    def _waves(self) -> Waves:
        (x, y), k = self._sigmas, frequencies(5)
        return Waves(k / x, k / y, np.exp(-np.add.outer(k**2, k**2)), 6 * max(x, y))

    def _build(self) -> _core.PlanePsf:
        return _core.gaussian_plane_psf(*self._sigmas)


@dataclass(frozen=True, init=False, repr=False)
class AiryPSF(AperturePSF):
    """A clear, round aperture. The first dark ring is at `radius`, which is 1.22 λ/D.

    aberrations: radians rms by Noll index, from 4 up. The pupil is multiplied by exp(+i Σ aⱼZⱼ).
        Each polynomial has unit rms on the disk, its angle runs from +x towards +y, and even
        indices are cosines. The image is not recentred. The sorter's modes do not have them.
    blur: the standard deviation of a Gaussian smoothing that only the camera has.

    Each number may be `Uncertain`.

    >>> sr.AiryPSF(4.0, aberrations={4: sr.Uncertain(0.0, 0.1), 7: 0.2}).aberrations[7]
    0.2
    """

    radius: float | Uncertain
    aberrations: Mapping[int, float | Uncertain]
    blur: float | Uncertain

    def __init__(
        self,
        radius: float | Uncertain = 1.0,
        *,
        aberrations: Mapping[int, float | Uncertain] | None = None,
        blur: float | Uncertain = 0.0,
    ) -> None:
        self._set(radius=_uncertain.checked("radius", radius, _checks.length))
        self._set_departures(aberrations, blur)

    def _aperture(self) -> Aperture:
        edge = 1 / self._build().scale
        return Aperture(edge, edge)

    def _waves(self) -> Waves:
        k, scale = frequencies(1, 256), self._build().scale
        return Waves(k / scale, k / scale, np.add.outer(k**2, k**2) <= 1, 12 * scale, zernike=True)

    def _build(self) -> _core.PlanePsf:
        return _core.airy_psf(_uncertain.mean(self.radius))


@dataclass(frozen=True, init=False, repr=False)
class PupilPSF(AperturePSF):
    """The field ∫ pupil(k) exp(+i k·x) d²k of a square, complex array, indexed [row, column].

    The array's full width is the diameter D, and each sample stands for its own square cell. It can
    hold an obscuration, spiders, aberrations and a known defocus. `lambda_over_d` is λ/D in the
    unit of the image. The image is not centred: a tilt in the pupil moves it.

    `aberrations` and `blur` are as for `AiryPSF`, on the disk that fills the array. Unlike the
    array's own phase, they shrink with the wavelength and are unknown to the sorter's modes.

    >>> x, y = np.meshgrid(*[np.linspace(-1, 1, 32)] * 2)
    >>> annulus = (0.3 < np.hypot(x, y)) & (np.hypot(x, y) < 1)
    >>> setup = sr.Setup(psf=sr.PupilPSF(annulus * 1.0, lambda_over_d=3.0))
    >>> print(setup.mode_probabilities(theta=1.0).round(2))
    [0.93 0.07]
    """

    pupil: FrozenArray
    lambda_over_d: float | Uncertain
    aberrations: Mapping[int, float | Uncertain]
    blur: float | Uncertain

    def __init__(
        self,
        pupil: ArrayLike,
        lambda_over_d: float | Uncertain = 1.0,
        *,
        aberrations: Mapping[int, float | Uncertain] | None = None,
        blur: float | Uncertain = 0.0,
    ) -> None:
        self._set_departures(aberrations, blur)
        _checks.limit_size("pupil", pupil, MAX_PUPIL**2)
        values = _field("pupil", pupil)
        if values.shape[0] != values.shape[1] or len(values) > MAX_PUPIL:
            raise ValueError(
                f"pupil must be square, with at most {MAX_PUPIL} samples a side, got shape "
                f"{values.shape}. Pad it with zeros: its full width is the diameter."
            )
        unit = _unit(values)
        # A few cells can only be meant as the flat patches that they are taken for.
        likeness = min(_likeness(unit, np.abs(unit)), _likeness(unit.T, np.abs(unit.T)))
        if len(values) >= 8 and likeness < MIN_LIKENESS:
            raise ValueError(
                f"pupil is undersampled: the phases of neighbouring samples have a correlation of "
                f"{likeness:.2f}, below {MIN_LIKENESS}. Use more samples."
            )
        self._set(
            pupil=FrozenArray(values),
            lambda_over_d=_uncertain.checked("lambda_over_d", lambda_over_d, _checks.length),
        )

    def _aperture(self) -> Aperture:
        # The core takes the mean frequency out.
        edge, power = (
            math.pi / _uncertain.mean(self.lambda_over_d),
            np.abs(_unit(np.asarray(self.pupil))) ** 2,
        )
        x, y = (
            -float(np.average(frequencies(edge, len(power)), weights=power.sum(axis)))
            for axis in (0, 1)
        )
        return Aperture(edge, edge, (x, y))

    def _waves(self) -> Waves:
        # A coarse pupil's cells are split, as each is a patch and not a point.
        split = math.ceil(128 / len(self.pupil))
        values = _unit(np.asarray(self.pupil)).repeat(split, axis=0).repeat(split, axis=1)
        k, psf = (
            frequencies(math.pi / _uncertain.mean(self.lambda_over_d), len(values)),
            self._build(),
        )
        return Waves(k, k, values, 1.2 * psf.window * psf.scale)

    def _build(self) -> _core.PlanePsf:
        return _from_pupil(self.pupil, _uncertain.mean(self.lambda_over_d))


@dataclass(frozen=True, init=False)
class SampledPSF2D(PlanePSF):
    """A real or complex amplitude (not an intensity), sampled `step` apart as [row, column].

    It must decay to 3% of its peak at the edges. It is moved so that its centre of brightness lies
    at zero.

    >>> x, y = np.meshgrid(*[np.linspace(-8, 8, 33)] * 2)
    >>> setup = sr.Setup(psf=sr.SampledPSF2D(np.exp(-(x**2 + y**2) / 4), step=0.5))
    >>> print(setup.mode_probabilities(theta=1.0).round(3))
    [0.939 0.061]
    """

    amplitude: FrozenArray
    step: float | Uncertain

    def __init__(self, amplitude: ArrayLike, step: float | Uncertain = 1.0) -> None:
        _checks.limit_size("amplitude", amplitude, MAX_FIELD**2)
        values = _field("amplitude", amplitude)
        if not 8 <= min(values.shape) <= max(values.shape) <= MAX_FIELD:
            raise ValueError(
                f"amplitude must have from 8 to {MAX_FIELD} samples a side, got shape "
                f"{values.shape}."
            )
        unit = _unit(values)
        if (likeness := min(_likeness(unit), _likeness(unit.T))) < MIN_LIKENESS:
            raise ValueError(
                f"amplitude is undersampled or too noisy: neighbouring samples have a correlation "
                f"of {likeness:.2f}, below {MIN_LIKENESS}. Sample it with a smaller step."
            )
        size = np.abs(unit)
        if (edge := max(size[[0, -1]].max(), size[:, [0, -1]].max()) / size.max()) > MAX_EDGE:
            raise ValueError(
                f"amplitude is cut off before it decays: its edges reach {edge:.1%} of its peak, "
                f"and the limit is {MAX_EDGE:.0%}. Sample a wider field."
            )
        self._set(
            amplitude=FrozenArray(values), step=_uncertain.checked("step", step, _checks.length)
        )

    def _waves(self) -> Waves:
        values, spacing, extent = plane_waves(_unit(np.asarray(self.amplitude)))
        step, psf = _uncertain.mean(self.step), self._build()
        k = frequencies(len(values) / 2 * spacing / step, len(values))
        return Waves(k, k, values, min(psf.window * psf.scale, extent * step))

    def _build(self) -> _core.PlanePsf:
        return _from_samples(self.amplitude, _uncertain.mean(self.step))


def _field(name: str, value: Any) -> NDArray[Any]:
    """A fresh real or complex matrix that holds some light."""
    whole = _checks.plain(name, value)
    parts = [whole.real, whole.imag] if whole.dtype.kind == "c" else [whole]
    if whole.dtype.kind == "b":
        parts = [whole.astype(float)]
    real, *rest = (_checks.positional(name, part, ndim=2) for part in parts)
    values = real + 1j * rest[0] if rest and rest[0].any() else real
    if not values.any():
        raise ValueError(f"{name} must not be empty of light, got only zeros.")
    return values


def _unit(values: NDArray[Any]) -> NDArray[Any]:
    """On a scale at which no square can overflow."""
    top = max(np.abs(values.real).max(), np.abs(values.imag).max())
    return np.asarray(values.real / top + 1j * (values.imag / top))


def _likeness(values: NDArray[Any], sizes: NDArray[Any] | None = None) -> float:
    """The correlation of neighbouring rows. With their `sizes`, it is that of the phases alone."""
    product = np.sum(values[1:] * values[:-1].conj())
    if sizes is None:
        return float(abs(product) / np.sum(np.abs(values) ** 2))
    most = np.sum(sizes[1:] * sizes[:-1])
    return float(abs(product) / most) if most > 0 else 1.0


# The setups of a sweep often share one PSF, and with it they share its tables.
@functools.lru_cache(maxsize=4)
def _from_pupil(pupil: FrozenArray, lambda_over_d: float) -> _core.PlanePsf:
    values = _unit(np.asarray(pupil))
    rows, columns = np.nonzero(np.abs(values) > 1e-10)
    lit = values[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    return _core.spectral_psf(
        lit.real, lit.imag, 2 * math.pi / (lambda_over_d * len(values)), math.inf
    )


@functools.lru_cache(maxsize=4)
def _from_samples(amplitude: FrozenArray, step: float) -> _core.PlanePsf:
    waves, spacing, extent = plane_waves(_unit(np.asarray(amplitude)))
    return _core.spectral_psf(waves.real, waves.imag, spacing / step, extent * step)
