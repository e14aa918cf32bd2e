"""Point emitters: a scene that is known, and a source whose scene is to be found."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common import _checks
from .._common._checks import FloatArray
from .._common._description import Description
from .._common._frozen_array import FrozenArray
from ._setup import MAX_POSITION, Setup
from ._sources import Source

MAX_EMITTERS = 16
#: In PSF widths, from end to end.
MAX_EXTENT = 256
#: The faintest weight, over the brightest.
LEAST_WEIGHT = 1e-15


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Scene(Description):
    """Up to 16 incoherent point emitters. It is a truth, and stands wherever `theta` does.

    positions: of shape (n,) on a line, (n, 2) in the plane, or (n, 3) with each emitter's depth,
        which adds to the `offset` of the setup's `Focus`.
        They are in the records' coordinates: unlike a `Profile`, a scene is not recentred.
    weights: how bright each is; equal by default. They are scaled to add up to one.

    >>> sr.Scene([[0.3, 0.1], [-0.2, 0.3]], [3, 1]).weights
    array([0.75, 0.25])
    """

    _positions: FrozenArray
    _weights: FrozenArray

    def __init__(self, positions: ArrayLike, weights: ArrayLike | None = None) -> None:
        _checks.limit_size("positions", positions, 3 * MAX_EMITTERS)
        places = _checks.positional("positions", positions, ndim=None)
        if places.ndim == 0 or places.shape[1:] not in ((), (2,), (3,)):
            raise ValueError(
                f"positions must have shape (n,), (n, 2) or (n, 3), got shape {places.shape}. "
                "Give a row for each emitter."
            )
        if len(places) > MAX_EMITTERS:
            raise ValueError(
                f"positions must hold at most {MAX_EMITTERS} emitters, got {len(places)}. For a "
                "known shape of more points, use a Profile as the setup's source."
            )
        light = np.ones(len(places))
        if weights is not None:
            _checks.limit_size("weights", weights, MAX_EMITTERS)
            light = _checks.positional("weights", weights)
        if light.shape != places.shape[:1]:
            raise ValueError(
                f"weights must hold one number for each of the {len(places)} positions, got shape "
                f"{light.shape}."
            )
        if not 0 < light.min() >= LEAST_WEIGHT * light.max():
            raise ValueError(
                f"weights must be positive, and at least {LEAST_WEIGHT:g} of the largest, got "
                f"{_checks.show(light.tolist())}. Leave out an emitter that has no light."
            )
        self._set(_positions=FrozenArray(places), _weights=FrozenArray(light))

    @property
    def positions(self) -> FloatArray:
        """As they were given."""
        return np.asarray(self._positions)

    @property
    def weights(self) -> FloatArray:
        """Each emitter's share of the light."""
        light = np.asarray(self._weights) / np.max(self._weights)
        shares: FloatArray = light / light.sum()
        return shares

    def __len__(self) -> int:
        return len(self._positions)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scene):
            return NotImplemented
        return (self._positions, self._weights) == (other._positions, other._weights)

    def __hash__(self) -> int:
        return hash((self._positions, self._weights))

    def __repr__(self) -> str:
        return f"Scene({self.positions.tolist()}, {np.asarray(self._weights).tolist()})"

    def _arguments(self) -> dict[str, Any]:
        return {"positions": self.positions.tolist(), "weights": np.asarray(self._weights).tolist()}

    @property
    def _axes(self) -> int:
        """How many coordinates an emitter has."""
        return 1 if self.positions.ndim == 1 else self.positions.shape[1]

    @property
    def _places(self) -> FloatArray:
        """Rows of x, y and depth."""
        return np.pad(self.positions.reshape(len(self), -1), ((0, 0), (0, 3 - self._axes)))

    @property
    def _centroid(self) -> FloatArray:
        """The centre of brightness, as (x, y)."""
        places = self._places[:, :2]
        centre: FloatArray = places[0] + self.weights @ (places - places[0])
        return centre

    @property
    def _extent(self) -> float:
        """The largest distance between two emitters: a pair's theta."""
        places = self._places
        return float(np.hypot.reduce(places[:, None] - places, axis=-1).max())

    def _turned(self, angle: float) -> Scene:
        """About its centroid."""
        if angle == 0 or self._axes == 1:
            return self
        places, (cos, sin) = self.positions.copy(), (np.cos(angle), np.sin(angle))
        places[:, :2] = self._centroid + (places[:, :2] - self._centroid) @ [
            [cos, sin],
            [-sin, cos],
        ]
        return Scene(places, self.weights)

    def _emitters(self, setup: Setup, name: str = "scene", *, centred: bool = False) -> Any:
        """Rows of x, y, depth and share in the core's unit, once the scene suits the setup."""
        if min(self._axes, 2) != setup._dimensions:
            wanted = "(n,)" if setup._dimensions == 1 else "(n, 2) or (n, 3)"
            raise ValueError(
                f"{name} must have positions of shape {wanted} for {type(setup.psf).__name__}, "
                f"got shape {self.positions.shape}. The PSF sets the dimension."
            )
        places, scale = self._places, setup._scale
        if self._axes == 3 and setup.focus is None:
            raise ValueError(
                f"{name} has depths, which need a focus. Give Setup(focus=Focus(wavelength)), or "
                "positions of shape (n, 2)."
            )
        for deepest in (places[:, 2].min(), places[:, 2].max()):
            setup._depth(f"each depth of {name}", float(deepest))
        if np.abs(places).max() > MAX_POSITION * scale:
            raise ValueError(
                f"{name} must lie within {MAX_POSITION * scale:g} of zero, got {self!r}."
            )
        if self._extent > MAX_EXTENT * scale:
            raise ValueError(
                f"{name} must span at most {MAX_EXTENT * scale:g}, which is {MAX_EXTENT} PSF "
                f"widths, got {_checks.show(self)}. Are its lengths in the PSF's unit?"
            )
        if centred:
            places[:, :2] -= self._centroid
        return np.column_stack([places / scale, self.weights]).tolist()


