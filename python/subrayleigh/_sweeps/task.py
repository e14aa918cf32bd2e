"""One short turn of work, as a worker sees it.

The cost of a trial spans many orders of magnitude, so a task is bounded by time: the worker does
what it can of the trials on offer and hands back the rest.
"""

from __future__ import annotations

import os
import time
from dataclasses import dataclass

import numpy as np

from .._receivers._own_policy import OwnPolicy
from .._receivers._policy import build_policy
from .._simulation._options import Options
from .._simulation._simulate import run_trials
from .grid import Point
from .identity import Build, code_mask, this_build
from .ledger import Span
from .sums import Node, fold, leaves

#: Bounds the memory of a task, which holds about a hundred bytes for each trial of one span.
MAX_SPAN = 2**17
#: A pace measured on some trials is trusted for this many times as many.
_TRUST = 32


@dataclass(frozen=True)
class Task:
    work: list[tuple[Point, Span]]
    options: Options
    threads: int | None
    seconds: float
    build: Build


@dataclass(frozen=True)
class Outcome:
    """The finished nodes, each with its point's seed; the spans not reached; the time taken."""

    nodes: list[tuple[int, Node]]
    left: list[Span]
    seconds: float


def perform(task: Task) -> Outcome:
    """Works through the task in order until its time is up. At least one trial is always done."""
    if (build := this_build()) != task.build:
        raise RuntimeError(
            f"A worker runs {build}, but the sweep was started with {task.build}, and their "
            "results may differ. Install the same wheel everywhere, and set "
            "SUBRAYLEIGH_ISA to a set that every machine has, for the workers and for the caller."
        )
    start = time.perf_counter()
    pace = _Pace(task.threads, start + task.seconds)
    nodes: list[tuple[int, Node]] = []
    left: list[Span] = []
    for point, span in task.work:
        done = 0
        if not nodes or not pace.expired():
            finished = _run_span(task, point, span, pace)
            nodes += [(span.seed, node) for node in finished]
            done = sum(node.size for node in finished)
        if done < span.size:
            left.append(Span(span.seed, span.first + done, span.size - done))
    return Outcome(nodes, left, time.perf_counter() - start)


class _Pace:
    """Chooses how many trials to run in one call, so as to end near a deadline."""

    def __init__(self, threads: int | None, deadline: float) -> None:
        # Fewer would leave threads idle.
        self._least = 1 if threads == 1 else 4 * (threads or os.cpu_count() or 1)
        self._deadline = deadline
        self._kind: object = None
        self._trials, self._seconds = 0, 0.0

    def expired(self) -> bool:
        return time.perf_counter() >= self._deadline

    def move_to(self, point: Point) -> None:
        """Forgets the pace, unless only theta has changed."""
        kind = (point.setup, point.receiver, point.photons)
        if kind != self._kind:
            self._kind, self._trials, self._seconds = kind, 0, 0.0

    def record(self, trials: int, seconds: float) -> None:
        self._trials += trials
        self._seconds += seconds

    def next_count(self) -> int:
        rate = self._trials / max(self._seconds, 1e-9)
        fitting = int(rate * (self._deadline - time.perf_counter())) + 1
        return max(self._least, min(fitting, _TRUST * self._trials))


def _run_span(task: Task, point: Point, span: Span, pace: _Pace) -> list[Node]:
    if isinstance(point.receiver, OwnPolicy):
        point.receiver.require_unchanged()
    else:
        # Built here, the receiver's tables do not count towards the pace of its trials.
        build_policy(point.receiver, task.options.assumed or point.setup, point.photons)
    seed = span.seed ^ code_mask(point.receiver)
    pace.move_to(point)
    parts, done = [], 0
    while not done or (done < span.size and not pace.expired()):
        count = min(pace.next_count(), span.size - done)
        start = time.perf_counter()
        trials = run_trials(*point, task.options, seed, span.first + done, count, task.threads)
        pace.record(count, time.perf_counter() - start)
        parts.append(leaves(trials, point.setup._scale))
        done += count
    return fold(span.first, np.concatenate(parts, axis=1))
