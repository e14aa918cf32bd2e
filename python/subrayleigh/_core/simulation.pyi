from collections.abc import Callable

from ._arrays import Array
from .inference import Prior
from .optics import Instrument
from .receivers import Policy

class Scene:
    def __init__(
        self,
        theta: float,
        centroid: float,
        photons: float,
        binned: bool,
        move_std: float,
        drift: float,
    ) -> None: ...

class Bench:
    def __init__(self, instrument: Instrument, scene: Scene, seed: tuple[int, int]) -> None: ...
    def photons(self, duration: float) -> Array: ...
    def frame(self, duration: float) -> Array: ...
    def counts(self, axis: float, duration: float) -> Array: ...
    @property
    def origin(self) -> float: ...
    @property
    def frame_origin(self) -> float: ...

def simulate(
    truth: Instrument,
    scene: Scene,
    believed: Instrument,
    policy: Policy,
    known_centroid: float | None,
    electron_gain: float,
    electron_offset: float,
    full_well: float | None,
    paper: bool,
    prior: Prior | None,
    level: float,
    seed: tuple[int, int],
    first: int,
    count: int,
    threads: int,
    report: Callable[[int], None] | None,
) -> tuple[Array, Array, Array, Array, Array]: ...
def max_threads() -> int: ...

has_openmp: bool
