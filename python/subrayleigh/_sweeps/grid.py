"""The points of a sweep, and the order in which they are worked through."""

from __future__ import annotations

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common import _checks
from .._common._checks import FloatArray
from .._common._description import to_data
from .._optics._library import Library
from .._optics._scenes import Scene
from .._optics._setup import Setup
from .._receivers._policies import AlignedSorter, checked_receiver
from .._receivers._policy import build_policy
from .._receivers._receiver import Receiver
from .._simulation._options import Options
from .._simulation._simulate import check_point
from .identity import code_mask, digest, point_seed, receiver_digest
from .labels import labelled

MAX_POINTS = 10_000_000


class Point(NamedTuple):
    setup: Setup
    receiver: Receiver
    theta: float | Scene
    photons: float


class Grid:
    """The four checked axes.

    Points are numbered with theta changing fastest, since neighbours then share a receiver's
    tables. `arrange` turns that order into the result's.
    """

    def __init__(self, setups: object, receivers: object, theta: object, photons: object) -> None:
        self.setups = labelled("setups", setups, Setup, "a Setup")
        self.receivers = labelled("receivers", receivers, Receiver, "a receiver such as TwoStage()")
        self.scenes = _scenes(theta)
        self.theta = _axis("theta", [s._extent for s in self.scenes] if self.scenes else theta)
        self._truths: list[float | Scene] = list(self.scenes or self.theta.tolist())
        self.photons = _axis("photons", photons)
        self.shape = (len(self.setups), len(self.receivers), self.theta.size, self.photons.size)
        if len(self) > MAX_POINTS:
            raise ValueError(
                f"A sweep can have {MAX_POINTS:,} points, got {len(self):,} from setups, "
                f"receivers, theta and photons of lengths {self.shape}."
            )
        for budget in self.photons:
            _checks.photons(budget)
        self._setups = list(self.setups.values())
        self._receivers = [checked_receiver(item) for item in self.receivers.values()]

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __getitem__(self, index: int) -> Point:
        setup, receiver, theta, photons = self.place(index)
        return Point(
            self._setups[setup],
            self._receivers[receiver],
            self._truths[theta],
            float(self.photons[photons]),
        )

    def place(self, index: int) -> tuple[int, int, int, int]:
        """Where a point lies along (setup, receiver, theta, photons)."""
        rest, theta = divmod(index, self.theta.size)
        rest, photons = divmod(rest, self.photons.size)
        setup, receiver = divmod(rest, len(self.receivers))
        return setup, receiver, theta, photons

    def arrange(self, values: NDArray[Any]) -> NDArray[Any]:
        """One value for each point, as an array over (setup, receiver, theta, photons)."""
        setups, receivers, theta, photons = self.shape
        return values.reshape(setups, receivers, photons, theta).swapaxes(2, 3).copy()

    def check(self, options: Options) -> None:
        """Raises if any point cannot be simulated, and says which."""
        for index in range(len(self)):
            point = self[index]
            try:
                check_point(*point, options)
                if isinstance(point.receiver, AlignedSorter):
                    # It checks the sorter as it is built, and has no tables to make that slow.
                    build_policy(point.receiver, options.assumed or point.setup, point.photons)
            except ValueError as error:
                setup, receiver, _, _ = self.place(index)
                raise ValueError(
                    f"{error} This is for setup {list(self.setups)[setup]!r} and receiver "
                    f"{list(self.receivers)[receiver]!r}."
                ) from None

    def seeds(self, seed: int) -> list[int]:
        """Each point's key. But for a user's receiver, it is the seed of its trials too."""
        axes = itertools.product(
            [digest(to_data(setup)) for setup in self._setups],
            [(receiver_digest(receiver), code_mask(receiver)) for receiver in self._receivers],
            self.photons.tolist(),
            [digest(to_data(scene)) for scene in self.scenes or ()] or self.theta.tolist(),
        )
        return [
            point_seed(seed, setup, receiver, theta, photons) ^ mask
            for setup, (receiver, mask), photons, theta in axes
        ]


def _scenes(theta: object) -> tuple[Scene, ...] | None:
    """None if `theta` holds sizes."""
    if isinstance(theta, Library):
        return theta.scenes
    items = theta if isinstance(theta, list | tuple) else [theta]
    if not any(isinstance(item, Scene) for item in items):
        return None
    kind = "a Scene, as the others are"
    return tuple(_checks.instance(f"theta[{i}]", x, Scene, kind) for i, x in enumerate(items))


def _axis(name: str, value: object) -> FloatArray:
    _checks.limit_size(name, value, MAX_POINTS)
    values = _checks.array(name, value, low=0.0)
    if values.ndim > 1:
        raise ValueError(
            f"{name} must be one number or a list of them, got shape {values.shape}. "
            "The sweep forms every combination itself."
        )
    # Adding zero turns -0.0 into 0.0, which would otherwise be another point.
    return np.atleast_1d(values) + 0.0
