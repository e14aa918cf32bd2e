"""Gets tasks done: in this thread, on a `concurrent.futures.Executor`, or on a Dask cluster."""

from __future__ import annotations

import concurrent.futures
import contextlib
import math
import os
import queue
import sys
import time
from collections.abc import Callable
from typing import Any

from .._common import _checks
from .backlog import Backlog
from .task import Outcome, Task, perform

Submit = Callable[[Task], Any]

#: Waits are cut this short because on Windows Ctrl-C does not end one.
_POLL_SECONDS = 0.1


def submitter(executor: object) -> Submit | None:
    """A function that hands a task to `executor` and returns its future."""
    if executor is None:
        return None
    if isinstance(executor, concurrent.futures.Executor):
        return lambda task: executor.submit(perform, task)
    # Whoever holds a client has imported its package.
    client: Any = executor
    if isinstance(executor, getattr(sys.modules.get("distributed"), "Client", ())):
        if client.asynchronous:
            raise ValueError("executor must be a blocking Client, got one with asynchronous=True.")
        return lambda task: client.submit(perform, task, pure=False)
    raise TypeError(
        "executor must be None, a concurrent.futures.Executor such as ProcessPoolExecutor() or a "
        f"distributed.Client, got {_checks.show(executor)}."
    )


def run_here(backlog: Backlog, accept: Callable[[Outcome], None]) -> None:
    while backlog:
        outcome = perform(backlog.take())
        backlog.settle(outcome)
        accept(outcome)


def run_on(
    submit: Submit, backlog: Backlog, accept: Callable[[Outcome], None], idle: Callable[[], None]
) -> None:
    """Keeps the workers busy until the backlog is empty. `idle` is called while none reports.

    On any error the tasks still out are cancelled. The executor stays the caller's to shut down.
    """
    window = _Window()
    finished: queue.SimpleQueue[tuple[Any, float]] = queue.SimpleQueue()
    out: dict[Any, tuple[float, float]] = {}
    try:
        while backlog or out:
            while backlog and len(out) < window.size:
                task, sent = backlog.take(window.size), time.perf_counter()
                future = submit(task)
                out[future] = sent, task.seconds
                future.add_done_callback(lambda done: finished.put((done, time.perf_counter())))
            try:
                future, arrived = finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                # An executor that is shut down may cancel a future and never call back.
                if any(future.cancelled() for future in out):
                    raise concurrent.futures.CancelledError(
                        "The executor cancelled a task of the sweep. Was it shut down?"
                    ) from None
                idle()
                continue
            sent, seconds = out.pop(future)
            outcome = future.result()
            window.adjust(arrived - sent - outcome.seconds, seconds)
            backlog.settle(outcome)
            accept(outcome)
    finally:
        for future in out:
            # A broken executor must not hide the error that is on its way out.
            with contextlib.suppress(Exception):
                future.cancel()


class _Window:
    """How many tasks to have out at once.

    Executors do not say how many workers they have, and a cluster's number changes. So the window
    grows while tasks start promptly and shrinks when they queue, settling near two for each worker.
    """

    def __init__(self) -> None:
        self.size = self._least = max(os.cpu_count() or 1, 4)
        self._latency = math.inf

    def adjust(self, waited: float, task_seconds: float) -> None:
        self._latency = min(self._latency, waited)
        queued = waited > self._latency + task_seconds
        self.size = max(self._least, self.size - 1) if queued else self.size + 1
