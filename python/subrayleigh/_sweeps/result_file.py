"""The layout of a saved sweep."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._common import _checks
from .._common._archive import Archive, PathLike, write_archive
from .._common._description import from_data, to_data
from .._receivers._policies import checked_receiver
from .._simulation._options import Options
from .data import SweepData
from .grid import Grid
from .identity import Build
from .tables import STATISTICS, statistics

#: Version 2 added the plane, uncertain values, and the later fields of descriptions and options.
#: Version 3 added the builds that ran the trials, and scenes.
KIND, VERSION = "sweep", 3


def save_result(result: SweepData, path: PathLike) -> None:
    header = {
        "setups": [[label, to_data(setup)] for label, setup in result.setups.items()],
        "receivers": [
            [label, to_data(checked_receiver(item))] for label, item in result.receivers.items()
        ],
        "scenes": to_data(result.scenes),
        "trials": result.trials,
        "seed": result.seed,
        "options": to_data(result._options),
        "build": result._build._asdict(),
        "builds": [build._asdict() for build in result._builds],
    }
    arrays = {"theta": result.theta, "photons": result.photons} | statistics(result)
    write_archive(path, KIND, VERSION, header, arrays)


def read_result(archive: Archive) -> dict[str, Any]:
    """The fields of a `SweepData`."""
    archive.require(KIND, VERSION)
    header = archive.header
    with archive.interpreting():
        grid = Grid(
            {label: from_data(data) for label, data in header["setups"]},
            {label: from_data(data) for label, data in header["receivers"]},
            [from_data(data) for data in header.get("scenes") or ()]
            or archive.array("theta", np.float64, (None,)),
            archive.array("photons", np.float64, (None,)),
        )
        options = _checks.instance("options", from_data(header["options"]), Options, "options")
        arrays: dict[str, Any] = {"coverage": None}
        for name in STATISTICS:
            if name == "error_rate" and name not in archive.arrays:
                continue
            if name != "coverage" or options.level is not None:
                dtype = np.int64 if name == "failed" else np.float64
                arrays[name] = archive.array(name, dtype, grid.shape)
        return dict(
            setups=grid.setups,
            receivers=grid.receivers,
            theta=grid.theta,
            scenes=grid.scenes,
            photons=grid.photons,
            trials=_checks.trials(header["trials"]),
            seed=_checks.integer("seed", header["seed"], low=0, high=2**128 - 1),
            _options=options,
            _build=Build(**header["build"]),
            _builds=tuple(Build(**b) for b in (header["builds"] if archive.version > 2 else ())),
            **arrays,
        )
