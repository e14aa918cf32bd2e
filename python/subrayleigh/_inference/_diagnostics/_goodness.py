"""The verdict of a test of the model."""

from __future__ import annotations

from dataclasses import dataclass

#: A device's data are flagged below this p-value: for a true model, once in a hundred fits.
MISFIT_LEVEL = 0.005


@dataclass(frozen=True)
class Goodness:
    """A chi-squared test of the model against one device's data.

    >>> bench = sr.VirtualBench(sr.Setup(), theta=2.0, photons=1e6, seed=1)
    >>> photons = bench.expose(sr.Step("camera", 1.0))
    >>> wrong = sr.Setup(psf=sr.GaussianPSF(1.2))
    >>> sr.estimate(wrong, photons).goodness["camera"].p_value < 0.005
    True
    """

    statistic: float
    dof: int
    p_value: float


def chance(p_value: float) -> str:
    return f"p = {p_value:.2g}" if p_value > 1e-300 else "p < 1e-300"
