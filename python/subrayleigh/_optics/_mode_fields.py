"""The fields of a sorter's modes, by their spatial frequencies, as the core takes them."""

from __future__ import annotations

import dataclasses
import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._common import _checks, _uncertain
from .._common._frozen_array import FrozenArray
from ._pictures import frequencies
from ._plane_psfs import AiryPSF, GaussianPSF2D, PupilPSF, SampledPSF2D
from ._psfs import PSF, GaussianPSF, SampledPSF, SincPSF
from ._spectrum import plane_waves

_FIRST_DARK_RING = 3.8317059702075123
#: A larger pupil is averaged down to this, which moves a probability by about 1e-3 of itself.
_MOST_CELLS = 256
#: No PSF has light above this frequency, in its own widths.
_HIGHEST_FREQUENCY = 12.0
_MOST_FREQUENCIES = {1: 8192, 2: 384}
#: The arguments that set a PSF's width.
_WIDTHS = ("sigma", "width", "radius", "lambda_over_d", "step", "x")


class Mounting(NamedTuple):
    """What a sorter's modes stand behind, and how. Lengths are in the core's unit."""

    built: _core.Psf | _core.PlanePsf
    psf: PSF
    basis: PSF | None
    rotation: float
    centre: tuple[float, float]
    #: Whether the fields are wanted even if the PSF's own overlaps serve.
    fields: bool


def complex_array(name: str, value: object) -> NDArray[Any]:
    """A fresh, finite array. It is complex only if it has an imaginary part."""
    whole = _checks.plain(name, value)
    parts = [whole.real, whole.imag] if whole.dtype.kind == "c" else [value]
    real, *rest = (_checks.positional(name, part, ndim=None) for part in parts)
    return real + 1j * rest[0] if rest and rest[0].any() else real


def magnified(psf: PSF, factor: float) -> PSF:
    """The PSF at a known multiple of its width, and without aberrations or blur."""
    arguments = psf._arguments()
    name = next(name for name in _WIDTHS if name in arguments)
    width = np.multiply(_uncertain.mean(arguments[name]), factor).tolist()
    plain = {key: value for key, value in psf._later.items() if key in arguments}
    assert dataclasses.is_dataclass(psf)
    return dataclasses.replace(psf, **plain | {name: width})


def mode_names(psf: PSF | None, count: int) -> list[str]:
    if isinstance(psf, GaussianPSF):
        return [f"HG{index}" for index in range(count)]
    if isinstance(psf, GaussianPSF2D):
        pairs = [(order - y, y) for order in range(count) for y in range(order + 1)][:count]
        return [f"HG{x}{',' * (max(x, y) > 9)}{y}" for x, y in pairs]
    if isinstance(psf, AiryPSF):
        return [f"Z{index + 1}" for index in range(count)]
    return [f"mode {index}" for index in range(count)]


def adapted_fields(psf: PSF, scale: float, count: int) -> _core.ModeFields:
    """The first modes that are adapted to a PSF, with lengths in units of `scale`."""
    if isinstance(psf, GaussianPSF | GaussianPSF2D):
        x, y = np.broadcast_to(_uncertain.mean(psf.sigma), 2) / scale  # type: ignore[arg-type]
        return _core.hermite_gauss_fields(psf._dimensions, (x, y), count)
    if isinstance(psf, SincPSF):
        return _core.aperture_fields(1, math.pi * scale / _uncertain.mean(psf.width), count)
    if isinstance(psf, AiryPSF):
        return _core.aperture_fields(
            2, _FIRST_DARK_RING * scale / _uncertain.mean(psf.radius), count
        )
    return _sampled_modes(psf, scale, count)


@functools.lru_cache(maxsize=8)
def _sampled_modes(psf: PSF, scale: float, count: int) -> _core.ModeFields:
    if isinstance(psf, PupilPSF):
        band = math.pi * scale / _uncertain.mean(psf.lambda_over_d)
        field = _core.gridded_fields(_coarsened(np.asarray(psf.pupil))[None], band, math.inf)
    elif isinstance(psf, SampledPSF2D):
        samples, step = np.asarray(psf.amplitude), _uncertain.mean(psf.step) / scale
        waves, spacing, extent = plane_waves(samples / np.abs(samples).max(), oversampling=2)
        field = _core.gridded_fields(waves[None], len(waves) / 2 * spacing / step, extent * step)
    elif isinstance(psf, SampledPSF):
        built = psf._build()
        reach = min((psf.x[-1] - psf.x[0]) / built.scale, 300.0)
        line = _core.amplitude(built, np.linspace(-reach, reach, 2 * round(4 * reach) + 1))
        field = _transformed(line[None], reach / round(4 * reach) * built.scale / scale)
    else:
        raise ValueError(f"the sorter needs the field of a PSF, and {type(psf).__name__} has none.")
    return _core.adapted_fields(field, count)


def _coarsened(pupil: NDArray[Any]) -> NDArray[Any]:
    pupil = np.asarray(pupil / np.abs(pupil).max())
    if len(pupil) <= _MOST_CELLS:
        return np.asarray(pupil)
    edges = np.linspace(0, len(pupil), _MOST_CELLS + 1)
    shares = np.diff(np.clip(edges[:, None] - np.arange(len(pupil)), 0, 1), axis=0)
    return np.asarray(shares @ pupil @ shares.T)


@functools.lru_cache(maxsize=4)
def measured_fields(fields: FrozenArray, step: float, scale: float) -> _core.ModeFields:
    """Fields that are sampled `step` apart about the axis."""
    values = np.asarray(fields)
    return _transformed(values * scale ** ((values.ndim - 1) / 2), step / scale)


def _transformed(fields: NDArray[Any], step: float) -> _core.ModeFields:
    dimensions, reach = fields.ndim - 1, max(fields.shape[1:]) / 2 * step
    # The spectrum turns by less than a radian between samples, unless that takes too many.
    most = _MOST_FREQUENCIES[dimensions]
    band = min(math.pi / step, _HIGHEST_FREQUENCY, max(most / reach, 4.0))
    k = frequencies(band, min(max(math.ceil(2.5 * band * reach), 32), most))
    for side in fields.shape[1:]:
        places = (np.arange(side) - (side - 1) / 2) * step
        waves = np.exp(-1j * np.outer(places, k)) * (step / math.sqrt(2 * math.pi))
        fields = np.tensordot(fields, waves, (1, 0))
    return _core.gridded_fields(fields, band, reach)