@dataclass(frozen=True)
class Emitters(Source):
    """A source of point emitters whose places and shares are unknown. `estimate_scene` finds them.

    count: how many there are, or None to choose the number from the data, up to `max_count`.
    depth: each has an unknown depth too. The setup then needs a `focus`.
    equal: they are known to be equally bright.
    false_alarm: with `count=None`, the chance that a fit has an emitter too many.

    >>> sr.Setup(sr.Emitters(3)).source.count
    3
    """

    count: int | None = None
    _: KW_ONLY
    max_count: int = 6
    depth: bool = False
    equal: bool = False
    false_alarm: float = 0.01

    def __post_init__(self) -> None:
        if self.count is not None:
            self._set(count=_count("count", self.count))
        self._set(
            max_count=_count("max_count", self.max_count),
            depth=_checks.flag("depth", self.depth),
            equal=_checks.flag("equal", self.equal),
            false_alarm=_checks.real("false_alarm", self.false_alarm, low=1e-12, high=0.2),
        )

    @property
    def _dimensions(self) -> int | None:
        return 2 if self.depth else None

    def _require_size(self) -> None:
        raise ValueError(
            f"source must be a shape with one size, theta, such as PointPair(), got {self!r}. Fit "
            "emitters with estimate_scene. To simulate them or to bound their errors with "
            "fisher_matrix, give a Scene in place of theta."
        )

    def _build(self) -> _core.Source:
        """A pair stands in where a receiver wants a first look at the image."""
        return _core.point_source([-0.5, 0.5], [0.5, 0.5])

    def _query(self) -> _core.SceneQuery:
        count = self.count or 0
        return _core.SceneQuery(count, self.max_count, self.depth, self.equal, self.false_alarm)

    def _axes(self, setup: Setup) -> int:
        """How many coordinates an emitter has."""
        return setup._dimensions + self.depth


def _count(name: str, value: object) -> int:
    count = _checks.integer(name, value, low=1, high=2**63)
    if count > MAX_EMITTERS:
        raise ValueError(
            f"{name} must be at most {MAX_EMITTERS}, got {count}. Crop a wide image into parts, "
            "or use a Profile for a known shape of more points."
        )
    return count


def emitters_of(setup: Setup, user: str) -> Emitters:
    """The setup's source, which `user` needs to be `Emitters`."""
    if not isinstance(setup.source, Emitters):
        raise ValueError(
            f"source must be Emitters for {user}, got {_checks.show(setup.source)}. Use "
            "Setup(Emitters(), ...), with the number of emitters if you know it."
        )
    return setup.source
