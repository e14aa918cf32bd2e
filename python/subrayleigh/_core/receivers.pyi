from .evidence import Evidence
from .inference import Prior
from .optics import Instrument
from .sorting import Program

class Step:
    camera: bool
    duration: float
    focus: float
    axis: tuple[float, float]
    def __init__(
        self,
        camera: bool,
        duration: float,
        axis: tuple[float, float],
        program: Program | None = None,
        focus: float = 0.0,
    ) -> None: ...
    @property
    def program(self) -> Program | None: ...

class Receiver:
    def next(self, evidence: Evidence) -> Step | None: ...

class Policy:
    def start(self) -> Receiver: ...

def two_stage(alpha: float) -> Policy: ...
def adaptive_two_stage(
    instrument: Instrument, photons: float, checks: int, series: bool, prior: Prior
) -> Policy: ...
def aligned_sorter() -> Policy: ...
def self_aligning(instrument: Instrument, photons: float, moves: int) -> Policy: ...
