"""The camera's description."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common import _checks, _uncertain
from .._common._checks import FloatArray
from .._common._description import Description, frozen
from .._common._frozen_array import FrozenArray
from .._common._uncertain import Uncertain

MAX_PIXELS = 1_000_000
MAX_IMAGE_PIXELS = 2**27
MAX_EXCESS_NOISE = 10.0

PerPixel = float | FrozenArray
FittedBackground = Literal["fit", "plane", "quadratic"]
#: By the order of their polynomial.
_FITTED = ["fit", "plane", "quadratic"]


@dataclass(frozen=True, init=False)
class Camera(Description):
    """A camera. The default is ideal: it records every photon's exact position.

    pixel: the pitch. With it the camera gives `Frame`s, or `Image`s in the plane, and without it
        `Photons`.
    pixels: how many there are, or (rows, columns). A simulated sensor is centred on zero; None
        means no edge.
    efficiency: the share of the photons that it detects.
    background: photo-electrons per pixel and unit time. It may be `Uncertain`, or a known map with
        a value for each pixel. "fit" estimates one level from the data, "plane" a slope as well,
        and "quadratic" a curvature too.
    read_noise: the standard deviation of one read-out of one pixel, in photo-electrons.
    gain, offset: photo-electrons are (raw - offset) * gain.
    flat: each pixel's relative response to the source. Zero marks a dead pixel.
    saturation: the raw value at which a pixel is full. Such pixels are left out, with a warning.
    excess_noise: F, where the variance of a count is F² times its mean; √2 for an EMCCD.

    `gain`, `offset` and `read_noise` are each one number, or one for each pixel. A record that is
    smaller than the sensor is a cut-out, and takes its part of each map by its `origin`. For that,
    the sensor's first pixel is at zero.

    >>> camera = sr.Camera(pixel=0.5, pixels=40, background=10.0, read_noise=1.5)
    >>> print(round(sr.fisher_information(sr.Setup(camera=camera), 1.0, photons=1e4).direct, 3))
    0.075
    """

    pixel: float | None
    pixels: int | tuple[int, int] | None
    efficiency: float
    background: PerPixel | Uncertain | FittedBackground
    read_noise: PerPixel
    gain: PerPixel
    offset: PerPixel
    flat: tuple[float, ...] | FrozenArray | None
    saturation: float | None
    excess_noise: float

    _later: ClassVar[dict[str, Any]] = {"excess_noise": 1.0}

    def __init__(
        self,
        pixel: float | None = None,
        pixels: int | tuple[int, int] | None = None,
        efficiency: float = 1.0,
        background: ArrayLike | Uncertain | FittedBackground = 0.0,
        read_noise: ArrayLike = 0.0,
        gain: ArrayLike = 1.0,
        offset: ArrayLike = 0.0,
        flat: ArrayLike | None = None,
        *,
        saturation: float | None = None,
        excess_noise: float = 1.0,
    ) -> None:
        most = _checks.MAX_PHOTONS
        sensor = _Sensor(pixels)
        self._set(
            flat=None if flat is None else sensor.flat(flat),
            pixel=None if pixel is None else _checks.length("pixel", pixel),
            efficiency=_checks.efficiency(efficiency),
            background=_checks.choice("background", background, _FITTED)
            if isinstance(background, str)
            else sensor.values("background", background, 0.0, most)
            if _is_map(background)
            else _uncertain.checked(
                "background", background, functools.partial(_checks.real, low=0.0, high=most)
            ),
            read_noise=sensor.values("read_noise", read_noise, 0.0, most**0.5),
            gain=sensor.values("gain", gain, *_checks.LENGTH_RANGE)
            if _is_map(gain)
            else _checks.length("gain", gain),
            offset=sensor.values("offset", offset),
            saturation=None if saturation is None else _checks.real("saturation", saturation),
            excess_noise=_checks.real("excess_noise", excess_noise, low=1.0, high=MAX_EXCESS_NOISE),
        )
        self._set(pixels=sensor.pixels)
        _checks.real("the std of background", _uncertain.deviation(background), high=most)
        if self.saturation is not None and self.saturation <= np.max(self.offset):
            raise ValueError(
                f"saturation must lie above offset {np.max(self.offset):g}, got {saturation}."
            )
        if pixel is None:
            for name, value in self._changed().items():
                if name != "efficiency":
                    raise ValueError(
                        f"{name} needs a camera with pixels, got {name}={_checks.show(value)} and "
                        "pixel=None. Give the pitch as pixel and their number as pixels."
                    )

    def _changed(self) -> dict[str, object]:
        ideal = {"efficiency": 1.0, "gain": 1.0, "background": 0.0, "read_noise": 0.0, "offset": 0}
        ideal |= self._later
        return {k: v for k, v in self._arguments().items() if v != ideal.get(k)}

    def __repr__(self) -> str:
        return f"Camera({', '.join(f'{k}={v!r}' for k, v in self._changed().items())})"

    @property
    def _shape(self) -> tuple[int, ...] | None:
        """That of one read-out, if the sensor has an edge."""
        return (self.pixels,) if isinstance(self.pixels, int) else self.pixels

    @property
    def _dimensions(self) -> int | None:
        """None if it serves both."""
        return None if self._shape is None else len(self._shape)

    @property
    def _noisy(self) -> bool:
        return self.background != 0 or self.read_noise != 0

    @property
    def _background_order(self) -> int:
        return _FITTED.index(self.background) if isinstance(self.background, str) else 0

    def _corner(self, name: str, origin: Any, shape: tuple[int, ...]) -> int:
        """The index on the sensor of a record's first pixel. It raises unless the record fits."""
        if self._shape is None or self._shape == shape:
            return 0
        corner = int(self._corners(np.reshape(origin, (1, -1)), shape)[0])
        if corner < 0:
            axes = "axis" if len(shape) == 1 else "two axes"
            raise ValueError(
                f"{name} must have the camera's {self.pixels} pixels along its last {axes}, or be "
                f"a cut-out of them, got shape {shape} at origin {origin}. A cut-out's origin is "
                f"in whole pixels of {self.pixel:g} from the sensor's first, which is at zero."
            )
        return corner

    def _corners(self, origins: Any, shape: tuple[int, ...]) -> Any:
        """The same for each row of `origins`, and -1 for those that do not fit."""
        if self._shape is None or self._shape == shape:
            return np.zeros(len(origins), dtype=int)
        steps = origins[:, ::-1] / self.pixel
        first = np.round(steps)
        fits = (first >= 0) & (first + shape <= self._shape) & (np.abs(steps - first) <= 1e-3)
        index = first[:, -1] + (len(shape) - 1) * first[:, 0] * self._shape[-1]
        return np.where(fits.all(axis=1), index, -1).astype(int)

    def _map(self, name: str, origin: Any, shape: tuple[int, ...]) -> FloatArray:
        """A record's part of "flat", "read_noise" or a known "background"."""
        value = getattr(self, name)
        if not isinstance(value, tuple | FrozenArray):
            known = (
                1.0 if value is None else 0.0 if isinstance(value, str) else _uncertain.mean(value)
            )
            return np.full(shape, known)
        first = np.unravel_index(self._corner("record", origin, shape), np.shape(value))
        return np.asarray(value)[tuple(slice(a, a + n) for a, n in zip(first, shape, strict=True))]

    def _require_simulable(self) -> None:
        """Simulation and planning need the whole truth, which the analysis of data does not."""
        if isinstance(self.background, str):
            raise ValueError(
                f"background must be a number to simulate or plan, got {self.background!r}. To "
                "simulate a fitted background, give the true one in setup and "
                f"{self.background!r} in assumed."
            )
        self._require_bounded()

    def _require_bounded(self) -> None:
        if self._noisy and self.pixels is None:
            raise ValueError(
                f"A camera with background={self.background} and read_noise={self.read_noise} "
                "needs an edge, or it would collect infinite noise; got pixels=None. Give pixels."
            )

    def _build(self, scale: float) -> _core.Camera:
        pitch = 0.0 if self.pixel is None else self.pixel / scale
        if self.pixel is not None and not 1e-3 <= pitch <= 100:
            raise ValueError(
                f"pixel must be from 0.001 to 100 times the PSF's width {scale:g}, got "
                f"{self.pixel:g}. Use one unit for all lengths, or pixel=None for exact positions."
            )
        rows, columns = (1, *(self._shape or (0,)))[-2:]
        noise, noises = self.read_noise, np.empty(0)
        if isinstance(noise, FrozenArray):
            noises = np.asarray(noise).ravel()
            noise = math.sqrt(np.einsum("i,i", noises, noises) / noises.size)
        background = self.background
        return _core.Camera(
            pitch=pitch,
            pixels=columns,
            efficiency=self.efficiency,
            background_map=np.ravel(background)
            if isinstance(background, FrozenArray)
            else np.empty(0),
            background=0.0
            if isinstance(background, str | FrozenArray)
            else _uncertain.mean(background),
            fit_background=isinstance(background, str),
            read_noise=noise,
            flat=np.asarray(self.flat or (), dtype=float).ravel(),
            rows=rows,
            read_noises=noises,
            excess_noise=self.excess_noise,
            gain=np.asarray(self.gain).ravel(),
            offset=np.asarray(self.offset).ravel(),
            saturation=math.inf if self.saturation is None else self.saturation,
        )


