"""The mode sorter's description."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common import _checks, _uncertain
from .._common._description import Description, frozen
from .._common._points import Point, checked_point, coordinates
from .._common._uncertain import Uncertain
from ._mode_fields import Mounting
from ._modes import FieldModes, Modes, ParityModes, ScannedModes
from ._programs import require_programmable
from ._psfs import PSF
from ._sorter_calibration import SorterCalibration, checked_texts

_BINARY = Modes.binary()
#: Towards one half, two channels forget which of them the light was meant for.
MAX_UNCERTAIN_CROSSTALK = 0.4
#: The response follows an uncertain waist or rotation with a polynomial, which holds this far.
_MOST_WAIST_STD, _MOST_ROTATION_STD = 0.1, 0.25
#: The basis may be this many times as wide or as narrow as the PSF.
_MOST_MISMATCH = 5.0
#: What rounding to three decimals can add to each entry of a crosstalk matrix.
_ROUNDING = 5e-4

PerChannel = float | tuple[float, ...]


class _DerivedNames(tuple[str, ...]):
    """Names that came from the modes. A changed copy of the sorter derives its own."""


@dataclass(frozen=True, init=False)
class Sorter(Description):
    """A spatial-mode sorter with a photon counter or an analogue detector on each channel.

    modes: what it sorts. The default is the PSF's own mode against the rest.
    pointing_std: the standard deviation of its pointing error, which is fixed during a trial.
    crosstalk: the chance of landing in a wrong channel, shared evenly among them; or a matrix
        whose entry [i, j] is the chance that light meant for channel j is counted in channel i.
        A column that adds up to less than 1 loses light.
    dark_counts: per channel and unit time; one number, or one for each channel.
    efficiency: the share of its light that a channel detects; one number, or one for each.
    dead_time: how long each counter is blind after a count, as a share of the whole trial. Light
        that comes meanwhile does not prolong it.
    drift_std: the standard deviation, on each axis, of the aim's steady drift over one trial.
    basis: the PSF that its modes were built for. They are then fixed. By default they are the
        setup's own PSF's, without its aberrations, and follow its width. A beam's waist is 2σ.
    rotation: the turn of its modes from +x towards +y, in radians.
    centre: where the modes' centre lies from the axis that the sorter is told to take.
    read_noise, gain, offset: for analogue detectors, as for a camera. The photo-electrons are
        (value − offset) × gain, and `read_noise` is in those. One number, or one for each channel.
    move_std: the standard deviation, on each axis, of a fresh error at each move.
    walk_std: that of a random walk of the aim, on each axis, by the end of one trial.
    channel_names: by default they come from the modes, as "HG10", "Z3" or "rest".
    calibration: the errors that `fit_sorter` found. Every plan and interval allows for them.
    programmable: a receiver may mix its modes anew for each exposure, as a light modulator can.
        A `Step` and its `ModeCounts` then carry their own `modes`.

    One number for `crosstalk` or for `dark_counts` may be `Uncertain`, and so may `rotation` and
    the width of `basis`.

    >>> sorter = sr.Sorter(sr.Modes.first(2), crosstalk=0.02)
    >>> print(sr.Setup(sorter=sorter).mode_probabilities(theta=0.0).round(3))
    [0.98 0.01 0.01]
    """

    modes: Modes
    pointing_std: float
    crosstalk: float | Uncertain | tuple[tuple[float, ...], ...]
    dark_counts: float | Uncertain | tuple[float, ...]
    efficiency: PerChannel
    dead_time: float
    drift_std: float
    basis: PSF | None
    rotation: float | Uncertain
    centre: Point
    read_noise: PerChannel
    gain: PerChannel
    offset: PerChannel
    move_std: float
    walk_std: float
    channel_names: tuple[str, ...] = field(compare=False)
    calibration: SorterCalibration | None
    programmable: bool
    _own_names: tuple[str, ...] | None = field(init=False)

    _later: ClassVar[dict[str, Any]] = {
        **dict.fromkeys(["dead_time", "drift_std", "rotation", "centre", "read_noise"], 0.0),
        **dict.fromkeys(["offset", "move_std", "walk_std"], 0.0),
        **dict.fromkeys(["basis", "channel_names", "calibration"], None),
        "gain": 1.0,
        "programmable": False,
    }

    def __init__(
        self,
        modes: Modes = _BINARY,
        pointing_std: float = 0.0,
        crosstalk: ArrayLike | Uncertain = 0.0,
        dark_counts: ArrayLike | Uncertain = 0.0,
        efficiency: ArrayLike = 1.0,
        *,
        dead_time: float = 0.0,
        drift_std: float = 0.0,
        basis: PSF | None = None,
        rotation: float | Uncertain = 0.0,
        centre: ArrayLike = 0.0,
        read_noise: ArrayLike = 0.0,
        gain: ArrayLike = 1.0,
        offset: ArrayLike = 0.0,
        move_std: float = 0.0,
        walk_std: float = 0.0,
        channel_names: Sequence[str] | None = None,
        calibration: SorterCalibration | None = None,
        programmable: bool = False,
    ) -> None:
        channels = _checks.instance("modes", modes, Modes, "such as Modes.binary()").channels
        self._set(
            modes=modes,
            pointing_std=_checks.real("pointing_std", pointing_std, low=0.0),
            crosstalk=_crosstalk(crosstalk, channels),
            dark_counts=_dark_counts(dark_counts, channels),
            efficiency=_per_channel("efficiency", efficiency, channels, _checks.efficiency),
            dead_time=_checks.real("dead_time", dead_time, low=0.0),
            drift_std=_checks.real("drift_std", drift_std, low=0.0),
            basis=_basis(basis, modes),
            rotation=_uncertain.checked("rotation", rotation, _angle),
            centre=checked_point("centre", centre),
            read_noise=_per_channel("read_noise", read_noise, channels, _read_noise),
            gain=_per_channel("gain", gain, channels, lambda one: _checks.length("gain", one)),
            offset=_per_channel(
                "offset", offset, channels, lambda one: _checks.real("offset", one)
            ),
            move_std=_checks.real("move_std", move_std, low=0.0),
            walk_std=_checks.real("walk_std", walk_std, low=0.0),
            calibration=_calibration(calibration, channels),
            programmable=_checks.flag("programmable", programmable),
            _own_names=_names(channel_names, channels),
        )
        self._set(channel_names=self._own_names or _DerivedNames(modes._names(basis)))
        _checks.real("the std of rotation", _uncertain.deviation(rotation), high=_MOST_ROTATION_STD)
        if isinstance(modes, ScannedModes):
            for name in ("rotation", "centre", "calibration"):
                if getattr(self, name) != self._later[name]:
                    raise ValueError(
                        f"{name} cannot be given with Modes.from_scan, got "
                        f"{_checks.show(getattr(self, name))}. The scan already holds it."
                    )
        if self.programmable:
            require_programmable(self.modes, self.basis, self.rotation, self.calibration)
        if self.dead_time > 0 and np.any(self.read_noise):
            raise ValueError(
                f"dead_time is for photon counters and read_noise for analogue detectors, got "
                f"{dead_time:g} and {_checks.show(read_noise)}. Give only one."
            )
        if self.dead_time >= 1:
            raise ValueError(
                f"dead_time must be below 1, got {_checks.show(dead_time)}. It is a share of the "
                "whole trial: for 50 ns in a trial of 0.1 s, use 5e-7."
            )

    def _arguments(self) -> dict[str, Any]:
        arguments = super()._arguments()
        arguments["channel_names"] = arguments.pop("_own_names")
        return arguments

    def _behind(self, psf: PSF) -> Sorter:
        """Checked against a setup's PSF, and with the names of its modes."""
        kind, dimensions = type(psf).__name__, psf._dimensions
        if (own := self.modes._dimensions) not in (None, dimensions):
            name, *shapes = self.modes._shapes
            raise ValueError(
                f"{name} must have shape {shapes[dimensions - 1]} for {kind}, got "
                f"{shapes[(own or 1) - 1]}. The PSF sets the dimension."
            )
        if self.basis is not None and self.basis._dimensions != dimensions:
            raise ValueError(
                f"basis must have the dimension of {kind}, got {_checks.show(self.basis)}."
            )
        if dimensions == 1 and self.rotation != 0:
            raise ValueError(
                f"rotation must be 0 for the one-dimensional {kind}, got {self.rotation}."
            )
        if self.centre != 0:
            coordinates("centre", self.centre, dimensions, math.inf)
        if self._own_names or self.basis is not None:
            return self
        named = object.__new__(Sorter)
        vars(named).update(vars(self), channel_names=_DerivedNames(self.modes._names(psf)))
        return named

    def __repr__(self) -> str:
        ideal = Sorter()._arguments()
        chosen = (f"{k}={v!r}" for k, v in self._arguments().items() if v != ideal[k])
        return f"Sorter({', '.join(chosen)})"

    @property
    def _noisy(self) -> bool:
        """Whether what one photon tells depends on how many there are."""
        dark = self.dark_counts
        dark_counts = any(dark) if isinstance(dark, tuple) else dark != 0
        return self.dead_time > 0 or dark_counts or bool(np.any(self.read_noise))

    @property
    def _analogue(self) -> bool:
        values = self.read_noise, self.offset
        return any(any(v) if isinstance(v, tuple) else v for v in values) or self.gain != 1

    @property
    def _has_priors(self) -> bool:
        """Whether it has unknowns beside its pointing that no `Uncertain` of its own states."""
        moving = self.drift_std or self.move_std or self.walk_std
        uncertain_basis = self.basis is not None and self.basis._width_error() > 0
        return bool(moving or uncertain_basis or self.calibration is not None)

    def _each(self, name: str) -> list[float]:
        value = getattr(self, name)
        return list(value) if isinstance(value, tuple) else [value] * self.modes.channels

    def _build(
        self, built: _core.Psf | _core.PlanePsf, psf: PSF, *, fields: bool = False
    ) -> _core.Sorter:
        """With `fields`, the modes know their own fields even where the PSF's overlaps serve."""
        scale, channels = built.scale, self.modes.channels
        lengths = {
            n: getattr(self, n) for n in ("pointing_std", "drift_std", "move_std", "walk_std")
        }
        for name, value in lengths.items():
            if value > 10 * scale:
                raise ValueError(
                    f"{name} must be at most 10 times the PSF's width {scale:g}, got "
                    f"{value:g}. Use one unit for all lengths."
                )
        width = scale if self.basis is None else self.basis._build().scale
        if not 1 / _MOST_MISMATCH <= width / scale <= _MOST_MISMATCH:
            raise ValueError(
                f"basis must be within a factor of {_MOST_MISMATCH:g} of the PSF's width "
                f"{scale:g}, got a width of {width:g}. Use one unit for all lengths."
            )
        x, y = coordinates("centre", self.centre, psf._dimensions, 100 * scale)
        turn, turn_std = _uncertain.mean(self.rotation), _uncertain.deviation(self.rotation)
        fields = fields or self.programmable or turn_std > 0 or self.calibration is not None
        modes, errors = self.modes._build(
            Mounting(built, psf, self.basis, turn, (x / scale, y / scale), fields)
        )
        if isinstance(self.crosstalk, tuple):
            mixing = np.array(self.crosstalk)
            sums = mixing.sum(axis=0)
            mixing /= np.where(sums > 1 - 1e-6, sums, 1)
        else:
            wrong = _uncertain.mean(self.crosstalk)
            mixing = np.full((channels, channels), wrong / max(channels - 1, 1))
            np.fill_diagonal(mixing, 1 - wrong)
        efficiencies = self._each("efficiency")
        highest = max(efficiencies)
        sorter = _core.Sorter(
            modes=modes,
            crosstalk=(mixing * np.divide(efficiencies, highest)[:, None]).tolist(),
            dark_counts=[_uncertain.mean(rate) for rate in self._each("dark_counts")],
            efficiency=highest,
            efficiencies=efficiencies,
            dead_time=self.dead_time,
            **{name: value / scale for name, value in lengths.items()},
            read_noise=self._each("read_noise") * self._analogue,
            gain=self._each("gain") * self._analogue,
            offset=self._each("offset") * self._analogue,
        )
        sorter.programmable = self.programmable
        for channel, functions in enumerate(errors):
            sorter.add_scan_errors(channel, functions)
        waist_std = 0.0 if self.basis is None else self.basis._width_error()
        for waist, deviation in ((True, waist_std), (False, turn_std)):
            if deviation > 1e-12 and not isinstance(self.modes, ParityModes):
                sorter.add_placement_prior(waist, deviation)
        if self.calibration is not None:
            loadings = self.calibration._loadings(scale, highest)
            sorter.add_calibration(loadings.tolist(), self.calibration.mirror)
        return sorter


