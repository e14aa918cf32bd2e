"""Answers for a designer, from the information that a receiver gathers."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common import _checks
from .._inference._diagnostics._error_budget import ErrorBudget
from .._optics._setup import Setup
from .._planning._predictions import photon_numbers, plannable
from ._policies import checked_receiver
from ._receiver import Receiver


def photons_needed(
    setup: Setup, receiver: Receiver, theta: ArrayLike, error: ArrayLike, *, angle: ArrayLike = 0.0
) -> Any:
    """The fewest photons with which `receiver` measures `theta` to a standard deviation `error`.

    It rests on the Cramér–Rao bound, with the aim's uncertainty counted as noise, so it holds for
    an error well below `theta`. It is infinite if 1e14 photons are not enough, and at least 1.

    >>> print(round(sr.photons_needed(sr.Setup(), sr.AlignedSorter(), 0.1, error=0.01), -3))
    40000.0
    """
    instrument, plan = plannable(setup), checked_receiver(receiver)._plan()
    errors = _checks.argument("error", error)
    _checks.positive("error", errors.min())
    places, (sizes, targets, angles) = _checks.broadcast(
        theta=setup._sizes(theta), error=errors, angle=setup._angles(angle)
    )

    def needed(size: float, target: float, turn: float) -> float:
        def enough(photons: float) -> bool:
            return math.sqrt(plan.information(instrument, size, photons, turn)) * target >= 1

        return _first(enough, 1.0, _checks.MAX_PHOTONS, 10.0)

    cases = zip(sizes.tolist(), (targets / setup._scale).tolist(), angles.tolist(), strict=True)
    return _checks.shaped(np.array([needed(*case) for case in cases]), places)


def smallest_size(
    setup: Setup,
    receiver: Receiver,
    photons: ArrayLike,
    *,
    relative_error: float = 1.0,
    angle: ArrayLike = 0.0,
) -> Any:
    """The smallest theta that `receiver` measures to a standard deviation `relative_error * theta`.

    It rests on the same bound as `photons_needed`, and is infinite if no size is resolved.

    >>> size = sr.smallest_size(sr.Setup(), sr.AlignedSorter(), 1e4, relative_error=0.1)
    >>> print(round(size, 2))
    0.2
    """
    instrument, plan = plannable(setup), checked_receiver(receiver)._plan()
    setup.source._require_size()
    share = _checks.fraction("relative_error", relative_error)
    places, (counts, angles) = _checks.broadcast(
        photons=photon_numbers(photons), angle=setup._angles(angle)
    )

    def smallest(count: float, turn: float) -> float:
        def resolved(size: float) -> bool:
            return math.sqrt(plan.information(instrument, size, count, turn)) * share * size >= 1

        most = instrument.max_theta / 4
        # The quantum bound rules out anything smaller than this start.
        return _first(resolved, min(most / 64 / math.sqrt(count), most), most, 1.5)

    cases = zip(counts.tolist(), angles.tolist(), strict=True)
    return _checks.shaped(np.array([smallest(*case) for case in cases]) * setup._scale, places)


def error_budget(
    setup: Setup, receiver: Receiver, theta: float, photons: float, *, angle: float = 0.0
) -> ErrorBudget:
    """The error that `receiver` would reach, and how much of its variance each cause brings.

    "photon noise" is what would be left if everything else were known. It rests on the same bound
    as `photons_needed`, so it holds for an error well below `theta`.

    >>> setup = sr.Setup(sorter=sr.Sorter(pointing_std=0.05))
    >>> print(round(sr.error_budget(setup, sr.TwoStage(), 0.2, 1e5).error, 2))
    0.03
    """
    instrument, plan = plannable(setup), checked_receiver(receiver)._plan()
    size = setup._size(_checks.positive("theta", theta))
    turn = float(setup._angles(_checks.real("angle", angle)))
    case = instrument, size, _checks.photons(photons), turn
    information = plan.information(*case)
    if not information > 0:
        raise ValueError(
            f"{receiver!r} learns nothing of the size at theta = {theta:g} with this setup, so "
            "there is no error to divide. Try another receiver."
        )
    return ErrorBudget(setup._scale / math.sqrt(information), dict(plan.shares(*case)))


def _first(holds: Callable[[float], bool], low: float, high: float, factor: float) -> float:
    """The first value from `low` to `high` at which a condition holds, to six digits."""
    above = low
    while not holds(above):
        if above >= high:
            return math.inf
        low, above = above, min(above * factor, high)
    while above > low * (1 + 1e-6):
        middle = math.sqrt(low * above)
        low, above = (low, middle) if holds(middle) else (middle, above)
    return above
