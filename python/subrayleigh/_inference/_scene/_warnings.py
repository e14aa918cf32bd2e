"""Reasons to distrust a scene."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ... import _core
from ..._optics._scenes import Emitters
from .._diagnostics._goodness import MISFIT_LEVEL

#: A share of fewer standard errors than this is far from normal.
_FIXED_SHARE = 3
_SUSPECTS = {
    "camera": "the number of emitters, the PSF, the background and the gain",
    "sorter": "the number of emitters, the channel order, pointing_std and the crosstalk",
}


def scene_warnings(
    source: Emitters, found: dict[str, Any], evidence: _core.Evidence
) -> Iterator[str]:
    """`found` is what the core's `estimate_scene` gave for this evidence."""
    for device, suspects in _SUSPECTS.items():
        statistic, dof, p_value = found[device]
        if dof > 0 and p_value < MISFIT_LEVEL:
            yield (
                f"Misfit: the model does not describe the {device} data (chi2/dof = "
                f"{statistic / dof:,.1f}), so the errors may be too small. Check {suspects}."
            )
    yield from _about_the_count(source, found)
    if rivals := len(found["rivals"]):
        others = "1 other scene" if rivals == 1 else f"{rivals} other scenes"
        yield (
            f"Rival scenes: the data do not rule out {others}, such as a mirror image. The errors "
            "do not span them: see rivals. Aim the sorter at more places, or take more camera data."
        )
    for group in found["unresolved"]:
        listed = f"{', '.join(map(str, group[:-1]))} and {group[-1]}"
        yield (
            f"Unresolved group: the data do not tell emitters {listed} apart. Their joint light "
            "and its centre are measured, but not their own places and shares."
        )
    shares = zip(found["names"], found["values"], found["covariance"].diagonal(), strict=True)
    loose = [
        name[1:]
        for name, share, variance in shares
        if name[0] == "w" and name[1:].isdigit() and share**2 < _FIXED_SHARE**2 * variance
    ]
    if loose:
        yield (
            f"The data barely fix the share of emitter {' or '.join(loose)}: a fainter one further "
            "out fits about as well, so the errors are only a rough guide."
        )
    if not found["confirmed"]:
        yield (
            "Only one of the search's starts reached this maximum, so a higher one may have been "
            "missed."
        )
    if evidence.saturated:
        yield f"Saturated pixels were left out: {evidence.saturated}."
    if not evidence.camera_lit:
        yield "No camera data locate the emitters. Add a camera record."


def _about_the_count(source: Emitters, found: dict[str, Any]) -> Iterator[str]:
    count = len(found["emitters"])
    if found["next_margin"] > 0:
        name = "max_count" if source.count is None else "count"
        yield f"The data show more than {count} emitter{'s' * (count > 1)}. Raise {name}."
    if found["last_margin"] < 0:
        yield (
            f"The data do not show {count} emitters: {count - 1} fit about as well, so the errors "
            "cannot be trusted. Lower count, or give count=None."
        )
