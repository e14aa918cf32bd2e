"""A receiver as the library runs and stores it."""

from __future__ import annotations

import functools
from collections.abc import Callable, Generator
from typing import Any

from .. import _core
from .._common import _checks
from .._common._description import Description
from .._common._points import Point
from .._inference._data._evidence import Evidence, check_record
from .._inference._data._records import Exposure
from .._optics._setup import Setup, checked_setup
from ._receiver import Receiver
from ._step import Step, public_step

#: One run. It is given None at first, and then each record once the evidence holds it. It answers
#: with the next step, or with None when the run is over.
Decide = Callable[[Exposure | None], Step | None]


class Policy(Receiver, Description, abstract=True):
    def steps(self, setup: Setup, photons: float) -> Generator[Step, Any, None]:
        """Yields each `Step`, and is sent its record. Another receiver can `yield from` it."""
        evidence = self._evidence(checked_setup(setup))
        decide, record = self._start(evidence, _checks.photons(photons)), None
        while (step := decide(record)) is not None:
            record = check_record(setup, (yield step), "the record")
            evidence.add(record)

    def _evidence(self, setup: Setup) -> Evidence:
        """That of a run which has not begun."""
        known = self._known_centroid()
        return Evidence(setup, known, exact=known is not None)

    def _start(self, evidence: Evidence, photons: float) -> Decide:
        state = build_policy(self, evidence.setup, photons).start()

        def decide(_: Exposure | None) -> Step | None:
            step = state.next(evidence.core)
            return None if step is None else public_step(step, evidence)

        return decide

    def _check(self, setup: Setup) -> None:
        """Raises if it cannot serve this setup's source."""

    def _build(self, setup: Setup, photons: float) -> _core.Policy:
        raise NotImplementedError

    def _plan(self) -> _core.Plan:
        """What it could reach if it knew the size."""
        raise NotImplementedError

    def _known_centroid(self) -> Point | None:
        """Where the receiver is told that the centroid is, if it is told."""
        return None


@functools.lru_cache(maxsize=256)
def build_policy(receiver: Policy, setup: Setup, photons: float) -> _core.Policy:
    """The receiver's tables for one instrument and photon budget, made once and shared."""
    receiver._check(setup)
    return receiver._build(setup, photons)
