"""The whole instrument, and its forward model."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common import _checks, _uncertain
from .._common._checks import FloatArray
from .._common._description import Description
from .._common._forks import cached_property
from .._common._points import coordinates
from .._common._uncertain import Uncertain
from ._camera import Camera
from ._departures import Light, checked_depth
from ._light import Focus, Spectrum
from ._modes import Modes, ScannedModes
from ._programs import checked_modes, program_rows
from ._psfs import PSF, GaussianPSF
from ._sorter import Sorter
from ._sources import PointPair, Source

#: In PSF widths. Doubles this far out are still spaced a ten-thousandth of a width apart.
MAX_POSITION = 1e12
#: The side of the widest picture of the modes' fields, in PSF widths.
MAX_FIELD = 256
#: In PSF widths.
MAX_PRIMARY = 32.0


@dataclass(frozen=True, repr=False)
class Setup(Description):
    """An object and the instrument that looks at it. Lengths are in any one unit.

    spectrum: the light's colours. By default it has one.
    focus: the wavelength and the object's depth, in the plane.
    jitter_std: of a normal motion of the image on each axis, fast against any exposure. Camera and
        sorter both feel it. It may be `Uncertain`.


    >>> setup = sr.Setup(sr.PointPair(), sr.GaussianPSF(250.0), sorter=sr.Sorter(crosstalk=0.01))
    >>> print(setup.mode_probabilities(theta=0.0).round(3))
    [0.99 0.01]
    """

    source: Source = field(default_factory=PointPair)
    psf: PSF = field(default_factory=GaussianPSF)
    camera: Camera = field(default_factory=Camera)
    sorter: Sorter = field(default_factory=Sorter)
    spectrum: Spectrum | None = field(default=None, kw_only=True)
    focus: Focus | None = field(default=None, kw_only=True)
    jitter_std: float | Uncertain = field(default=0.0, kw_only=True)

    _later: ClassVar[dict[str, Any]] = {"spectrum": None, "focus": None, "jitter_std": 0.0}

    def __post_init__(self) -> None:
        _checks.instance("source", self.source, Source, "a source such as PointPair()")
        _checks.instance("psf", self.psf, PSF, "a PSF such as GaussianPSF(sigma=1.0)")
        _checks.instance("camera", self.camera, Camera, "a Camera")
        _checks.instance("sorter", self.sorter, Sorter, "a Sorter")
        if self.spectrum is not None:
            _checks.instance("spectrum", self.spectrum, Spectrum, "a Spectrum or None")
        if self.focus is not None:
            _checks.instance("focus", self.focus, Focus, "a Focus or None")
        size = functools.partial(_checks.real, low=0.0)
        self._set(jitter_std=_uncertain.checked("jitter_std", self.jitter_std, size))
        self._light.check()
        if not (
            self.psf._has_field
            or isinstance(self.sorter.modes, ScannedModes)
            or self.sorter == Sorter()
        ):
            raise ValueError(
                f"sorter must have Modes.from_scan behind an ImagePSF, which has no field to model "
                f"modes on, got {_checks.show(self.sorter)}."
            )
        if self.focus is not None and isinstance(self.sorter.modes, ScannedModes):
            raise ValueError(
                "focus cannot go with Modes.from_scan, got both. A scan holds the response at one "
                "depth only: describe the modes, and calibrate them with fit_sorter."
            )
        if self.camera._dimensions not in (None, self._dimensions):
            wanted = "one number" if self._dimensions == 1 else "(rows, columns)"
            raise ValueError(
                f"pixels must be {wanted} for {type(self.psf).__name__}, got "
                f"{self.camera.pixels}. The PSF sets the dimension."
            )
        name = type(self.psf).__name__
        if self.source._dimensions not in (None, self._dimensions):
            raise ValueError(
                f"source {_checks.show(self.source)} is two-dimensional, and {name} is "
                "one-dimensional. The PSF sets the dimension: use GaussianPSF2D or AiryPSF."
            )
        self._set(sorter=self.sorter._behind(self.psf))

    def image_density(
        self, x: ArrayLike, theta: ArrayLike, centroid: ArrayLike = 0.0, angle: ArrayLike = 0.0
    ) -> Any:
        """The probability density of a photon's arrival at `x`, before any camera.

        In the plane, `x` and `centroid` hold (x, y) along their last axis.
        """
        at, centre = self._places("x", x), self._places("centroid", centroid)
        places, (point, size, middle, turn) = _checks.broadcast(
            x=at, theta=self._sizes(theta), centroid=centre, angle=self._angles(angle)
        )
        offset = (point - middle) / self._scale
        density = _core.image_density(self._instrument, offset.real, offset.imag, size, turn)
        return _checks.shaped(density / self._scale**self._dimensions, places)

    def mode_probabilities(
        self, theta: ArrayLike, misalignment: ArrayLike = 0.0, angle: ArrayLike = 0.0
    ) -> FloatArray:
        """The chance that a photon leaves by each channel, along the last axis.

        `misalignment` is the centroid minus the sorter's true axis, with (x, y) along its last axis
        in the plane. Crosstalk is included; efficiency and dark counts are not.
        """
        places, (size, offset, turn) = _checks.broadcast(
            theta=self._sizes(theta),
            misalignment=self._places("misalignment", misalignment),
            angle=self._angles(angle),
        )
        offset = offset / self._scale
        values = _core.mode_probabilities(self._instrument, size, offset.real, offset.imag, turn)
        shares: FloatArray = _checks.shaped(values.reshape(-1, self.sorter.modes.channels), places)
        return shares

    @property
    def _light(self) -> Light:
        return Light(self.psf, self.spectrum, self.focus, self.jitter_std)

    def _depth(self, name: str, value: float) -> float:
        """A checked depth or move of the focus, in the core's unit."""
        return checked_depth(self._light, name, value) / self._scale if value else 0.0

    def mode_fields(self, step: float, samples: int, modes: Modes | None = None) -> Any:
        """The complex field in the image plane that each mode takes, as for a light modulator.

        `modes` are the sorter's own by default; give a `Step`'s for a programmable one. The shape
        is (modes, samples, samples), or (modes, samples) on a line. The samples are `step` apart
        and centred on the axis, as `Modes.from_fields` takes them, and each ∫|field|² is 1.

        >>> fields = sr.Setup(sorter=sr.Sorter(sr.Modes.first(2))).mode_fields(0.25, 81)
        >>> print((abs(fields) ** 2).sum(axis=1).round(6) * 0.25)
        [1. 1.]
        """
        chosen, scale = modes or self.sorter.modes, self._scale
        checked_modes(chosen)
        step, samples = (
            _checks.length("step", step),
            _checks.integer("samples", samples, low=1, high=2048),
        )
        _checks.real("step times samples", step * samples, high=MAX_FIELD * scale)
        places = ((np.arange(samples) - (samples - 1) / 2) * step / scale).tolist()
        mount = {name: getattr(self.sorter, name) for name in ("basis", "rotation", "centre")}
        sorter = Sorter(chosen, **mount)._build(self.psf._build(), self.psf, fields=True)
        fields = _core.output_fields(sorter, places, places if self._dimensions == 2 else [0.0])
        return fields.reshape(-1, *[samples] * self._dimensions) / scale ** (self._dimensions / 2)

    def _rows(self, modes: Modes) -> Any:
        """The modes of one exposure, as the core takes them."""
        return program_rows(self.sorter.modes, self.sorter.programmable, modes)

    @property
    def _dimensions(self) -> int:
        return self.psf._dimensions

    @property
    def _instrument(self) -> _core.Instrument:
        """Not kept on the setup, or a sweep over many would hold the tables of them all."""
        return _build(self)

    @cached_property
    def _scale(self) -> float:
        """The core's unit of length: sigma, or that of the Gaussian with the same bandwidth."""
        return self._instrument.scale

    @property
    def _units(self) -> dict[str, float]:
        """That of each of the core's parameters. For theta it is that of its root."""
        table = _core.parameter_table(self._instrument)
        units = {name: self._scale if length else 1.0 for name, _, _, length in table}
        return units | {"theta": self._scale, "width": self.psf._uncertain_width()[0]}

    def _sizes(self, theta: object) -> FloatArray:
        """Checked sizes, in the core's unit."""
        self.source._require_size()
        most = self._instrument.max_theta * self._scale
        return _checks.argument("theta", theta, low=0.0, high=most) / self._scale

    def _size(self, theta: object) -> float:
        return float(self._sizes(_checks.real("theta", theta)))

    def _positions(self, name: str, value: object) -> FloatArray:
        most = MAX_POSITION * self._scale
        return _checks.argument(name, value, low=-most, high=most)

    def _places(self, name: str, value: object) -> Any:
        """Checked places, for `broadcast`. In the plane each is one complex number, x + iy."""
        values = self._positions(name, value)
        if self._dimensions == 1 or (values.ndim == 0 and values == 0):
            return values
        if values.shape[-1:] != (2,):
            raise ValueError(
                f"{name} must hold (x, y) along its last axis for a two-dimensional PSF, got "
                f"{f'shape {values.shape}' if values.ndim else _checks.show(value)}."
            )
        return (values[..., :1] + 1j * values[..., 1:]).reshape(values.shape[:-1])

    def _angles(self, angle: object) -> FloatArray:
        """Checked angles, for `broadcast`."""
        angles = _checks.argument("angle", angle)
        if self._dimensions == 1 and angles.any():
            raise ValueError(
                f"angle must be 0 for a one-dimensional PSF, got {_checks.show(angle)}. For the "
                "plane use a PSF such as GaussianPSF2D or AiryPSF."
            )
        return angles

    def _position(self, name: str, value: object) -> float:
        most = MAX_POSITION * self._scale
        return _checks.real(name, value, low=-most, high=most)

    def _point(self, name: str, value: object) -> tuple[float, float]:
        """One checked place of this setup's dimension, as (x, y)."""
        return coordinates(name, value, self._dimensions, MAX_POSITION * self._scale)


