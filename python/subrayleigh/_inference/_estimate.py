"""From records to an estimate of the size."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._common import _checks
from .._optics._setup import Setup, checked_setup
from ._analysis import Analysis, Problem, checked_likelihood
from ._evidence import check_record
from ._fit import Fit
from ._prior import checked_prior
from ._records import Exposure, ModeCounts, Record


def estimate(
    setup: Setup,
    exposures: Iterable[Exposure],
    *,
    likelihood: Literal["exact", "paper"] = "exact",
    method: Literal["ml", "posterior_mean"] = "ml",
    prior: Any = None,
    level: float = 0.95,
    centroid: float | None = None,
) -> Fit:
    """Estimates theta from any mix of `Photons` or `Frame`s and `ModeCounts`.

    likelihood: "exact" integrates over the centroid and the pointing error. "paper" is the paper's
        form, which counts the camera's data twice and allows one sorter axis.
    method: "ml" is the global maximum of the likelihood, with a confidence interval.
        "posterior_mean" comes with the shortest credible interval.
    prior: for "posterior_mean": None for a flat one, a SciPy distribution, or (theta, density).
    level: of the interval.
    centroid: where the object is, if that is known.
    """
    problem = _problem(setup, exposures, likelihood, centroid)
    return Fit(problem, method, checked_prior(method, prior), _checks.level(level))


def log_likelihood(
    setup: Setup,
    exposures: Iterable[Exposure],
    theta: ArrayLike,
    *,
    likelihood: Literal["exact", "paper"] = "exact",
    centroid: float | None = None,
) -> Any:
    """The logarithm of the likelihood that `estimate` maximises, up to a constant."""
    problem = _problem(setup, exposures, likelihood, centroid)
    shape, (sizes,) = _checks.broadcast(theta=setup._sizes(theta))
    return _checks.shaped(Analysis(problem).log_likelihood(sizes), shape)


def _problem(setup: Setup, exposures: object, likelihood: object, centroid: object) -> Problem:
    checked_setup(setup)
    if isinstance(exposures, Record):
        exposures = [exposures]
    scalar = isinstance(exposures, np.ndarray) and exposures.ndim == 0
    if scalar or not isinstance(exposures, Iterable) or isinstance(exposures, str):
        raise TypeError(f"exposures must be a sequence of records, got {_checks.show(exposures)}.")
    records = tuple(
        check_record(setup, record, f"exposures[{i}]") for i, record in enumerate(exposures)
    )
    if not records:
        raise ValueError("exposures must hold at least one record, got none.")
    paper = checked_likelihood(likelihood) == "paper"
    axes = {record.axis for record in records if isinstance(record, ModeCounts)}
    if paper and len(axes) > 1:
        raise ValueError(
            f"likelihood='paper' allows one sorter axis, got {len(axes)}. Use likelihood='exact'."
        )
    known = None if centroid is None else setup._position("centroid", centroid)
    return Problem(setup, records, paper, known)
