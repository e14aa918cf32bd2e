"""How fast the error of a choice between two scenes falls with the light."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common import _checks
from .._optics._scenes import Scene
from .._optics._setup import Setup, checked_setup
from ._predictions import photons_against_noise


@dataclass(frozen=True)
class ChernoffExponents:
    """Per photon from the source: with n photons, the least error falls as exp(-n * exponent).

    quantum: for any measurement, -ln min Tr(rho^s sigma^(1-s)) over s from 0 to 1.
    direct, sorter: the same for the chances of the camera's pixels, and of the sorter's channels.
    """

    quantum: Any
    direct: Any
    sorter: Any


def chernoff_exponents(
    setup: Setup, first: Scene, second: Scene, *, photons: ArrayLike | None = None
) -> ChernoffExponents:
    """How well any measurement, the camera and the sorter can tell two known scenes apart.

    The scenes stay where they are: the sorter is aimed at zero, and a sensor is centred there. The
    setup's source plays no part, and an `Uncertain` value is taken at its mean. The quantum
    exponent has the band and the jitter, but no loss or noise of a detector.

    photons: the number in one exposure. It is needed if there is a background or other noise.

    >>> point, pair = sr.Scene([0.0]), sr.Scene([-0.1, 0.1])
    >>> print(f"{sr.chernoff_exponents(sr.Setup(), point, pair).sorter:.4f}")
    0.0025
    """
    checked_setup(setup).camera._require_simulable()
    a, b = (
        _checks.instance(name, scene, Scene, "a Scene")._emitters(setup, name)
        for name, scene in (("first", first), ("second", second))
    )
    places = np.array(a + b)[:, :2]
    if np.ptp(places, axis=0).max() > 2 * 256:
        raise ValueError(
            "first and second must lie within 512 PSF widths of each other, got "
            f"{_checks.show(first)} and {_checks.show(second)}. Are they in the PSF's unit?"
        )
    shape, (counts,) = _checks.broadcast(photons=photons_against_noise(setup, photons))
    found = exponents(setup, a, b, counts)
    return ChernoffExponents(*(_checks.shaped(row, shape) for row in found))


def exponents(setup: Setup, first: Any, second: Any, photons: Any) -> Any:
    """Over (kind, photons), for emitters in the core's unit."""
    case = setup._instrument, first, second
    found = np.full((3, len(photons)), _core.quantum_exponent(*case))
    for row, compute, part in (
        (1, _core.direct_exponent, setup.camera),
        (2, _core.sorter_exponent, setup.sorter),
    ):
        found[row] = [compute(*case, n) for n in (photons if part._noisy else photons[:1])]
    return found