def _is_map(value: object) -> bool:
    return isinstance(value, list | tuple) or len(getattr(value, "shape", ())) > 0


class _Sensor:
    """Checks values for each pixel against `pixels`, which the first of them sets if it is None."""

    def __init__(self, pixels: Any) -> None:
        self._shape: tuple[int, ...] | None = None
        if _is_map(pixels):
            if len(pixels) != 2:
                raise ValueError(
                    f"pixels must be one number or (rows, columns), got {_checks.show(pixels)}."
                )
            self._set_shape(tuple(pixels))
        elif pixels is not None:
            self._set_shape((pixels,))

    @property
    def pixels(self) -> object:
        return self._shape[0] if self._shape and len(self._shape) == 1 else self._shape

    def values(
        self, name: str, value: object, low: float | None = None, high: float | None = None
    ) -> PerPixel:
        if not _is_map(value):
            return _checks.real(name, value, low=low, high=high)
        _checks.limit_size(name, value, math.prod(self._shape or [MAX_IMAGE_PIXELS]))
        values = self._fitted(name, _checks.positional(name, value, ndim=None, low=low, high=high))
        # A map that is the same everywhere is that number, and takes the same routes.
        first = float(values.flat[0]) + 0.0
        return first if (values == first).all() else FrozenArray(values)

    def flat(self, value: object) -> object:
        _checks.limit_size("flat", value, math.prod(self._shape or [MAX_IMAGE_PIXELS]))
        response = _checks.positional("flat", value, ndim=None, low=0.0)
        if response.ndim == 0 and self._shape and len(self._shape) == 2:
            response = np.full(self._shape, response)
        misfit = self._shape not in (None, response.shape)
        if misfit or np.count_nonzero(response) < 3 or response.max() > 1e3:
            raise ValueError(
                f"flat must hold a response near 1 for each of the {self.pixels or response.size} "
                f"pixels, at least three of them positive, got shape {response.shape}: "
                f"{_checks.show(value)}."
            )
        self._fitted("flat", response)
        return frozen(response) if response.ndim == 1 else FrozenArray(response)

    def _fitted(self, name: str, values: FloatArray) -> FloatArray:
        if self._shape is None:
            if values.ndim > 2 or min(values.shape) < 3:
                raise ValueError(
                    f"{name} must have the shape (pixels,) or (rows, columns), with at least three "
                    f"along each axis, got shape {values.shape}."
                )
            self._set_shape(values.shape)
        if values.shape != self._shape:
            raise ValueError(
                f"{name} must hold one value for each of the {self.pixels} pixels, "
                f"got shape {values.shape}."
            )
        return values

    def _set_shape(self, shape: tuple[object, ...]) -> None:
        self._shape = tuple(_checks.integer("pixels", n, low=3, high=MAX_PIXELS) for n in shape)
        if math.prod(self._shape) > MAX_IMAGE_PIXELS:
            raise ValueError(
                f"pixels must number at most {MAX_IMAGE_PIXELS:,} in all, got {self._shape}."
            )
