"""Opens whatever the library has saved."""

from __future__ import annotations

from typing import Any

from .._common import _checks
from .._common._archive import PathLike, checked_path, read_archive
from .._receivers._controller import resumed
from .._receivers._run_file import read_run
from .._sweeps.result import SweepResult
from .._sweeps.result_file import read_result
from .._sweeps.stored import read_store


def load(path: PathLike) -> Any:
    """Reads back a saved sweep as a `SweepResult`, a saved run as a `Controller`, or a store.

    For a store's directory, `load(path).to_pandas()` has a row for each point, with its seed and
    build. The store is not changed.

    No code in a file is ever run. A damaged file, or one from a newer release, raises ValueError.
    In a store, a damaged file is left out with a warning.

    >>> sr.sweep(sr.Setup(), sr.TwoStage(), 0.5, 1e5, trials=50, seed=1).save("errors.npz")
    >>> sr.load("errors.npz").trials
    50
    """
    if (source := checked_path("path", path)).is_dir():
        return read_store(source)
    archive = read_archive(path)
    if archive.kind == "sweep":
        return SweepResult(**read_result(archive))
    if archive.kind == "run":
        run = read_run(archive)
        with archive.interpreting():
            return resumed(*run)
    if archive.kind in ("store", "batch"):
        raise ValueError(
            f"{archive.path} is one part of a store. Load its directory, {archive.path.parent}."
        )
    raise ValueError(
        f"{archive.path} must hold a sweep or a run, got a file of kind "
        f"{_checks.show(archive.kind)}. It may come from a newer subrayleigh."
    )
