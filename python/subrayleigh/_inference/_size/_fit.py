"""The result of `estimate`."""

from __future__ import annotations

import copy
import functools
import weakref
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ..._common._checks import FloatArray
from ..._common._forks import cached_property
from .._diagnostics import _fit_text
from .._diagnostics._error_budget import ErrorBudget
from .._diagnostics._goodness import MISFIT_LEVEL, Goodness, chance
from .._outliers._set_aside import Aside
from ._analysis import Problem
from ._fit_plot import plot_fit
from ._prior import PriorTable
from ._solution import Solution

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from matplotlib.axes import Axes


_Result = TypeVar("_Result")

#: The core's state for a fit takes hundreds of times the memory of its results. So only the latest
#: fits keep theirs, and an earlier one is solved again if it is asked for something new.
_MOST_WORKING = 32
_WORKING: list[weakref.ref[Fit]] = []


def _kept(compute: Callable[[Fit], _Result]) -> Callable[[Fit], _Result]:
    """The result outlives the core's state. Each caller gets a copy of its own."""

    @functools.wraps(compute)
    def result(fit: Fit) -> _Result:
        if compute.__name__ not in fit._results:
            fit._results[compute.__name__] = compute(fit)
        value: _Result = fit._results[compute.__name__]
        return copy.copy(value) if isinstance(value, dict | np.ndarray) else value

    return result


