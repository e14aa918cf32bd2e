from ._arrays import Array, Vector
from .evidence import Evidence

class Prior:
    def __init__(self, theta: Vector, density: Vector) -> None: ...

class Goodness:
    statistic: float
    dof: int
    p_value: float
    observed: Array
    expected: Array
    variance: Array
    left: Array
    right: Array

class Estimate:
    def __init__(
        self, evidence: Evidence, paper: bool, centroid: float | None, prior: Prior | None
    ) -> None: ...
    def confidence(self, level: float) -> tuple[float, float, float]: ...
    def camera_goodness(self) -> Goodness: ...
    def sorter_goodness(self) -> Goodness: ...
    @property
    def theta(self) -> float: ...
    @property
    def centroid(self) -> float: ...

def log_likelihood(
    evidence: Evidence, paper: bool, centroid: float | None, theta: Array
) -> Array: ...
