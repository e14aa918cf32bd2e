from collections.abc import Sequence
from typing import Any

from ._arrays import Point
from .evidence import Evidence
from .optics import Instrument

class Library:
    def __init__(
        self,
        instrument: Instrument,
        scenes: Sequence[Sequence[Sequence[float]]],
        priors: Sequence[float],
        rotate: bool,
    ) -> None: ...

def classify(
    evidence: Evidence, library: Library, centroid: Point | None, sets: float
) -> dict[str, Any]: ...
