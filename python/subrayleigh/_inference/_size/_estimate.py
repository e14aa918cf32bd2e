"""From records to an estimate of the size."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal

from numpy.typing import ArrayLike

from ..._common import _checks
from ..._common._points import Point, as_given
from ..._optics._setup import Setup, checked_setup
from .._data._evidence import checked_records
from .._data._records import Exposure, ModeCounts
from .._outliers._exclusions import checked_outliers
from ._analysis import Analysis, Problem, checked_likelihood, paper_form
from ._bounds import Bounds, checked_bounds
from ._fit import Fit
from ._prior import checked_prior, require_overlap


def estimate(
    setup: Setup,
    exposures: Iterable[Exposure],
    *,
    likelihood: Literal["exact", "paper"] = "exact",
    method: Literal["ml", "posterior_mean"] = "ml",
    prior: Any = None,
    level: float = 0.95,
    centroid: ArrayLike | None = None,
    angle: float | None = None,
    bounds: tuple[float, float] | None = None,
    outliers: Literal["drop", "keep"] = "drop",
) -> Fit:
    """Estimates theta from any mix of `Photons`, `Frame`s or `Image`s, and `ModeCounts`.

    likelihood: "exact" integrates over the centroid and the pointing error. "paper" is the paper's
        form, which counts the camera's data twice and allows one sorter axis.
    method: "ml" is the global maximum of the likelihood, with a confidence interval.
        "posterior_mean" comes with the shortest credible interval.
    prior: for "posterior_mean": None for a flat one, a SciPy distribution, or (theta, density).
    level: of the interval.
    centroid, angle: where the object is and, in the plane, how it is turned, if that is known.
    bounds: (low, high), to search only these sizes.
    outliers: "drop" sets aside, with a warning, the stray photons, hot pixels and cosmic rays that
        the model cannot explain. "keep" fits everything.

    >>> bench = sr.VirtualBench(sr.Setup(), theta=2.0, photons=1e6, seed=1)
    >>> photons = bench.expose(sr.Step("camera", 1.0))
    >>> print(np.round(sr.estimate(sr.Setup(), photons).interval, 1))
    [2. 2.]
    """
    sizes = checked_bounds(bounds)
    problem = _problem(setup, exposures, likelihood, centroid, angle, sizes, outliers)
    table = checked_prior(method, prior)
    require_overlap(table, problem.bounds)
    return Fit(problem, method, table, _checks.level(level))


def log_likelihood(
    setup: Setup,
    exposures: Iterable[Exposure],
    theta: ArrayLike,
    *,
    likelihood: Literal["exact", "paper"] = "exact",
    centroid: ArrayLike | None = None,
    angle: float | None = None,
    outliers: Literal["drop", "keep"] = "drop",
) -> Any:
    """The logarithm of the likelihood that `estimate` maximises, up to a constant.

    It leaves out the same outliers, which `estimate` names.

    >>> bench = sr.VirtualBench(sr.Setup(), theta=2.0, photons=1e6, seed=1)
    >>> photons = bench.expose(sr.Step("camera", 1.0))
    >>> print(sr.log_likelihood(sr.Setup(), photons, [1.0, 2.0, 3.0]).argmax())
    1
    """
    problem = _problem(setup, exposures, likelihood, centroid, angle, None, outliers)
    shape, (sizes,) = _checks.broadcast(theta=setup._sizes(theta))
    analysis = Analysis(problem)
    if problem.screen:
        analysis.estimate(None, 1)
    return _checks.shaped(analysis.log_likelihood(sizes), shape)


def _problem(
    setup: Setup,
    exposures: object,
    likelihood: object,
    centroid: object,
    angle: object,
    bounds: Bounds | None,
    outliers: object,
) -> Problem:
    checked_setup(setup).source._require_size()
    records = checked_records(setup, exposures)
    paper = checked_likelihood(likelihood) == "paper"
    axes = {record.axis for record in records if isinstance(record, ModeCounts)}
    if paper and len(axes) > 1:
        raise ValueError(
            f"likelihood='paper' allows one sorter axis, got {len(axes)}. Use likelihood='exact'."
        )
    if paper:
        paper_form(setup)
    known, turn = checked_place(setup, centroid, angle)
    return Problem(setup, records, paper, known, turn, bounds, checked_outliers(outliers))


def checked_place(
    setup: Setup, centroid: object, angle: object
) -> tuple[Point | None, float | None]:
    known = turn = None
    if centroid is not None:
        known = as_given(*setup._point("centroid", centroid), setup._dimensions)
    if angle is not None:
        turn = float(setup._angles(_checks.real("angle", angle)))
    return known, turn
