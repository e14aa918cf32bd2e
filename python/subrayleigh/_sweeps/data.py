"""What a sweep found, as the plain data that its tables, plot and file are made from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common._checks import FloatArray
from .._optics._scenes import Scene
from .._optics._setup import Setup
from .._receivers._receiver import Receiver
from .._simulation._options import Options
from .identity import Build


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SweepData:
    """The fields of `SweepResult`, which describes them."""

    setups: dict[str, Setup]
    receivers: dict[str, Receiver]
    theta: FloatArray
    photons: FloatArray
    trials: int
    seed: int
    mse: FloatArray
    mse_error: FloatArray
    bias: FloatArray
    alpha: FloatArray
    failed: NDArray[np.int64]
    coverage: FloatArray | None
    quantum_bound: FloatArray
    direct_bound: FloatArray
    sorter_bound: FloatArray
    _options: Options
    #: The build that was called, and so gave the bounds.
    _build: Build
    #: The builds that ran the trials. Results of earlier releases have only `_build`.
    _builds: tuple[Build, ...] = ()
    scenes: tuple[Scene, ...] | None = None
    error_rate: FloatArray | None = None

    @property
    def builds(self) -> tuple[str, ...]:
        """The builds that ran the trials. Only with `reuse="all"` can any be another build."""
        return tuple(map(str, self._builds or [self._build]))

    @property
    def options(self) -> dict[str, Any]:
        """The options of `simulate` that were in force, as keywords for another call."""
        return keywords(self._options)


def keywords(options: Options) -> dict[str, Any]:
    later, given = options._later, options._arguments().items()
    return {name: value for name, value in given if name not in later or value != later[name]}