def checked_setup(value: object, name: str = "setup") -> Setup:
    return _checks.instance(name, value, Setup, "a Setup")


@functools.lru_cache(maxsize=32)
def _build(setup: Setup) -> _core.Instrument:
    return _assemble(setup, setup.psf._width_error())


def fitting_width(setup: Setup) -> _core.Instrument:
    """The instrument with flat priors on its PSF's width, and on its uncertain departures."""
    return _assemble(setup, math.inf)


def fitting_sorter(setup: Setup) -> _core.Instrument:
    """An instrument that nothing shares, whose modes can be placed anew."""
    return _assemble(setup, 0.0, fields=True)


def _assemble(setup: Setup, width_error: float, *, fields: bool = False) -> _core.Instrument:
    psf = setup.psf._build()
    camera = setup.camera._build(psf.scale)
    sorter = setup.sorter._build(psf, setup.psf, fields=fields or setup._light.has_phase)
    priors, departures = (
        _priors(setup, width_error, psf.scale),
        setup._light.build(psf.scale, width_error, math.isinf(width_error)),
    )
    return _core.Instrument(setup.source._build(), psf, camera, sorter, priors, departures)


def _priors(setup: Setup, width_error: float, scale: float) -> _core.Priors:
    primary = setup.source._primary
    _checks.real("primary_diameter", _uncertain.mean(primary), high=MAX_PRIMARY * scale)
    return _core.Priors(
        width=(1.0, width_error),
        brightness=setup.source._brightness_law(),
        background_order=setup.camera._background_order,
        primary=(_uncertain.mean(primary) / scale, _uncertain.deviation(primary) / scale),
        background=_uncertain.law(setup.camera.background),
        crosstalk=_uncertain.law(setup.sorter.crosstalk),
        dark_counts=_uncertain.law(setup.sorter.dark_counts),
    )
