"""Tries the model's own extensions on data that it does not describe."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ... import _core
from ..._common import _uncertain
from ..._common._frozen_array import FrozenArray
from ..._common._uncertain import Uncertain
from ..._optics._light import Spectrum
from ..._optics._plane_psfs import AperturePSF
from ..._optics._setup import Setup
from ..._optics._sources import PointPair
from .._data._evidence import Evidence
from .._data._records import Exposure, Image
from ._goodness import MISFIT_LEVEL, Goodness

#: The argument that declares each cause.
DECLARED_BY = {
    "aberrations": "aberrations={...} of the PSF",
    "bandwidth": "Setup(spectrum=...)",
    "jitter": "Setup(jitter_std=...)",
    "width": "an Uncertain width of the PSF",
    "depth": "Focus(offset=Uncertain(...))",
    "background": "Camera(background='plane'), 'quadratic' or a map",
    "brightness": "PointPair('fit')",
    "emitter": "Emitters() and estimate_scene, for a third source",
}
#: What an unknown must take from the deviance to earn its place. Chance gives it one.
_PRICE = 5.0
#: A cause must explain this share of the deviance that chance does not, and this share of what the
#: best one explains.
_LEAST_SHARE, _SHARE_OF_BEST = 0.3, 0.8
#: The robust results allow for each cause whose deviance is within this of the best one's.
_RIVAL_DEVIANCE = 15.0
#: The aberrations that are tried: all up to the fourth order.
_NOLL = range(4, 16)


class Cause(NamedTuple):
    name: str
    fit: _core.Extension
    #: The deviance that it explains, less the price of its unknowns.
    merit: float
    #: The variance that is still left, over the model's.
    dispersion: float


def find_causes(
    fit: _core.Diagnosis, evidence: Evidence, kept: Sequence[Exposure], tests: Sequence[Goodness]
) -> list[Cause]:
    """Best first. `kept` are the records without their outliers."""
    failed = [test for test in tests if test.p_value < MISFIT_LEVEL]
    if not failed:
        return []
    setup, freedom = evidence.setup, sum(test.dof for test in failed)
    excess = sum(test.statistic for test in failed) - freedom
    causes: list[Cause] = []
    for name, wider in _kept_wider_setups(setup):
        data = evidence
        # On a line, and for an EMCCD, how the data are summarised depends on the model.
        if setup._dimensions == 1 or setup.camera.excess_noise > 1:
            data = evidence.for_setup(wider, kept)
        least = max([_LEAST_SHARE * excess, *(_SHARE_OF_BEST * cause.merit for cause in causes)])
        found = _core.Extension(fit, data.core, wider._instrument, name == "emitter", least)
        left = excess - found.fall - 2 * math.sqrt(2 * freedom)
        merit = found.fall - _PRICE * found.freedom
        if found.freedom and merit > _PRICE and found.fall > _LEAST_SHARE * excess:
            causes.append(Cause(name, found, merit, 1 + max(left, 0) / freedom))
    causes.sort(key=lambda cause: -cause.merit)
    return [cause for cause in causes if cause.merit > _SHARE_OF_BEST * causes[0].merit]


def rival_causes(causes: Sequence[Cause]) -> list[Cause]:
    """Those that the data cannot tell from the best."""
    return [c for c in causes if c.merit > causes[0].merit - _RIVAL_DEVIANCE * causes[0].dispersion]


@functools.lru_cache(maxsize=4)
def _kept_wider_setups(setup: Setup) -> list[tuple[str, Setup]]:
    return list(_wider_setups(setup))


def _wider_setups(setup: Setup) -> Iterator[tuple[str, Setup]]:
    """Each has one more kind of unknown, with a prior as wide as real instruments ask for."""
    psf, scale, background = setup.psf, setup._scale, setup.camera.background

    def loose(value: float | Uncertain, std: float) -> Uncertain:
        return Uncertain(_uncertain.mean(value), max(std, _uncertain.deviation(value)))

    if setup.camera.pixel is not None and not isinstance(background, FrozenArray):
        yield "background", replace(setup, camera=replace(setup.camera, background="quadratic"))
    if isinstance(setup.source, PointPair) and not setup.source._brightness_law()[1]:
        yield "brightness", replace(setup, source=replace(setup.source, brightness="fit"))
    yield "emitter", setup
    if (wide := psf._with_uncertain_width(0.2)) is not None:
        yield "width", replace(setup, psf=wide)
    if not psf._has_field:
        return
    yield "jitter", replace(setup, jitter_std=loose(setup.jitter_std, 0.5 * scale))
    if (band := setup.spectrum.width if setup.spectrum else 0.0) is not None:
        yield "bandwidth", replace(setup, spectrum=Spectrum.band(loose(band, 0.2)))
    if setup.focus is not None:
        radians = 2 * math.pi * scale**2 / setup.focus.wavelength
        yield (
            "depth",
            replace(
                setup, focus=replace(setup.focus, offset=loose(setup.focus.offset, 4 * radians))
            ),
        )
    if isinstance(psf, AperturePSF):
        terms = {
            j: loose(psf.aberrations.get(j, 0.0), 0.3)
            for j in _NOLL
            if j > 4 or setup.focus is None
        }
        yield (
            "aberrations",
            replace(setup, psf=psf._replaced(aberrations={**psf.aberrations, **terms})),
        )


class Motion(NamedTuple):
    """Between the read-outs that were summed, in the core's unit."""

    p_value: float
    #: The mean squared distance from the mean place, and its standard error.
    variance: float
    error: float
    #: The squared size that spreads light as much.
    size: float


def find_motion(
    fit: _core.Diagnosis, evidence: Evidence, records: Sequence[Exposure]
) -> Motion | None:
    images = [record for record in records if isinstance(record, Image)]
    if (
        not images
        or (len(images) == 1 and images[0].counts.ndim == 2)
        or not evidence.core.located()
    ):
        return None
    test = _core.MotionTest(fit)
    for image in images:
        test.add(*evidence.raw_frame(image))
    motion = Motion(*test.result())
    return motion if motion.p_value < MISFIT_LEVEL / 5 else None
