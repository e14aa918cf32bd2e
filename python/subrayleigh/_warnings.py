"""Reasons to distrust a fit."""

from __future__ import annotations

from collections.abc import Iterator

from ._fit import MISFIT_LEVEL, Fit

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
                f"{test.statistic / test.dof:.3g}), so the interval may be too narrow. Check "
                f"{_SUSPECTS[device]}."
            )
    most = problem.setup._instrument.max_theta * fit._scale
    if fit.theta == 0:
        yield "The maximum is on the boundary, at theta = 0: read the interval as an upper limit."
    elif fit.theta >= 0.999 * most:
        yield f"The maximum is on the boundary, at the largest size that is searched, {most:g}."
    elif fit.interval[1] >= 0.9 * most:
        yield "The data set no upper limit: the interval ends at the boundary of the search."
    if evidence.saturated:
        yield f"{evidence.saturated} saturated pixels were left out."
    if evidence.core.strays:
        yield f"{evidence.core.strays:.0f} photons far from all the others were left out."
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
