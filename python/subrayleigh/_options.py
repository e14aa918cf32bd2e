"""The options that decide what a simulated trial gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from . import _checks
from ._description import Description
from ._prior import PriorTable, prior_table
from ._setup import Setup, checked_setup
from ._stage import Stage


@dataclass(frozen=True)
class Options(Description):
    """Checked options of `simulate`, without those that only set how many trials run, and where."""

    centroid: float = 0.0
    likelihood: str = "exact"
    method: str = "ml"
    prior: Any = None
    level: float | None = None
    sampling: str = "auto"
    assumed: Setup | None = None
    stage: Stage | None = None

    def __post_init__(self) -> None:
        self._set(
            centroid=_checks.real("centroid", self.centroid),
            likelihood=checked_likelihood(self.likelihood),
            prior=checked_prior(self.method, self.prior),
            level=None if self.level is None else _checks.level(self.level),
            sampling=_checks.choice("sampling", self.sampling, ["auto", "photons", "binned"]),
        )
        if self.assumed is not None:
            checked_setup(self.assumed, "assumed")
        if self.stage is not None:
            _checks.instance("stage", self.stage, Stage, "a Stage")


def checked_likelihood(value: object) -> str:
    return _checks.choice("likelihood", value, ["exact", "paper"])


def checked_prior(method: object, prior: object) -> PriorTable | None:
    if _checks.choice("method", method, ["ml", "posterior_mean"]) == "ml" and prior is not None:
        raise ValueError(
            f"prior has no effect with method='ml', got {_checks.show(prior)}. "
            "Use method='posterior_mean'."
        )
    return prior_table(prior)
