"""A stand-in for the hardware."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np

from .. import _core
from .._common import _checks
from .._common._uncertain import mean
from .._inference._records import Exposure, Frame, ModeCounts, Photons
from .._optics._setup import Setup
from .._receivers._step import Step
from ._options import Options
from ._simulate import build_scene
from ._stage import Stage

#: The most photon positions that one exposure may return: 1.6 GB of them.
MAX_POSITIONS = 2e8


class VirtualBench:
    """One trial of an object of size `theta`, which sends `photons` photons in unit time.

    The sorter's pointing error is drawn once. A camera without pixels gives `Photons`, and one
    with pixels a `Frame` of raw values. `seed` keeps the seed, also if it was drawn.
    """

    def __init__(
        self,
        setup: Setup,
        theta: float,
        photons: float,
        *,
        centroid: float = 0.0,
        seed: int | None = None,
        stage: Stage | None = None,
    ) -> None:
        scene = build_scene(setup, theta, photons, Options(centroid, stage=stage))
        self.seed = _checks.seed(seed)
        self._setup, self._photons = setup, float(photons)
        self._core = _core.Bench(setup._instrument, scene, divmod(self.seed, 2**64))
        self._lock = threading.Lock()

    def __repr__(self) -> str:
        return f"<VirtualBench: photons={self._photons:g}, seed={self.seed}>"

    def expose(self, step: Step) -> Exposure:
        """Takes one exposure."""
        duration = _checks.instance("step", step, Step, "a Step").duration
        setup, camera = self._setup, self._setup.camera
        listed = step.device == "camera" and camera.pixel is None
        rate = max(self._photons, _highest(camera.background), _highest(setup.sorter.dark_counts))
        expected, most = self._photons * duration, MAX_POSITIONS if listed else _checks.MAX_PHOTONS
        if (expected if listed else rate * duration) > most:
            raise ValueError(
                f"photons times duration must be at most {most:g} in one exposure, got "
                f"{self._photons:g} times {duration:g}." + listed * " Give the camera pixels."
            )
        with self._lock:
            scale, origin = setup._scale, self._core.origin
            if step.device == "sorter":
                axis = setup._position("axis", step.axis)
                counts = self._core.counts(axis / scale - origin, duration)
                return ModeCounts(counts, axis=axis, duration=duration)
            if listed:
                positions = self._core.photons(duration)
                positions += origin
                positions *= scale
                return Photons(positions, duration=duration)
            raw = self._core.frame(duration) / camera.gain + camera.offset
            if camera.saturation is not None:
                raw = np.minimum(raw, camera.saturation)
            return Frame(raw, origin=(origin + self._core.frame_origin) * scale, duration=duration)


def _highest(rate: Any) -> float:
    return float(max(rate) if isinstance(rate, tuple) else mean(rate))
