"""The mode sorter's description."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common import _checks
from .._common._description import Description, frozen
from ._modes import Modes

_BINARY = Modes.binary()


@dataclass(frozen=True, init=False)
class Sorter(Description):
    """A spatial-mode sorter with a photon counter on each channel.

    modes: what it sorts. The default is the PSF's own mode against the rest.
    pointing_std: the standard deviation of its pointing error, which is fixed during a trial.
    crosstalk: the chance of landing in a wrong channel, shared evenly among them; or a matrix
        whose entry [i, j] is the chance that light meant for channel j is counted in channel i.
    dark_counts: per channel and unit time; one number, or one for each channel.
    efficiency: the share of the photons that it detects.
    """

    modes: Modes
    pointing_std: float
    crosstalk: float | tuple[tuple[float, ...], ...]
    dark_counts: float | tuple[float, ...]
    efficiency: float

    def __init__(
        self,
        modes: Modes = _BINARY,
        pointing_std: float = 0.0,
        crosstalk: ArrayLike = 0.0,
        dark_counts: ArrayLike = 0.0,
        efficiency: float = 1.0,
    ) -> None:
        channels = _checks.instance("modes", modes, Modes, "such as Modes.binary()").channels
        self._set(
            modes=modes,
            pointing_std=_checks.real("pointing_std", pointing_std, low=0.0),
            crosstalk=_crosstalk(crosstalk, channels),
            dark_counts=_dark_counts(dark_counts, channels),
            efficiency=_checks.efficiency(efficiency),
        )

    def __repr__(self) -> str:
        ideal = Sorter()._arguments()
        chosen = (f"{k}={v!r}" for k, v in self._arguments().items() if v != ideal[k])
        return f"Sorter({', '.join(chosen)})"

    def _build(self, psf: _core.Psf) -> _core.Sorter:
        if self.pointing_std > 10 * psf.scale:
            raise ValueError(
                f"pointing_std must be at most 10 times the PSF's width {psf.scale:g}, got "
                f"{self.pointing_std:g}. Use one unit for all lengths."
            )
        channels = self.modes.channels
        if isinstance(self.crosstalk, tuple):
            mixing = np.array(self.crosstalk)
            mixing /= mixing.sum(axis=0)
        else:
            mixing = np.full((channels, channels), self.crosstalk / max(channels - 1, 1))
            np.fill_diagonal(mixing, 1 - self.crosstalk)
        return _core.Sorter(
            modes=self.modes._build(psf),
            pointing_std=self.pointing_std / psf.scale,
            crosstalk=mixing.tolist(),
            dark_counts=np.broadcast_to(self.dark_counts, channels).tolist(),
            efficiency=self.efficiency,
        )


def _crosstalk(value: ArrayLike, channels: int) -> object:
    matrix = _checks.positional("crosstalk", value, ndim=None, low=0.0, high=1.0)
    if matrix.ndim == 0:
        if channels == 1 and matrix > 0:
            raise ValueError(f"crosstalk needs two or more channels, got {matrix:g} with one.")
        return float(matrix) + 0.0
    if matrix.shape != (channels, channels):
        raise ValueError(
            f"crosstalk must be one number or a {channels} by {channels} matrix, "
            f"got shape {matrix.shape}."
        )
    sums = matrix.sum(axis=0)
    worst = int(np.abs(sums - 1).argmax())
    if abs(sums[worst] - 1) > 1e-6:
        raise ValueError(
            f"crosstalk must be column-stochastic, got a sum of {sums[worst]:.8g} in column "
            f"{worst}. Each column adds up to 1; losses belong in efficiency."
        )
    return frozen(matrix)


def _dark_counts(value: ArrayLike, channels: int) -> object:
    rates = _checks.positional("dark_counts", value, ndim=None, low=0.0, high=_checks.MAX_PHOTONS)
    if rates.shape not in ((), (channels,)):
        raise ValueError(
            f"dark_counts must be one number or one for each of the {channels} channels, "
            f"got shape {rates.shape}."
        )
    return frozen(rates) if rates.ndim else float(rates) + 0.0
