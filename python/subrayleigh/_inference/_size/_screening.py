"""Solves a problem without the outliers in its records."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ... import _core
from .._data._records import BinnedPhotons, Frame, Image, Photons
from .._outliers._set_aside import Aside, as_given, joined, without
from ._analysis import Analysis, Problem
from ._outliers import find_far_photons, find_outliers, find_spikes
from ._stray_counts import are_few, find_bursts, find_excess_counts, may_hold_strays

#: With fewer photons than this, what is left beside an outlier may be its own rim.
_FEW = 20


class Screened(NamedTuple):
    """`problem` has the records that are left."""

    problem: Problem
    analysis: Analysis
    estimate: _core.Estimate
    aside: Aside


def screened(problem: Problem, prior: _core.Prior | None = None, *, sets: int = 1) -> Screened:
    """Clean data are laid out and fitted once, just as without the screen.

    `sets` problems share the chance of a false alarm.
    """
    found = _screen_camera(problem, prior, sets)
    if not problem.screen:
        return found
    if bursts := find_bursts(found.analysis.evidence, problem.records, sets):
        found = _also_without(found, bursts, prior)
    if may_hold_strays(problem.records):
        found = _screen_channels(found, prior, sets)
    return found


def _screen_channels(first: Screened, prior: _core.Prior | None, sets: int) -> Screened:
    """Each round finds at least one more count, and only a few are allowed."""
    found, strays = first, Aside()
    while True:
        # What a prior rules out is a conflict with the prior.
        best = found.estimate if prior is None else found.analysis.estimate(None)
        if not (more := find_excess_counts(best, found.problem.records, sets)):
            return found
        strays = joined(strays, more)
        if not are_few(first.problem.records, strays):
            return first
        if (found := _also_without(first, strays, prior)) is first:
            return first


def _also_without(found: Screened, aside: Aside, prior: _core.Prior | None) -> Screened:
    """It is `found` itself if no light would be left."""
    rest = _without(found.problem, aside)
    try:
        analysis = Analysis(rest)
    except ValueError:
        return found
    return Screened(rest, analysis, analysis.estimate(prior), joined(found.aside, aside))


def _screen_camera(problem: Problem, prior: _core.Prior | None, sets: int) -> Screened:
    analysis = Analysis(problem)
    if not (analysis.evidence.core.camera_lit and _applies(problem)):
        return Screened(problem, analysis, analysis.estimate(prior), {})
    if problem.setup.camera.pixel is None:
        aside, rest = find_far_photons(problem.setup, problem.records), problem
    else:
        aside, rest = find_spikes(analysis.evidence, problem.records, sets), problem
    if aside:
        # Each analysis holds its own copies of a large image.
        del analysis
        rest = _without(problem, aside)
        if (lit := _if_lit(rest)) is None:
            return _unscreened(problem, prior)
        analysis = lit
        del lit
    estimate = analysis.estimate(prior)
    if _core.suspicious(estimate, sets) and (
        more := find_outliers(analysis.evidence, rest.records, analysis.assumed, sets)
    ):
        del analysis, estimate
        aside = joined(aside, as_given(problem.records, aside, more))
        rest = _without(problem, aside)
        if (lit := _if_lit(rest)) is None:
            return _unscreened(problem, prior)
        analysis, estimate = lit, lit.estimate(prior)
    found = Screened(rest, analysis, estimate, aside)
    return _unscreened(problem, prior) if aside and _was_the_object(problem, found) else found


def _applies(problem: Problem) -> bool:
    """Binned photons are simulated, and a sensor within the PSF's core has the wrong unit."""
    pixel, scale = problem.setup.camera.pixel or 0.0, problem.setup._scale
    return problem.screen and not any(
        isinstance(item, BinnedPhotons)
        or (isinstance(item, Frame | Image) and max(item._shape) * pixel < scale)
        for item in problem.records
    )


def _without(problem: Problem, aside: Aside) -> Problem:
    return dataclasses.replace(problem, records=without(problem.records, aside))


def _unscreened(problem: Problem, prior: _core.Prior | None) -> Screened:
    analysis = Analysis(problem)
    return Screened(problem, analysis, analysis.estimate(prior), {})


def _if_lit(problem: Problem) -> Analysis | None:
    try:
        analysis = Analysis(problem)
    except ValueError:
        return None
    return analysis if analysis.evidence.core.camera_lit else None


def _was_the_object(problem: Problem, found: Screened) -> bool:
    """Whether the outliers are rather the top of a spot far narrower than the stated PSF."""
    setup, camera = problem.setup, problem.setup.camera
    lists = [item for item in problem.records if isinstance(item, Photons)]
    if lists:
        dropped = sum(indices.size for indices in found.aside.values())
        return 2 * dropped > sum(len(item.positions) for item in lists)
    assert camera.pixel is not None
    frames = {i: item for i, item in enumerate(problem.records) if isinstance(item, Frame | Image)}
    time = sum(item._lasts for item in frames.values())
    left = found.estimate.parameters["flux"] * camera.efficiency * time
    spots = np.array([found.estimate.centroid, *found.estimate.emitters()])
    pitch, on_top = camera.pixel / setup._scale, 0.0
    for i, pixels in found.aside.items():
        frame = frames[i]
        steps = np.column_stack(np.divmod(pixels, frame._shape[-1])[::-1])
        places = found.analysis.evidence.inward(frame.origin) + pitch * steps
        near = np.linalg.norm(places[:, None] - spots, axis=2).min(axis=1) < 2 + 2 * pitch
        raw = frame.counts.reshape(-1, math.prod(frame._shape))[:, pixels[near]]
        above = np.ma.filled(raw - np.mean(np.asarray(camera.offset)), 0.0)
        on_top += float(above.sum() * np.mean(np.asarray(camera.gain)))
    return on_top > left and (left < _FEW or _core.suspicious(found.estimate, 1))
