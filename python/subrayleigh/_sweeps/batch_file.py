"""The layout of one batch of finished work in a store."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from .._common._archive import read_archive, write_archive
from .._common._description import to_data
from .ledger import Ledger
from .sums import Node, Sums

#: Version 2 added the plane, uncertain values, and the later fields of descriptions and options.
KIND, VERSION = "batch", 2


def write_batch(
    path: Path, settings: dict[str, Any], nodes: list[tuple[int, Node]], ledger: Ledger
) -> None:
    """Writes a row for each node, with all that is needed to compute it again."""
    grid = ledger.grid
    indices = [ledger.index(seed) for seed, _ in nodes]
    setup, receiver, theta, photons = np.array([grid.place(index) for index in indices]).T
    header: dict[str, Any] = {"settings": settings}
    arrays = {}
    for name, places in (("setup", setup), ("receiver", receiver)):
        _, rows, arrays[name] = np.unique(places, return_index=True, return_inverse=True)
        header[f"{name}s"] = [to_data(getattr(grid[indices[row]], name)) for row in rows]
    arrays |= {
        "theta": grid.theta[theta],
        "photons": grid.photons[photons],
        "seed": np.array([divmod(seed, 2**64) for seed, _ in nodes], dtype=np.uint64),
        "trials": np.array([(node.first, node.size) for _, node in nodes], dtype=np.int64),
        "sums": np.array([node.sums for _, node in nodes], dtype=np.float64),
    }
    write_archive(path, KIND, VERSION, header, arrays)


def read_batch(path: Path) -> tuple[dict[str, Any], list[tuple[int, Node]]]:
    """A batch's settings, and its nodes, each with its point's seed."""
    archive = read_archive(path)
    archive.require(KIND, VERSION)
    with archive.interpreting():
        seeds = archive.array("seed", np.uint64, (None, 2))
        trials = archive.array("trials", np.int64, (len(seeds), 2))
        sums = archive.array("sums", np.float64, (len(seeds), len(Sums._fields)))
        first, size = trials.T
        if ((first < 0) | (size < 1) | (size & (size - 1) != 0) | (first & (size - 1) != 0)).any():
            raise ValueError("its ranges of trials are not aligned powers of two.")
        columns = Sums(*sums.T)
        possible = (columns.estimated >= 0) & (columns.estimated <= size) & (columns.scatter >= 0)
        if not (np.isfinite(sums).all() and possible.all()):
            raise ValueError("it holds sums that no trials can give.")
        rows = zip(seeds.tolist(), trials.tolist(), sums.tolist(), strict=True)
        return dict(archive.header["settings"]), [
            (high << 64 | low, Node(start, count, Sums(*values)))
            for (high, low), (start, count), values in rows
        ]
