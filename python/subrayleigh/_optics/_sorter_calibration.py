"""What a fitted sorter knows of its own errors, and of the scan that it came from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._common import _checks, _style
from .._common._checks import FloatArray
from .._common._description import Description
from .._common._frozen_array import FrozenArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The quantities before the transfer matrix.
PLACEMENT = ("waist", "rotation", "centre_x", "centre_y", "mirror")
#: The transfer matrix has this number squared of entries, and each is a parameter of every fit.
MAX_CALIBRATED = 16


@dataclass(frozen=True, init=False, repr=False)
class SorterCalibration(Description):
    """The errors of a sorter from `fit_sorter`, and the verdict on its fit.

    covariance: of the waist's logarithm, the rotation, the centre's x and y, the share of the way
        to the mirrored rotation, the transfer matrix row after row, and the dark rates. The
        transfer matrix is efficiency[i] × crosstalk[i, j], over the highest efficiency.
    mirror: how far from the sorter's rotation a second one lies that fits as well, or 0.
    statistic, dof: Pearson's test of the fit.
    warnings: reasons to distrust it.
    offsets, scan: each record's source minus axis; and its observed counts, expected counts and
        variances, with shape (3, records, channels).

    >>> setup = sr.Setup(sorter=sr.Sorter(sr.Modes.first(2), crosstalk=0.01))
    >>> bench = sr.VirtualBench(setup, theta=0.0, photons=1e7, seed=1)
    >>> scan = [bench.expose(sr.Step("sorter", 0.04, axis=x)) for x in np.linspace(-3, 3, 25)]
    >>> sr.fit_sorter(setup, scan).calibration.p_value > 0.01
    True
    """

    covariance: FrozenArray
    mirror: float
    statistic: float
    dof: float
    warnings: tuple[str, ...]
    offsets: FrozenArray | None
    scan: FrozenArray | None
    channel_names: tuple[str, ...]

    def __init__(
        self,
        covariance: ArrayLike,
        *,
        mirror: float = 0.0,
        statistic: float = 0.0,
        dof: float = 0.0,
        warnings: Sequence[str] = (),
        offsets: ArrayLike | None = None,
        scan: ArrayLike | None = None,
        channel_names: Sequence[str] = (),
    ) -> None:
        sides = [len(PLACEMENT) + n * (n + 1) for n in range(1, MAX_CALIBRATED + 1)]
        _checks.limit_size("covariance", covariance, sides[-1] ** 2)
        matrix = _checks.positional("covariance", covariance, ndim=2, low=-1e250, high=1e250)
        if matrix.shape[0] != matrix.shape[1] or len(matrix) not in sides:
            raise ValueError(
                f"covariance must be square, with a side of 5 + n(n + 1) for n channels, got shape "
                f"{matrix.shape}."
            )
        self._set(
            covariance=FrozenArray(matrix),
            mirror=_checks.real("mirror", mirror, low=-7.0, high=7.0),
            statistic=_checks.real("statistic", statistic, low=0.0),
            dof=_checks.real("dof", dof, low=0.0),
            warnings=checked_texts("warnings", warnings),
            channel_names=checked_texts("channel_names", channel_names),
            offsets=None,
            scan=None,
        )
        self._factor()
        if offsets is not None or scan is not None:
            x = _checks.positional("offsets", offsets, ndim=2)
            values = _checks.positional("scan", scan, ndim=3)
            if x.shape[1] > 2 or values.shape != (3, len(x), self._channels):
                raise ValueError(
                    f"offsets and scan must have the shapes (records, 1 or 2) and (3, records, "
                    f"{self._channels}), got {x.shape} and {values.shape}."
                )
            self._set(offsets=FrozenArray(x), scan=FrozenArray(values))

    @property
    def p_value(self) -> float:
        """The chance that a true model fits its scan so badly."""
        if self.dof < 1:
            return 1.0
        # Wilson and Hilferty's cube root is normal.
        spread = 2 / (9 * self.dof)
        z = ((self.statistic / self.dof) ** (1 / 3) - 1 + spread) / math.sqrt(spread)
        return math.erfc(z / math.sqrt(2)) / 2

    @property
    def errors(self) -> dict[str, Any]:
        """Standard errors, by name. That of the waist is a share of it."""
        deviations, n = np.sqrt(np.diag(np.asarray(self.covariance))), self._channels
        return {
            "waist": float(deviations[0]),
            "rotation": float(deviations[1]),
            "centre": tuple(deviations[2:4].tolist()),
            "transfer": deviations[len(PLACEMENT) : -n].reshape(n, n),
            "dark_counts": deviations[-n:],
        }

    def __repr__(self) -> str:
        verdict = f"chi2/dof = {self.statistic:.1f}/{self.dof:.0f}, p = {self.p_value:.2g}"
        notes = f", {len(self.warnings)} in .warnings" * bool(self.warnings)
        return f"<SorterCalibration of {self._channels} channels: {verdict}{notes}>"

    def plot(self) -> Figure:
        """Draws the scan beside the fit, with the residuals, and a column for each straight run."""
        if self.offsets is None or self.scan is None:
            raise ValueError("plot needs the scan, and this calibration holds only its covariance.")
        offsets, (observed, expected, variance) = np.asarray(self.offsets), np.asarray(self.scan)
        runs = _runs(offsets)

        figure, grid = _checks.optional("matplotlib.pyplot", "plot").subplots(
            2,
            len(runs),
            figsize=(4.2 * len(runs) + 1.6, 5.2),
            height_ratios=(3, 1),
            sharex="col",
            sharey="row",
            squeeze=False,
            layout="constrained",
        )
        residuals = (observed - expected) / np.sqrt(np.maximum(variance, 1))
        for (ax, below), (label, rows, x) in zip(grid.T, runs, strict=True):
            for c in range(self._channels):
                name = self.channel_names[c] if c < len(self.channel_names) else f"channel {c}"
                style = _style.series(c, markersize=3, linestyle="none")
                ax.plot(x, expected[rows, c], color=style["color"], linewidth=1)
                ax.plot(x, observed[rows, c], label=_style.literal(name), **style)
                below.plot(x, residuals[rows, c], **style)
            ax.set_yscale("symlog", linthresh=max(expected.min(), 1.0))
            below.axhline(0, color="0.4", linewidth=0.8)
            below.set_xlabel(label)
        grid[0, 0].set_ylabel("counts (lines: fit)")
        grid[1, 0].set_ylabel("residual / error")
        figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right upper")
        figure.suptitle(f"χ²/dof = {self.statistic:.0f}/{self.dof:.0f}, p = {self.p_value:.2g}")
        return cast("Figure", figure)

    @property
    def _channels(self) -> int:
        return math.isqrt(len(self.covariance) - len(PLACEMENT))

    def _factor(self) -> FloatArray:
        """A triangular matrix, without empty columns, whose square is the covariance."""
        matrix = np.asarray(self.covariance)
        used = np.flatnonzero(np.diag(matrix) > 0)
        deviations = np.sqrt(np.diag(matrix)[used])
        with np.errstate(over="ignore"):
            correlations = (matrix[np.ix_(used, used)] / deviations / deviations[:, None]).clip(
                -9, 9
            )
        sizes, vectors = np.linalg.eigh(correlations)
        lopsided = np.abs(correlations - correlations.T).max(initial=0) > 1e-6
        if np.diag(matrix).min() < 0 or lopsided or sizes.min(initial=0) < -1e-6:
            raise ValueError(
                "covariance must be symmetric and without negative variances, got "
                f"{_checks.show(matrix)}."
            )
        factor = np.zeros((len(matrix), len(used)))
        if len(used):
            root = np.linalg.qr((vectors * np.sqrt(sizes.clip(0))).T)[1].T
            factor[used] = deviations[:, None] * root * np.where(np.diag(root) < 0, -1, 1)
        return factor

    def _loadings(self, scale: float, efficiency: float) -> FloatArray:
        """The factor, with lengths in units of `scale` and the transfer matrix in full."""
        factor = self._factor()
        factor[2:4] /= scale
        factor[len(PLACEMENT) : -self._channels] *= efficiency
        return factor


def checked_texts(name: str, value: object) -> tuple[str, ...]:
    items = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
        raise TypeError(f"{name} must be a list of strings, got {_checks.show(value)}.")
    return tuple(items)


def _runs(offsets: FloatArray) -> list[tuple[str, Any, FloatArray]]:
    """The label, the records and the abscissa of each column of the plot."""
    nearest = np.abs(offsets - np.median(offsets, axis=0)).argmax(axis=1)
    aside = np.abs(offsets - np.median(offsets, axis=0)).min(axis=1)
    if offsets.shape[1] == 2 and aside.max() > 0.02 * np.ptp(offsets, axis=0).max():
        return [("record", slice(None), np.arange(len(offsets), dtype=float))]
    runs = []
    for axis in np.unique(nearest):
        rows = np.flatnonzero(nearest == axis)
        rows = rows[np.argsort(offsets[rows, axis])]
        if len(rows) > 2:
            runs.append((f"source − axis, {'xy'[axis]} (length unit)", rows, offsets[rows, axis]))
    return runs
