"""Drives hardware with the receiver that `simulate` runs."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal

from . import _checks
from ._estimate import estimate
from ._evidence import Evidence, check_record
from ._fit import Fit
from ._receivers import Receiver, build_policy, checked_receiver
from ._records import Exposure, ModeCounts
from ._setup import Setup, checked_setup
from ._step import Step

if TYPE_CHECKING:
    from ._archive import PathLike


class Controller:
    """One run of `receiver`, on an object that is expected to send `photons` photons in all.

    Iterate over it for each `Step` to take, and `record` what each gave.
    """

    def __init__(self, setup: Setup, receiver: Receiver, photons: float) -> None:
        self._setup, self._receiver = checked_setup(setup), checked_receiver(receiver)
        self._photons = _checks.photons(photons)
        self._policy = build_policy(receiver, setup, self._photons)
        self._lock = threading.RLock()
        self._attempts = 0
        self._replay(())

    @property
    def setup(self) -> Setup:
        return self._setup

    @property
    def receiver(self) -> Receiver:
        return self._receiver

    @property
    def photons(self) -> float:
        return self._photons

    @property
    def exposures(self) -> tuple[Exposure, ...]:
        """Everything recorded so far, in order."""
        return tuple(self._records)

    @property
    def step(self) -> Step | None:
        """The exposure to take now, or None once the run is over."""
        with self._lock:
            if not self._current:
                self._replay(self._records)
            return self._step

    def __iter__(self) -> Iterator[Step]:
        while (step := self.step) is not None:
            attempts = self._attempts
            yield step
            if self._attempts == attempts:
                raise RuntimeError(f"Nothing was recorded for {step}. Call record in the loop.")

    def __next__(self) -> Step:
        return next(iter(self))

    def record(self, exposure: Exposure) -> None:
        """Takes the data of the current step, with the duration and axis that it really had.

        A record that is refused changes nothing, and the same step is asked for again.
        """
        with self._lock:
            self._attempts += 1
            check_record(self._setup, exposure, "exposure")
            if (step := self.step) is None:
                raise ValueError(
                    f"The run is over, got another exposure: {_checks.show(exposure)}. To use it, "
                    "pass it to estimate along with run.exposures."
                )
            if isinstance(exposure, ModeCounts) != (step.device == "sorter"):
                raise ValueError(
                    f"exposure must come from the {step.device}, as {step} asked, got "
                    f"{_checks.show(exposure)}."
                )
            # If the decision is interrupted, the record is safe and the next use replays it.
            self._current = False
            self._records.append(exposure)
            self._evidence.add(exposure)
            self._decide()
            self._current = True

    def estimate(
        self,
        *,
        likelihood: Literal["exact", "paper"] = "exact",
        method: Literal["ml", "posterior_mean"] = "ml",
        prior: Any = None,
        level: float = 0.95,
        centroid: float | None = None,
    ) -> Fit:
        """`estimate` on the records so far. An `AlignedSorter` supplies its own centroid."""
        return estimate(
            self._setup,
            self.exposures,
            likelihood=likelihood,
            method=method,
            prior=prior,
            level=level,
            centroid=self._receiver._known_centroid() if centroid is None else centroid,
        )

    def save(self, path: PathLike) -> None:
        """Stores the run, finished or not. `load` gives one that goes on from here."""
        from ._run_file import save_run

        save_run(self, path)

    def __reduce__(self) -> tuple[Any, ...]:
        return resumed, (self._setup, self._receiver, self._photons, self.exposures)

    def __repr__(self) -> str:
        state = "finished" if self.step is None else f"next {self.step}"
        return f"<Controller: {self._receiver!r}, {len(self._records)} exposures, {state}>"

    def _replay(self, records: Sequence[Exposure]) -> None:
        self._current = False
        self._records = list(records)
        self._evidence = Evidence(self._setup, self._receiver._known_centroid())
        self._state = self._policy.start()
        self._decide()
        for record in records:
            self._evidence.add(record)
            self._decide()
        self._current = True

    def _decide(self) -> None:
        step = self._state.next(self._evidence.core)
        self._step: Step | None
        if step is None:
            self._step = None
        elif step.camera:
            self._step = Step("camera", step.duration)
        else:
            self._step = Step("sorter", step.duration, self._evidence.outward(step.axis))


def resumed(
    setup: Setup, receiver: Receiver, photons: float, records: Sequence[Exposure]
) -> Controller:
    """A run that has made these records, whichever steps this release would have asked for."""
    run = Controller(setup, receiver, photons)
    run._replay([check_record(setup, item, f"exposure {i}") for i, item in enumerate(records)])
    return run
