"""Point spread functions in the plane: the complex field that one point leaves in the image."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

from .. import _core
from .._common import _checks, _uncertain
from .._common._uncertain import Uncertain
from ._psfs import PSF

#: The most that one sigma of a Gaussian may be, over the other.
MAX_ASPECT = 10.0


class PlanePSF(PSF, abstract=True):
    _dimensions = 2

    def _build(self) -> _core.PlanePsf:
        raise NotImplementedError


@dataclass(frozen=True, init=False)
class GaussianPSF2D(PlanePSF):
    """Amplitude exp(-x²/4σx² - y²/4σy²). `sigma` is one number, or (sigma_x, sigma_y).

    It is the standard deviation of the intensity along each axis.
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

    def _build(self) -> _core.PlanePsf:
        if isinstance(self.sigma, tuple):
            return _core.gaussian_plane_psf(*self.sigma)
        return _core.gaussian_plane_psf(_uncertain.mean(self.sigma), _uncertain.mean(self.sigma))


@dataclass(frozen=True)
class AiryPSF(PlanePSF):
    """A clear, round aperture. The first dark ring is at `radius`, which is 1.22 λ/D."""

    radius: float | Uncertain = 1.0

    def __post_init__(self) -> None:
        self._set(radius=_uncertain.checked("radius", self.radius, _checks.length))

    def _build(self) -> _core.PlanePsf:
        return _core.airy_psf(_uncertain.mean(self.radius))
