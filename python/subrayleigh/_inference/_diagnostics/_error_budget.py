"""Where the variance of a size comes from."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..._common import _style
from . import _fit_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PHOTON_NOISE = "photon noise"


@dataclass(frozen=True, repr=False)
class ErrorBudget:
    """The variance of theta, by its sources. The largest tells what to improve next.

    error: the standard error of theta.
    shares: each source's share of its square, largest first. They add up to one. The sources are
        "photon noise", which includes the detectors' own, and those of "width", "brightness",
        "background", "crosstalk", "dark_counts", "pointing" and "drift" that are uncertain. A
        fit may also have a "misfit" of the camera's.

    >>> setup = sr.Setup(sorter=sr.Sorter(pointing_std=0.05))
    >>> list(sr.error_budget(setup, sr.TwoStage(), 0.2, 1e5).shares)
    ['pointing', 'photon noise']
    """

    error: float
    shares: dict[str, float]

    def __post_init__(self) -> None:
        ordered = sorted(self.shares.items(), key=lambda item: -item[1])
        object.__setattr__(self, "shares", dict(ordered))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws one bar for each source, and returns the axes."""
        ax = _style.axes(ax)
        percent = [100 * share for share in self.shares.values()]
        bars = ax.barh(list(self.shares), percent, height=0.6, color=_style.COLOURS[0])
        ax.bar_label(bars, fmt="%.1f%%", padding=3)
        ax.set(xlim=(0, 112), xlabel="share of the variance of θ (%)", title=self._title())
        ax.set_ylim(len(percent) - 0.4, -0.6)
        return ax

    def __repr__(self) -> str:
        return _fit_text.as_text(self._title(), self._rows(), ())

    def _repr_html_(self) -> str:
        return _fit_text.as_html(self._title(), self._rows(), ())

    def _title(self) -> str:
        return f"Error budget: standard error {self.error:.3g}"

    def _rows(self) -> list[_fit_text.Row]:
        return [
            (name, f"{share:6.1%} of the variance, {self.error * math.sqrt(share):.2g} alone")
            for name, share in self.shares.items()
        ]