def _angle(name: str, value: object) -> float:
    return _checks.real(name, value, low=-1e6, high=1e6)


def _read_noise(value: object) -> float:
    return _checks.real("read_noise", value, low=0.0, high=_checks.MAX_PHOTONS**0.5)


def _per_channel(
    name: str, value: ArrayLike, channels: int, check: Callable[[object], float]
) -> PerChannel:
    if not isinstance(value, list | tuple) and not getattr(value, "shape", ()):
        return check(value)
    _checks.limit_size(name, value, channels)
    values = _checks.positional(name, value, ndim=None)
    if values.shape != (channels,):
        raise ValueError(
            f"{name} must be one number or one for each of the {channels} channels, "
            f"got shape {values.shape}."
        )
    return tuple(map(check, values.tolist()))


def _basis(value: PSF | None, modes: Modes) -> PSF | None:
    if value is None:
        return None
    _checks.instance("basis", value, PSF, "a PSF such as GaussianPSF2D(1.0), or None")
    if isinstance(modes, FieldModes | ScannedModes):
        raise ValueError(
            f"basis cannot be given with measured fields or a scan, got {_checks.show(value)}. "
            "They already say what the modes are."
        )
    if any(getattr(value, name) != plain for name, plain in value._later.items()):
        raise ValueError(
            f"basis must have no aberrations or blur, got {_checks.show(value)}. Put a phase in a "
            "PupilPSF's array, or use Modes.from_fields."
        )
    if value._width_error() > _MOST_WAIST_STD:
        raise ValueError(
            f"basis must have a width that is known to {_MOST_WAIST_STD:.0%}, got "
            f"{_checks.show(value)}. Measure it with fit_sorter."
        )
    return value


def _calibration(value: SorterCalibration | None, channels: int) -> SorterCalibration | None:
    if value is not None:
        _checks.instance("calibration", value, SorterCalibration, "that of fit_sorter, or None")
        if value._channels != channels:
            raise ValueError(
                f"calibration must be for the sorter's {channels} channels, got {value!r}."
            )
    return value


def _names(value: object, channels: int) -> tuple[str, ...] | None:
    if value is None or isinstance(value, _DerivedNames):
        return None
    names = checked_texts("channel_names", value)
    if not len(set(names)) == len(names) == channels:
        raise ValueError(
            f"channel_names must be {channels} different names, got {_checks.show(value)}."
        )
    return names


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
    worst = int(sums.argmax() if sums.min() > 0 else sums.argmin())
    if not 0 < sums[worst] <= 1 + _ROUNDING * channels + 1e-9:
        raise ValueError(
            f"crosstalk must have columns that add up to more than 0 and at most 1, got a sum of "
            f"{sums[worst]:.8g} in column {worst}. Entry [i, j] is the share of channel j's light "
            "that reaches channel i."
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
