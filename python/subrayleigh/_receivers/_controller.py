"""Drives hardware with the receiver that `simulate` runs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from .._common import _checks
from .._common._archive import PathLike
from .._common._forks import Lock
from .._inference._data._evidence import check_record
from .._inference._data._records import Exposure, ModeCounts
from .._inference._decision._classify import Classification, classify
from .._inference._scene._estimate import estimate_scene
from .._inference._scene._fit import SceneFit
from .._inference._size._estimate import estimate
from .._inference._size._fit import Fit
from .._optics._library import Library
from .._optics._scenes import Emitters
from .._optics._setup import Setup, checked_setup
from . import _run_plot
from ._policies import checked_receiver
from ._policy import Decide
from ._receiver import Receiver
from ._run_file import Run, save_run
from ._step import Pending, Step

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Controller:
    """One run of `receiver`, on an object that is expected to send `photons` photons in all.

    Iterate over it for each `Step` to take, and `record` what each gave.

    >>> bench = sr.VirtualBench(sr.Setup(), theta=0.5, photons=1e5, seed=1)
    >>> run = sr.Controller(sr.Setup(), sr.TwoStage(), photons=1e5)
    >>> for step in run:
    ...     run.record(bench.expose(step))
    >>> print(round(run.estimate().theta, 1))
    0.5
    """

    def __init__(self, setup: Setup, receiver: Receiver, photons: float) -> None:
        self._begin(setup, receiver, photons)
        self._replay()

    @property
    def setup(self) -> Setup:
        return self._setup

    @property
    def receiver(self) -> Receiver:
        return self._receiver

    @property
    def photons(self) -> float:
        """What the object is expected to send in the whole run."""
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
                self._replay()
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

        A record without a `start` is given the end of the one before it. One that is refused
        changes nothing, and the same step is asked for again.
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
            if isinstance(exposure, ModeCounts) and step.modes and exposure.modes is None:
                raise ValueError(
                    "exposure must say which modes the sorter had, got modes=None for a step that "
                    "set them. Give ModeCounts(..., modes=step.modes)."
                )
            if step.focus and not exposure.focus:
                raise ValueError(
                    f"exposure must say where the focus was, got focus=0 for a step that moved it "
                    f"by {step.focus:g}. Give the record focus=step.focus."
                )
            # If the decision is interrupted, the record is safe and the next use replays it.
            if exposure.start is None:
                exposure = exposure._with(start=self._clock)
            self._current = False
            self._records.append(exposure)
            if self._state is None:
                self._replay()
            else:
                self._evidence.add(exposure)
                self._ask(self._state(exposure))

    def estimate(
        self,
        *,
        likelihood: Literal["exact", "paper"] = "exact",
        method: Literal["ml", "posterior_mean"] = "ml",
        prior: Any = None,
        level: float = 0.95,
        centroid: ArrayLike | None = None,
        angle: float | None = None,
        bounds: tuple[float, float] | None = None,
        outliers: Literal["drop", "keep"] = "drop",
    ) -> Fit:
        """`estimate` on the records so far. An `AlignedSorter` supplies its own centroid."""
        return estimate(
            self._setup,
            self.exposures,
            likelihood=likelihood,
            method=method,
            prior=prior,
            level=level,
            centroid=self._policy._known_centroid() if centroid is None else centroid,
            angle=angle,
            bounds=bounds,
            outliers=outliers,
        )

    def estimate_scene(
        self, *, level: float = 0.95, outliers: Literal["drop", "keep"] = "drop"
    ) -> SceneFit:
        """`estimate_scene` on the records so far."""
        return estimate_scene(self._setup, self.exposures, level=level, outliers=outliers)

    def classify(self, *, outliers: Literal["drop", "keep"] = "drop") -> Classification:
        """`classify` on the records so far. An `AlignedSorter` supplies its own centroid."""
        known = self._policy._known_centroid()
        return classify(self._setup, self.exposures, centroid=known, outliers=outliers)

    def plot(self, bench: _run_plot.Bench | None = None, ax: Axes | None = None) -> Axes:
        """Draws the commanded aim and the target's estimated path against time.

        With the `VirtualBench` that gave the records, it adds the true path.
        """
        true = None if bench is None else _run_plot.true_path(bench, self._setup._dimensions)
        turns = self._turns()
        if all(turn.axis is None for turn in turns):
            raise ValueError(f"A plot of the aim needs a record of the sorter, got none in {self}.")
        analyses: dict[type, Any] = {Emitters: self.estimate_scene, Library: self.classify}
        fit = analyses.get(type(self._setup.source), self.estimate)()
        return _run_plot.draw(
            turns, _run_plot.path(fit.centroid, fit.pointing, fit.drift), true, ax
        )

    def save(self, path: PathLike) -> None:
        """Stores the run, finished or not. `load` gives one that goes on from here."""
        save_run(Run(self._setup, self._policy, self._photons, *self._progress()), path)

    def __reduce__(self) -> tuple[Any, ...]:
        return resumed, (self._setup, self._receiver, self._photons, *self._progress())

    def __repr__(self) -> str:
        state = "finished" if self.step is None else f"next {self.step}"
        return f"<Controller: {self._policy!r}, {len(self._records)} exposures, {state}>"

    def _begin(self, setup: Setup, receiver: Receiver, photons: float) -> None:
        self._setup, self._policy = checked_setup(setup), checked_receiver(receiver)
        self._receiver = receiver
        self._photons = _checks.photons(photons)
        self._lock = Lock()
        self._attempts = 0
        self._records: list[Exposure] = []
        self._state: Decide | None = None
        self._step: Step | None = None
        self._current = False

    @property
    def _clock(self) -> float:
        """When the last record ended. Those of a run file of version 1 have no start."""
        time = 0.0
        for record in reversed(self._records):
            time += record._lasts
            if record.start is not None:
                return record.start + time
        return time

    def _turns(self) -> list[_run_plot.Turn]:
        turns, end = [], 0.0
        for record in self.exposures:
            start = end if record.start is None else record.start
            end = start + record._lasts
            axis = (
                self._setup._point("axis", record.axis) if isinstance(record, ModeCounts) else None
            )
            turns.append(_run_plot.Turn(start, end, axis))
        return turns

    def _progress(self) -> tuple[tuple[Exposure, ...], Pending]:
        """It never consults the receiver, so that no fault there can keep data from being saved."""
        with self._lock:
            return self.exposures, self._step if self._current else "undecided"

    def _replay(self) -> None:
        """Shows a fresh receiver every record, whether or not it would have asked for it."""
        self._evidence = self._policy._evidence(self._setup)
        self._state = self._policy._start(self._evidence, self._photons)
        step = self._state(None)
        for record in self._records:
            self._evidence.add(record)
            step = self._state(record)
        self._ask(step)

    def _ask(self, step: Step | None) -> None:
        self._step, self._current = step, True


def resumed(
    setup: Setup, receiver: Receiver, photons: float, records: Sequence[Exposure], step: Pending
) -> Controller:
    """A run that has made these records and asked for `step`, whatever this release would do.

    The receiver is not consulted until the run goes on.
    """
    run = Controller.__new__(Controller)
    run._begin(setup, receiver, photons)
    run._records = [check_record(setup, item, f"exposure {i}") for i, item in enumerate(records)]
    if step != "undecided":
        run._step, run._current = step, True
    return run
