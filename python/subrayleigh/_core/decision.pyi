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

def deciding_design(
    library: Library, confidence: float, alpha: float, rounds: int, steps: int
) -> Policy: ...
def classify(
    evidence: Evidence, library: Library, centroid: Point | None, sets: float
) -> dict[str, Any]: ...
