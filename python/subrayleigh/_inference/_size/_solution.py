"""Asks the core about one problem, and gives the answers as plain data in the user's units."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator
from typing import Any

import numpy as np

from ... import _core
from ..._common._checks import FloatArray
from ..._common._forks import cached_property
from ..._common._points import as_given
from ..._optics._image_psf import ImagePSF
from ..._optics._psfs import SincPSF
from ..._optics._sources import PointPair, UniformDisk, UniformLine
from .._data._mishaps import fractional_counts, wrong_unit
from .._data._records import ModeCounts, Photons
from .._diagnostics._causes import Cause, Motion, find_causes, find_motion
from .._diagnostics._error_budget import PHOTON_NOISE, ErrorBudget
from .._diagnostics._goodness import MISFIT_LEVEL, Goodness
from .._diagnostics._image_plot import Picture, Shape
from .._outliers._exclusions import excluded
from .._outliers._set_aside import Aside, as_indexed, describe, without
from ._analysis import Analysis, Problem
from ._bounds import default_bounds
from ._fit_plot import Curve, Panel
from ._prior import PriorTable, build_prior
from ._robust import Robust, robust_results
from ._warnings import Symptoms, find_warnings

#: The test has a degree of freedom to spare, so a steady stage fails it in about 1% of runs.
_DRIFT_LEVEL = 0.03

#: With this standard error, in radians, two errors either way cover every direction of a line.
_OPEN_ANGLE = math.pi / 4
#: The order of the parameters. The rest follow in that of the model.
_FIRST = ("theta", "angle", "x", "y", "brightness")
_SHAPES: dict[type, Shape] = {UniformLine: "line", UniformDisk: "disk"}


class Solution:
    """The maximum is found at once, and all else when it is first asked for."""

    def __init__(self, problem: Problem, method: str, prior: PriorTable | None, level: float):
        self._problem, self._method, self._prior, self._level = problem, method, prior, level
        self.scale = problem.setup._scale
        built = None if method == "ml" else build_prior(prior, problem.setup._instrument)
        self._analysis = Analysis(problem)
        self._core = self._analysis.estimate(built, int(problem.screen))

    @property
    def theta(self) -> float:
        return self._size(self._core.theta)

    @property
    def centroid(self) -> Any:
        return self._analysis.evidence.outward(self._core.centroid)

    @property
    def angle(self) -> float | None:
        return None if math.isnan(self._core.angle) else self._core.angle

    @property
    def brightness(self) -> float | None:
        source = self._problem.setup.source
        if not isinstance(source, PointPair):
            return None
        stated, deviation = source._brightness_law()
        return self._core.parameters["brightness"] if deviation else stated

    @property
    def pointing(self) -> Any:
        return self._aim_error("pointing")

    @property
    def drift(self) -> Any:
        return self._aim_error("drift")

    def at_hand(self) -> dict[str, Any]:
        """The results that take no more work, and no lock."""
        names = ["theta", "centroid", "angle", "brightness", "pointing", "drift", "background"]
        names += ["interval", "p_value", "rivals"] * ("_confidence" in vars(self))
        names += ["parameters", "errors", "covariance"] * ("_diagnosis" in vars(self))
        return {name: getattr(self, name) for name in names}

    def _aim_error(self, name: str) -> Any:
        x, y = (self._core.parameters[f"{name}_{axis}"] * self.scale for axis in "xy")
        return as_given(x, y, self._problem.setup._dimensions)

    @property
    def interval(self) -> tuple[float, float]:
        return self._size(self._confidence[0]), self._size(self._confidence[1])

    @property
    def robust_interval(self) -> tuple[float, float]:
        return self._size(self._robust.low), self._size(self._robust.high)

    @property
    def robust_p_value(self) -> float:
        return self._robust.p_value

    @property
    def robust_errors(self) -> dict[str, float]:
        units = self._problem.setup._units
        return {name: self._robust.errors[name] * units[name] for name in self.errors}

    @property
    def causes(self) -> tuple[str, ...]:
        return ("motion",) * (self._motion is not None) + tuple(
            cause.name for cause in self._causes
        )

    @cached_property
    def _causes(self) -> list[Cause]:
        kept, tests = without(self._problem.records, self._aside), list(self.goodness.values())
        with self._analysis.lock:
            return find_causes(self._diagnosis, self._analysis.evidence, kept, tests)

    @cached_property
    def _motion(self) -> Motion | None:
        with self._analysis.lock:
            return find_motion(self._diagnosis, self._analysis.evidence, self._problem.records)

    @cached_property
    def _robust(self) -> Robust:
        with self._analysis.lock:
            return robust_results(
                self._core,
                self._diagnosis,
                self._confidence[:3],
                self._level,
                self._causes,
                self._motion,
            )

    @property
    def p_value(self) -> float:
        return self._confidence[2]

    @property
    def rivals(self) -> tuple[float, ...]:
        return tuple(map(self._size, self._confidence[3]))

    @property
    def errors(self) -> dict[str, float]:
        found, units = self._diagnosis.errors(), self._problem.setup._units
        order = sorted(found, key=lambda name: _FIRST.index(name) if name in _FIRST else math.inf)
        return {name: found[name] * units[name] for name in order}

    @property
    def parameters(self) -> dict[str, float]:
        units = self._problem.setup._units
        found = {name: value * units[name] for name, value in self._core.parameters.items()}
        found["x"], found["y"] = np.resize(self.centroid, 2).tolist()
        found |= {"theta": self.theta, "angle": self._core.angle}
        return {name: found[name] for name in self.errors}

    @property
    def covariance(self) -> FloatArray:
        names, errors = list(self._diagnosis.errors()), self.errors
        order, deviations = [names.index(name) for name in errors], list(errors.values())
        correlations = np.array(self._diagnosis.correlations())[np.ix_(order, order)]
        return np.asarray((correlations + correlations.T) / 2 * np.outer(deviations, deviations))

    @property
    def photons(self) -> float:
        with self._analysis.lock:
            return self._diagnosis.photons()

    @property
    def background(self) -> float:
        return self._core.parameters["background"]

    @cached_property
    def error_budget(self) -> ErrorBudget:
        with self._analysis.lock:
            shares = self._diagnosis.budget()
        shares[PHOTON_NOISE] = max(1 - sum(shares.values()), 0.0)
        return ErrorBudget(self.errors["theta"], shares)

    @property
    def goodness(self) -> dict[str, Goodness]:
        return {
            device: Goodness(test.statistic, test.dof, test.p_value)
            for device, test in self._tests.items()
            if test.dof > 0
        }

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        with self._analysis.lock:
            return (*self._mishaps(), *find_warnings(self._symptoms()))

    @property
    def outliers(self) -> Aside:
        return as_indexed(self._problem.records, self._aside)

    @cached_property
    def _aside(self) -> Aside:
        return excluded(self._analysis.evidence, self._problem.records)

    def panels(self) -> list[Panel]:
        """Each device's data beside the model, but for an image."""
        panels = []
        for device, test in self._tests.items():
            if device == "sorter":
                x, width = np.arange(test.observed.size, dtype=float), np.ones(test.observed.size)
            elif self._problem.setup._dimensions == 1:
                x = self._analysis.evidence.outward(0.0) + (test.left + test.right) / 2 * self.scale
                width = (test.right - test.left) * self.scale
            else:
                continue
            panels.append(
                Panel(
                    device=device,
                    x=x,
                    width=width,
                    observed=test.observed,
                    expected=test.expected,
                    deviation=np.sqrt(test.variance),
                    p_value=test.p_value if test.dof > 0 else None,
                    names=self._problem.setup.sorter.channel_names,
                )
            )
        return panels

    def picture(self) -> Picture | None:
        """In the plane, the image with the most light."""
        if self._problem.setup._dimensions == 1 or "camera" not in self._tests:
            return None
        with self._analysis.lock:
            images = self._diagnosis.camera_images()
        origin, pitch, (observed, expected, variance) = max(images, key=lambda i: i[2][0].sum())
        outward, test = self._analysis.evidence.outward, self.goodness.get("camera")
        return Picture(
            origin=outward(origin),
            pitch=pitch * self.scale,
            observed=observed,
            expected=expected,
            variance=variance,
            emitters=np.array([outward(place) for place in self._core.emitters()]),
            shape=_SHAPES.get(type(self._problem.setup.source), "points"),
            p_value=test.p_value if test else None,
        )

    def curve(self) -> Curve:
        """The likelihood in and around the interval, and close up at each maximum."""
        poor = any(test.p_value < MISFIT_LEVEL for test in self.goodness.values())
        robust = self.robust_interval if poor else None
        peaks, (low, high) = [self.theta, *self.rivals], robust or self.interval
        low, high = min(low, *peaks), max(high, *peaks)
        margin = 0.5 * (high - low)
        least = (self._problem.bounds or (0.0,))[0]
        grid = np.linspace(max(low - margin, least), min(high + margin, self._largest), 300)
        close = np.add.outer(peaks, self.errors["theta"] * np.linspace(-4, 4, 17))
        sizes = np.union1d(grid, close.clip(grid[0], grid[-1]) if self.rivals else peaks)
        values = self._analysis.log_likelihood(sizes / self.scale)
        posterior = None
        if self._prior is not None:
            with np.errstate(divide="ignore"):
                posterior = values + np.log(np.interp(sizes, *self._prior, left=0, right=0))
        return Curve(
            sizes, values, posterior, self.theta, self.interval, self._level, self.rivals, robust
        )

    def _size(self, size: float) -> float:
        """A size in the user's unit. Rounding must neither pass a bound nor stop short of it."""
        size *= self.scale
        for end in self._problem.bounds or ():
            if math.isclose(size, end, rel_tol=1e-14):
                return end
        return size

    @property
    def _largest(self) -> float:
        most = self._problem.setup._instrument.max_theta * self.scale
        return min(
            most, (self._problem.bounds or default_bounds(self._problem.setup) or (most,))[-1]
        )

    @cached_property
    def _confidence(self) -> tuple[float, float, float, list[float]]:
        with self._analysis.lock:
            return self._core.confidence(self._level)

    @cached_property
    def _diagnosis(self) -> _core.Diagnosis:
        with self._analysis.lock:
            return self._core.diagnose()

    @cached_property
    def _tests(self) -> dict[str, _core.Goodness]:
        with self._analysis.lock:
            checks = self._diagnosis
            tests = {"camera": checks.camera_goodness(), "sorter": checks.sorter_goodness()}
        return {device: test for device, test in tests.items() if test.observed.size}

    def _mishaps(self) -> Iterator[str]:
        """What is wrong with the data as they came, and may be the cause of all other warnings."""
        setup, test = self._problem.setup, self.goodness.get("camera")
        yield from describe(
            "exposures", self._problem.records, self._aside, setup.sorter.channel_names
        )
        if (
            test is None
            or test.p_value < MISFIT_LEVEL
            or not self._analysis.evidence.core.located()
        ):
            yield from wrong_unit(
                setup,
                without(self._problem.records, self._aside),
                misfit=test is not None and test.p_value < MISFIT_LEVEL,
            )
        yield from fractional_counts(
            "exposures", setup.camera, self._problem.records, analogue=setup.sorter._analogue
        )
        if isinstance(setup.psf, ImagePSF) and self._analysis.evidence.core.camera_lit:
            time = sum(
                item._lasts for item in self._problem.records if not isinstance(item, ModeCounts)
            )
            if setup.psf._outshone_by(self.photons * setup.camera.efficiency * time):
                yield (
                    "The object is far brighter than the image that serves as its PSF, whose noise "
                    "may pass for a size. Calibrate with more light, or fit an AiryPSF."
                )

    def _symptoms(self) -> Symptoms:
        evidence, problem = self._analysis.evidence, self._problem
        lists = [item for item in problem.records if isinstance(item, Photons)]
        data_alone, fall = (None, 0.0) if self._method == "ml" else self._without_prior()
        chance, drift = self._diagnosis.test_drift()
        endless = isinstance(problem.setup.psf, SincPSF) or problem.setup._dimensions == 2
        other = self._diagnosis.mirror_centroid(self._drop)
        open_angle = self.interval[0] > 0 and self.errors.get("angle", 0.0) > _OPEN_ANGLE
        return Symptoms(
            theta=self.theta,
            interval=self.interval,
            largest=self._largest,
            bounds=problem.bounds,
            rivals=self.rivals,
            goodness=self.goodness,
            causes=tuple(cause.name for cause in self._causes),
            motion=math.sqrt(self._motion.variance) * self.scale if self._motion else None,
            mirror=None if open_angle else self._mirror(),
            mirror_centroid=None if other is None else evidence.outward(other),
            open_angle=open_angle,
            confounded=tuple(self._diagnosis.confounded(*self._confidence[:2])),
            spread=self._spread(),
            drift=math.hypot(*drift) * self.scale if chance < _DRIFT_LEVEL else None,
            data_alone=data_alone,
            weighed=0.9999 * self._core.largest_seen * self.scale,
            prior_fall=fall,
            saturated=evidence.core.saturated,
            negatives=evidence.core.negatives,
            photons=sum(len(item.positions) for item in lists),
            strays=evidence.core.strays,
            endless_tails=endless,
            camera_lit=evidence.core.camera_lit,
            located=evidence.core.camera_lit and evidence.core.located(),
            centroid_known=problem.centroid is not None,
        )

    def _mirror(self) -> float | None:
        if self.angle is None or self.interval[0] == 0:
            return None
        return self._diagnosis.mirror_angle(self._drop)

    @property
    def _drop(self) -> float:
        return statistics.NormalDist().inv_cdf((1 - self._level) / 2) ** 2 / 2

    def _spread(self) -> float | None:
        share, (low, high) = self.brightness, self.interval
        if share is None or self._problem.setup.source._brightness_law()[1] < math.inf:
            return None
        # Resolved, the two are told apart. The error is a poor guide where they are not.
        loose = high - low > 0.3 * high or self.errors["brightness"] > 0.25 * min(share, 1 - share)
        return share * (1 - share) * self.theta**2 if loose and low < 3 * self.scale else None

    def _without_prior(self) -> tuple[tuple[float, float], float]:
        """The confidence interval, and the fall from the likelihood's top to the credible one."""
        plain = self._analysis.estimate(None)
        first, last, *_ = plain.confidence(self._level)
        low, high = (end / self.scale for end in self.interval)
        sizes = np.array([plain.theta, min(max(plain.theta, low), high)])
        top, allowed = self._analysis.log_likelihood(sizes)
        fall = 0.0 if self._prior is None else float(top - allowed)
        return (first * self.scale, last * self.scale), fall
