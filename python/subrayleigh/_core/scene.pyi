from collections.abc import Sequence
from typing import Any

from ._arrays import Array, Point
from .evidence import Evidence
from .optics import Instrument
from .receivers import Policy

class SceneQuery:
    def __init__(
        self, count: int, max_count: int, depth: bool, equal: bool, false_alarm: float
    ) -> None: ...

def estimate_scene(
    evidence: Evidence, query: SceneQuery, level: float, sets: float
) -> dict[str, Any]: ...
def adaptive_design(
    instrument: Instrument, query: SceneQuery, alpha: float, rounds: int, steps: int
) -> Policy: ...
def scene_matrices(
    instrument: Instrument,
    emitters: Sequence[Sequence[float]],
    axes: int,
    axis: Point,
    photons: float,
) -> list[Array]: ...
def climb_scene(
    evidence: Evidence, query: SceneQuery, emitters: Sequence[Sequence[float]], photons: float
) -> float: ...
