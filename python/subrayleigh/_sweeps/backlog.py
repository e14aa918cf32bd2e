"""Cuts the missing trials of a sweep into tasks."""

from __future__ import annotations

from collections import deque

from .._simulation._options import Options
from .grid import Point
from .identity import Build
from .ledger import Ledger, Span
from .task import MAX_SPAN, Outcome, Task

#: Short enough that a pool falls idle within a second of Ctrl-C.
TASK_SECONDS = 0.2
#: The caller's own time for sending a task and taking it back, with a margin.
_HANDLING_SECONDS = 0.005
_FIRST_OFFER = 256
_MAX_POINTS = 1024


class Backlog:
    """The trials that no task holds. Tasks are sized by the pace of the last one to finish."""

    def __init__(self, ledger: Ledger, options: Options, threads: int | None, build: Build) -> None:
        self._ledger, self._options, self._threads, self._build = ledger, options, threads, build
        self._untouched = ledger.missing()
        self._returned: deque[Span] = deque()
        self._trials = ledger.total - ledger.done
        self._rate: float | None = None

    def __bool__(self) -> bool:
        return self._trials > 0

    def take(self, sharers: int = 1) -> Task:
        """The next task, when up to `sharers` of them are out at once."""
        seconds = max(TASK_SECONDS, _HANDLING_SECONDS * sharers)
        if sharers == 1:
            # Ctrl-C reaches the caller's own thread at once, and each task must find its pace anew.
            seconds *= 3
        offer = _FIRST_OFFER if self._rate is None else int(self._rate * seconds) + 1
        if sharers == 1:
            # With nobody waiting for the rest, the deadline alone ends the task.
            offer = max(2 * offer, MAX_SPAN if self._rate is None else _FIRST_OFFER)
        else:
            # Tasks shrink towards the end, so that the workers finish together.
            offer = min(offer, max(self._trials // sharers, offer // 8, 1))
        offer = max(offer, self._threads or 1)
        work: list[tuple[Point, Span]] = []
        while self and offer and len(work) < _MAX_POINTS:
            span = self._next_span(min(offer, MAX_SPAN))
            work.append((self._ledger.grid[self._ledger.index(span.seed)], span))
            offer -= span.size
        return Task(work, self._options, self._threads, seconds, self._build)

    def settle(self, outcome: Outcome) -> None:
        """Takes back what a task left undone, and learns from its pace."""
        self._returned.extendleft(reversed(outcome.left))
        self._trials += sum(span.size for span in outcome.left)
        self._rate = sum(node.size for _, node in outcome.nodes) / max(outcome.seconds, 1e-6)

    def _next_span(self, most: int) -> Span:
        seed, first, size = self._returned.popleft() if self._returned else next(self._untouched)
        while self._returned and self._returned[0][:2] == (seed, first + size):
            size += self._returned.popleft().size
        if size > most:
            self._returned.appendleft(Span(seed, first + most, size - most))
            size = most
        self._trials -= size
        return Span(seed, first, size)
