"""The result of `estimate_many`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._common import _checks
from ..._common._archive import PathLike, atomic_file
from ..._common._checks import FloatArray

if TYPE_CHECKING:
    import pandas

    from .._scene._fit import SceneFit
    from .._size._fit import Fit

_ROWS_AT_ONCE = 10_000
#: The order of the columns. The rest follow in that of the model, and the test of the model last.
_FIRST = ("count", "theta", "low", "high", "p_value", "angle", "x", "y", "brightness")


class FitTable:
    """What `estimate_many` returns: arrays with one row for each fit, named as in `Fit`.

    With `Emitters` they are named as in `SceneFit`, and the emitters beyond a row's count are NaN.
    A pickle holds the results, and not the images.

    >>> setup = sr.Setup(camera=sr.Camera(pixel=1.0))
    >>> table = sr.estimate_many(setup, [[6, 61, 242, 383, 242, 61, 6], 7 * [0]])
    >>> print(table.centroid.round(2), table.flagged("dark"))
    [ 3. nan] [False  True]
    """

    def __init__(
        self,
        columns: dict[str, FloatArray],
        flags: NDArray[np.uint16],
        level: float,
        refit: Callable[[int], Fit | SceneFit] | None = None,
    ) -> None:
        self._columns = {name: columns[name] for name in sorted(columns, key=_rank)}
        self._flags, self._level, self._refit = flags, level, refit

    def __reduce__(self) -> tuple[Any, ...]:
        return FitTable, (self._columns, self._flags, self._level)

    def __len__(self) -> int:
        return len(self._flags)

    @property
    def level(self) -> float:
        """That of `interval`."""
        return self._level

    @property
    def theta(self) -> FloatArray:
        """The estimated sizes."""
        return self._of_a_size("theta")["theta"]

    @property
    def interval(self) -> FloatArray:
        """The confidence intervals for theta, of shape (n, 2)."""
        columns = self._of_a_size("interval")
        return np.column_stack([columns["low"], columns["high"]])

    @property
    def p_value(self) -> FloatArray:
        """The chance that a single point gives data that favour a size this strongly."""
        return self._of_a_size("p_value")["p_value"]

    @property
    def centroid(self) -> FloatArray:
        """The centres of brightness: of shape (n, 2) in the plane, and (n,) on a line."""
        if "count" not in self._columns:
            return _points([self._columns[axis] for axis in "xy" if axis in self._columns])
        weights = self.weights
        sums = [np.nansum(part * weights, axis=1) for part in self._coordinates("xy", "")]
        return _points([np.where(self.count > 0, total, np.nan) for total in sums])

    @property
    def photons(self) -> FloatArray:
        """What the source sends in unit time, before any loss."""
        return self._columns["photons"]

    @property
    def background(self) -> FloatArray:
        """Photo-electrons per pixel and unit time, as stated or as fitted."""
        return self._columns["background"]

    @property
    def count(self) -> NDArray[np.int64]:
        """The number of emitters. It is zero in a row that has no fit."""
        return np.nan_to_num(self._of_emitters("count")["count"]).astype(np.int64)

    @property
    def positions(self) -> FloatArray:
        """Of shape (n, emitters, 2), brightest first. A depth is a third, and a line has none."""
        self._of_emitters("positions")
        return _points(self._coordinates("xyz", ""))

    @property
    def position_errors(self) -> FloatArray:
        """The standard errors of `positions`."""
        self._of_emitters("position_errors")
        return _points(self._coordinates("xyz", "_error"))

    @property
    def weights(self) -> FloatArray:
        """Each emitter's share of the light, of shape (n, emitters)."""
        count = self._of_emitters("weights")["count"]
        return (self._coordinates("w", "") or [count[:, None]])[0]

    @property
    def parameters(self) -> dict[str, FloatArray]:
        """Every unknown by name."""
        return {name: self._columns[name] for name in self.errors}

    @property
    def errors(self) -> dict[str, FloatArray]:
        """The standard error of each of `parameters`. It is NaN where that was not fitted."""
        errors = {name: self._columns.get(f"{name}_error") for name in self._columns}
        return {name: values for name, values in errors.items() if values is not None}

    @property
    def goodness(self) -> FloatArray:
        """The p-value of the test of the model: the lower one, if two devices were tested."""
        return self._columns["goodness"]

    @property
    def flags(self) -> NDArray[np.uint16]:
        """A bit for each reason to distrust a row, and so zero if there is none. See `flagged`."""
        return self._flags

    def flagged(self, *names: str) -> NDArray[np.bool_]:
        """Which rows have any of these flags, or any flag at all if none is named.

        With "invalid", "dark" or "failed" a row holds only NaN. The others are "misfit",
        "outliers", "saturated", "faint", "outside", "rivals", "unresolved" and "unbounded".
        """
        known = _core.row_flags
        bits = {known[_checks.choice("a flag", name, list(known))] for name in names or known}
        return np.asarray(self._flags & sum(bits) != 0)

    def fit(self, index: int) -> Fit | SceneFit:
        """The whole fit of one row, with its warnings and plots, or the error that it raises.

        It reads that row of the images again.
        """
        index = _checks.integer("index", index, low=-len(self), high=len(self) - 1)
        if self._refit is None:
            raise ValueError(
                "A table from a pickle has no images to fit. Call estimate on the row's own."
            )
        return self._refit(index % len(self))

    def to_pandas(self) -> pandas.DataFrame:
        """A column for each number, and `flags`. The interval is `low` and `high`."""
        frame: pandas.DataFrame = _checks.optional("pandas", "data").DataFrame(self._table())
        frame.attrs["level"] = self._level
        return frame

    def to_csv(self, path: PathLike) -> None:
        """Writes the table of `to_pandas`, at full precision. It needs no extra package."""
        with atomic_file(path) as file:
            for text in self._csv():
                file.write(text.encode())

    def __repr__(self) -> str:
        counts = {name: int(self.flagged(name).sum()) for name in _core.row_flags}
        listed = ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)
        return (
            f"Table of {len(self):,} fit{'s' * (len(self) != 1)}\n"
            f"  columns  {', '.join(self._columns)}, flags\n"
            f"  flagged  {listed or 'none'}"
        )

    def _table(self) -> dict[str, NDArray[Any]]:
        count = {"count": self.count} if "count" in self._columns else {}
        return {**self._columns, **count, "flags": self._flags}

    def _csv(self) -> Iterator[str]:
        table = self._table()
        yield ",".join(table) + "\n"
        for start in range(0, len(self), _ROWS_AT_ONCE):
            cells = [map(repr, v[start : start + _ROWS_AT_ONCE].tolist()) for v in table.values()]
            yield "".join(",".join(row) + "\n" for row in zip(*cells, strict=True))

    def _coordinates(self, axes: str, suffix: str) -> list[FloatArray]:
        """An array of shape (n, emitters) for each of these that the emitters have."""
        found = (
            [v for name, v in self._columns.items() if re.fullmatch(rf"{axis}\d+{suffix}", name)]
            for axis in axes
        )
        return [np.column_stack(columns) for columns in found if columns]

    def _of_a_size(self, name: str) -> dict[str, FloatArray]:
        if "count" in self._columns:
            raise AttributeError(f"{name} is for a source with one size. Emitters have positions.")
        return self._columns

    def _of_emitters(self, name: str) -> dict[str, FloatArray]:
        if "count" not in self._columns:
            raise AttributeError(f"{name} is for Emitters. This source has a theta and a centroid.")
        return self._columns


def _points(parts: list[FloatArray]) -> FloatArray:
    return parts[0] if len(parts) == 1 else np.stack(parts, axis=-1)


def _rank(column: str) -> tuple[int, int]:
    name = column.removesuffix("_error")
    if name in _FIRST:
        return 0, _FIRST.index(name)
    if own := re.fullmatch(r"([xyzw])(\d+)", name):
        return 1, 4 * int(own[2]) + "xyzw".index(own[1])
    return 2, name == "goodness"
