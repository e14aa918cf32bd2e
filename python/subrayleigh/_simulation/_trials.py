"""The result of a simulation."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._common._checks import FloatArray


@dataclass(frozen=True, eq=False, repr=False)
class Trials:
    """Independent trials of one receiver on one object.

    estimates, centroids: what each trial concluded; NaN where it saw no photon. In the plane each
        centroid is (x, y).
    alpha: the share of each trial's time that went to the camera.
    intervals, p_values: each trial's (low, high) and its p-value against a single point, or None
        unless `simulate` was given a `level`.
    angles, true_angles: each trial's estimated and true angle, or None in one dimension.

    For a source of `Emitters`, `theta` and `estimates` are the largest distance between two
    emitters, and there are also:

    errors: each trial's rms distance an emitter from the truth, under the best one-to-one matching.
        An emitter that is left over counts with its distance to the nearest. `mse` is of these.
    counts: how many emitters each trial found.
    positions, weights: those emitters, brightest first, and then NaN up to the most allowed.
    covered: with a `level`, the share of the true emitters that lie in their error ellipses.

    For a `Library`, `theta` and `estimates` are that distance too, and there are also:

    choices, probabilities: each trial's likeliest candidate, or -1 without a photon, and the
        probability of every candidate.
    true_choices: the candidate that was there, or -1 if the scene is none of them.
    times: how long each run took. It is below 1 where the receiver stopped early.

    The statistics are over the trials that gave an estimate, and `failed` counts the others.

    >>> trials = sr.simulate(sr.Setup(), sr.TwoStage(), 0.5, 1e5, trials=200, seed=1)
    >>> trials.estimates.shape, trials.failed
    ((200,), 0)
    """

    theta: float
    seed: int
    estimates: FloatArray
    centroids: FloatArray
    alpha: FloatArray
    intervals: FloatArray | None = None
    p_values: FloatArray | None = None
    angles: FloatArray | None = None
    true_angles: FloatArray | None = None
    errors: FloatArray | None = None
    counts: NDArray[np.int64] | None = None
    positions: FloatArray | None = None
    weights: FloatArray | None = None
    covered: FloatArray | None = None
    choices: NDArray[np.int64] | None = None
    probabilities: FloatArray | None = None
    true_choices: NDArray[np.int64] | None = None
    times: FloatArray | None = None

    def __len__(self) -> int:
        return len(self.estimates)

    @property
    def failed(self) -> int:
        """How many trials have no estimate."""
        return int(np.isnan(self.estimates).sum())

    @property
    def mse(self) -> float:
        """The mean squared error, bias included."""
        return _mean(self._errors() ** 2)

    @property
    def mse_error(self) -> float:
        """The standard error of `mse`. It takes two trials."""
        errors = self._errors()
        if errors.size < 2:
            return math.nan
        unit = float(np.abs(errors).max()) or 1.0
        return float(((errors / unit) ** 2).std(ddof=1)) * unit**2 / math.sqrt(errors.size)

    @property
    def bias(self) -> float:
        """The mean of the estimates, less the true size."""
        return _mean(self.estimates[~np.isnan(self.estimates)] - self.theta)

    @property
    def coverage(self) -> float | None:
        """The share of the intervals or ellipses that hold the truth, or None without a level."""
        if self.covered is not None:
            return _mean(self.covered[~np.isnan(self.estimates)])
        if self.intervals is None:
            return None
        low, high = self.intervals[~np.isnan(self.estimates)].T
        return _mean(((low <= self.theta) & (self.theta <= high)).astype(float))

    @property
    def confusion(self) -> NDArray[np.int64] | None:
        """For a `Library`: how often each row's candidate was taken for each column's."""
        if self.choices is None or self.true_choices is None or self.probabilities is None:
            return None
        size = self.probabilities.shape[1]
        cells = (self.true_choices * size + self.choices)[
            (self.true_choices >= 0) & (self.choices >= 0)
        ]
        return np.bincount(cells, minlength=size * size).reshape(size, size)

    @property
    def error_rate(self) -> float | None:
        """For a `Library`: the share of wrong choices. NaN if the scene is no candidate."""
        if (table := self.confusion) is None:
            return None
        return float((table.sum() - table.trace()) / table.sum()) if table.any() else math.nan

    def __repr__(self) -> str:
        if (table := self.confusion) is not None and self.times is not None:
            rate = self.error_rate or 0.0
            error = math.sqrt(rate * (1 - rate) / max(table.sum(), 1))
            return (
                f"<Trials: {len(self):,} among {len(table)} candidates, error rate={rate:.3g} "
                f"± {error:.2g}, mean alpha={self.alpha.mean():.3g}, "
                f"mean time={self.times.mean():.3g}, failed={self.failed}, seed={self.seed}>"
            )
        coverage = "" if self.coverage is None else f", coverage={self.coverage:.3f}"
        return (
            f"<Trials: {len(self):,} at theta={self.theta:g}, mse={self.mse:.4g} "
            f"± {self.mse_error:.2g}, bias={self.bias:.3g}, mean alpha={self.alpha.mean():.3g}"
            f"{coverage}, failed={self.failed}, seed={self.seed}>"
        )

    def _errors(self) -> FloatArray:
        errors = self.estimates - self.theta if self.errors is None else self.errors
        return errors[~np.isnan(self.estimates)]


def _mean(values: FloatArray) -> float:
    return float(values.mean()) if values.size else math.nan
