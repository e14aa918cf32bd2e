"""The receiver for scenes and libraries."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

from .. import _core
from .._common import _checks
from .._optics._library import Library, core_library, library_of
from .._optics._scenes import emitters_of
from .._optics._setup import Setup
from ._policy import Policy


@dataclass(frozen=True)
class AdaptiveDesign(Policy):
    """Starts on the camera, and then chooses each round of exposures to shrink the expected error.

    The setup's source must be `Emitters` or a `Library`. Before each round it fits the records,
    draws scenes that they allow, and picks the device, the aims and, on a programmable sorter, the
    modes that give those scenes the lowest Cramér-Rao bound on their positions. For a library it
    picks those that best tell the likely candidates apart. It is told nothing of the truth.

    alpha: the share of the time that the first exposure takes, on the camera.
    rounds: how many follow. Each multiplies the time that has passed by the same factor.
    steps_per_round: the most exposures in one round.
    confidence: for a library, the run stops before a round if one candidate is this probable.

    >>> sr.Controller(sr.Setup(sr.Emitters()), sr.AdaptiveDesign(), 1e6).step.device
    'camera'
    """

    _: KW_ONLY
    alpha: float = 0.02
    rounds: int = 5
    steps_per_round: int = 4
    confidence: float | None = None

    def __post_init__(self) -> None:
        self._set(
            alpha=_checks.alpha(self.alpha),
            rounds=_checks.integer("rounds", self.rounds, low=1, high=100),
            steps_per_round=_checks.integer(
                "steps_per_round", self.steps_per_round, low=1, high=32
            ),
        )
        if self.confidence is not None:
            self._set(confidence=_checks.real("confidence", self.confidence))
            if not 0.5 < self.confidence < 1:
                raise ValueError(
                    f"confidence must be between 0.5 and 1, got {self.confidence:g}. It is a "
                    "probability: use 0.99 for 99%, or None never to stop early."
                )

    def _check(self, setup: Setup) -> None:
        if self.confidence is not None:
            library_of(setup, "a confidence")
        elif not isinstance(setup.source, Library):
            emitters_of(setup, "AdaptiveDesign")

    def _build(self, setup: Setup, photons: float) -> _core.Policy:
        schedule = self.alpha, self.rounds, self.steps_per_round
        if isinstance(setup.source, Library):
            return _core.deciding_design(core_library(setup), self.confidence or 1.0, *schedule)
        query = emitters_of(setup, "AdaptiveDesign")._query()
        return _core.adaptive_design(setup._instrument, query, *schedule)

    def _plan(self) -> _core.Plan:
        raise ValueError(
            "receiver must be one for a size, such as TwoStage(), got AdaptiveDesign, whose error "
            "has no prediction. Use simulate, and fisher_matrix for the bounds."
        )
