"""A source that is one of several known scenes."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common import _checks
from .._common._description import from_data
from .._common._forks import cached_property
from ._scenes import Scene
from ._setup import Setup
from ._sources import Source

MAX_CANDIDATES = 1000
#: Scenes whose emitters agree to this share of their extent are one. Seven typed digits do.
_SAME = 1e-6


@dataclass(frozen=True, init=False)
class Library(Source):
    """A source that is one of `scenes`, at an unknown place. `classify` tells which.

    Only each scene's shape counts: it is moved so that its centre of brightness is the centroid.

    priors: how likely each is beforehand; equal by default. They need not add up to one.
    rotate: in the plane, the scene is also turned by an unknown angle, uniform over the circle.

    >>> point, pair = sr.Scene([[0, 0]]), sr.Scene([[-0.1, 0], [0.1, 0]])
    >>> sr.Library([point, pair], [9, 1], rotate=True).priors
    (9.0, 1.0)
    """

    scenes: tuple[Scene, ...]
    priors: tuple[float, ...] | None
    rotate: bool

    def __init__(
        self, scenes: Iterable[Scene], priors: ArrayLike | None = None, *, rotate: bool = False
    ) -> None:
        self._set(scenes=_checked_scenes(scenes), rotate=_checks.flag("rotate", rotate))
        self._set(priors=None if priors is None else _checked_priors(priors, len(self.scenes)))
        if self.rotate and self._dimensions == 1:
            raise ValueError(
                "rotate needs scenes of the plane, got rotate=True with positions of shape (n,). "
                "On a line, list a scene's mirror image as a candidate of its own."
            )
        for later, scene in enumerate(self.scenes):
            if (earlier := self._index(scene)) != later:
                raise ValueError(
                    f"scenes must differ by more than a shift{' and a turn' * self.rotate}, got "
                    f"scenes[{earlier}] and scenes[{later}] alike. No data can tell them apart."
                )

    @classmethod
    def _rebuild(cls, **arguments: Any) -> Library:
        return cls([from_data(item) for item in arguments.pop("scenes")], **arguments)

    @property
    def _dimensions(self) -> int:
        return min(self.scenes[0]._axes, 2)

    @property
    def _shares(self) -> Any:
        """The priors, scaled to add up to one."""
        given = np.array(self.priors or [1.0] * len(self.scenes))
        given /= given.max()
        return given / given.sum()

    def _require_size(self) -> None:
        raise ValueError(
            "source must be a shape with one size, theta, such as PointPair(), got a Library. "
            "Choose among its scenes with classify. To simulate, give a Scene in place of theta."
        )

    def _build(self) -> _core.Source:
        """A pair stands in where a receiver wants a first look at the image."""
        return _core.point_source([-0.5, 0.5], [0.5, 0.5])

    def _index(self, scene: Scene) -> int | None:
        """The candidate that this scene is a shifted, or perhaps turned, copy of."""
        moments, extents = self._summaries
        near = np.abs(moments - _spread(scene)) <= 4 * _SAME * extents
        alike = (k for k in np.flatnonzero(near) if _alike(self.scenes[k], scene, self.rotate))
        return next(map(int, alike), None)

    @cached_property
    def _summaries(self) -> Any:
        return np.array([(_spread(scene), scene._extent) for scene in self.scenes]).T


def _checked_scenes(value: object) -> tuple[Scene, ...]:
    if isinstance(value, Scene | str | Mapping) or not isinstance(value, Iterable):
        raise TypeError(f"scenes must be a list of two or more Scenes, got {_checks.show(value)}.")
    scenes: list[Scene] = []
    for i, item in enumerate(value):
        if i == MAX_CANDIDATES:
            raise ValueError(f"scenes must hold at most {MAX_CANDIDATES:,} candidates, got more.")
        scenes.append(_checks.instance(f"scenes[{i}]", item, Scene, "a Scene"))
    if len(scenes) < 2:
        raise ValueError(
            f"scenes must hold at least two candidates to choose from, got {len(scenes)}. Add the "
            "alternative, such as a single point. To locate one known shape, use a Profile."
        )
    if len({min(scene._axes, 2) for scene in scenes}) > 1:
        shapes = [scene.positions.shape for scene in scenes]
        raise ValueError(
            f"scenes must all lie on a line or all in the plane, got shapes {_checks.show(shapes)}."
        )
    return tuple(scenes)


def _checked_priors(value: ArrayLike, count: int) -> tuple[float, ...]:
    _checks.limit_size("priors", value, MAX_CANDIDATES)
    given = _checks.positional("priors", value)
    if given.shape != (count,) or not 0 < given.min() >= 1e-100 * given.max():
        raise ValueError(
            f"priors must hold one positive number for each of the {count} scenes, got "
            f"{_checks.show(given.tolist())}. Leave out a scene that cannot be there."
        )
    return tuple(given.tolist())


def _centred(scene: Scene) -> Any:
    """Each emitter's place about the centroid, as x + iy."""
    return (scene._places[:, :2] - scene._centroid) @ [1, 1j]


def _spread(scene: Scene) -> float:
    return float(np.hypot.reduce(np.sqrt(scene.weights) * np.abs(_centred(scene))))


def _alike(first: Scene, second: Scene, rotate: bool) -> bool:
    own, other = _centred(first), _centred(second)
    depths = np.abs(first._places[:, 2, None] - second._places[:, 2])
    turns = np.ones(1)
    if rotate:
        turns = np.exp(1j * (np.angle(own[np.abs(own).argmax()]) - np.angle(other)))
    close = np.abs(own[:, None] - turns[:, None, None] * other) + depths <= _SAME * first._extent
    same_light = np.abs(first.weights[:, None] / second.weights - 1) <= _SAME
    matches = close & same_light
    return len(first) == len(second) and bool((matches.any(1) & matches.any(2)).all(1).any())


def library_of(setup: Setup, user: str) -> Library:
    """The setup's source, which `user` needs to be a `Library`."""
    if not isinstance(setup.source, Library):
        raise ValueError(
            f"source must be a Library for {user}, got {_checks.show(setup.source)}. Use "
            "Setup(Library([first, second]), ...), with a Scene for each candidate."
        )
    return setup.source


@functools.lru_cache(maxsize=32)
def core_library(setup: Setup) -> _core.Library:
    source = library_of(setup, "classify")
    scenes = [s._emitters(setup, f"scenes[{i}]", centred=True) for i, s in enumerate(source.scenes)]
    return _core.Library(setup._instrument, scenes, source._shares.tolist(), source.rotate)
