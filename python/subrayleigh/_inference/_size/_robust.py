"""A fit's interval, errors and p-value, allowing for what the model does not describe."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from ... import _core
from .._diagnostics._causes import Cause, Motion, rival_causes


class Robust(NamedTuple):
    """In the core's units."""

    low: float
    high: float
    p_value: float
    errors: dict[str, float]


def robust_results(
    estimate: _core.Estimate,
    diagnosis: _core.Diagnosis,
    plain: tuple[float, float, float],
    level: float,
    causes: Sequence[Cause],
    motion: Motion | None,
) -> Robust:
    """It spans the plain result, that with the residuals' scatter, and each likely cause's."""
    inflation = diagnosis.inflation()
    results = [plain] if inflation == 1 else [plain, estimate.widened(level, inflation)]
    errors = {name: error * math.sqrt(inflation) for name, error in diagnosis.errors().items()}
    found = estimate.parameters
    for cause in rival_causes(causes):
        results.append(cause.fit.confidence(level, cause.dispersion))
        other, spreads = cause.fit.best(), cause.fit.errors()
        for name in errors.keys() & spreads.keys():
            shift = _distance(name, found[name], other[name])
            errors[name] = max(
                errors[name], math.hypot(shift, spreads[name] * math.sqrt(cause.dispersion))
            )
    low, high, p_value = (
        min(r[0] for r in results),
        max(r[1] for r in results),
        max(r[2] for r in results),
    )
    if motion is not None:
        # At worst, all of the motion lies along the object.
        normal, theta = statistics.NormalDist(), estimate.theta
        spread = motion.size * motion.error / motion.variance
        rest, error = (
            theta**2 - motion.size,
            math.hypot(spread, 2 * theta * errors["theta"]) + 1e-300,
        )
        low = min(low, math.sqrt(max(rest - normal.inv_cdf((1 + level) / 2) * error, 0.0)))
        p_value = max(p_value, min(2 * normal.cdf(-rest / error), 1.0))
        errors["theta"] = math.hypot(errors["theta"], theta - math.sqrt(max(rest, 0.0)))
    return Robust(low, high, p_value, errors)


def _distance(name: str, first: float, second: float) -> float:
    if name == "theta":
        return math.sqrt(first) - math.sqrt(second)
    if name == "angle":
        return math.remainder(first - second, math.pi)
    if name == "brightness":
        return abs(first - 0.5) - abs(second - 0.5)
    return first - second
