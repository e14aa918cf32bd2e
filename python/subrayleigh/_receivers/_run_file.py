"""The file that holds a run: its settings, its raw records and the step that comes next."""

from __future__ import annotations

from dataclasses import fields
from typing import Any, NamedTuple, get_args

import numpy as np

from .._common._archive import Archive, PathLike, write_archive
from .._common._description import from_data, to_data
from .._inference._data._records import Exposure
from .._optics._setup import Setup
from ._receiver import Receiver
from ._step import Pending, Step

#: Version 2 added images, start times, pairs for points, and the later fields of descriptions.
#: Version 3 added the modes and the focus of a record and of a step.
VERSION = 3
_RECORDS: dict[str, Any] = {kind.__name__: kind for kind in get_args(Exposure)}


class Run(NamedTuple):
    """All that is kept of a run."""

    setup: Setup
    receiver: Receiver
    photons: float
    records: tuple[Exposure, ...]
    step: Pending


def save_run(run: Run, path: PathLike) -> None:
    entries = []
    arrays: dict[str, Any] = {}
    for i, record in enumerate(run.records):
        data, keywords = record._parts()
        kind = next(name for name, base in _RECORDS.items() if isinstance(record, base))
        entries.append({"type": kind, **{k: to_data(v) for k, v in keywords.items()}})
        arrays[f"data_{i}"] = np.ma.getdata(data)
        if np.ma.is_masked(data):
            arrays[f"mask_{i}"] = np.ma.getmaskarray(data)
    header = {
        "setup": to_data(run.setup),
        "receiver": to_data(run.receiver),
        "photons": run.photons,
        "exposures": entries,
        "next": _step_data(run.step) if isinstance(run.step, Step) else run.step,
    }
    write_archive(path, "run", VERSION, header, arrays)


def _step_data(step: Step) -> dict[str, Any]:
    return {field.name: to_data(getattr(step, field.name)) for field in fields(step)}


def read_run(archive: Archive) -> Run:
    archive.require("run", VERSION)
    header, arrays = archive.header, archive.arrays
    with archive.interpreting():
        records = []
        for i, entry in enumerate(header["exposures"]):
            keywords = {name: from_data(value) for name, value in entry.items()}
            data = arrays[f"data_{i}"]
            if f"mask_{i}" in arrays:
                data = np.ma.MaskedArray(data, archive.array(f"mask_{i}", bool, data.shape))
            records.append(_RECORDS[keywords.pop("type")](data, **keywords))
        setup, receiver = from_data(header["setup"]), from_data(header["receiver"])
        asked = header["next"]
        step: Pending = (
            asked
            if asked in (None, "undecided")
            else Step(**{name: from_data(value) for name, value in asked.items()})
        )
        return Run(setup, receiver, header["photons"], tuple(records), step)
