"""From many cut-outs or acquisitions to a table."""

from __future__ import annotations

import functools
import re
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._common import _checks
from ..._common._points import Point
from ..._common._progress import progress_bar
from ..._optics._scenes import Emitters
from ..._optics._setup import Setup, checked_setup
from .._data._evidence import Evidence
from .._diagnostics._goodness import MISFIT_LEVEL
from .._outliers._exclusions import checked_outliers
from .._scene._estimate import estimate_scene
from .._size._bounds import checked_bounds, core_bounds
from .._size._estimate import checked_place, estimate
from ._rows import Work, checked_rows
from ._table import FitTable


def estimate_many(
    setup: Setup,
    images: Any,
    *,
    origins: ArrayLike | None = None,
    level: float = 0.95,
    threads: int | None = None,
    duration: float | None = None,
    centroid: ArrayLike | None = None,
    angle: float | None = None,
    bounds: tuple[float, float] | None = None,
    outliers: Literal["drop", "keep"] = "drop",
    progress: bool | None = None,
) -> FitTable:
    """Fits each of many images or acquisitions, as `estimate` or `estimate_scene` would.

    A row that cannot be fitted gets NaN and a flag, and does not stop the rest.

    images: raw values of shape (n, rows, columns), or (n, pixels) on a line, perhaps with an axis
        of read-outs after the first. A memory map, a Dask array or an HDF5 data set is read in
        chunks. Or else n lists of records, of any kind.
    origins: for an array, the centre of each image's first pixel, of shape (n, 2) or (n,).
    level: of the intervals.
    threads: None follows OpenMP. The results are the same on any number.
    duration: for an array, that of each read-out. By default it is 1.
    centroid, angle, bounds, outliers: as for `estimate`, and the same for every row.
    progress: whether to show a bar. By default it appears on a terminal, after a second.

    >>> setup = sr.Setup(sr.Emitters(1), sr.GaussianPSF2D(1.0), sr.Camera(pixel=1.0))
    >>> spot = np.outer(*2 * [[1, 9, 35, 55, 35, 9, 1]])
    >>> table = sr.estimate_many(setup, [spot, spot], origins=[(10, 20), (30, 40)])
    >>> print(table.positions[:, 0].round(2))
    [[13. 23.]
     [33. 43.]]
    """
    source, level = checked_setup(setup).source, _checks.level(level)
    count, sets = _checks.threads(threads) or 0, float(checked_outliers(outliers))
    rows = checked_rows(setup, images, origins, duration)
    settings = _core.RowSettings(level, sets, MISFIT_LEVEL, rows.sorter)
    options: dict[str, Any] = {"centroid": centroid, "angle": angle, "bounds": bounds}
    known: Point | None = None
    if isinstance(source, Emitters):
        for name, value in options.items():
            if value is not None:
                raise ValueError(
                    f"{name} is for a source with one size, got {_checks.show(value)} with "
                    "Emitters. Leave it out."
                )
        fitter = _core.scene_rows(setup._instrument, source._query(), settings)
        single: Any = functools.partial(estimate_scene, setup, level=level, outliers=outliers)
    else:
        source._require_size()
        known, turn = checked_place(setup, centroid, angle)
        sizes = core_bounds(setup, checked_bounds(bounds))
        assumed = _core.Assumptions(False, _inward(setup, known), turn, *sizes, False)
        fitter = _core.size_rows(setup._instrument, assumed, settings)
        single = functools.partial(estimate, setup, level=level, outliers=outliers, **options)

    names = fitter.columns
    values, flags = np.empty((len(names), len(rows))), np.empty(len(rows), dtype=np.uint16)
    units, done = _units(setup, names), 0
    with progress_bar(len(rows), progress, "fit") as report:
        work = Work(fitter, known, count, lambda more: report(done + more))
        for found, marks, starts in rows.chunks(work):
            part = slice(done, done + len(marks))
            values[:, part], flags[part] = (found * units).T, marks
            for column, name in zip(values, names, strict=True):
                if re.fullmatch(r"[xy]\d*", name):
                    column[part] += starts[:, "xy".index(name[0])]
            report(done := part.stop)
    values.flags.writeable = flags.flags.writeable = False
    columns = dict(zip(names, values, strict=True))
    return FitTable(columns, flags, level, lambda index: single(rows.records(index)))


def _inward(setup: Setup, centroid: Point | None) -> tuple[float, float] | None:
    """A known centroid in the core's coordinates, which start at it or beside it."""
    return None if centroid is None else Evidence(setup, centroid).inward(centroid)


def _units(setup: Setup, names: list[str]) -> list[float]:
    own = setup._units

    def unit(name: str) -> float:
        if name in ("low", "high") or re.fullmatch(r"[xyz]\d+", name):
            return setup._scale
        return own.get(name, 1.0)

    return [unit(name.removesuffix("_error")) for name in names]
