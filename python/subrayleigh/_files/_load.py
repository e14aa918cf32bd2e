"""Opens whatever the library has saved."""

from __future__ import annotations

from typing import Any

from .._common import _checks
from .._common._archive import PathLike, checked_path, read_archive
from .._receivers._controller import resumed
from .._receivers._run_file import read_run
from .._sweeps.result import SweepResult
from .._sweeps.result_file import read_result


def load(path: PathLike) -> Any:
    """Reads back a saved sweep as a `SweepResult`, or a saved run as a `Controller`.

    No code in a file is ever run. A damaged file, or one from a newer release, raises ValueError.
    """
    if checked_path("path", path).is_dir():
        raise ValueError(
            f"path must be a file written by save(), got the directory {path}. To read a store, "
            "call sweep again with it as store."
        )
    archive = read_archive(path)
    if archive.kind == "sweep":
        return SweepResult(**read_result(archive))
    if archive.kind == "run":
        run = read_run(archive)
        with archive.interpreting():
            return resumed(*run)
    if archive.kind in ("store", "batch"):
        raise ValueError(
            f"{archive.path} is one part of a store. To read the store, call sweep again with "
            "its directory as store."
        )
    raise ValueError(
        f"{archive.path} must hold a sweep or a run, got a file of kind "
        f"{_checks.show(archive.kind)}. It may come from a newer subrayleigh."
    )
