from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array
from .evidence import Evidence
from .inference import Assumptions
from .optics import Instrument
from .scene import SceneQuery

row_flags: dict[str, int]

class RowSettings:
    def __init__(self, level: float, sets: float, misfit_level: float, sorter: bool) -> None: ...

class RowFitter:
    @property
    def columns(self) -> list[str]: ...
    def fit_frames(
        self,
        values: Array,
        masked: NDArray[np.bool_] | None,
        origins: Array,
        corners: NDArray[np.intc],
        duration: float,
        threads: int,
        report: Callable[[int], None],
    ) -> tuple[Array, NDArray[np.uint16]]: ...
    def fit_evidence(
        self, all: Sequence[Evidence | None], threads: int, report: Callable[[int], None]
    ) -> tuple[Array, NDArray[np.uint16]]: ...

def size_rows(
    instrument: Instrument, assumptions: Assumptions, settings: RowSettings
) -> RowFitter: ...
def scene_rows(instrument: Instrument, query: SceneQuery, settings: RowSettings) -> RowFitter: ...
