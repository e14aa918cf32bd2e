"""Bounds and predicted errors. Every numeric argument broadcasts as in NumPy."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._common import _checks
from .._common._caller import warn
from .._common._checks import FloatArray
from .._optics._setup import Setup, checked_setup


@dataclass(frozen=True, eq=False)
class FisherInformation:
    """Information on theta per photon from the source, in inverse squared lengths.

    N photons bound the variance of an unbiased estimate by 1 / (N * information).

    >>> information = sr.fisher_information(sr.Setup(), theta=0.1)
    >>> print(round(information.sorter / information.direct))
    201
    """

    quantum: Any
    direct: Any
    sorter: Any


def fisher_information(
    setup: Setup,
    theta: ArrayLike,
    *,
    misalignment: ArrayLike = 0.0,
    photons: ArrayLike | None = None,
    angle: ArrayLike = 0.0,
) -> FisherInformation:
    r"""The most that any measurement, the camera and the sorter can learn, with all else known.

    `photons`, in unit time and one read-out, is needed only if there is a background, read noise,
    dark counts or dead time. In the plane, `misalignment` holds (x, y) along its last axis.

    For outcomes k of probability p, a device's information is

    .. math:: F = \sum_k \frac{1}{p_k} \left( \frac{\partial p_k}{\partial \theta} \right)^2

    >>> information = sr.fisher_information(sr.Setup(), theta=0.1)
    >>> print(np.round([information.quantum, information.sorter, information.direct], 4))
    [0.25   0.2499 0.0012]
    """
    places, matrices = information_matrices(setup, theta, angle, misalignment, photons, 1)
    return FisherInformation(
        *(_checks.shaped(matrix[:, 0, 0] / setup._scale**2, places) for matrix in matrices)
    )


def information_matrices(
    setup: Setup, theta: object, angle: object, misalignment: object, photons: object, rows: int
) -> tuple[NDArray[np.bool_], list[FloatArray]]:
    """The places for `shaped`, and the quantum, direct and sorter matrices in the core's unit.

    Only the first `rows` rows and columns hold.
    """
    instrument = plannable(setup)
    counts, sizes = photons_against_noise(setup, photons), setup._sizes(theta)
    angles = setup._angles(angle)
    places, (size, offset, count, turn) = _checks.broadcast(
        theta=sizes,
        misalignment=setup._places("misalignment", misalignment) / setup._scale,
        photons=counts,
        angle=angles,
    )

    def spread(compute: Callable[..., FloatArray], *arguments: FloatArray) -> FloatArray:
        """Computes a costly one only along the axes that it depends on."""
        cases = np.broadcast_arrays(*arguments)
        values = compute(*(case.ravel() for case in cases))
        index = np.arange(cases[0].size).reshape(cases[0].shape)
        return values[np.broadcast_to(index, places.shape)[places]]

    def direct(size: FloatArray, turn: FloatArray, count: FloatArray) -> FloatArray:
        if rows == 1 and setup._dimensions == 1:
            return _core.direct_information(instrument, size, count).reshape(-1, 1, 1)
        return _core.direct_matrices(instrument, size, turn, count, rows)

    return places, [
        spread(lambda a, b: _core.quantum_matrices(instrument, a, b, rows), sizes, angles),
        spread(direct, sizes, angles, counts if setup.camera._noisy else np.ones(())),
        _core.sorter_matrices(instrument, size, turn, offset.real, offset.imag, count, rows),
    ]


def sorter_mse(
    setup: Setup,
    theta: ArrayLike,
    photons: ArrayLike,
    *,
    misalignment_std: ArrayLike,
    estimator: Literal["cubic", "exact"] = "cubic",
    angle: ArrayLike = 0.0,
) -> Any:
    """The mean squared error of the sorter's own estimate, summed over its outcomes.

    `misalignment_std` is the whole uncertainty of the aim at the start, along each axis: the
    setup's `pointing_std` is not added, though its `drift_std` is.

    The paper's "cubic" gives way to "exact" inversion where it does not hold. A sorter that is not
    `Modes.binary()` gets the error of the best estimate that is linear in its counts. So does any
    sorter in the plane, with a dead time or a drift, or in a setup with something uncertain.

    >>> print(np.sqrt(sr.sorter_mse(sr.Setup(), 0.5, 1e4, misalignment_std=0.0)).round(3))
    0.02
    """
    instrument, scale = checked_setup(setup)._instrument, setup._scale
    exact = _checks.choice("estimator", estimator, ["cubic", "exact"]) == "exact"
    places, (size, count, deviation, turn) = _checks.broadcast(
        theta=setup._sizes(theta),
        photons=photon_numbers(photons),
        misalignment_std=_checks.argument(
            "misalignment_std", misalignment_std, low=0.0, high=10 * scale
        ),
        angle=setup._angles(angle),
    )
    mse = _core.sorter_mse(instrument, size, count, deviation / scale, turn, exact)
    return _checks.shaped(mse * scale**2, places)


def predicted_mse(
    setup: Setup, theta: ArrayLike, photons: ArrayLike, alpha: ArrayLike, *, angle: ArrayLike = 0.0
) -> Any:
    r"""The error of a two-stage receiver that gives the camera a share `alpha` of the time.

    It is the harmonic sum of the camera's Cramér–Rao bound and `sorter_mse`. At `alpha=1` it is
    the camera's bound, which is infinite at zero size. In the plane, or with anything uncertain, a
    dead time or a drift, it comes from the two devices' joint information instead. The receiver is
    not told `angle`.

    With N photons, the harmonic sum is

    .. math:: \frac{1}{\text{MSE}} = \alpha N F_{\text{camera}}
        + \frac{1}{\text{MSE}_{\text{sorter}}}

    >>> print(np.sqrt(sr.predicted_mse(sr.Setup(), 0.1, 1e5, alpha=[0.5, 1.0])).round(3))
    [0.009 0.09 ]
    """
    instrument = plannable(setup)
    shares = _checks.argument("alpha", alpha)
    _checks.alpha(shares.min())
    _checks.alpha(shares.max())
    places, arguments = _checks.broadcast(
        theta=setup._sizes(theta),
        photons=photon_numbers(photons),
        alpha=shares,
        angle=setup._angles(angle),
    )
    return _checks.shaped(_core.predicted_mse(instrument, *arguments) * setup._scale**2, places)


def optimal_alpha(
    setup: Setup, theta: ArrayLike, photons: ArrayLike, *, angle: ArrayLike = 0.0
) -> Any:
    """The camera's share of the time that minimises `predicted_mse`.

    It is 1 where the sorter cannot win. Where that error is the harmonic sum, it is otherwise 1/2
    for an object so small that the quantum bound exceeds its size.

    >>> print(sr.optimal_alpha(sr.Setup(), theta=[0.1, 5.0], photons=1e5).round(1))
    [0.1 1. ]
    """
    instrument = plannable(setup)
    places, arguments = _checks.broadcast(
        theta=setup._sizes(theta), photons=photon_numbers(photons), angle=setup._angles(angle)
    )
    return _checks.shaped(_core.optimal_alpha(instrument, *arguments), places)


def bound_penalties(
    setup: Setup, theta: FloatArray, photons: FloatArray, angle: float
) -> FloatArray:
    """How many times the unknown angle, the doubts and the drift raise two bounds.

    It is over (camera or sorter, theta, photons).
    """
    instrument = plannable(setup, quiet=True)
    factors = [
        [_core.bound_penalties(instrument, size, count, angle) for count in photons.tolist()]
        for size in setup._sizes(theta).tolist()
    ]
    return np.moveaxis(np.array(factors), -1, 0)


def plannable(setup: Setup, *, quiet: bool = False) -> _core.Instrument:
    checked_setup(setup).camera._require_simulable()
    if math.isinf(setup.source._brightness_law()[1]) and not quiet:
        warn(
            "A plan takes PointPair('fit') as an equal pair, and a fainter companion is harder to "
            "measure. Give the share that you expect, as in PointPair(Uncertain(0.1, 0.5))."
        )
    return setup._instrument


def photons_against_noise(setup: Setup, photons: object) -> FloatArray:
    """Their number matters to the information per photon only if there is noise."""
    if photons is None and (setup.camera._noisy or setup.sorter._noisy):
        raise ValueError(
            "photons must be given for a setup with a background, read noise, dark counts or dead "
            "time, got None. The information per photon then depends on how much light there is."
        )
    return photon_numbers(1.0 if photons is None else photons)


def photon_numbers(value: object) -> FloatArray:
    numbers = _checks.argument("photons", value)
    _checks.photons(numbers.min())
    _checks.photons(numbers.max())
    return numbers
