"""The options that decide what a simulated trial gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from .._common import _checks
from .._common._description import Description
from .._common._points import Point, checked_point
from .._inference._size._analysis import checked_likelihood
from .._inference._size._bounds import Bounds, checked_bounds
from .._inference._size._prior import checked_prior
from .._optics._setup import Setup, checked_setup
from ._stage import Stage


@dataclass(frozen=True)
class Options(Description):
    """Checked options of `simulate`, without those that only set how many trials run, and where."""

    centroid: Point = 0.0
    likelihood: str = "exact"
    method: str = "ml"
    prior: Any = None
    level: float | None = None
    sampling: str = "auto"
    assumed: Setup | None = None
    stage: Stage | None = None
    angle: float | None = None
    bounds: Bounds | None = None

    _later: ClassVar[dict[str, Any]] = {"angle": None, "bounds": None}

    def __post_init__(self) -> None:
        self._set(
            centroid=checked_point("centroid", self.centroid),
            likelihood=checked_likelihood(self.likelihood),
            prior=checked_prior(self.method, self.prior),
            level=None if self.level is None else _checks.level(self.level),
            sampling=_checks.choice("sampling", self.sampling, ["auto", "photons", "binned"]),
            angle=None if self.angle is None else _checks.real("angle", self.angle),
            bounds=checked_bounds(self.bounds),
        )
        if self.assumed is not None:
            checked_setup(self.assumed, "assumed")
        if self.stage is not None:
            _checks.instance("stage", self.stage, Stage, "a Stage")
