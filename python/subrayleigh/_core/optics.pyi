from ._arrays import Array, Matrix, Vector

class Source: ...
class Modes: ...

class Psf:
    @property
    def scale(self) -> float: ...

class Camera:
    def __init__(
        self,
        pitch: float,
        pixels: int,
        efficiency: float,
        background: float,
        fit_background: bool,
        read_noise: float,
        flat: Array,
        rows: int,
        read_noises: Array,
        excess_noise: float,
    ) -> None: ...

class Sorter:
    def __init__(
        self,
        modes: Modes,
        pointing_std: float,
        crosstalk: Matrix,
        dark_counts: Vector,
        efficiency: float,
        dead_time: float,
        drift_std: float,
    ) -> None: ...

class Doubts:
    def __init__(
        self,
        width: tuple[float, float],
        brightness: tuple[float, float],
        background: tuple[float, float],
        crosstalk: tuple[float, float],
        dark_counts: tuple[float, float],
    ) -> None: ...

class Instrument:
    def __init__(
        self, source: Source, psf: Psf, camera: Camera, sorter: Sorter, doubts: Doubts
    ) -> None: ...
    @property
    def scale(self) -> float: ...
    @property
    def max_theta(self) -> float: ...

def point_source(positions: Vector, weights: Vector) -> Source: ...
def line_source() -> Source: ...
def gaussian_psf(sigma: float) -> Psf: ...
def slit_psf(width: float) -> Psf: ...
def sampled_psf(step: float, samples: Vector) -> Psf: ...
def projected_modes(psf: Psf, rows: Matrix, remainder: bool) -> Modes: ...
def scanned_modes(low: float, high: float, channels: Matrix, complete: bool) -> Modes: ...
def image_density(instrument: Instrument, x: Array, theta: Array) -> Array: ...
def mode_probabilities(instrument: Instrument, theta: Array, offset: Array) -> Array: ...
