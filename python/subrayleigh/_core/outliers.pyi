from collections.abc import Callable

from ._arrays import Array
from .evidence import Evidence
from .inference import Estimate

def find_spikes(evidence: Evidence, sets: float) -> list[list[int]]: ...
def suspicious(estimate: Estimate, sets: float) -> bool: ...
def find_outliers(
    evidence: Evidence, refit: Callable[[Array], Estimate | None], sets: float
) -> Array: ...
