"""All that a store holds, whichever seeds, options and builds made it. Nothing is written."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._common import _checks
from .._common._archive import NewerFormatError
from .._common._caller import warn
from .._optics._scenes import Scene
from .._optics._setup import Setup
from .._receivers._receiver import Receiver
from .._simulation._options import Options
from .._simulation._scene import true_size
from .batch_file import batch_paths, read_batch
from .choices import error_rate
from .data import keywords
from .grid import Point
from .identity import Build
from .labels import default_labels
from .ledger import insert
from .store import MANIFEST
from .sums import Node, Statistics, join, statistics

if TYPE_CHECKING:
    import pandas

_COLUMNS = (*Point._fields, "trials", *Statistics._fields, "error_rate", "seed", "options", "build")


@dataclass(frozen=True, eq=False, repr=False)
class StoredPoints:
    """The finished trials in a store.

    setups, receivers, options: what each label in the table stands for. A store does not keep the
        labels that were given. Options are keywords for `sweep`.
    builds: the builds that ran the trials, oldest first.
    """

    setups: dict[str, Setup]
    receivers: dict[str, Receiver]
    options: dict[str, dict[str, Any]]
    builds: tuple[str, ...]
    _rows: list[tuple[Any, ...]]
    #: The scene of each row, or None where it has a size.
    _scenes: tuple[Scene | None, ...] = ()

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each point under each sweep's seed, set of options and build."""
        frame = _checks.optional("pandas", "data").DataFrame(self._rows, columns=_COLUMNS)
        if any(self._scenes):
            frame.insert(4, "scene", [scene and repr(scene) for scene in self._scenes])
        return frame

    def __repr__(self) -> str:
        builds = "; ".join(self.builds) or "no build"
        return f"<{len(self._rows):,} stored points from {builds}. to_pandas() lists them.>"


def read_store(directory: Path) -> StoredPoints:
    paths = batch_paths(directory)
    if not paths and not (directory / MANIFEST).exists():
        raise ValueError(
            f"path must be a file written by save() or a sweep's store, got the directory "
            f"{directory}, which has no {MANIFEST}."
        )
    points: dict[int, Point] = {}
    work: dict[tuple[int, Options, Build], dict[int, dict[int, Node]]] = {}
    for path in paths:
        try:
            batch = read_batch(path)
            options, described = batch.described()
        except NewerFormatError:
            raise
        except ValueError as error:
            warn(f"{error} Its trials are left out.")
            continue
        study = work.setdefault((batch.seed, options, batch.build), {})
        for point, (key, node) in zip(described, batch.nodes, strict=True):
            points.setdefault(key, point)
            insert(study.setdefault(key, {}), node)

    setups = _labels([point.setup for point in points.values()])
    receivers = _labels([point.receiver for point in points.values()])
    studies = _labels([options for _, options, _ in work])
    rows = []
    for (seed, options, build), study in work.items():
        table = []
        for key, nodes in study.items():
            setup, receiver, theta, photons = points[key]
            place = setups[setup], receivers[receiver], true_size(theta), photons
            figures = _figures(nodes, points[key], options)
            row = *place, *figures, seed, studies[options], str(build)
            table.append((row, theta if isinstance(theta, Scene) else None))
        rows += sorted(table, key=lambda entry: entry[0])
    return StoredPoints(
        {label: setup for setup, label in setups.items()},
        {label: receiver for receiver, label in receivers.items()},
        {label: keywords(options) for options, label in studies.items()},
        tuple(dict.fromkeys(str(build) for *_, build in work)),
        [row for row, _ in rows],
        tuple(scene for _, scene in rows),
    )


def _figures(nodes: dict[int, Node], point: Point, options: Options) -> tuple[float, ...]:
    """The number of trials, and their statistics as the sweep gave them."""
    trials = sum(node.size for node in nodes.values())
    sums = functools.reduce(join, (node.sums for node in sorted(nodes.values())))
    found = statistics(sums, trials, point.setup._scale)
    coverage = math.nan if options.level is None else found.coverage
    wrong = error_rate(point.setup, options, point.theta, found.coverage)
    return trials, *found._replace(failed=int(found.failed), coverage=coverage), wrong


def _labels(descriptions: list[Any]) -> dict[Any, str]:
    distinct = list(dict.fromkeys(descriptions))
    return dict(zip(distinct, default_labels(distinct), strict=True))
