"""The file that holds a run: its settings, its raw records and the step that comes next."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from ._archive import Archive, PathLike, write_archive
from ._controller import Controller, Pending, resumed
from ._description import from_data, to_data
from ._records import Frame, ModeCounts, Photons
from ._step import Step

VERSION = 1
_RECORDS: dict[str, Any] = {"Photons": Photons, "Frame": Frame, "ModeCounts": ModeCounts}


def save_run(run: Controller, path: PathLike) -> None:
    entries = []
    arrays: dict[str, Any] = {}
    records, step = run._progress()
    for i, record in enumerate(records):
        data, keywords = record._parts()
        kind = next(name for name, base in _RECORDS.items() if isinstance(record, base))
        entries.append({"type": kind, **keywords})
        arrays[f"data_{i}"] = np.ma.getdata(data)
        if np.ma.is_masked(data):
            arrays[f"mask_{i}"] = np.ma.getmaskarray(data)
    header = {
        "setup": to_data(run.setup),
        "receiver": to_data(run.receiver),
        "photons": run.photons,
        "exposures": entries,
        "next": asdict(step) if isinstance(step, Step) else step,
    }
    write_archive(path, "run", VERSION, header, arrays)


def restore_run(archive: Archive) -> Controller:
    archive.require("run", VERSION)
    header, arrays = archive.header, archive.arrays
    with archive.interpreting():
        records = []
        for i, entry in enumerate(header["exposures"]):
            keywords = dict(entry)
            data = arrays[f"data_{i}"]
            if f"mask_{i}" in arrays:
                data = np.ma.MaskedArray(data, archive.array(f"mask_{i}", bool, data.shape))
            records.append(_RECORDS[keywords.pop("type")](data, **keywords))
        setup, receiver = from_data(header["setup"]), from_data(header["receiver"])
        asked = header["next"]
        step: Pending = asked if asked in (None, "undecided") else Step(**asked)
        return resumed(setup, receiver, header["photons"], records, step)
