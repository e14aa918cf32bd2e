"""`subrayleigh sweep`."""

from __future__ import annotations

import argparse
import contextlib
import signal
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import subrayleigh as sr

from .._common import _checks
from ._outputs import check_outputs, save_plot
from ._values import whole

if TYPE_CHECKING:
    from concurrent.futures import Executor

SUMMARY = "simulate every combination of setup, receiver, size and photon budget in a study"
#: Far more than a repr shows, since here nobody can ask the result for the rest.
_MOST_ROWS = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", type=Path, help="a TOML study file")
    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, metavar="FILE", help="save the result, for subrayleigh.load")
    add("--csv", type=Path, metavar="FILE", help="write a table with a row for each point")
    add("--plot", type=Path, metavar="FILE", help="draw the errors and the bounds")
    add = parser.add_argument_group("running (these override the study file)").add_argument
    add("--trials", type=whole, metavar="N", help="trials for each point")
    add("--seed", type=whole, metavar="S", help="the random seed")
    add("--store", type=Path, metavar="DIR", help="keep finished work here, and resume from it")
    add("--reuse", choices=["build", "all"], help="take this build's stored work, or any (build)")
    add("--threads", type=whole, metavar="N", help="threads in each process")
    add("--workers", type=whole, metavar="N", help="run in this many processes")


def run(arguments: argparse.Namespace) -> None:
    from .._files._study_file import read_study
    from .._sweeps.display import as_text

    study = read_study(arguments.study)
    for name in ("trials", "seed", "store", "reuse", "threads"):
        if (value := getattr(arguments, name)) is not None:
            study[name] = value
    outputs = {"--out": arguments.out, "--csv": arguments.csv, "--plot": arguments.plot}
    check_outputs(outputs, [arguments.study])
    with _pool(arguments.workers) as executor:
        result = sr.sweep(**study, executor=executor)
    if arguments.out:
        result.save(arguments.out)
    if arguments.csv:
        result.to_csv(arguments.csv)
    if arguments.plot:
        save_plot(result.plot, arguments.plot)
    print(as_text(result, _MOST_ROWS))


@contextlib.contextmanager
def _pool(workers: int | None) -> Iterator[Executor | None]:
    if workers is None:
        yield None
        return
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        _checks.integer("workers", workers, low=1, high=1024),
        multiprocessing.get_context("spawn"),
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    try:
        # Ctrl-C reaches the workers too, and each would print a traceback. Started here, they
        # ignore it even while they import.
        with _ignoring_interrupts():
            for _ in range(workers):
                pool.submit(int)
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _ignoring_interrupts() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
