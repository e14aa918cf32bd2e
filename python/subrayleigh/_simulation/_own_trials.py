"""Puts a receiver that is written in Python inside the core's trial loop."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from .. import _core
from .._common._checks import FloatArray
from .._common._points import as_given
from .._inference._data._evidence import Evidence, fine_pitch
from .._inference._data._records import (
    BinnedPhotons,
    DeferredPhotons,
    Exposure,
    Frame,
    Image,
    ModeCounts,
    Photons,
)
from .._optics._setup import Setup
from .._receivers._policy import Decide, Policy
from .._receivers._step import Step, core_step
from ._bench import VirtualBench

Pair = tuple[float, float]


class OwnTrials:
    """Trials from `first` on, which must run in order and on one thread.

    `bench` gives the `VirtualBench` of a trial, where an ideal camera's bins are to be handed over
    as positions. `where` ends the note that an exception gets.
    """

    def __init__(
        self,
        receiver: Policy,
        believed: Setup,
        photons: float,
        first: int,
        bench: Callable[..., VirtualBench] | None,
        where: str,
    ) -> None:
        self.receiver, self.believed, self.photons = receiver, believed, photons
        self.bench, self.where, self._next = bench, where, first

    def __call__(self, origin: Pair) -> _Trial:
        self._next += 1
        return _Trial(self, self._next - 1, origin)


class _Trial:
    def __init__(self, trials: OwnTrials, number: int, origin: Pair) -> None:
        self._trials, self._number, self._setup = trials, number, trials.believed
        self._origin = origin[0] * self._setup._scale, origin[1] * self._setup._scale
        self._steps: list[Step] = []
        self._clock = 0.0
        bench = trials.bench
        self._replay = bench and _Replay(functools.partial(bench, trial=number), self._steps)

    def __call__(
        self, core: _core.Evidence, values: FloatArray, grid: Pair | None
    ) -> _core.Step | None:
        try:
            if self._steps:
                step = self._decide(self._record(values, grid))
            else:
                self._evidence = Evidence.around(self._setup, core, self._origin)
                self._decide: Decide = self._trials.receiver._start(
                    self._evidence, self._trials.photons
                )
                step = self._decide(None)
        except Exception as error:
            error.add_note(
                f"This was in trial {self._number} of {self._trials.receiver!r}, after "
                f"{len(self._steps)} of its exposures, {self._trials.where}"
            )
            raise
        if step is None:
            return None
        self._steps.append(step)
        return core_step(step, self._evidence)

    def _record(self, values: FloatArray, grid: Pair | None) -> Exposure:
        setup, step = self._setup, self._steps[-1]
        times: dict[str, Any] = {"duration": step.duration, "start": self._clock}
        if step.focus:
            times["focus"] = step.focus
        self._clock += step.duration
        if step.device == "sorter":
            axis = as_given(*setup._point("axis", step.axis), setup._dimensions)
            return ModeCounts._trusted(counts=values, axis=axis, modes=step.modes, **times)
        if grid is None:
            places = values.reshape(-1, 2) if setup._dimensions == 2 else values
            positions = places * setup._scale + as_given(*self._origin, setup._dimensions)
            return Photons._trusted(positions=positions, **times)
        origin = self._evidence.outward(grid)
        if setup.camera.pixel is not None:
            kind = Frame if setup._dimensions == 1 else Image
            return kind._trusted(counts=values, origin=origin, **times)
        bins = BinnedPhotons._trusted(
            counts=values, origin=origin, pitch=fine_pitch(setup), **times
        )
        if not self._replay:
            return bins
        return DeferredPhotons(
            bins, functools.partial(self._replay.positions, len(self._steps) - 1)
        )


class _Replay:
    """Takes a trial's steps again, on a bench that lists the photons of the same draw."""

    def __init__(self, bench: Callable[[], VirtualBench], steps: list[Step]) -> None:
        self._make, self._steps = bench, steps
        self._bench: VirtualBench | None = None
        self._taken = 0

    def positions(self, index: int) -> FloatArray:
        if self._bench is None or self._taken > index:
            self._bench, self._taken = self._make(), 0
        for step in self._steps[self._taken : index + 1]:
            record = self._bench.expose(step)
        self._taken = index + 1
        assert isinstance(record, Photons)
        return record.positions