class Fit:
    """What `estimate` returns. What goes beyond the best values is computed when first used.

    >>> bench = sr.VirtualBench(sr.Setup(), theta=2.0, photons=1e6, seed=1)
    >>> photons = bench.expose(sr.Step("camera", 1.0))
    >>> fit = sr.estimate(sr.Setup(), photons)
    >>> list(fit.parameters), fit.covariance.shape
    (['theta', 'x', 'photons'], (3, 3))
    """

    def __init__(self, problem: Problem, method: str, prior: PriorTable | None, level: float):
        self._problem, self._method, self._prior, self._level = problem, method, prior, level
        self._results: dict[str, Any] = {}
        self._solution = self._solve()

    @cached_property
    def _solution(self) -> Solution:
        return self._solve()

    def _solve(self) -> Solution:
        solution = Solution(self._problem, self._method, self._prior, self._level)
        alive = [held for held in _WORKING if held() is not None]
        _WORKING[:] = [*alive[-_MOST_WORKING:], weakref.ref(self)]
        for held in alive[:-_MOST_WORKING]:
            if (fit := held()) is not None and (old := vars(fit).pop("_solution", None)):
                fit._results = old.at_hand() | fit._results
        return solution

    def __reduce__(self) -> tuple[Any, ...]:
        return Fit, (self._problem, self._method, self._prior, self._level)

    @property
    @_kept
    def theta(self) -> float:
        """The estimated size."""
        return self._solution.theta

    @property
    @_kept
    def centroid(self) -> Any:
        """The centre of brightness, in the coordinates of the records: (x, y) in the plane."""
        return self._solution.centroid

    @property
    @_kept
    def angle(self) -> float | None:
        """In radians from +x towards +y: below pi for a symmetric object, and else below 2 pi.

        It is None in one dimension and for a round object.
        """
        return self._solution.angle

    @property
    @_kept
    def brightness(self) -> float | None:
        """The share of the emitter of a pair that lies towards +x, or that `angle` points at."""
        return self._solution.brightness

    @property
    @_kept
    def pointing(self) -> Any:
        """At the start, the sorter saw the object at `centroid + pointing`."""
        return self._solution.pointing

    @property
    @_kept
    def drift(self) -> Any:
        """How far the sorter's axis moves in one trial. It is zero without a `drift_std`."""
        return self._solution.drift

    @property
    def level(self) -> float:
        """That of `interval`."""
        return self._level

    @property
    @_kept
    def interval(self) -> tuple[float, float]:
        """The confidence interval for theta, or the credible one for a posterior mean."""
        return self._solution.interval

    @property
    @_kept
    def robust_interval(self) -> tuple[float, float]:
        """`interval`, widened by the misfit that the residuals show and by what `causes` allow."""
        return self._solution.robust_interval

    @property
    @_kept
    def robust_errors(self) -> dict[str, float]:
        """`errors`, allowing for misfit as `robust_interval` does."""
        return self._solution.robust_errors

    @property
    @_kept
    def robust_p_value(self) -> float:
        """`p_value`, allowing for misfit as `robust_interval` does."""
        return self._solution.robust_p_value

    @property
    @_kept
    def causes(self) -> tuple[str, ...]:
        """What would explain a misfit, best first. It is empty if the model fits.

        The names are "aberrations", "bandwidth", "jitter", "width", "depth", "background",
        "brightness", "emitter" and "motion". The warnings say which argument declares each.
        """
        return self._solution.causes

    @property
    @_kept
    def rivals(self) -> tuple[float, ...]:
        """The other maxima in theta that the data do not rule out at `level`, likeliest first."""
        return self._solution.rivals

    @property
    @_kept
    def photons(self) -> float:
        """What the source sends in unit time, before any loss."""
        return self._solution.photons

    @property
    @_kept
    def background(self) -> float:
        """Photo-electrons per pixel and unit time, as stated or as fitted."""
        return self._solution.background

    @property
    @_kept
    def parameters(self) -> dict[str, float]:
        """Every unknown that was fitted, by name."""
        return self._solution.parameters

    @property
    @_kept
    def errors(self) -> dict[str, float]:
        """The standard error of each of `parameters`.

        They come from the curvature at the maximum. For theta, `interval` is the surer guide.
        """
        return self._solution.errors

    @property
    @_kept
    def covariance(self) -> FloatArray:
        """Of `parameters`, in their order."""
        return self._solution.covariance

    @property
    @_kept
    def error_budget(self) -> ErrorBudget:
        """How much of the variance of theta comes from photon noise, and from what else."""
        return self._solution.error_budget

    @property
    @_kept
    def p_value(self) -> float:
        """The chance that a single point gives data that favour a size this strongly."""
        return self._solution.p_value

    @property
    @_kept
    def goodness(self) -> dict[str, Goodness]:
        """A test of the model for "camera" and for "sorter", where each has data enough."""
        return self._solution.goodness

    @property
    @_kept
    def outliers(self) -> Aside:
        """What was set aside, by the index of its record.

        Each array holds the indices of photons, of a sorter's channels or of a frame's pixels, or
        the (row, column) of each pixel of an image.
        """
        return self._solution.outliers

    @property
    @_kept
    def warnings(self) -> tuple[str, ...]:
        """Every reason found to distrust the result."""
        return self._solution.warnings

    def to_dict(self) -> dict[str, Any]:
        """The whole result, as data for JSON."""
        return {
            "theta": self.theta,
            "interval": list(self.interval),
            "level": self.level,
            "robust_interval": list(self.robust_interval),
            "robust_errors": self.robust_errors,
            "robust_p_value": self.robust_p_value,
            "causes": list(self.causes),
            "rivals": list(self.rivals),
            "centroid": list(self.centroid) if isinstance(self.centroid, tuple) else self.centroid,
            "angle": self.angle,
            "brightness": self.brightness,
            "photons": self.photons,
            "background": self.background,
            "parameters": self.parameters,
            "errors": self.errors,
            "error_budget": dict(self.error_budget.shares),
            "p_value": self.p_value,
            "method": self._method,
            "likelihood": "paper" if self._problem.paper else "exact",
            "goodness": {device: asdict(test) for device, test in self.goodness.items()},
            "outliers": {str(i): indices.tolist() for i, indices in self.outliers.items()},
            "warnings": list(self.warnings),
        }

    def plot(self, ax: Axes | Sequence[Axes] | None = None) -> Any:
        """Draws the data with the model, the residuals and the likelihood, and returns the axes.

        One `ax` gets the likelihood, with the rest left out. A sequence gets all the panels: three
        for an image, two for each other device, then the likelihood.
        """
        return plot_fit(
            self._solution.picture(), self._solution.panels(), self._solution.curve(), ax
        )

    def __repr__(self) -> str:
        return _fit_text.as_text(self._title(), self._rows(), self.warnings)

    def _repr_html_(self) -> str:
        return _fit_text.as_html(self._title(), self._rows(), self.warnings)

    def _title(self) -> str:
        return "Maximum-likelihood fit" if self._method == "ml" else "Posterior mean"

    def _rows(self) -> list[tuple[str, str]]:
        low, high = self.interval
        length = functools.partial(
            _fit_text.length, spread=max(high - low, 1e-12 * self._problem.setup._scale)
        )
        label, span = f"{100 * self.level:g}% interval", f"{length(low)} to {length(high)}"
        rows = [("theta", length(self.theta)), (label, span)]
        poor = self.causes or any(test.p_value < MISFIT_LEVEL for test in self.goodness.values())
        if poor:
            robust = " to ".join(map(length, self.robust_interval))
            rows[1] = (label, f"{robust} (robust: widened for the misfit)")
            if robust != span:
                rows.append(("if model true", span))
        if self.rivals:
            rows.append(("rivals", ", ".join(map(length, self.rivals))))
        errors, place = self.errors, self.centroid
        shown = f"({', '.join(map(length, place))})" if isinstance(place, tuple) else length(place)
        rows.append(("centroid", shown))
        for name, value in (("angle", self.angle), ("brightness", self.brightness)):
            # A single point has neither.
            if value is not None and name in errors and low > 0:
                digits = functools.partial(_fit_text.length, spread=10 * errors[name])
                unit = " rad" * (name == "angle")
                rows.append((name, f"{digits(value)} ± {digits(errors[name])}{unit}"))
        rows.append(("single point", chance(self.robust_p_value if poor else self.p_value)))
        for device, test in self.goodness.items():
            verdict = f"chi2/dof = {test.statistic:.1f}/{test.dof}, {chance(test.p_value)}"
            rows.append((f"{device} fit", verdict))
        shares = [item for item in self.error_budget.shares.items() if item[1] > 0.005]
        if len(shares) > 1:
            rows.append(("variance from", ", ".join(f"{k} {share:.0%}" for k, share in shares)))
        return rows
