"""Which spatial modes a sorter sends to which channel."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common import _checks
from .._common._checks import FloatArray
from .._common._description import Description, frozen
from .._common._forks import IMPORTING
from .._common._frozen_array import FrozenArray

MAX_MODES = 64
#: Admits coefficients typed to four digits. The rows are then made exactly orthonormal.
_ORTHONORMAL_TOLERANCE = 2e-4


@dataclass(frozen=True, init=False)
class Modes(Description):
    """A sorter's channels: one for each row of `coefficients`, then one for all other light.

    The rows are orthonormal, real superpositions of the modes adapted to the PSF (Hermite–Gauss
    for a Gaussian, Zernike for an Airy pattern). With `remainder=False` the other light is lost.

    >>> setup = sr.Setup(sorter=sr.Sorter(sr.Modes.first(2)))
    >>> print(setup.mode_probabilities(theta=1.0).round(4))
    [0.9394 0.0587 0.0019]
    """

    coefficients: tuple[tuple[float, ...], ...]
    remainder: bool

    def __init__(self, coefficients: ArrayLike, remainder: bool = True) -> None:
        _checks.limit_size("coefficients", coefficients, MAX_MODES**2)
        rows = _checks.positional("coefficients", coefficients, ndim=2)
        if max(rows.shape) > MAX_MODES:
            raise ValueError(f"coefficients can span {MAX_MODES} modes, got shape {rows.shape}.")
        overlaps = np.clip(rows, -1e6, 1e6) @ np.clip(rows, -1e6, 1e6).T
        error = np.abs(overlaps - np.eye(len(rows)))
        if error.max() > _ORTHONORMAL_TOLERANCE:
            i, j = np.unravel_index(error.argmax(), error.shape)
            raise ValueError(
                f"coefficients must have orthonormal rows, got an inner product of "
                f"{overlaps[i, j]:.6g} between rows {i} and {j}."
            )
        self._set(coefficients=frozen(rows), remainder=_checks.flag("remainder", remainder))

    @staticmethod
    def binary(order: int = 0) -> Modes:
        """One mode against all the rest: the channels are (target, other)."""
        order = _checks.integer("order", order, low=0, high=MAX_MODES - 1)
        return Modes(np.eye(order + 1)[-1:])

    @staticmethod
    def first(n: int) -> Modes:
        """Modes 0 to n - 1, each in its own channel, and then the rest."""
        return Modes(np.eye(_checks.integer("n", n, low=1, high=MAX_MODES)))

    @staticmethod
    def from_scan(offsets: ArrayLike, counts: ArrayLike) -> Modes:
        """The response measured by stepping one steady point source across the sorter.

        `counts` has a row for each offset (source minus axis) and a column for each channel, with
        dark counts subtracted. It already holds the crosstalk. Beyond the scan the response is
        taken to stay as it is at the ends, so scan past any place that the object can reach.
        In the plane the offsets have shape (n, 2), and lie on a grid. A row with a masked entry
        is left out.
        """
        return ScannedModes(offsets, counts)

    @property
    def channels(self) -> int:
        """How many counts one exposure gives."""
        return len(self.coefficients) + self.remainder

    @property
    def _dimensions(self) -> int | None:
        """None if they serve both."""
        return None

    def __repr__(self) -> str:
        count, span = len(self.coefficients), len(self.coefficients[0])
        if self == Modes.binary(span - 1):
            return f"Modes.binary(order={span - 1})"
        if self == Modes.first(count):
            return f"Modes.first({count})"
        return f"Modes({self.coefficients!r}, remainder={self.remainder})"

    def _build(self, psf: _core.Psf | _core.PlanePsf) -> _core.Modes:
        rows = np.array(self.coefficients)
        if not np.array_equal(rows @ rows.T, np.eye(len(rows))):
            left, _, right = np.linalg.svd(rows, full_matrices=False)
            rows = left @ right
        if isinstance(psf, _core.PlanePsf):
            return _core.projected_plane_modes(psf, rows.tolist(), self.remainder)
        return _core.projected_modes(psf, rows.tolist(), self.remainder)


@dataclass(frozen=True, init=False, repr=False)
class ScannedModes(Modes):
    """What `Modes.from_scan` returns."""

    offsets: tuple[float, ...] | FrozenArray
    counts: tuple[tuple[float, ...], ...] | FrozenArray

    def __init__(self, offsets: ArrayLike, counts: ArrayLike) -> None:
        _checks.limit_size("offsets", offsets, 2 * 100_000)
        x, lost = _checks.masked_array("offsets", offsets)
        _checks.limit_size("counts", counts, (MAX_MODES + 1) * 100_000)
        y, spoilt = _checks.masked_array("counts", counts)
        if x.ndim == 0 or x.shape[1:] not in ((), (2,)):
            raise ValueError(
                f"offsets must be 1-dimensional or of shape (n, 2), got shape {x.shape}."
            )
        if y.ndim != 2 or len(y) != len(x) or y.shape[1] > MAX_MODES + 1:
            raise ValueError(
                f"counts must have one row for each of the {len(x)} offsets and one column for "
                f"each channel (at most {MAX_MODES + 1}), got shape {y.shape}."
            )
        keep = np.ones(len(x), dtype=bool)
        for mask in (lost, spoilt):
            if mask is not None:
                keep &= ~mask.reshape(len(x), -1).any(axis=1)
        x, y = x[keep], _checks.array("counts", y[keep], low=0.0, empty=True)
        if not 8 <= len(np.unique(x, axis=0)) == len(x) <= 100_000:
            raise ValueError(
                f"offsets must hold from 8 to 100,000 distinct values, got {_checks.show(offsets)}."
            )
        for along in x.reshape(len(x), -1).T:
            if not along.min() < 0 < along.max():
                raise ValueError(
                    f"offsets must reach both sides of the axis, got {along.min():g} to "
                    f"{along.max():g}."
                )
        if not y.any():
            raise ValueError("counts must hold some light, got only zeros.")
        if x.ndim == 2:
            _grid_steps(x)
        order, store = (np.argsort(x), frozen) if x.ndim == 1 else (np.lexsort(x.T), FrozenArray)
        self._set(coefficients=(), remainder=False, offsets=store(x[order]), counts=store(y[order]))

    @property
    def channels(self) -> int:
        return len(self.counts[0])

    @property
    def _dimensions(self) -> int:
        return 2 if isinstance(self.offsets, FrozenArray) else 1

    def _arguments(self) -> dict[str, Any]:
        return {"offsets": self.offsets, "counts": self.counts}

    def __repr__(self) -> str:
        return f"Modes.from_scan({self.offsets!r}, {self.counts!r})"

    def _build(self, psf: _core.Psf | _core.PlanePsf) -> _core.Modes:
        x, counts = np.array(self.offsets) / psf.scale, np.array(self.counts)
        for along in np.reshape(self.offsets, (len(x), -1)).T:
            if not 0.1 <= np.ptp(along / psf.scale) <= 1000:
                raise ValueError(
                    f"offsets must span from 0.1 to 1000 times the PSF's width {psf.scale:g}, got "
                    f"{along.min():g} to {along.max():g}. Use one unit for all lengths."
                )
        if x.ndim == 1:
            with IMPORTING:
                from ._scan import smooth_scan

            response, complete = smooth_scan(x, counts)
            return _core.scanned_modes(x[0], x[-1], response.T.tolist(), complete)
        with IMPORTING:
            from ._plane_scan import smooth_plane_scan

        splines, complete = smooth_plane_scan(x, _grid_steps(x), counts)
        low, high = tuple(x.min(axis=0)), tuple(x.max(axis=0))
        return _core.scanned_plane_modes(low, high, [item.tolist() for item in splines], complete)


def _grid_steps(points: FloatArray) -> tuple[int, int]:
    """How many places a scan has along x and along y. A few of its points may be missing."""
    ordered = np.sort(points / np.abs(points).max(axis=0), axis=0)
    columns, rows = (1 + int(count) for count in (np.diff(ordered, axis=0) > 1e-4).sum(axis=0))
    if min(columns, rows) < 8 or len(points) < 0.9 * columns * rows:
        raise ValueError(
            f"offsets must fill a grid of at least 8 by 8 places, got {len(points)} points with "
            f"{columns} values of x and {rows} of y."
        )
    return columns, rows
