"""Receivers: policies that choose each next exposure."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from .. import _core
from .._common import _checks
from .._common._points import Point, checked_point
from .._inference._size._prior import build_prior, prior_table
from .._optics._library import Library
from .._optics._scenes import Emitters
from .._optics._setup import Setup
from ._own_policy import OwnPolicy
from ._policy import Policy
from ._receiver import Receiver


@dataclass(frozen=True)
class DirectDetection(Policy):
    """The camera alone.

    >>> trials = sr.simulate(sr.Setup(), sr.DirectDetection(), 0.5, 1e5, trials=200, seed=1)
    >>> print(trials.estimates.mean().round(1))
    0.5
    """

    def _build(self, setup: Setup, photons: float) -> _core.Policy:
        return _core.two_stage(1.0)

    def _plan(self) -> _core.Plan:
        return _core.Plan.two_stage(1.0)


@dataclass(frozen=True)
class TwoStage(Policy):
    """The camera for a share `alpha` of the time, then the sorter, aimed at what the camera saw.

    >>> trials = sr.simulate(sr.Setup(), sr.TwoStage(alpha=0.2), 0.5, 1e5, trials=200, seed=1)
    >>> print(trials.estimates.mean().round(1))
    0.5
    """

    alpha: float = 0.5

    def __post_init__(self) -> None:
        self._set(alpha=_checks.alpha(self.alpha))

    def _build(self, setup: Setup, photons: float) -> _core.Policy:
        return _core.two_stage(self.alpha)

    def _plan(self) -> _core.Plan:
        return _core.Plan.two_stage(self.alpha)


@dataclass(frozen=True)
class AdaptiveTwoStage(Policy):
    """Two stages, switching at the first check that lies past the best split for the size so far.

    checks: how many evenly spaced moments it may switch at. It skips those that would cost too
        much read noise.
    coarse: the camera's estimate of the size, "moment" or the paper's "series". Both need an ideal
        camera and a Gaussian PSF; elsewhere the camera's maximum-likelihood estimate is used.
    prior: if given, the estimate is the posterior mean under it. It takes the forms of `estimate`.

    >>> trials = sr.simulate(sr.Setup(), sr.AdaptiveTwoStage(), 0.5, 1e5, trials=200, seed=1)
    >>> print(trials.alpha.mean() < 0.2)  # the camera's share of the time
    True
    """

    checks: int = 20
    coarse: Literal["moment", "series"] = "moment"
    _: KW_ONLY
    prior: Any = None

    def __post_init__(self) -> None:
        self._set(
            checks=_checks.integer("checks", self.checks, low=1, high=100_000),
            coarse=_checks.choice("coarse", self.coarse, ["moment", "series"]),
            prior=prior_table(self.prior),
        )

    def _check(self, setup: Setup) -> None:
        _require_size(self, setup)

    def _build(self, setup: Setup, photons: float) -> _core.Policy:
        setup.camera._require_bounded()
        prior = build_prior(self.prior, setup._instrument)
        series = self.coarse == "series"
        return _core.adaptive_two_stage(setup._instrument, photons, self.checks, series, prior)

    def _plan(self) -> _core.Plan:
        return _core.Plan.adaptive(self.checks)


@dataclass(frozen=True)
class AlignedSorter(Policy):
    """The yardstick: the sorter alone, told that the centroid is at `axis`; (x, y) in the plane.

    >>> trials = sr.simulate(sr.Setup(), sr.AlignedSorter(), 0.5, 1e5, trials=200, seed=1)
    >>> print(trials.estimates.mean().round(1))
    0.5
    """

    axis: Point = 0.0

    def __post_init__(self) -> None:
        self._set(axis=checked_point("axis", self.axis))

    def _known_centroid(self) -> Point | None:
        return self.axis

    def _check(self, setup: Setup) -> None:
        if not isinstance(setup.source, Library):
            _require_size(self, setup)

    def _build(self, setup: Setup, photons: float) -> _core.Policy:
        setup._point("axis", self.axis)
        if setup.sorter.modes.channels == 1:
            raise ValueError(
                f"AlignedSorter needs two or more channels, got {_checks.show(setup.sorter.modes)}."
                " One count cannot tell size from brightness: use TwoStage, whose camera can."
            )
        return _core.aligned_sorter()

    def _plan(self) -> _core.Plan:
        return _core.Plan.two_stage(0.0)


@dataclass(frozen=True)
class SelfAligning(Policy):
    """A receiver that measures the sorter's own pointing error by aiming to each side.

    It picks each exposure by its expected effect on the final error. If the sorter has a
    `drift_std`, it follows the drift. `max_moves` limits how often the sorter is aimed, the first
    time included.

    >>> setup = sr.Setup(sorter=sr.Sorter(pointing_std=0.1))
    >>> trials = sr.simulate(setup, sr.SelfAligning(), 0.5, 1e5, trials=100, seed=1)
    >>> print(trials.estimates.mean().round(1))
    0.5
    """

    max_moves: int | None = None

    def __post_init__(self) -> None:
        if self.max_moves is not None:
            self._set(max_moves=_checks.integer("max_moves", self.max_moves, low=0, high=10**9))

    def _check(self, setup: Setup) -> None:
        _require_size(self, setup)

    def _build(self, setup: Setup, photons: float) -> _core.Policy:
        setup.camera._require_bounded()
        return _core.self_aligning(setup._instrument, photons, self._moves())

    def _plan(self) -> _core.Plan:
        return _core.Plan.self_aligning(self._moves())

    def _moves(self) -> int:
        return 10**9 if self.max_moves is None else self.max_moves


def _require_size(receiver: Policy, setup: Setup) -> None:
    if isinstance(setup.source, Emitters | Library):
        raise ValueError(
            "receiver must be AdaptiveDesign, TwoStage, DirectDetection or your own for "
            f"{type(setup.source).__name__}, got {type(receiver).__name__}, which plans for a "
            "shape with one size."
        )


def checked_receiver(value: object) -> Policy:
    """A built-in receiver as it is, and any other in its wrapper."""
    if isinstance(value, type) and issubclass(value, Receiver):
        name = value.__name__
        raise TypeError(f"receiver must be an instance, got the class {name}. Pass {name}().")
    receiver = _checks.instance("receiver", value, Receiver, "a receiver such as TwoStage()")
    if isinstance(receiver, Policy) and type(receiver).steps is Policy.steps:
        return receiver
    return OwnPolicy(receiver)
