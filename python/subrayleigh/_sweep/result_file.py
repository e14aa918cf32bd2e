"""The layout of a saved sweep."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks
from .._archive import Archive, PathLike, write_archive
from .._description import from_data, to_data
from .._options import Options
from .grid import Grid
from .identity import Build
from .tables import STATISTICS, statistics

if TYPE_CHECKING:
    from .result import SweepResult

KIND, VERSION = "sweep", 1


def save_result(result: SweepResult, path: PathLike) -> None:
    header = {
        "setups": [[label, to_data(setup)] for label, setup in result.setups.items()],
        "receivers": [[label, to_data(receiver)] for label, receiver in result.receivers.items()],
        "trials": result.trials,
        "seed": result.seed,
        "options": to_data(result._options),
        "build": result._build._asdict(),
    }
    arrays = {"theta": result.theta, "photons": result.photons} | statistics(result)
    write_archive(path, KIND, VERSION, header, arrays)


def restore_result(archive: Archive) -> SweepResult:
    from .result import SweepResult

    archive.require(KIND, VERSION)
    header = archive.header
    with archive.interpreting():
        grid = Grid(
            {label: from_data(data) for label, data in header["setups"]},
            {label: from_data(data) for label, data in header["receivers"]},
            archive.array("theta", np.float64, (None,)),
            archive.array("photons", np.float64, (None,)),
        )
        options = _checks.instance("options", from_data(header["options"]), Options, "options")
        arrays: dict[str, Any] = {"coverage": None}
        for name in STATISTICS:
            if name != "coverage" or options.level is not None:
                dtype = np.int64 if name == "failed" else np.float64
                arrays[name] = archive.array(name, dtype, grid.shape)
        return SweepResult(
            setups=grid.setups,
            receivers=grid.receivers,
            theta=grid.theta,
            photons=grid.photons,
            trials=_checks.trials(header["trials"]),
            seed=_checks.integer("seed", header["seed"], low=0, high=2**128 - 1),
            _options=options,
            _build=Build(**header["build"]),
            **arrays,
        )
