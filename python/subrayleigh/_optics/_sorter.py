"""The mode sorter's description."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common import _checks, _uncertain
from .._common._description import Description, frozen
from .._common._uncertain import Uncertain
from ._modes import Modes

_BINARY = Modes.binary()
#: Towards one half, two channels forget which of them the light was meant for.
MAX_UNCERTAIN_CROSSTALK = 0.4


@dataclass(frozen=True, init=False)
class Sorter(Description):
    """A spatial-mode sorter with a photon counter on each channel.

    modes: what it sorts. The default is the PSF's own mode against the rest.
    pointing_std: the standard deviation of its pointing error, which is fixed during a trial.
    crosstalk: the chance of landing in a wrong channel, shared evenly among them; or a matrix
        whose entry [i, j] is the chance that light meant for channel j is counted in channel i.
    dark_counts: per channel and unit time; one number, or one for each channel.
    efficiency: the share of the photons that it detects.
    dead_time: how long each counter is blind after a count, as a share of the whole trial. Light
        that comes meanwhile does not prolong it.
    drift_std: the standard deviation, on each axis, of the aim's steady drift over one trial.

    One number for `crosstalk` or for `dark_counts` may be `Uncertain`.

    >>> sorter = sr.Sorter(sr.Modes.first(2), crosstalk=0.02)
    >>> print(sr.Setup(sorter=sorter).mode_probabilities(theta=0.0).round(3))
    [0.98 0.01 0.01]
    """

    modes: Modes
    pointing_std: float
    crosstalk: float | Uncertain | tuple[tuple[float, ...], ...]
    dark_counts: float | Uncertain | tuple[float, ...]
    efficiency: float
    dead_time: float
    drift_std: float

    _later: ClassVar[dict[str, Any]] = {"dead_time": 0.0, "drift_std": 0.0}

    def __init__(
        self,
        modes: Modes = _BINARY,
        pointing_std: float = 0.0,
        crosstalk: ArrayLike | Uncertain = 0.0,
        dark_counts: ArrayLike | Uncertain = 0.0,
        efficiency: float = 1.0,
        *,
        dead_time: float = 0.0,
        drift_std: float = 0.0,
    ) -> None:
        channels = _checks.instance("modes", modes, Modes, "such as Modes.binary()").channels
        self._set(
            modes=modes,
            pointing_std=_checks.real("pointing_std", pointing_std, low=0.0),
            crosstalk=_crosstalk(crosstalk, channels),
            dark_counts=_dark_counts(dark_counts, channels),
            efficiency=_checks.efficiency(efficiency),
            dead_time=_checks.real("dead_time", dead_time, low=0.0),
            drift_std=_checks.real("drift_std", drift_std, low=0.0),
        )
        if self.dead_time >= 1:
            raise ValueError(
                f"dead_time must be below 1, got {_checks.show(dead_time)}. It is a share of the "
                "whole trial: for 50 ns in a trial of 0.1 s, use 5e-7."
            )

    def __repr__(self) -> str:
        ideal = Sorter()._arguments()
        chosen = (f"{k}={v!r}" for k, v in self._arguments().items() if v != ideal[k])
        return f"Sorter({', '.join(chosen)})"

    @property
    def _noisy(self) -> bool:
        """Whether what one photon tells depends on how many there are."""
        dark = self.dark_counts
        return self.dead_time > 0 or (any(dark) if isinstance(dark, tuple) else dark != 0)

    def _build(self, psf: _core.Psf | _core.PlanePsf) -> _core.Sorter:
        for name, value in (("pointing_std", self.pointing_std), ("drift_std", self.drift_std)):
            if value > 10 * psf.scale:
                raise ValueError(
                    f"{name} must be at most 10 times the PSF's width {psf.scale:g}, got "
                    f"{value:g}. Use one unit for all lengths."
                )
        channels = self.modes.channels
        if isinstance(self.crosstalk, tuple):
            mixing = np.array(self.crosstalk)
            mixing /= mixing.sum(axis=0)
        else:
            wrong = _uncertain.mean(self.crosstalk)
            mixing = np.full((channels, channels), wrong / max(channels - 1, 1))
            np.fill_diagonal(mixing, 1 - wrong)
        dark = self.dark_counts
        rates = dark if isinstance(dark, tuple) else [_uncertain.mean(dark)] * channels
        return _core.Sorter(
            modes=self.modes._build(psf),
            pointing_std=self.pointing_std / psf.scale,
            crosstalk=mixing.tolist(),
            dark_counts=list(rates),
            efficiency=self.efficiency,
            dead_time=self.dead_time,
            drift_std=self.drift_std / psf.scale,
        )


def _crosstalk(value: ArrayLike | Uncertain, channels: int) -> object:
    if isinstance(value, Uncertain):
        if not 0 <= value.value < MAX_UNCERTAIN_CROSSTALK:
            raise ValueError(
                f"an uncertain crosstalk must have a value from 0 to below "
                f"{MAX_UNCERTAIN_CROSSTALK}, got {value}."
            )
        if channels == 1:
            raise ValueError(f"crosstalk needs two or more channels, got {value} with one.")
        return value
    _checks.limit_size("crosstalk", value, channels**2)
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


def _dark_counts(value: ArrayLike | Uncertain, channels: int) -> object:
    if isinstance(value, Uncertain):
        _checks.real("dark_counts", value.value, low=0.0, high=_checks.MAX_PHOTONS)
        _checks.real("the std of dark_counts", value.std, high=_checks.MAX_PHOTONS)
        return value
    _checks.limit_size("dark_counts", value, channels)
    rates = _checks.positional("dark_counts", value, ndim=None, low=0.0, high=_checks.MAX_PHOTONS)
    if rates.shape not in ((), (channels,)):
        raise ValueError(
            f"dark_counts must be one number or one for each of the {channels} channels, "
            f"got shape {rates.shape}."
        )
    return frozen(rates) if rates.ndim else float(rates) + 0.0
