from ._arrays import Array
from .optics import Instrument

def quantum_matrices(instrument: Instrument, theta: Array, angle: Array, rows: int) -> Array: ...
def direct_matrices(
    instrument: Instrument, theta: Array, angle: Array, photons: Array, rows: int
) -> Array: ...
def sorter_matrices(
    instrument: Instrument,
    theta: Array,
    angle: Array,
    x: Array,
    y: Array,
    photons: Array,
    rows: int,
) -> Array: ...
