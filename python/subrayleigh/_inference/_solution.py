"""Asks the core about one problem, and gives the answers as plain data in the user's units."""

from __future__ import annotations

import functools

import numpy as np

from .. import _core
from .._optics._psfs import SincPSF
from ._analysis import Analysis, Problem
from ._fit_plot import Curve, Panel
from ._goodness import Goodness
from ._prior import PriorTable, build_prior
from ._records import Photons
from ._warnings import Symptoms, find_warnings


class Solution:
    """The maximum is found at once, and all else when it is first asked for."""

    def __init__(self, problem: Problem, method: str, prior: PriorTable | None, level: float):
        self._problem, self._prior, self._level = problem, prior, level
        self._analysis = Analysis(problem)
        self.scale = problem.setup._scale
        built = None if method == "ml" else build_prior(prior, problem.setup._instrument)
        self._core = self._analysis.estimate(built)

    @property
    def theta(self) -> float:
        return self._core.theta * self.scale

    @property
    def centroid(self) -> float:
        return float(self._analysis.evidence.outward(self._core.centroid))

    @property
    def interval(self) -> tuple[float, float]:
        low, high, _ = self._confidence
        return low * self.scale, high * self.scale

    @property
    def p_value(self) -> float:
        return self._confidence[2]

    @property
    def goodness(self) -> dict[str, Goodness]:
        return {
            device: Goodness(test.statistic, test.dof, test.p_value)
            for device, test in self._tests.items()
            if test.dof > 0
        }

    @functools.cached_property
    def warnings(self) -> tuple[str, ...]:
        with self._analysis.lock:
            return tuple(find_warnings(self._symptoms()))

    def panels(self) -> list[Panel]:
        """Each device's data beside the model."""
        panels = []
        for device, test in self._tests.items():
            if device == "camera":
                x = self._analysis.evidence.outward(0.0) + (test.left + test.right) / 2 * self.scale
                width = (test.right - test.left) * self.scale
            else:
                x, width = np.arange(test.observed.size, dtype=float), np.ones(test.observed.size)
            panels.append(
                Panel(
                    device=device,
                    x=x,
                    width=width,
                    observed=test.observed,
                    expected=test.expected,
                    deviation=np.sqrt(test.variance),
                    p_value=test.p_value if test.dof > 0 else None,
                    channels=self._problem.setup.sorter.modes.channels,
                )
            )
        return panels

    def curve(self) -> Curve:
        """The likelihood in and around the interval."""
        low, high = self.interval
        margin = 0.5 * (high - low)
        grid = np.linspace(max(low - margin, 0), min(high + margin, self._largest), 300)
        sizes = np.union1d(grid, [self.theta])
        values = self._analysis.log_likelihood(sizes / self.scale)
        posterior = None
        if self._prior is not None:
            with np.errstate(divide="ignore"):
                posterior = values + np.log(np.interp(sizes, *self._prior, left=0, right=0))
        return Curve(sizes, values, posterior, self.theta, self.interval, self._level)

    @property
    def _largest(self) -> float:
        return self._problem.setup._instrument.max_theta * self.scale

    @functools.cached_property
    def _confidence(self) -> tuple[float, float, float]:
        with self._analysis.lock:
            return self._core.confidence(self._level)

    @functools.cached_property
    def _tests(self) -> dict[str, _core.Goodness]:
        with self._analysis.lock:
            tests = {"camera": self._core.camera_goodness(), "sorter": self._core.sorter_goodness()}
        return {device: test for device, test in tests.items() if test.observed.size}

    def _symptoms(self) -> Symptoms:
        evidence, problem = self._analysis.evidence, self._problem
        lists = [item for item in problem.records if isinstance(item, Photons)]
        return Symptoms(
            theta=self.theta,
            interval=self.interval,
            largest=self._largest,
            goodness=self.goodness,
            prior_fall=0.0 if self._prior is None else self._fall_to_interval(),
            saturated=evidence.saturated,
            negatives=evidence.unexplained_negatives,
            photons=sum(item.positions.size for item in lists),
            strays=evidence.core.strays,
            endless_tails=isinstance(problem.setup.psf, SincPSF),
            camera_lit=evidence.core.camera_lit,
            located=evidence.core.camera_lit and evidence.core.located(),
            centroid_known=problem.centroid is not None,
        )

    def _fall_to_interval(self) -> float:
        best = self._analysis.estimate(None).theta
        low, high = (end / self.scale for end in self.interval)
        nearest = min(max(best, low), high)
        top, allowed = self._analysis.log_likelihood(np.array([best, nearest]))
        return float(top - allowed)
