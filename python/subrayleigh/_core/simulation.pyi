from collections.abc import Callable, Sequence

from ._arrays import Array, Point
from .decision import Library
from .inference import Prior
from .optics import Instrument
from .receivers import Policy
from .scene import SceneQuery

class Scene:
    binned: bool
    def __init__(
        self,
        theta: float,
        centroid: Point,
        photons: float,
        binned: bool,
        move_std: float,
        drift: Point,
        through_bins: bool = False,
        angle: float | None = None,
        emitters: Sequence[Sequence[float]] = (),
    ) -> None: ...

class Bench:
    def __init__(
        self, instrument: Instrument, scene: Scene, seed: tuple[int, int], trial: int = 0
    ) -> None: ...
    def photons(self, duration: float) -> Array: ...
    def set_focus(self, focus: float) -> None: ...
    def frame(self, duration: float) -> Array: ...
    def counts(self, axis: Point, duration: float) -> Array: ...
    @property
    def origin(self) -> tuple[float, float]: ...
    @property
    def frame_origin(self) -> tuple[float, float]: ...
    @property
    def truth(self) -> dict[str, float]: ...

def simulate(
    truth: Instrument,
    scene: Scene,
    believed: Instrument,
    rebinned: Instrument | None,
    policy: Policy,
    known_centroid: Point | None,
    paper: bool,
    bounds: tuple[float, float],
    prior: Prior | None,
    level: float,
    seed: tuple[int, int],
    first: int,
    count: int,
    threads: int,
    report: Callable[[int], None] | None,
    emitters: SceneQuery | None = None,
    library: Library | None = None,
) -> dict[str, Array]: ...
def max_threads() -> int: ...

has_openmp: bool
