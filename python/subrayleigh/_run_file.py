"""The file that holds a run: its settings and raw records, from which the state is replayed."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._archive import Archive, PathLike, write_archive
from ._controller import Controller, resumed
from ._description import from_data, to_data
from ._records import Frame, ModeCounts, Photons

VERSION = 1
_RECORDS: dict[str, Any] = {"Photons": Photons, "Frame": Frame, "ModeCounts": ModeCounts}


def save_run(run: Controller, path: PathLike) -> None:
    entries, arrays = [], {}
    for i, record in enumerate(run.exposures):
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
    }
    write_archive(path, "run", VERSION, header, arrays)


def restore_run(archive: Archive) -> Controller:
    archive.require("run", VERSION)
    header, arrays = archive.header, archive.arrays
    try:
        records = []
        for i, entry in enumerate(header["exposures"]):
            keywords = dict(entry)
            data = np.ma.MaskedArray(arrays[f"data_{i}"], arrays.get(f"mask_{i}", False))
            records.append(_RECORDS[keywords.pop("type")](data, **keywords))
        setup, receiver = from_data(header["setup"]), from_data(header["receiver"])
        return resumed(setup, receiver, header["photons"], records)
    except (KeyError, TypeError, ValueError, np.ma.MaskError) as error:
        reason = f"it lacks {error}." if isinstance(error, KeyError) else str(error)
        raise ValueError(f"{archive.path} does not hold a sound run: {reason}") from error
