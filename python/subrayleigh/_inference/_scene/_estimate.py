"""From records to a scene of emitters."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal

from ..._common import _checks
from ..._optics._scenes import emitters_of
from ..._optics._setup import Setup, checked_setup
from .._data._evidence import checked_records
from .._data._records import Exposure
from .._outliers._exclusions import checked_outliers
from ._fit import SceneFit


def estimate_scene(
    setup: Setup,
    exposures: Iterable[Exposure],
    *,
    level: float = 0.95,
    outliers: Literal["drop", "keep"] = "drop",
) -> SceneFit:
    """Finds the places and the shares of point emitters, from any mix of records.

    The setup's source must be `Emitters`. The fit is the global maximum of the likelihood over the
    emitters and all else that is unknown. With `Emitters(count=None)` an emitter is added for as
    long as it raises the likelihood by more than noise would at the source's `false_alarm`.

    level: of the error ellipses, and at which another scene counts as ruled out.
    outliers: "drop" sets aside, with a warning, the hot pixels, cosmic rays and stray photons that
        no emitter could give. "keep" fits everything.


    >>> setup = sr.Setup(sr.Emitters())
    >>> bench = sr.VirtualBench(setup, sr.Scene([-2.0, 0.0, 3.0]), 1e5, seed=1)
    >>> sr.estimate_scene(setup, bench.expose(sr.Step("camera", 1.0))).count
    3
    """
    emitters_of(checked_setup(setup), "estimate_scene")
    records = checked_records(setup, exposures)
    return SceneFit(setup, records, _checks.level(level), checked_outliers(outliers))
