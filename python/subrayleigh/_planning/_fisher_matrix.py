"""Fisher matrices over the object's size, angle, position and brightness."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common import _checks
from .._common._checks import FloatArray
from .._optics._scenes import Emitters, Scene
from .._optics._setup import Setup
from .._optics._sources import PointPair, UniformDisk
from ._predictions import information_matrices, photons_against_noise, plannable

#: In the core's order, with whether each is a length.
_PARAMETERS = {"theta": True, "angle": False, "x": True, "y": True, "brightness": False}
#: A matrix of unit diagonal has no digits in an eigenvalue below this.
_SINGULAR = 1e-13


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
    theta: ArrayLike | Scene,
    *,
    angle: ArrayLike = 0.0,
    misalignment: ArrayLike = 0.0,
    photons: ArrayLike | None = None,
) -> FisherMatrix:
    r"""What any measurement, the camera and the sorter can learn of several parameters together.

    They are "theta", "angle", "x", "y" and "brightness", less those that do not apply: one
    dimension has no angle or y, a disk has no angle, and only a pair has a brightness. x and y are
    the centre of brightness. The arguments are those of `fisher_information`, and broadcast.

    For a `Scene` they are "x0", "y0", "z0", "w0", "x1" and so on, for the coordinates that it has.
    Each weight is free, so that their sum stands for the flux. The sensor is centred on zero, and
    the sorter is aimed at minus `misalignment`, which is zero by default. Nothing broadcasts.

    For outcomes k of probability p, and parameters η, a device's matrix is

    .. math:: F_{ij} = \sum_k \frac{1}{p_k}
        \frac{\partial p_k}{\partial \eta_i} \frac{\partial p_k}{\partial \eta_j}

    >>> print(sr.fisher_matrix(sr.Setup(), theta=1.0).quantum.diagonal().round(3))
    [0.25  0.805 0.132]
    """
    if isinstance(theta, Scene):
        return scene_matrix(setup, theta, angle, misalignment, photons)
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


def scene_matrix(
    setup: Setup, scene: Scene, angle: object, misalignment: object, photons: object
) -> FisherMatrix:
    instrument, scale = plannable(setup), setup._scale
    count = _checks.real("photons", photons_against_noise(setup, photons))
    turn = float(setup._angles(_checks.real("angle", angle)))
    x, y = setup._point("misalignment", misalignment)
    emitters = scene._turned(turn)._emitters(setup, "theta")
    matrices = _core.scene_matrices(
        instrument, emitters, scene._axes, (-x / scale, -y / scale), count
    )
    own = "xyz"[: scene._axes] + "w"
    units = np.tile([scale] * scene._axes + [1.0], len(scene))
    return FisherMatrix(
        tuple(f"{name}{j}" for j in range(len(scene)) for name in own),
        *(matrix / np.outer(units, units) for matrix in matrices),
    )


def position_bound(names: tuple[str, ...], matrix: FloatArray, source: Emitters) -> float:
    """The least mean squared distance of an emitter from its place, for one photon.

    Whatever the source leaves unknown is fitted. It is infinite if some position is left open.
    """
    kinds = np.array([name[0] for name in names])
    placed = np.isin(kinds, list("xyz" if source.depth else "xy"))
    shares = (kinds == "w")[:, None] if source.equal else np.eye(len(names))[:, kinds == "w"]
    ways = np.column_stack([np.eye(len(names))[:, placed], shares])
    information = ways.T @ matrix @ ways
    scales = np.sqrt(np.diag(information))
    if not scales.all():
        return math.inf
    values, vectors = np.linalg.eigh(information / np.outer(scales, scales))
    if values[0] < _SINGULAR:
        return math.inf
    variances = (vectors**2 / values).sum(axis=1) / scales**2
    return float(variances[: placed.sum()].sum() / (kinds == "w").sum())
