"""The result of a sweep."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._archive import PathLike
from .._checks import FloatArray
from .._options import Options
from .._receivers import Receiver
from .._setup import Setup
from . import display, plot, result_file, tables
from .identity import Build

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SweepResult:
    """What `sweep` found. Each statistic is an array over (setup, receiver, theta, photons).

    setups, receivers: dicts from label to description, in the order of their axes.
    mse, mse_error, bias: the mean squared error, its standard error, and the mean error. They are
        over the trials that gave an estimate, and `failed` counts the others.
    alpha: the mean share of the time that went to the camera.
    coverage: the share of the intervals that hold the true size, or None without a `level`.
    quantum_bound, direct_bound, sorter_bound: the least variance of an unbiased estimate from any
        measurement, from the camera alone, and from the perfectly aimed sorter alone.
    """

    setups: dict[str, Setup]
    receivers: dict[str, Receiver]
    theta: FloatArray
    photons: FloatArray
    trials: int
    seed: int
    mse: FloatArray
    mse_error: FloatArray
    bias: FloatArray
    alpha: FloatArray
    failed: NDArray[np.int64]
    coverage: FloatArray | None
    quantum_bound: FloatArray
    direct_bound: FloatArray
    sorter_bound: FloatArray
    _options: Options
    _build: Build

    @property
    def options(self) -> dict[str, Any]:
        """The options of `simulate` that were in force, as keywords for another call."""
        return self._options._arguments()

    def plot(
        self,
        ax: Axes | None = None,
        *,
        setup: str | float | None = None,
        receiver: str | float | None = None,
        photons: float | None = None,
    ) -> Axes:
        """Draws the error and the bounds against theta, or against photons if there is one theta.

        `setup` and `receiver` keep only the curves with that label, and `photons` that budget.
        """
        return plot.draw(self, ax, setup, receiver, photons)

    def to_pandas(self) -> pandas.DataFrame:
        """A table with a row for each point."""
        return tables.to_pandas(self)

    def to_xarray(self) -> xarray.Dataset:
        """The statistics over their four labelled dimensions."""
        return tables.to_xarray(self)

    def to_csv(self, path: PathLike) -> None:
        """Writes the table of `to_pandas`, at full precision. It needs no extra package.

        A label that a spreadsheet would take for a formula gets an apostrophe in front.
        """
        tables.to_csv(self, path)

    def save(self, path: PathLike) -> None:
        """Writes the result and all its settings to exactly `path`, for `load`."""
        result_file.save_result(self, path)

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)
