"""The result of a sweep."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._common._archive import PathLike
from . import display, plot, result_file, tables
from .data import SweepData

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SweepResult(SweepData):
    """What `sweep` found. Each statistic is an array over (setup, receiver, theta, photons).

    setups, receivers: dicts from label to description, in the order of their axes.
    scenes: those that were given for `theta`, which then holds the largest distance within each;
        or None. For `Emitters`, `mse` and the bounds are of one emitter's position.
    mse, mse_error, bias: the mean squared error, its standard error, and the mean error. They are
        over the trials that gave an estimate, and `failed` counts the others.
    alpha: the mean share of the time that went to the camera.
    coverage: the share of the intervals that hold the true size, or None without a `level`.
    error_rate: for a `Library`, the share of wrong choices; else None.
    quantum_bound, direct_bound, sorter_bound: the least variance of an unbiased estimate from any
        measurement, from the camera alone, and from the perfectly aimed sorter alone. For a library
        they are Chernoff bounds on the error rate, had the place and the angle been known.

    >>> result = sr.sweep(sr.Setup(), sr.TwoStage(), [0.1, 1.0], 1e5, trials=50, seed=1)
    >>> print(result.quantum_bound.squeeze())
    [4.e-05 4.e-05]
    """

    def plot(
        self,
        ax: Axes | None = None,
        *,
        setup: str | float | None = None,
        receiver: str | float | None = None,
        photons: float | None = None,
    ) -> Axes:
        """Draws the error and the bounds against theta, or against photons if there is one theta.

        For a `Library` it draws the error rate against photons, as a mean over the scenes.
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
