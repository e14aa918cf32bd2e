"""The receiver for scenes."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

from .. import _core
from .._common import _checks
from .._optics._scenes import emitters_of
from .._optics._setup import Setup
from ._policy import Policy


@dataclass(frozen=True)
class AdaptiveDesign(Policy):
    """Starts on the camera, and then chooses each round of exposures to shrink the expected error.

    The setup's source must be `Emitters`. Before each round it fits the records, draws scenes that
    they allow, and picks the device, the aims and, on a programmable sorter, the modes that give
    those scenes the lowest Cramér-Rao bound on their positions. It is told nothing of the truth.

    alpha: the share of the time that the first exposure takes, on the camera.
    rounds: how many follow. Each multiplies the time that has passed by the same factor.
    steps_per_round: the most exposures in one round.


    >>> sr.Controller(sr.Setup(sr.Emitters()), sr.AdaptiveDesign(), 1e6).step.device
    'camera'
    """

    _: KW_ONLY
    alpha: float = 0.05
    rounds: int = 4
    steps_per_round: int = 4

    def __post_init__(self) -> None:
        self._set(
            alpha=_checks.alpha(self.alpha),
            rounds=_checks.integer("rounds", self.rounds, low=1, high=100),
            steps_per_round=_checks.integer(
                "steps_per_round", self.steps_per_round, low=1, high=32
            ),
        )

    def _check(self, setup: Setup) -> None:
        emitters_of(setup, "AdaptiveDesign")

    def _build(self, setup: Setup, photons: float) -> _core.Policy:
        query = emitters_of(setup, "AdaptiveDesign")._query()
        schedule = self.alpha, self.rounds, self.steps_per_round
        return _core.adaptive_design(setup._instrument, query, *schedule)

    def _plan(self) -> _core.Plan:
        raise ValueError(
            "receiver must be one for a size, such as TwoStage(), got AdaptiveDesign, whose error "
            "has no prediction. Use simulate, and fisher_matrix for the bounds."
        )
