"""Reasons to distrust a fit."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ._fit import MISFIT_LEVEL, Fit
from ._psfs import SincPSF
from ._records import Photons

#: The fall in the log-likelihood that has a chance of `MISFIT_LEVEL`.
_CONFLICT = 3.94
_SUSPECTS = {
    "camera": "the PSF, the background, the gain and the flat field",
    "sorter": "the channel order, the axis, pointing_std, the crosstalk and the PSF",
}


def find_warnings(fit: Fit) -> Iterator[str]:
    evidence, problem = fit._analysis.evidence, fit._problem
    for device, test in fit.goodness.items():
        if test.p_value < MISFIT_LEVEL:
            yield (
                f"Misfit: the model does not describe the {device} data (chi2/dof = "
                f"{test.statistic / test.dof:,.1f}), so the interval may be too narrow. Check "
                f"{_SUSPECTS[device]}."
            )
    most = problem.setup._instrument.max_theta * fit._scale
    low, high = fit.interval
    # A credible interval stops short of the end even if the posterior is flat.
    open_ended = high >= 0.9999 * most or (high >= 0.9 * most and high - low > 0.25 * most)
    if fit.theta == 0:
        yield "The maximum is on the boundary, at theta = 0: read the interval as an upper limit."
    elif open_ended and fit.theta >= 0.99 * most:
        yield f"The maximum is on the boundary, at the largest size that is searched, {most:g}."
    if open_ended and fit.theta < 0.99 * most:
        yield "The data set no upper limit: the interval ends at the boundary of the search."
    if fit._prior is not None and _prior_conflicts(fit):
        yield "The prior and the data disagree: the data alone rule out the whole interval."
    if evidence.saturated:
        yield f"Saturated pixels were left out: {evidence.saturated}."
    photons = sum(item.positions.size for item in problem.records if isinstance(item, Photons))
    # A slit's tails never end, and put a few photons in a thousand beyond any window.
    tails = 5 + 0.01 * photons if isinstance(problem.setup.psf, SincPSF) else 0
    if evidence.core.strays > tails:
        yield f"Photons far from all the others were left out: {evidence.core.strays:.0f}."
    if photons - evidence.core.strays > 100 and "camera" not in fit.goodness:
        yield (
            "Misfit: the photons lie closer together than the PSF allows. Use one unit for all "
            "lengths."
        )
    if evidence.unexplained_negatives:
        yield (
            f"{evidence.unexplained_negatives} values lie below the offset, but read_noise is 0. "
            "The read noise was taken from them: give it, and check the offset."
        )
    if not evidence.core.camera_lit and problem.centroid is None:
        yield (
            "No camera data locate the object, so size and misalignment may stand in for each "
            "other. Add a camera record, or give centroid."
        )
    elif evidence.core.camera_lit and not evidence.core.located():
        yield "The object does not stand out from the camera's noise."


def _prior_conflicts(fit: Fit) -> bool:
    best = fit._analysis.estimate(None).theta
    low, high = (end / fit._scale for end in fit.interval)
    nearest = min(max(best, low), high)
    top, allowed = fit._analysis.log_likelihood(np.array([best, nearest]))
    return bool(top - allowed > _CONFLICT)
