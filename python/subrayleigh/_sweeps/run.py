"""The entry point of a sweep."""

from __future__ import annotations

import contextlib
import itertools
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._common import _checks
from .._common._archive import PathLike, checked_path
from .._common._points import Point
from .._common._progress import progress_bar
from .._optics._library import Library
from .._optics._scenes import Scene
from .._optics._setup import Setup
from .._receivers._receiver import Receiver
from .._simulation._options import Options
from .._simulation._stage import Stage
from .backlog import Backlog
from .bounds import cramer_rao_bounds
from .choices import error_rate, library_in
from .executors import Submit, run_here, run_on, submitter
from .grid import Grid
from .identity import this_build
from .ledger import Ledger
from .result import SweepResult
from .store import Store, checked_reuse
from .task import Outcome

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from distributed import Client


def sweep(
    setups: Setup | Iterable[Setup] | Mapping[Any, Setup],
    receivers: Receiver | Iterable[Receiver] | Mapping[Any, Receiver],
    theta: ArrayLike | Scene | Sequence[Scene] | Library,
    photons: ArrayLike,
    *,
    trials: int = 1000,
    seed: _checks.Seed = None,
    executor: Executor | Client | None = None,
    store: PathLike | None = None,
    centroid: Point = 0.0,
    likelihood: Literal["exact", "paper"] = "exact",
    method: Literal["ml", "posterior_mean"] = "ml",
    prior: Any = None,
    level: float | None = None,
    sampling: Literal["auto", "photons", "binned"] = "auto",
    assumed: Setup | None = None,
    stage: Stage | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    angle: float | None = None,
    bounds: tuple[float, float] | None = None,
    reuse: Literal["build", "all"] = "build",
) -> SweepResult:
    """Simulates every combination of setup, receiver, size and photon budget.

    setups, receivers: one object, a list, or a dict from label to object.
    theta, photons: one number or a list. A `Scene`, or a list of them, may stand for `theta`.
    seed: a point's trials depend on this and on that point alone, so adding a point changes no
        other. None draws a seed, or takes that of the store's first sweep.
    executor: a `concurrent.futures.Executor` or a Dask `Client`. It changes no bit of the result.
    store: a directory for finished work. A later call computes only what it does not find there.
    reuse: whose work to take from the store. "build" takes this build's alone, so that the store
        changes no bit of the result. "all" also takes that of others, such as earlier releases.
    threads: for each task. None means one with an executor, and follows OpenMP without.

    The other options are those of `simulate`.

    >>> receivers = [sr.DirectDetection(), sr.TwoStage()]
    >>> sr.sweep(sr.Setup(), receivers, [0.1, 0.3, 1.0], 1e5, trials=50, seed=1).mse.shape
    (1, 2, 3, 1)
    """
    grid = Grid(setups, receivers, theta, photons)
    options = Options(
        centroid, likelihood, method, prior, level, sampling, assumed, stage, angle, bounds
    )
    trials, threads = _checks.trials(trials), _checks.threads(threads)
    seed = None if seed is None else _checks.seed(seed)
    progress = None if progress is None else _checks.flag("progress", progress)
    directory = None if store is None else checked_path("store", store)
    checked_reuse(reuse)
    submit = submitter(executor)
    grid.check(options)
    arrays: dict[str, Any] = cramer_rao_bounds(grid, options)

    build = this_build()
    kept = None if directory is None else Store(directory, seed, options, build)
    seed = kept.seed if kept else _checks.seed(seed)
    ledger = Ledger(grid, seed, trials)
    builds = kept.restore(ledger, reuse) if kept else (build,)
    backlog = Backlog(ledger, options, (threads or 1) if submit else threads, build)
    with progress_bar(ledger.total, progress) as report:
        _work(backlog, submit, ledger, kept, report)

    arrays |= ledger.arrays()
    arrays["failed"] = arrays["failed"].astype(np.int64)
    if any(library_in(setup, options) for setup in grid.setups.values()):
        arrays["error_rate"] = rates = np.empty(grid.shape)
        for (i, setup), (k, scene) in itertools.product(
            enumerate(grid.setups.values()), enumerate(grid.scenes or ())
        ):
            rates[i, :, k] = error_rate(setup, options, scene, arrays["coverage"][i, :, k])
    if options.level is None:
        arrays["coverage"] = None
    if failed := int(arrays["failed"].sum()):
        warnings.warn(
            f"{failed:,} trials, at {np.count_nonzero(arrays['failed']):,} of {len(grid):,} points,"
            " saw no photon and have no estimate. They are counted in failed and left out of mse.",
            RuntimeWarning,
            stacklevel=2,
        )
    return SweepResult(
        setups=grid.setups,
        receivers=grid.receivers,
        theta=grid.theta,
        scenes=grid.scenes,
        photons=grid.photons,
        trials=trials,
        seed=seed,
        _options=options,
        _build=build,
        _builds=builds,
        **arrays,
    )


def _work(
    backlog: Backlog,
    submit: Submit | None,
    ledger: Ledger,
    store: Store | None,
    report: Callable[[int], None],
) -> None:
    """Empties the backlog into the ledger. However it ends, finished work reaches the store."""

    def accept(outcome: Outcome) -> None:
        if store:
            store.keep(outcome.nodes, ledger)
        for seed, node in outcome.nodes:
            ledger.add(seed, node)
        report(ledger.done)

    def idle() -> None:
        if store:
            store.keep([], ledger)

    report(ledger.done)
    try:
        if submit:
            run_on(submit, backlog, accept, idle)
        else:
            run_here(backlog, accept)
    except BaseException:
        if store:
            with contextlib.suppress(OSError):
                store.flush(ledger)
        raise
    if store:
        store.flush(ledger)
