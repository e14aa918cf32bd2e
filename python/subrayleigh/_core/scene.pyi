from collections.abc import Sequence
from typing import Any

from .evidence import Evidence

class SceneQuery:
    def __init__(
        self, count: int, max_count: int, depth: bool, equal: bool, false_alarm: float
    ) -> None: ...

def estimate_scene(
    evidence: Evidence, query: SceneQuery, level: float, sets: float
) -> dict[str, Any]: ...
def climb_scene(
    evidence: Evidence, query: SceneQuery, emitters: Sequence[Sequence[float]], photons: float
) -> float: ...
