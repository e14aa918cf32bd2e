from collections.abc import Callable

from ._arrays import Array
from .evidence import Evidence
from .receivers import Policy, Step

class QuickFit:
    theta: float
    theta_error: float
    angle: float
    photons: float
    centroid: tuple[float, float]
    axis: tuple[float, float]
    axis_error: float
    def at_size(self, theta: float) -> QuickFit: ...

def scripted(
    begin: Callable[
        [tuple[float, float]], Callable[[Evidence, Array, tuple[float, float] | None], Step | None]
    ],
) -> Policy: ...
def quick_fit(evidence: Evidence) -> QuickFit | None: ...
def step_information(evidence: Evidence, fit: QuickFit, step: Step, photons: float) -> float: ...
