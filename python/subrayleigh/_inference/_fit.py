"""The result of `estimate`."""

from __future__ import annotations

import functools
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from . import _fit_text
from ._analysis import Problem
from ._fit_plot import plot_fit
from ._goodness import Goodness, chance
from ._prior import PriorTable
from ._solution import Solution

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes


class Fit:
    """What `estimate` returns. All but `theta` and `centroid` is computed when first used."""

    def __init__(self, problem: Problem, method: str, prior: PriorTable | None, level: float):
        self._problem, self._method, self._prior, self._level = problem, method, prior, level
        self._solution = Solution(problem, method, prior, level)

    def __reduce__(self) -> tuple[Any, ...]:
        return Fit, (self._problem, self._method, self._prior, self._level)

    @property
    def theta(self) -> float:
        return self._solution.theta

    @property
    def centroid(self) -> float:
        """The object's centre of brightness, in the coordinates of the records."""
        return self._solution.centroid

    @property
    def level(self) -> float:
        return self._level

    @property
    def interval(self) -> tuple[float, float]:
        """The confidence interval for theta, or the credible one for a posterior mean."""
        return self._solution.interval

    @property
    def p_value(self) -> float:
        """The chance that a single point gives data that favour a size this strongly."""
        return self._solution.p_value

    @property
    def goodness(self) -> dict[str, Goodness]:
        """A test of the model for "camera" and for "sorter", where each has data enough."""
        return self._solution.goodness

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every reason found to distrust the result."""
        return self._solution.warnings

    def to_dict(self) -> dict[str, Any]:
        """The whole result, as data for JSON."""
        return {
            "theta": self.theta,
            "interval": list(self.interval),
            "level": self.level,
            "centroid": self.centroid,
            "p_value": self.p_value,
            "method": self._method,
            "likelihood": "paper" if self._problem.paper else "exact",
            "goodness": {device: asdict(test) for device, test in self.goodness.items()},
            "warnings": list(self.warnings),
        }

    def plot(self, ax: Axes | Sequence[Axes] | None = None) -> Any:
        """Draws the data with the model, the residuals and the likelihood, and returns the axes.

        One `ax` gets the likelihood, with the rest left out. A sequence gets all the panels: two
        for each device, then the likelihood.
        """
        return plot_fit(self._solution.panels(), self._solution.curve(), ax)

    def __repr__(self) -> str:
        return _fit_text.as_text(self._title(), self._rows(), self.warnings)

    def _repr_html_(self) -> str:
        return _fit_text.as_html(self._title(), self._rows(), self.warnings)

    def _title(self) -> str:
        return "Maximum-likelihood fit" if self._method == "ml" else "Posterior mean"

    def _rows(self) -> list[tuple[str, str]]:
        low, high = self.interval
        length = functools.partial(
            _fit_text.length, spread=max(high - low, 1e-12 * self._solution.scale)
        )
        rows = [
            ("theta", length(self.theta)),
            (f"{100 * self.level:g}% interval", f"{length(low)} to {length(high)}"),
            ("centroid", length(self.centroid)),
            ("single point", chance(self.p_value)),
        ]
        for device, test in self.goodness.items():
            verdict = f"chi2/dof = {test.statistic:.1f}/{test.dof}, {chance(test.p_value)}"
            rows.append((f"{device} fit", verdict))
        return rows
