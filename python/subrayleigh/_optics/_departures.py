"""Gathers all that makes a setup's light differ from its ideal PSF's, for the core."""

from __future__ import annotations

import math
from typing import NamedTuple

from .. import _core
from .._common import _uncertain
from .._common._uncertain import Uncertain
from ._light import Focus, Spectrum
from ._psfs import PSF

#: In PSF widths.
MAX_SMOOTHING = 8.0
#: The most sine of a ray's angle that an aperture may need.
MAX_SINE = 0.98


class Light(NamedTuple):
    """The parts of a setup that act on its PSF."""

    psf: PSF
    spectrum: Spectrum | None
    focus: Focus | None
    jitter_std: float | Uncertain

    @property
    def ideal(self) -> bool:
        stated = (self.spectrum, self.focus, self.jitter_std, self.psf._blur, self.psf._aberrations)
        return not any(stated)

    @property
    def has_phase(self) -> bool:
        return self.focus is not None or bool(self.psf._aberrations)

    def check(self) -> None:
        """Raises unless the parts go together."""
        if self.ideal:
            return
        self.psf._check_departures(self.focus is not None)
        scale = self.psf._build().scale
        for name, value in (("jitter_std", self.jitter_std), ("blur", self.psf._blur)):
            if _uncertain.mean(value) > MAX_SMOOTHING * scale:
                raise ValueError(
                    f"{name} must be at most {MAX_SMOOTHING:g} times the PSF's width {scale:g}, "
                    f"got {value}. Use one unit for all lengths."
                )
        if self.focus is None:
            return
        longest = 2 * math.pi * MAX_SINE / self.psf._aperture().edge
        if not longest / 1e6 <= self.focus.wavelength <= longest:
            raise ValueError(
                f"wavelength must be at most {longest:.4g} for this PSF, and within a factor of a "
                f"million of that, got {self.focus.wavelength:g}. A longer one cannot be focused "
                "so finely. Give it in the medium, and in the PSF's unit."
            )
        checked_depth(self, "offset", _uncertain.mean(self.focus.offset))

    def build(
        self, scale: float, width_error: float, unknown: bool = False
    ) -> _core.Departures | None:
        """With `unknown`, whatever is `Uncertain` has a flat prior."""
        if self.ideal:
            return None

        def prior(value: float | Uncertain | None, unit: float = 1.0) -> tuple[float, float]:
            deviation = (
                math.inf
                if unknown and isinstance(value, Uncertain)
                else _uncertain.deviation(value)
            )
            return _uncertain.mean(value or 0.0) / unit, deviation / unit

        aperture, aberrations = self.psf._aperture(), self.psf._aberrations
        wavelengths, weights = self.spectrum._colours() if self.spectrum else ([1.0], [1.0])
        return _core.Departures(
            priors=[
                (1.0, width_error),
                prior(self.focus.offset if self.focus else None, scale),
                prior(self.jitter_std, scale),
                prior(self.psf._blur, scale),
                prior(self.spectrum.width if self.spectrum else None),
                *map(prior, aberrations.values()),
            ],
            wavelengths=wavelengths,
            weights=weights,
            wavenumber=2 * math.pi * scale / self.focus.wavelength if self.focus else 0.0,
            noll=list(aberrations),
            centre=(aperture.centre[0] * scale, aperture.centre[1] * scale),
            radius=aperture.radius * scale,
        )


def checked_depth(light: Light, name: str, depth: float) -> float:
    """A depth or a move of the focus, which the light's optics can follow."""
    if depth == 0:
        return depth
    if light.focus is None:
        raise ValueError(
            f"{name} needs a Focus, which gives a depth its meaning, got {depth:g} and focus=None. "
            "Give Setup(focus=Focus(wavelength))."
        )
    scale, edge = light.psf._build().scale, light.psf._aperture().radius
    sine = min(edge * light.focus.wavelength / (2 * math.pi), MAX_SINE)
    deepest = _core.most_stated_spread * scale * math.sqrt(1 - sine**2) / sine
    if abs(depth) > deepest:
        raise ValueError(
            f"{name} must be within {deepest:.4g} of the focus, got {depth:g}. Further out the "
            f"light spreads over more than {_core.most_stated_spread:g} PSF widths."
        )
    return depth
