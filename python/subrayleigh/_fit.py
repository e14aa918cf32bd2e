"""The result of `estimate`."""

from __future__ import annotations

import functools
import html
import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from . import _core
from ._analysis import Analysis, Problem
from ._prior import PriorTable, build_prior

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes

#: A device's data are flagged below this p-value: for a true model, once in a hundred fits.
MISFIT_LEVEL = 0.005


@dataclass(frozen=True)
class Goodness:
    """A chi-squared test of the model against one device's data."""

    statistic: float
    dof: int
    p_value: float


def chance(p_value: float) -> str:
    return f"p = {p_value:.2g}" if p_value > 1e-300 else "p < 1e-300"


class Fit:
    """What `estimate` returns. All but `theta` and `centroid` is computed when first used."""

    def __init__(self, problem: Problem, method: str, prior: PriorTable | None, level: float):
        self._problem, self._method, self._prior, self._level = problem, method, prior, level
        self._analysis = Analysis(problem)
        self._scale = problem.setup._scale
        built = None if method == "ml" else build_prior(prior, problem.setup._instrument)
        self._core = self._analysis.estimate(built)

    def __reduce__(self) -> tuple[Any, ...]:
        return Fit, (self._problem, self._method, self._prior, self._level)

    @property
    def theta(self) -> float:
        return self._core.theta * self._scale

    @property
    def centroid(self) -> float:
        """The object's centre of brightness, in the coordinates of the records."""
        return self._analysis.evidence.outward(self._core.centroid)

    @property
    def level(self) -> float:
        return self._level

    @property
    def interval(self) -> tuple[float, float]:
        """The confidence interval for theta, or the credible one for a posterior mean."""
        low, high, _ = self._confidence
        return low * self._scale, high * self._scale

    @property
    def p_value(self) -> float:
        """The chance that a single point gives data that favour a size this strongly."""
        return self._confidence[2]

    @property
    def goodness(self) -> dict[str, Goodness]:
        """A test of the model for "camera" and for "sorter", where each has data enough."""
        return {
            device: Goodness(test.statistic, test.dof, test.p_value)
            for device, test in self._tests.items()
            if test.dof > 0
        }

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every reason found to distrust the result."""
        return self._warnings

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
        from ._fit_plot import plot_fit

        return plot_fit(self, ax)

    def __repr__(self) -> str:
        lines = [f"  {name:<13} {value}" for name, value in self._rows()]
        return "\n".join([self._title(), *lines, *(f"  WARNING: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        alarm = 'style="text-align:left;background:#ffd9b3;color:black"'
        rows = [(left, *row) for row in self._rows()]
        rows += [(alarm, "Warning", text) for text in self.warnings]
        body = "".join(
            f"<tr><th {style}>{name}</th><td {style}>{html.escape(value)}</td></tr>"
            for style, name, value in rows
        )
        return f"<table><caption>{self._title()}</caption>{body}</table>"

    @functools.cached_property
    def _confidence(self) -> tuple[float, float, float]:
        with self._analysis.lock:
            return self._core.confidence(self._level)

    @functools.cached_property
    def _tests(self) -> dict[str, _core.Goodness]:
        with self._analysis.lock:
            tests = {"camera": self._core.camera_goodness(), "sorter": self._core.sorter_goodness()}
        return {device: test for device, test in tests.items() if test.observed.size}

    @functools.cached_property
    def _warnings(self) -> tuple[str, ...]:
        from ._warnings import find_warnings

        with self._analysis.lock:
            return tuple(find_warnings(self))

    def _title(self) -> str:
        return "Maximum-likelihood fit" if self._method == "ml" else "Posterior mean"

    def _rows(self) -> list[tuple[str, str]]:
        low, high = self.interval
        # Three digits of the interval's width, however narrow it is.
        places = 2 - math.floor(math.log10(max(high - low, 1e-12 * self._scale)))

        def length(value: float) -> str:
            if not (value := round(value, places)):
                return "0"
            power = math.floor(math.log10(abs(value)))
            if -3 <= places <= 6 or 0 <= power < 6:
                return f"{value:.{max(places, 0)}f}"
            return f"{value:.{min(max(places + power, 0), 16)}e}"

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
