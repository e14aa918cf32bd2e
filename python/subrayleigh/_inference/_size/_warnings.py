"""Reasons to distrust a fit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._diagnostics._causes import DECLARED_BY
from .._diagnostics._goodness import MISFIT_LEVEL, Goodness

#: The fall in the log-likelihood that has a chance of `MISFIT_LEVEL`.
_CONFLICT = 3.94
_MOST_NAMED = 5
_CURES = {
    "angle": "Give angle=, or add camera data or modes that see the angle.",
    "aim": "Add a second aim to one side, as SelfAligning does, or more camera data.",
}
_SUSPECTS = {
    "camera": "the PSF, the background, the gain and the flat field",
    "sorter": "the channel order, the axis, pointing_std, the crosstalk and the PSF",
}


@dataclass(frozen=True, kw_only=True)
class Symptoms:
    """What the warnings are drawn from. Lengths are in the user's unit."""

    theta: float
    interval: tuple[float, float]
    #: The largest size that was searched.
    largest: float
    bounds: tuple[float, float] | None
    rivals: tuple[float, ...]
    goodness: dict[str, Goodness]
    #: What would explain a misfit, best first.
    causes: tuple[str, ...]
    #: How far the object moved between read-outs, rms, if it plainly did.
    motion: float | None
    #: Another angle that fits as well.
    mirror: float | None
    #: Another centroid that fits as well.
    mirror_centroid: float | tuple[float, float] | None
    #: Whether the object is resolved, and its angle still open.
    open_angle: bool
    #: Those of "angle" and "aim" that the data cannot separate from the size.
    confounded: tuple[str, ...]
    #: b(1 - b) theta^2, if the data fix that and not the brightness b.
    spread: float | None
    #: The drift that the sorter's counts show, if the setup does not allow for it.
    drift: float | None
    #: For a posterior mean: the confidence interval, and the largest size that was weighed.
    data_alone: tuple[float, float] | None
    weighed: float
    #: How far the log-likelihood falls from its maximum to the interval, which a prior has moved.
    prior_fall: float
    saturated: int
    #: Values below the offset of a camera that declares no read noise.
    negatives: int
    #: Photons given by position, and those of them that were left out.
    photons: int
    strays: float
    endless_tails: bool
    camera_lit: bool
    located: bool
    centroid_known: bool


def find_warnings(fit: Symptoms) -> Iterator[str]:
    for device, test in fit.goodness.items():
        if test.p_value < MISFIT_LEVEL:
            yield (
                f"Misfit: the model does not describe the {device} data (chi2/dof = "
                f"{test.statistic / test.dof:,.1f}), so the interval may be too narrow. Use "
                f"robust_interval, and check {_SUSPECTS[device]}."
            )
    if fit.causes:
        listed = "; or ".join(f"{name}, declared by {DECLARED_BY[name]}" for name in fit.causes)
        yield f"The misfit is explained by: {listed}."
    if fit.motion is not None:
        yield (
            f"The object moves between read-outs, by {fit.motion:.2g} rms, and their sum looks "
            "larger for it. Use robust_interval, or give each read-out its own origin."
        )
    yield from _about_the_answer(fit)
    yield from _about_the_data(fit)


def _about_the_answer(fit: Symptoms) -> Iterator[str]:
    most, (low, high) = fit.largest, fit.interval
    if fit.drift is not None:
        yield (
            f"The sorter's aim drifts, by about {fit.drift:.2g} in one trial, which leaks light as "
            "a larger object does. The interval does not allow for it: give Sorter(drift_std=...)."
        )
    if fit.rivals:
        listed = ", ".join(f"{size:.4g}" for size in fit.rivals[:_MOST_NAMED])
        more = f" and {len(fit.rivals) - _MOST_NAMED} more" * (len(fit.rivals) > _MOST_NAMED)
        spanned = "" if fit.data_alone else " The interval spans them all."
        yield f"Rival maxima: the data do not rule out theta = {listed}{more}.{spanned}"
    if fit.mirror is not None:
        yield (
            f"The data cannot tell the angle from its mirror image, {fit.mirror:.3f}. Take more "
            "camera data, or add a mode that tells them apart."
        )
    if fit.mirror_centroid is not None:
        place = ", ".join(f"{part:.4g}" for part in np.ravel(fit.mirror_centroid))
        yield (
            f"The data cannot tell the centroid from its mirror image, ({place}). Add a second "
            "aim, or a camera frame."
        )
    if fit.open_angle:
        yield "The data do not fix the angle. That takes more camera data, or modes that see it."
    for name in fit.confounded:
        yield (
            f"The data cannot separate theta from the {name}, so the interval is wide. "
            + _CURES[name]
        )
    if fit.spread is not None:
        yield (
            f"The data fix only b(1 - b) theta^2, at about {fit.spread:.3g}: a close, equal pair "
            "and a wider, faint one fit alike, so the interval is wide. Give the brightness if "
            "you know it."
        )
    # A credible interval stops short of the end even if the posterior is flat.
    open_ended = high >= 0.9999 * most or (high >= 0.9 * most and high - low > 0.25 * most)
    ends = [end for end in fit.bounds or () if 0 < end < math.inf]
    if on := [end for end in ends if math.isclose(fit.theta, end, rel_tol=1e-9)]:
        yield (
            f"The estimate is on the boundary that bounds sets, {on[0]:g}: the data favour a size "
            "beyond this bound."
        )
    elif fit.theta == 0:
        yield "The maximum is on the boundary, at theta = 0: read the interval as an upper limit."
    elif open_ended and fit.theta >= 0.99 * most:
        yield f"The maximum is on the boundary, at the largest size that is searched, {most:g}."
    if open_ended and fit.theta < 0.99 * most:
        yield "The data set no upper limit: the interval ends at the boundary of the search."
    if fit.prior_fall > _CONFLICT:
        yield "The prior and the data disagree: the data alone rule out the whole interval."
    elif fit.data_alone is not None:
        first, last = fit.data_alone
        if last >= fit.weighed or not first <= fit.theta <= last:
            yield f"The prior decides this answer: the data alone allow {first:.4g} to {last:.4g}."


def _about_the_data(fit: Symptoms) -> Iterator[str]:
    if fit.saturated:
        yield f"Saturated pixels were left out: {fit.saturated}."
    # A slit's tails never end, and put a few photons in a thousand beyond any window.
    tails = 5 + 0.01 * fit.photons if fit.endless_tails else 0
    if fit.strays > tails:
        yield f"Photons far from all the others were left out: {fit.strays:.0f}."
    if fit.photons - fit.strays > 100 and "camera" not in fit.goodness:
        yield (
            "Misfit: the photons lie closer together than the PSF allows. Use one unit for all "
            "lengths."
        )
    if fit.negatives:
        yield (
            f"{fit.negatives} values lie below the offset, but read_noise is 0. "
            "The read noise was taken from them: give it, and check the offset."
        )
    if not fit.camera_lit and not fit.centroid_known:
        yield (
            "No camera data locate the object, so size and misalignment may stand in for each "
            "other. Add a camera record, or give centroid."
        )
    elif fit.camera_lit and not fit.located:
        yield "The object does not stand out from the camera's noise."
