"""The layout of one batch of finished work in a store."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._common import _checks
from .._common._archive import Archive, read_archive, write_archive
from .._common._description import from_data, to_data
from .._optics._scenes import Scene
from .._optics._setup import Setup
from .._receivers._receiver import Receiver
from .._simulation._options import Options
from .grid import Point
from .identity import Build
from .ledger import Ledger
from .sums import Node, Sums

#: Version 2 added the plane, uncertain values, and the later fields of descriptions and options.
#: Version 3 added scenes.
KIND, VERSION = "batch", 3

#: The digests of its study and of its build, the time, and a random part.
_NAME = re.compile(r"[0-9a-f]{16}-[0-9a-f]{8}-(?P<time>[0-9a-f]{16})-[0-9a-f]{8}\.npz")


class Batch(NamedTuple):
    """The sweep's seed, its options as plain data, and nodes, each with its point's seed."""

    seed: int
    options: Any
    build: Build
    nodes: list[tuple[int, Node]]
    archive: Archive

    def described(self) -> tuple[Options, list[Point]]:
        """The options, and the point of each node. Resuming needs neither."""
        archive, shape = self.archive, (len(self.nodes),)
        with archive.interpreting():
            columns: list[list[Any]] = []
            for name, kind in (("setup", Setup), ("receiver", Receiver)):
                listed = map(from_data, archive.header[f"{name}s"])
                items = [_checks.instance(name, item, kind, f"a {name}") for item in listed]
                columns.append([items[place] for place in archive.arrays[name].reshape(shape)])
            columns += [archive.array(n, np.float64, shape).tolist() for n in ("theta", "photons")]
            if "scene" in archive.arrays:
                scenes = [from_data(data) for data in archive.header["scenes"]]
                scenes = [_checks.instance("scene", item, Scene, "a Scene") for item in scenes]
                columns[2] = [scenes[place] for place in archive.arrays["scene"].reshape(shape)]
            options = _checks.instance("options", from_data(self.options), Options, "options")
            return options, [Point(*row) for row in zip(*columns, strict=True)]


def batch_paths(directory: Path) -> list[Path]:
    """Oldest first, so that few points are ever half restored."""
    matches = filter(None, map(_NAME.fullmatch, os.listdir(directory)))
    return [directory / match[0] for match in sorted(matches, key=lambda match: match["time"])]


def stored_seed(value: object) -> int:
    return _checks.integer("seed", value, low=0, high=2**128 - 1)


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
    if grid.scenes:
        used, arrays["scene"] = np.unique(theta, return_inverse=True)
        header["scenes"] = [to_data(grid.scenes[place]) for place in used]
    arrays |= {
        "theta": grid.theta[theta],
        "photons": grid.photons[photons],
        "seed": np.array([divmod(seed, 2**64) for seed, _ in nodes], dtype=np.uint64),
        "trials": np.array([(node.first, node.size) for _, node in nodes], dtype=np.int64),
        "sums": np.array([node.sums for _, node in nodes], dtype=np.float64),
    }
    write_archive(path, KIND, VERSION, header, arrays)


def read_batch(path: Path) -> Batch:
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
        nodes = [
            (high << 64 | low, Node(start, count, Sums(*values)))
            for (high, low), (start, count), values in rows
        ]
        settings = archive.header["settings"]
        build = Build(**{name: str(value) for name, value in settings["build"].items()})
        return Batch(stored_seed(settings["seed"]), settings["options"], build, nodes, archive)
