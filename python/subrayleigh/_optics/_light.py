"""The colours of the light, and where it is focused."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common import _checks, _uncertain
from .._common._description import Description, frozen
from .._common._uncertain import Uncertain

#: The most that a wavelength may be over the reference, and the reference over a wavelength.
MAX_RATIO = 4.0
MAX_BAND = 1.5
MAX_WAVELENGTHS = 100_000


@dataclass(frozen=True, init=False, repr=False)
class Spectrum(Description):
    """The share of the photons at each wavelength.

    At s times the `reference` wavelength the image is s times as large, and aberrations are 1/s
    times as large. The PSF is stated at the reference, which is by default the mean wavelength.
    Only ratios matter, so any one unit serves. The weights need not add up to one.

    >>> sr.Spectrum([750, 800, 850], [1, 2, 1]).reference
    800.0
    >>> sr.Spectrum.band(0.2)
    Spectrum.band(0.2)
    """

    wavelengths: tuple[float, ...]
    weights: tuple[float, ...]
    reference: float
    #: The full width of a flat band over its centre, or None.
    width: float | Uncertain | None

    def __init__(
        self,
        wavelengths: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        reference: float | None = None,
    ) -> None:
        _checks.limit_size("wavelengths", wavelengths, MAX_WAVELENGTHS)
        if weights is None:
            weights = np.ones(np.shape(_checks.plain("wavelengths", wavelengths)))
        colours, shares = _checks.paired("wavelengths", wavelengths, "weights", weights, low=0.0)
        if not shares.any():
            raise ValueError(f"weights must hold some light, got {_checks.show(weights)}.")
        lit = colours[shares > 0]
        for end in (lit.min(), lit.max()):
            _checks.length("wavelengths", float(end))
        if reference is None:
            reference = float(np.average(colours, weights=shares / shares.max()))
        reference = _checks.length("reference", reference)
        if max(lit.max() / reference, reference / lit.min()) > MAX_RATIO:
            raise ValueError(
                f"wavelengths must lie within a factor of {MAX_RATIO:g} of the reference "
                f"{reference:g}, got {lit.min():g} to {lit.max():g}. Use one unit for both."
            )
        self._set(
            wavelengths=frozen(colours), weights=frozen(shares), reference=reference, width=None
        )

    @classmethod
    def band(cls, width: float | Uncertain) -> Spectrum:
        """A flat band about the reference. Its full `width` is a share of its centre."""
        made = cls([1.0])
        check = functools.partial(_checks.real, low=0.0, high=MAX_BAND)
        made._set(width=_uncertain.checked("width", width, check))
        return made

    def __repr__(self) -> str:
        if self.width is not None:
            return f"Spectrum.band({self.width!r})"
        shown = (_checks.show(list(part)) for part in (self.wavelengths, self.weights))
        return f"Spectrum({', '.join(shown)}, reference={self.reference!r})"

    def _arguments(self) -> dict[str, Any]:
        if self.width is not None:
            return {"width": self.width}
        return {
            "wavelengths": self.wavelengths,
            "weights": self.weights,
            "reference": self.reference,
        }

    @classmethod
    def _rebuild(cls, **arguments: Any) -> Spectrum:
        return cls.band(**arguments) if "width" in arguments else cls(**arguments)

    def _colours(self) -> tuple[list[float], list[float]]:
        """The lit wavelengths over the reference, rising, and their shares. None for a band."""
        if self.width is not None:
            return [], []
        colours, index = np.unique(self.wavelengths, return_inverse=True)
        shares = np.bincount(index, np.divide(self.weights, max(self.weights)))
        return (colours[shares > 0] / self.reference).tolist(), (
            shares[shares > 0] / shares.sum()
        ).tolist()


@dataclass(frozen=True)
class Focus(Description):
    """What gives a depth its meaning.

    An emitter at depth z has its pupil multiplied by exp(+i z (√(κ² − |k|²) − κ)), with
    κ = 2π/`wavelength`.

    wavelength: in the medium, in the unit of length. With a spectrum it is the reference.
    offset: the object's depth. It may be `Uncertain`. An exposure's own `focus` adds to it.

    >>> setup = sr.Setup(psf=sr.AiryPSF(370.0), focus=sr.Focus(520.0, sr.Uncertain(0.0, 100.0)))
    """

    wavelength: float
    offset: float | Uncertain = 0.0

    def __post_init__(self) -> None:
        self._set(
            wavelength=_checks.length("wavelength", self.wavelength),
            offset=_uncertain.checked("offset", self.offset, _checks.real),
        )
