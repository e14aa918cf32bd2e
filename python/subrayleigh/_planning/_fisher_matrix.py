"""Fisher matrices over the object's size, angle, position and brightness."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._common import _checks
from .._common._checks import FloatArray
from .._optics._setup import Setup
from .._optics._sources import PointPair, UniformDisk
from ._predictions import information_matrices

#: In the core's order, with whether each is a length.
_PARAMETERS = {"theta": True, "angle": False, "x": True, "y": True, "brightness": False}


@dataclass(frozen=True, eq=False)
class FisherMatrix:
    """Information per photon from the source, with the flux known.

    The last two axes of each matrix run over `parameters`. N photons bound the covariance of an
    unbiased estimate by the inverse of N times the matrix. One measurement may not be able to reach
    the quantum bound for all the parameters at once.

    >>> sr.fisher_matrix(sr.Setup(), theta=1.0).parameters
    ('theta', 'x', 'brightness')
    """

    parameters: tuple[str, ...]
    quantum: FloatArray
    direct: FloatArray
    sorter: FloatArray


def fisher_matrix(
    setup: Setup,
    theta: ArrayLike,
    *,
    angle: ArrayLike = 0.0,
    misalignment: ArrayLike = 0.0,
    photons: ArrayLike | None = None,
) -> FisherMatrix:
    r"""What any measurement, the camera and the sorter can learn of several parameters together.

    They are "theta", "angle", "x", "y" and "brightness", less those that do not apply: one
    dimension has no angle or y, a disk has no angle, and only a pair has a brightness. x and y are
    the centre of brightness. The arguments are those of `fisher_information`, and broadcast.

    For outcomes k of probability p, and parameters η, a device's matrix is

    .. math:: F_{ij} = \sum_k \frac{1}{p_k}
        \frac{\partial p_k}{\partial \eta_i} \frac{\partial p_k}{\partial \eta_j}

    >>> print(sr.fisher_matrix(sr.Setup(), theta=1.0).quantum.diagonal().round(3))
    [0.25  0.805 0.132]
    """
    places, matrices = information_matrices(
        setup, theta, angle, misalignment, photons, len(_PARAMETERS)
    )
    plane = setup._dimensions == 2
    applies = {
        "angle": plane and not isinstance(setup.source, UniformDisk),
        "y": plane,
        "brightness": isinstance(setup.source, PointPair),
    }
    kept = np.array([applies.get(name, True) for name in _PARAMETERS])
    units = np.where(list(_PARAMETERS.values()), setup._scale, 1.0)[kept]
    return FisherMatrix(
        tuple(name for name in _PARAMETERS if applies.get(name, True)),
        *(
            _checks.shaped(m[:, kept][:, :, kept] / np.outer(units, units), places)
            for m in matrices
        ),
    )
