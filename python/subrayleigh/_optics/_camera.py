"""The camera's description."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from .. import _core
from .._common import _checks
from .._common._description import Description, frozen

MAX_PIXELS = 1_000_000


@dataclass(frozen=True, init=False)
class Camera(Description):
    """A one-dimensional camera. The default is ideal: it records every photon's exact position.

    pixel: the pitch. With it the camera gives `Frame`s, and without it `Photons`.
    pixels: how many there are. A simulated sensor is centred on zero; None means no edge.
    efficiency: the share of the photons that it detects.
    background: photo-electrons per pixel and unit time, or "fit" to estimate it from the data.
    read_noise: the standard deviation of one read-out of one pixel, in photo-electrons.
    gain, offset: photo-electrons are (raw - offset) * gain.
    flat: each pixel's relative response to the source. Zero marks a dead pixel.
    saturation: the raw value at which a pixel is full. Such pixels are left out, with a warning.
    """

    pixel: float | None
    pixels: int | None
    efficiency: float
    background: float | Literal["fit"]
    read_noise: float
    gain: float
    offset: float
    flat: tuple[float, ...] | None
    saturation: float | None

    def __init__(
        self,
        pixel: float | None = None,
        pixels: int | None = None,
        efficiency: float = 1.0,
        background: float | Literal["fit"] = 0.0,
        read_noise: float = 0.0,
        gain: float = 1.0,
        offset: float = 0.0,
        flat: ArrayLike | None = None,
        *,
        saturation: float | None = None,
    ) -> None:
        most = _checks.MAX_PHOTONS
        if pixels is not None:
            pixels = _checks.integer("pixels", pixels, low=3, high=MAX_PIXELS)
        response = None
        if flat is not None:
            response = _checks.positional("flat", flat, low=0.0)
            pixels = response.size if pixels is None else pixels
            if response.size != pixels or (response > 0).sum() < 3 or response.max() > 1e3:
                raise ValueError(
                    f"flat must hold a response near 1 for each of the {pixels} pixels, at least "
                    f"three of them positive, got {response.size}: {_checks.show(flat)}."
                )
        self._set(
            pixel=None if pixel is None else _checks.length("pixel", pixel),
            pixels=pixels,
            efficiency=_checks.efficiency(efficiency),
            background=_checks.choice("background", background, ["fit"])
            if isinstance(background, str)
            else _checks.real("background", background, low=0.0, high=most),
            read_noise=_checks.real("read_noise", read_noise, low=0.0, high=most**0.5),
            gain=_checks.length("gain", gain),
            offset=_checks.real("offset", offset),
            flat=None if response is None else frozen(response),
            saturation=None if saturation is None else _checks.real("saturation", saturation),
        )
        if self.saturation is not None and self.saturation <= self.offset:
            raise ValueError(f"saturation must lie above offset {offset}, got {saturation}.")
        if pixel is None:
            for name, value in self._changed().items():
                if name != "efficiency":
                    raise ValueError(
                        f"{name} needs a camera with pixels, got {name}={_checks.show(value)} and "
                        "pixel=None. Give the pitch as pixel and their number as pixels."
                    )

    def _changed(self) -> dict[str, object]:
        ideal = {"efficiency": 1.0, "gain": 1.0, "background": 0.0, "read_noise": 0.0, "offset": 0}
        return {k: v for k, v in self._arguments().items() if v != ideal.get(k)}

    def __repr__(self) -> str:
        return f"Camera({', '.join(f'{k}={v!r}' for k, v in self._changed().items())})"

    @property
    def _noisy(self) -> bool:
        return self.background != 0 or self.read_noise != 0

    def _require_simulable(self) -> None:
        """Simulation and planning need the whole truth, which the analysis of data does not."""
        if self.background == "fit":
            raise ValueError(
                "background must be a number to simulate or plan, got 'fit'. To simulate a fitted "
                "background, give the true one in setup and 'fit' in assumed."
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
        fitted = isinstance(self.background, str)
        return _core.Camera(
            pitch=pitch,
            pixels=self.pixels or 0,
            efficiency=self.efficiency,
            background=0.0 if fitted else float(self.background),
            fit_background=fitted,
            read_noise=self.read_noise,
            flat=self.flat or (),
        )
