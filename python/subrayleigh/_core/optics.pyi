from collections.abc import Sequence

from ._arrays import Array, Point, Vector
from .sorting import Sorter

class Source: ...

class Psf:
    @property
    def scale(self) -> float: ...

class PlanePsf:
    @property
    def window(self) -> float: ...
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
        gain: Array,
        offset: Array,
        saturation: float,
        background_map: Array,
    ) -> None: ...

class Priors:
    def __init__(
        self,
        width: tuple[float, float],
        brightness: tuple[float, float],
        background: tuple[float, float],
        crosstalk: tuple[float, float],
        dark_counts: tuple[float, float],
        primary: tuple[float, float],
        background_order: int,
    ) -> None: ...

most_stated_spread: float

class Departures:
    def __init__(
        self,
        priors: Sequence[tuple[float, float]],
        wavelengths: Vector,
        weights: Vector,
        wavenumber: float,
        noll: Sequence[int],
        centre: Point,
        radius: float,
    ) -> None: ...

class Instrument:
    def __init__(
        self,
        source: Source,
        psf: Psf | PlanePsf,
        camera: Camera,
        sorter: Sorter,
        priors: Priors,
        departures: Departures | None = None,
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
def amplitude(psf: Psf, x: Array) -> Array: ...
def disk_source() -> Source: ...
def scattered_source(x: Vector, y: Vector, weights: Vector) -> Source: ...
def gaussian_plane_psf(sigma_x: float, sigma_y: float) -> PlanePsf: ...
def airy_psf(radius: float) -> PlanePsf: ...
def spectral_psf(real: Array, imaginary: Array, spacing: float, extent: float) -> PlanePsf: ...
def render(
    instrument: Instrument,
    origin: Point,
    rows: int,
    columns: int,
    places: Sequence[Point],
    width: float,
    mixes: Array,
    repeats: int = 1,
) -> Array: ...
def respond(instrument: Instrument, offsets: Sequence[Point], repeats: int = 1) -> Array: ...
def lay_out(instrument: Instrument, theta: float) -> Array: ...
def draw_photons(instrument: Instrument, theta: float, count: int, seed: int) -> Array: ...
