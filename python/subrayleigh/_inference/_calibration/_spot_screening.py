"""Calibrates without outliers, although it takes a PSF to tell what they are."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..._optics._camera import Camera
from ..._optics._psfs import PSF
from ..._optics._setup import Setup
from .._data._evidence import Evidence
from .._data._records import Exposure, Photons
from .._outliers._exclusions import excluded, pixels_in
from .._outliers._set_aside import Aside, without
from .._size._analysis import Analysis, Problem
from ._spots import GAUSSIANS, camera_setup

_ROUNDS = 4
#: A spot of less than this many pixels in width looks like a hot pixel.
_NARROW = 0.6
#: Outliers that only a fit shows may be in so many places, or else in one for so many photons
#: as long as no more than this share of the frames misfit without them.
_FEW_PLACES, _PHOTONS_TO_A_PLACE, _MISFITS = 8, 200, 0.2


def screened_psf(
    camera: Camera,
    records: Sequence[Exposure],
    dimensions: int,
    fit: Callable[[Sequence[Exposure]], PSF],
) -> tuple[PSF, Aside]:
    """It fits and screens in turn, until the PSF finds the outliers that it was fitted without."""
    psf, aside = without_spikes(camera, records, dimensions, fit)
    for _ in range(_ROUNDS):
        found = _screen(camera_setup(psf, camera), records)
        if found.keys() == aside.keys() and all(np.array_equal(found[i], aside[i]) for i in found):
            break
        psf, aside = fit(without(records, found)), found
    return psf, aside


def without_spikes(
    camera: Camera,
    records: Sequence[Exposure],
    dimensions: int,
    fit: Callable[[Sequence[Exposure]], PSF],
) -> tuple[PSF, Aside]:
    """A bright hot pixel would pass for the spot, so the first fit is without the sharpest ones."""
    if camera.pixel is not None:
        spikes = _spikes(Setup(psf=GAUSSIANS[dimensions](camera.pixel), camera=camera), records)
        try:
            psf = fit(without(records, spikes)) if spikes else None
        except ValueError:
            psf = None
        if psf is not None and Setup(psf=psf)._scale > _NARROW * camera.pixel:
            return psf, spikes
    return fit(records), {}


def _spikes(setup: Setup, records: Sequence[Exposure]) -> Aside:
    aside = {}
    for i, record in enumerate(records):
        (evidence := Evidence(setup)).add(record._with(focus=0.0))
        if (bins := evidence.core.spikes(len(records))).size:
            aside[i] = pixels_in(evidence, [record], bins)[0]
    return aside


def _screen(setup: Setup, records: Sequence[Exposure]) -> Aside:
    point, angle = (0.0, 1e-9 * setup._scale), None if setup._dimensions == 1 else 0.0
    aside, photons, misfits = {}, 0.0, 0
    for i, record in enumerate(records):
        problem = Problem(setup, (record,), False, None, angle, point, screen=True)
        try:
            analysis = Analysis(problem)
        except ValueError:
            continue  # A frame without light.
        estimate = analysis.estimate(None, len(records))
        photons += estimate.parameters["photons"] * setup.camera.efficiency * record._lasts
        misfits += estimate.suspicious()
        if found := excluded(analysis.evidence, [record]):
            aside[i] = found[0]
    exact = isinstance(records[0], Photons)
    _, repeats = np.unique(np.concatenate([[], *aside.values()]), return_counts=True)
    # A pixel that stands out in most of the frames is one hot pixel.
    places = np.where((2 * repeats > len(records)) & (not exact), 1, repeats).sum()
    fits = misfits <= _MISFITS * len(records)
    if places <= _FEW_PLACES or (fits and places <= photons / _PHOTONS_TO_A_PLACE):
        return aside
    # A few strays in each of many dim frames are wings of the PSF.
    return {} if exact else _spikes(setup, records)
