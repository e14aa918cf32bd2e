"""The numbers behind the figures. Lengths are in units of the PSF's width."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._common._checks import FloatArray
from ..._optics._setup import Setup
from ..._optics._sorter import Sorter
from ..._optics._sources import PointPair, UniformLine
from ..._planning._predictions import fisher_information, optimal_alpha, predicted_mse
from ..._receivers._policies import AdaptiveTwoStage, DirectDetection, SelfAligning, TwoStage
from ..._sweeps.run import sweep

PHOTONS = 1e5
SOURCES = {"pair": PointPair(), "line": UniformLine()}
RECEIVERS = {
    "direct": DirectDetection(),
    "two_stage": TwoStage(),
    "adaptive": AdaptiveTwoStage(),
    "self_aligning": SelfAligning(),
}
POINTING = (0.0, 0.01, 0.05, 0.1)
#: The pointing errors at which our own receiver is set beside the paper's, for the pair.
COMPARED = (0.0, 0.1)

SIMULATED_SIZES = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 3, 4, 5])
#: Dense where the best split rises to one.
PLANNED_SIZES = np.r_[np.geomspace(0.003, 2, 29)[:-1], np.arange(20, 41) / 10, 5]
SCANNED_SIZES = np.array([0.03, 0.1, 0.3, 1, 2, 3])
SCANNED_SPLITS = np.r_[np.geomspace(0.002, 0.1, 18)[:-1], np.arange(5, 51) / 50]


class Key(NamedTuple):
    source: str
    receiver: str
    pointing_std: float


@dataclass(frozen=True)
class Plan:
    """Predictions for one source.

    mse: without a pointing error, over (SCANNED_SIZES, SCANNED_SPLITS).
    quantum_bound: over SCANNED_SIZES.
    best_split: over (POINTING, PLANNED_SIZES).
    """

    mse: FloatArray
    quantum_bound: FloatArray
    best_split: FloatArray


@dataclass(frozen=True)
class Curve:
    """One receiver's simulated results, over SIMULATED_SIZES."""

    mse: FloatArray
    mse_error: FloatArray
    alpha: FloatArray
    quantum_bound: FloatArray


Plans = dict[str, Plan]
Curves = dict[Key, Curve]


def setup(source: str, pointing_std: float = 0.0) -> Setup:
    return Setup(source=SOURCES[source], sorter=Sorter(pointing_std=pointing_std))


def bounds(source: str, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The least variance from any measurement, and from the camera."""
    information = fisher_information(setup(source), theta)
    return 1 / (PHOTONS * information.quantum), 1 / (PHOTONS * information.direct)


def plan() -> Plans:
    return {
        source: Plan(
            predicted_mse(setup(source), SCANNED_SIZES[:, None], PHOTONS, SCANNED_SPLITS),
            bounds(source, SCANNED_SIZES)[0],
            np.array([optimal_alpha(setup(source, s), PLANNED_SIZES, PHOTONS) for s in POINTING]),
        )
        for source in SOURCES
    }


def simulate(trials: int, seed: int) -> Curves:
    """The camera is run once for each source, since it does not feel the pointing error."""
    curves: Curves = {}
    for sources, receivers, pointing in [
        (list(SOURCES), ["direct"], (0.0,)),
        (list(SOURCES), ["two_stage", "adaptive"], POINTING),
        (["pair"], ["self_aligning"], COMPARED),
    ]:
        cases = [(source, pointing_std) for source in sources for pointing_std in pointing]
        result = sweep(
            [setup(*case) for case in cases],
            {name: RECEIVERS[name] for name in receivers},
            SIMULATED_SIZES,
            PHOTONS,
            trials=trials,
            seed=seed,
        )
        columns = result.mse, result.mse_error, result.alpha, result.quantum_bound
        for i, (source, pointing_std) in enumerate(cases):
            for j, name in enumerate(receivers):
                curves[Key(source, name, pointing_std)] = Curve(*(c[i, j, :, 0] for c in columns))
    return curves


def of_paper(curves: Curves, source: str) -> Curves:
    """The paper's three receivers, at every pointing error."""
    return {
        key: curve
        for key, curve in curves.items()
        if key.source == source and key.receiver != "self_aligning"
    }


def compared(curves: Curves, pointing_std: float) -> Curves:
    """All four receivers on the pair, at one pointing error."""
    keys = [Key("pair", name, 0.0 if name == "direct" else pointing_std) for name in RECEIVERS]
    return {key: curves[key] for key in keys}
