"""The objects being measured. Each has one unknown size, theta."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common import _checks, _uncertain
from .._common._description import Description, frozen
from .._common._uncertain import Uncertain


class Source(Description, abstract=True):
    def _brightness_law(self) -> tuple[float, float]:
        """The mean and the deviation of a pair's brightness. It is infinite if that is fitted."""
        return 0.0, 0.0

    def _build(self) -> _core.Source:
        raise NotImplementedError


@dataclass(frozen=True)
class PointPair(Source):
    """Two incoherent points, theta apart.

    `brightness` is the share of the light from the point on the positive side. The centroid is the
    centre of brightness. The share may be `Uncertain`, or "fit" to estimate it from the data.
    """

    brightness: float | Uncertain | Literal["fit"] = 0.5

    def __post_init__(self) -> None:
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
    """An incoherent line of even brightness and length theta."""

    def _build(self) -> _core.Source:
        return _core.line_source()


@dataclass(frozen=True, init=False)
class Profile(Source):
    """Incoherent emitters at `theta * positions`, as bright as `weights`.

    The weights need not add up to one. The shape is moved so that its centre of brightness is the
    centroid.
    """

    positions: tuple[float, ...]
    weights: tuple[float, ...]

    def __init__(self, positions: ArrayLike, weights: ArrayLike) -> None:
        x, w = _checks.paired("positions", positions, "weights", weights, low=0.0)
        lit = x[w > 0]
        if lit.size < 2 or not 1e-6 <= float(lit.max()) - float(lit.min()) <= 1e6:
            raise ValueError(
                "positions with a positive weight must span from 1e-6 to 1e6, got positions "
                f"{_checks.show(x.tolist())} and weights {_checks.show(w.tolist())}. "
                "They are multiples of theta: use -0.5 and 0.5 for the two ends."
            )
        self._set(positions=frozen(x), weights=frozen(w))

    def _build(self) -> _core.Source:
        return _core.point_source(self.positions, np.array(self.weights) / max(self.weights))
