"""The objects being measured. Each has one unknown size, theta."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._common import _checks, _uncertain
from .._common._checks import FloatArray
from .._common._description import Description, frozen
from .._common._frozen_array import FrozenArray
from .._common._uncertain import Uncertain


class Source(Description, abstract=True):
    @property
    def _dimensions(self) -> int | None:
        """None if it serves both."""
        return None

    def _require_size(self) -> None:
        """Raises unless the source is a known shape with one size, theta."""

    @property
    def _primary(self) -> float | Uncertain:
        """The diameter of a pair's other emitter."""
        return 0.0

    def _brightness_law(self) -> tuple[float, float]:
        """The mean and the deviation of a pair's brightness. It is infinite if that is fitted."""
        return 0.0, 0.0

    def _build(self) -> _core.Source:
        raise NotImplementedError


@dataclass(frozen=True, repr=False)
class PointPair(Source):
    r"""Two incoherent points, theta apart.

    `brightness` is the share of the light from the point on the positive side, which `angle` points
    at in the plane. The centroid is the centre of brightness. The share may be `Uncertain`, or
    "fit" to estimate it from the data.

    In the plane the other emitter may be a uniform disk of `primary_diameter`, as a star is beside
    its planet. That may be `Uncertain` too.

    With b for `brightness`, the light about the centroid is

    .. math:: m(s) = b \, \delta(s - (1 - b) \theta) + (1 - b) \, \delta(s + b \theta)

    >>> setup = sr.Setup(sr.PointPair(brightness=0.25))
    >>> print(setup.image_density([-5.0, 15.0], theta=20.0).round(3))
    [0.299 0.1  ]
    """

    brightness: float | Uncertain | Literal["fit"] = 0.5
    primary_diameter: float | Uncertain = field(default=0.0, kw_only=True)

    _later: ClassVar[dict[str, Any]] = {"primary_diameter": 0.0}

    @property
    def _dimensions(self) -> int | None:
        return 2 if self.primary_diameter else None

    @property
    def _primary(self) -> float | Uncertain:
        return self.primary_diameter

    def __post_init__(self) -> None:
        size = functools.partial(_checks.real, low=0.0)
        self._set(
            primary_diameter=_uncertain.checked("primary_diameter", self.primary_diameter, size)
        )
        if isinstance(self.brightness, str):
            self._set(brightness=_checks.choice("brightness", self.brightness, ["fit"]))
        else:
            self._set(brightness=_uncertain.checked("brightness", self.brightness, _share))

    def _brightness_law(self) -> tuple[float, float]:
        if isinstance(self.brightness, str):
            return 0.5, math.inf
        return _uncertain.mean(self.brightness), _uncertain.deviation(self.brightness)

    def _build(self) -> _core.Source:
        share, _ = self._brightness_law()
        return _core.point_source([-0.5, 0.5], [1 - share, share])


def _share(name: str, value: object) -> float:
    share = _checks.real(name, value)
    if not 1e-9 <= share <= 1 - 1e-9:
        raise ValueError(
            f"{name} must be in (0, 1), got {_checks.show(value)}. "
            "It is one emitter's share of the light: use 0.5 for an equal pair."
        )
    return share


@dataclass(frozen=True)
class UniformLine(Source):
    """An incoherent line of even brightness and length theta.

    >>> print(round(sr.Setup(sr.UniformLine()).image_density(0.0, theta=20.0), 3))
    0.05
    """

    def _build(self) -> _core.Source:
        return _core.line_source()


@dataclass(frozen=True)
class UniformDisk(Source):
    """An incoherent disk of even brightness and diameter theta. It needs a PSF of the plane.

    >>> setup = sr.Setup(sr.UniformDisk(), sr.GaussianPSF2D(1.0))
    >>> print(setup.mode_probabilities(theta=1.0).round(3))
    [0.969 0.031]
    """

    @property
    def _dimensions(self) -> int:
        return 2

    def _build(self) -> _core.Source:
        return _core.disk_source()


@dataclass(frozen=True, init=False)
class Profile(Source):
    """Incoherent emitters at `theta * positions`, as bright as `weights`.

    The positions have shape (n,), or (n, 2) for a PSF of the plane, where `angle` turns them. The
    weights need not add up to one. The shape is moved so that its centre of brightness is the
    centroid.

    >>> triple = sr.Profile([-0.5, 0.0, 0.5], [1, 2, 1])
    >>> print(sr.Setup(triple).image_density([0.0, 10.0], theta=20.0).round(3))
    [0.199 0.1  ]
    """

    positions: tuple[float, ...] | FrozenArray
    weights: tuple[float, ...] | FrozenArray

    def __init__(self, positions: ArrayLike, weights: ArrayLike) -> None:
        x, lost = _checks.masked_array("positions", positions)
        if x.ndim == 2 and x.shape[1] == 2:
            x, w = _scattered(x, lost, weights)
        elif x.ndim > 1:
            raise ValueError(
                f"positions must be 1-dimensional or of shape (n, 2), got shape {x.shape}."
            )
        else:
            x, w = _checks.paired("positions", positions, "weights", weights, low=0.0)
        lit = x[w > 0]
        if len(lit) < 2 or not 1e-6 <= 2 * float(np.ptp(lit / 2, axis=0).max()) <= 1e6:
            raise ValueError(
                "positions with a positive weight must span from 1e-6 to 1e6, got positions "
                f"{_checks.show(x.tolist())} and weights {_checks.show(w.tolist())}. "
                "They are multiples of theta: use -0.5 and 0.5 for the two ends."
            )
        keep = frozen if x.ndim == 1 else FrozenArray
        self._set(positions=keep(x), weights=keep(w))

    @property
    def _dimensions(self) -> int | None:
        return 2 if isinstance(self.positions, FrozenArray) else None

    def _build(self) -> _core.Source:
        x, w = np.asarray(self.positions), np.asarray(self.weights) / np.max(self.weights)
        if x.ndim == 1:
            return _core.point_source(x, w)
        lit = x[w > 0] - x[w.argmax()]
        return _core.scattered_source(lit[:, 0], lit[:, 1], w[w > 0])


def _scattered(
    points: FloatArray, lost: NDArray[np.bool_] | None, weights: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    """Points in the plane and their weights, without those of which any part is masked."""
    values, hidden = _checks.masked_array("weights", weights)
    if values.shape != points.shape[:1]:
        raise ValueError(
            f"weights must hold one number for each of the {len(points)} positions, got shape "
            f"{values.shape}."
        )
    keep = np.ones(len(points), dtype=bool) if lost is None else ~lost.any(axis=1)
    if hidden is not None:
        keep &= ~hidden
    return np.asarray(points[keep]), _checks.array("weights", values[keep], low=0.0)
