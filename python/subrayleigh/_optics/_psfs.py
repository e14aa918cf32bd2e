"""Point spread functions: the real field amplitude that one point leaves in the image plane."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common import _checks, _uncertain
from .._common._description import Description, frozen
from .._common._forks import IMPORTING
from .._common._uncertain import Uncertain
from . import _pictures
from ._pictures import Waves, frequencies

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The most that a sampled amplitude may have left at its ends, as a share of its peak.
EDGE_LIMIT = 0.01
MAX_SAMPLES = 100_000
#: The least correlation of neighbouring samples. A Gaussian has it at steps of two sigma.
MIN_LIKENESS = 0.6


class Aperture(NamedTuple):
    """Among the spatial frequencies of the core's PSF, in radians per unit of length."""

    #: It holds nearly all the light.
    radius: float
    #: The highest frequency that must be able to propagate.
    edge: float
    centre: tuple[float, float] = (0.0, 0.0)


class PSF(Description, abstract=True):
    _dimensions = 1
    #: A measured intensity has none, and so neither modes nor departures.
    _has_field = True

    @property
    def _aberrations(self) -> Mapping[int, float | Uncertain]:
        return {}

    @property
    def _blur(self) -> float | Uncertain:
        return 0.0

    def _aperture(self) -> Aperture:
        # A Gaussian has 1e-3 of its power past 1.86, and 1e-8 past 3.
        scale = self._build().scale
        return Aperture(3 / scale, 1.86 / scale)

    def _check_departures(self, focus: bool) -> None:
        """Raises unless it can have a spectrum, jitter and, if that is asked, a focus."""
        if focus and self._dimensions == 1:
            raise ValueError(
                f"focus needs a PSF of the plane, got {type(self).__name__}. Use GaussianPSF2D or "
                "AiryPSF."
            )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the image of one point: a curve, or in the plane a map on a logarithmic scale."""
        return _pictures.plot_intensity(self._waves(), ax)

    def plot_modes(self, count: int = 6) -> Figure:
        """Draws the first `count` modes that are adapted to it, in the order of `Modes`."""
        count = _checks.integer("count", count, low=1, high=_pictures.MOST_MODES)
        return _pictures.plot_modes(self._waves(), count)

    def _waves(self) -> Waves:
        """The field, well enough for a picture."""
        raise NotImplementedError

    def _uncertain_width(self) -> tuple[float, float]:
        """The value and the deviation of the argument that sets the width, or else 1 and 0."""
        stated = (
            value
            for name, value in self._arguments().items()
            if isinstance(value, Uncertain) and name != "blur"
        )
        width = next(stated, 1.0)
        return _uncertain.mean(width), _uncertain.deviation(width)

    def _replaced(self, **changes: object) -> Self:
        return type(self)(**(self._arguments() | changes))

    def _with_uncertain_width(self, share: float) -> Self | None:
        """The same with an error of this share of its width, if one argument sets that."""
        for name, value in self._arguments().items():
            if name != "blur" and isinstance(value, float):
                return self._replaced(**{name: Uncertain(value, share * value)})
        return None

    def _width_error(self) -> float:
        """The standard deviation of the width, over the width."""
        width, deviation = self._uncertain_width()
        return deviation / width

    def _build(self) -> _core.Psf | _core.PlanePsf:
        raise NotImplementedError


@dataclass(frozen=True)
class GaussianPSF(PSF):
    r"""Amplitude exp(-x²/4σ²), so that `sigma` is the standard deviation of the intensity.

    .. math:: \psi(x) = (2 \pi \sigma^2)^{-1/4} \exp(-x^2 / 4 \sigma^2)

    >>> setup = sr.Setup(psf=sr.GaussianPSF(sigma=2.0))
    >>> print(round(setup.image_density(0.0, theta=0.0), 4))
    0.1995
    """

    sigma: float | Uncertain = 1.0

    def __post_init__(self) -> None:
        self._set(sigma=_uncertain.checked("sigma", self.sigma, _checks.length))

    def _waves(self) -> Waves:
        sigma = _uncertain.mean(self.sigma)
        k = frequencies(7 / sigma)
        return Waves(k, np.zeros(1), np.exp(-((sigma * k) ** 2))[None], 7 * sigma)

    def _build(self) -> _core.Psf:
        return _core.gaussian_psf(_uncertain.mean(self.sigma))


@dataclass(frozen=True)
class SincPSF(PSF):
    """A hard slit: amplitude sin(πx/w)/(πx/w), with its first zero at w = `width`.

    >>> setup = sr.Setup(psf=sr.SincPSF(width=2.0))
    >>> print(setup.image_density([0.0, 2.0], theta=0.0).round(3))
    [0.5 0. ]
    """

    width: float | Uncertain = 1.0

    def __post_init__(self) -> None:
        self._set(width=_uncertain.checked("width", self.width, _checks.length))

    def _waves(self) -> Waves:
        width = _uncertain.mean(self.width)
        k = frequencies(np.pi / width)
        return Waves(k, np.zeros(1), np.ones((1, k.size)), 5 * width)

    def _build(self) -> _core.Psf:
        return _core.slit_psf(_uncertain.mean(self.width))


@dataclass(frozen=True, init=False)
class SampledPSF(PSF):
    """A real amplitude (not an intensity) sampled at increasing `x`, on any scale.

    It must decay to 1% of its peak at both ends. It is moved so that its centre of brightness lies
    at zero.

    >>> x = np.linspace(-8, 8, 65)
    >>> setup = sr.Setup(psf=sr.SampledPSF(x, np.exp(-(x**2) / 4)))
    >>> print(round(sr.fisher_information(setup, theta=1.0).quantum, 3))
    0.25
    """

    x: tuple[float, ...]
    amplitude: tuple[float, ...]

    def __init__(self, x: ArrayLike, amplitude: ArrayLike) -> None:
        _checks.limit_size("x", x, MAX_SAMPLES)
        _checks.limit_size("amplitude", amplitude, MAX_SAMPLES)
        grid, values = _checks.paired("x", x, "amplitude", amplitude)
        if not 8 <= grid.size <= MAX_SAMPLES:
            raise ValueError(f"x must have from 8 to {MAX_SAMPLES:,} samples, got {grid.size}.")
        if (grid[1:] <= grid[:-1]).any():
            raise ValueError(f"x must increase strictly, got {_checks.show(grid.tolist())}.")
        _checks.length("the range of x", float(grid[-1]) - float(grid[0]))
        size = np.abs(values)
        if size.max() == 0:
            raise ValueError("amplitude must not be zero everywhere, got only zeros.")
        # A margin and not the last sample, which could sit on a zero of a ringing PSF.
        margin = 0.02 * (grid[-1] - grid[0])
        ends = (grid <= max(grid[0] + margin, grid[1])) | (grid >= min(grid[-1] - margin, grid[-2]))
        edge = size[ends].max() / size.max()
        if edge > EDGE_LIMIT:
            raise ValueError(
                f"amplitude is cut off before it decays: its ends reach {edge:.2%} of its peak, "
                f"and the limit is {EDGE_LIMIT:.0%}. Sample a wider range of x."
            )
        unit = values / size.max()
        if (likeness := unit[1:] @ unit[:-1] / (unit @ unit)) < MIN_LIKENESS:
            raise ValueError(
                f"amplitude is too coarsely sampled or too noisy: neighbouring samples have a "
                f"correlation of {likeness:.2f}, below {MIN_LIKENESS}. Take smaller steps in x."
            )
        self._set(x=frozen(grid), amplitude=frozen(values))

    def _waves(self) -> Waves:
        psf = self._build()
        x = np.linspace(-40, 40, 801)
        k = frequencies(5, 256)
        spectrum = _core.amplitude(psf, x) @ np.exp(-1j * np.outer(x, k))
        return Waves(k / psf.scale, np.zeros(1), spectrum[None], 10 * psf.scale)

    def _build(self) -> _core.Psf:
        x, values = np.array(self.x), np.array(self.amplitude)
        values /= np.abs(values).max()
        steps = np.diff(x)
        if np.ptp(steps) > 1e-6 * steps.mean():
            with IMPORTING:
                from scipy.interpolate import make_interp_spline

            unit = (x - x[0]) / (x[-1] - x[0])
            count = int(min(1 / np.diff(unit).min(), 4 * x.size)) + 1
            values = make_interp_spline(unit, values, k=5)(np.linspace(0, 1, count))
        return _core.sampled_psf((x[-1] - x[0]) / (values.size - 1), values)
