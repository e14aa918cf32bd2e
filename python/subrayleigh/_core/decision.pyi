from collections.abc import Sequence
from typing import Any

from ._arrays import Point
from .evidence import Evidence
from .optics import Instrument
from .receivers import Policy

class Library:
    def __init__(
        self,
        instrument: Instrument,
        scenes: Sequence[Sequence[Sequence[float]]],
        priors: Sequence[float],
        rotate: bool,
    ) -> None: ...

class Detection:
    def __init__(
        self,
        separation: float,
        photons: float,
        false_alarm: float,
        power: float,
        angle: float | None,
    ) -> None: ...

def quantum_exponent(
    instrument: Instrument, first: Sequence[Sequence[float]], second: Sequence[Sequence[float]]
) -> float: ...
def direct_exponent(
    instrument: Instrument,
    first: Sequence[Sequence[float]],
    second: Sequence[Sequence[float]],
    photons: float,
) -> float: ...
def sorter_exponent(
    instrument: Instrument,
    first: Sequence[Sequence[float]],
    second: Sequence[Sequence[float]],
    photons: float,
) -> float: ...
def contrast_limit(instrument: Instrument, detection: Detection, alpha: float) -> float: ...
def quantum_contrast_limit(instrument: Instrument, detection: Detection) -> float: ...
def deciding_design(
    library: Library, confidence: float, alpha: float, rounds: int, steps: int
) -> Policy: ...
def classify(
    evidence: Evidence, library: Library, centroid: Point | None, sets: float
) -> dict[str, Any]: ...
