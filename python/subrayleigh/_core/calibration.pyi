from ._arrays import Array, Vector
from .optics import Instrument, PlanePsf

def measured_psf(
    samples: list[list[float]], scale: float, sharpness: float, flux_variance: float
) -> PlanePsf: ...

class Spots:
    def __init__(self, dimensions: int) -> None: ...
    def add(
        self,
        counts: Array,
        reads: Array,
        read_outs: float,
        duration: float,
        corner: int,
        focus: float,
    ) -> None: ...
    def rough(self) -> tuple[float, float, float, float]: ...
    def find(self, instrument: Instrument) -> list[tuple[int, tuple[float, float], int]]: ...
    def fit_width(
        self, instrument: Instrument, near: bool
    ) -> tuple[float, float, bool, tuple[float, int, float]]: ...
    def fit_wavefront(
        self, instrument: Instrument
    ) -> tuple[list[float], list[float], tuple[float, int, float]]: ...
    def fit_ellipse(
        self, gaussian: Instrument
    ) -> tuple[tuple[float, float], tuple[float, int, float]]: ...
    def fit_amplitude(
        self, gaussian: Instrument, grid: Vector, earlier: tuple[list[list[float]], int]
    ) -> tuple[list[list[float]], int]: ...
