"""A stand-in for the hardware."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from .. import _core
from .._common import _checks
from .._common._forks import Lock
from .._common._frozen_array import FrozenArray
from .._common._points import Point, as_given
from .._common._uncertain import Uncertain, mean
from .._inference._data._evidence import fine_pitch
from .._inference._data._records import BinnedPhotons, Exposure, Frame, Image, ModeCounts, Photons
from .._optics._modes import Modes
from .._optics._scenes import Scene
from .._optics._setup import Setup
from .._receivers._step import Step, core_focus
from ._options import Options
from ._scene import build_scene, true_centroid, true_size
from ._stage import Stage

#: The most coordinates of photons that one exposure may return: 1.6 GB of them.
MAX_POSITIONS = 2e8


class VirtualBench:
    """One trial of an object of size `theta`, which sends `photons` photons in unit time.

    A `Scene` may stand for `theta`: `centroid` then moves it, and `angle` turns it about its own
    centroid.

    It is trial number `trial` of `simulate`, for the same seed and options. The pointing error, the
    drift, the angle if it is None, and whatever is `Uncertain` are drawn once: see `truth`. A
    camera with pixels gives a `Frame` or an `Image` of raw values. One without gives `Photons`, or
    `BinnedPhotons` with sampling="binned". `seed` keeps the seed, also if it was drawn.

    >>> setup = sr.Setup(camera=sr.Camera(pixel=0.5, pixels=32))
    >>> sr.VirtualBench(setup, 0.5, 1e5, seed=1).expose(sr.Step("camera", 0.5)).counts.shape
    (32,)
    """

    def __init__(
        self,
        setup: Setup,
        theta: float | Scene,
        photons: float,
        *,
        centroid: Point = 0.0,
        seed: _checks.Seed = None,
        stage: Stage | None = None,
        angle: float | None = None,
        trial: int = 0,
        sampling: Literal["auto", "photons", "binned"] = "auto",
    ) -> None:
        options = Options(centroid, sampling=sampling, stage=stage, angle=angle)
        scene = build_scene(setup, theta, photons, options, listed=sampling != "binned")
        self._listed = setup.camera.pixel is None and not scene.binned
        self.seed = _checks.seed(seed)
        self.trial = _checks.integer("trial", trial, low=0, high=2**63 - 1)
        self._setup, self._theta, self._photons = setup, true_size(theta), float(photons)
        self._centroid = true_centroid(setup, theta, options)
        self._core = _core.Bench(setup._instrument, scene, divmod(self.seed, 2**64), self.trial)
        self._lock = Lock()

    def __repr__(self) -> str:
        trial = f", trial={self.trial}" if self.trial else ""
        return f"<VirtualBench: photons={self._photons:g}, seed={self.seed}{trial}>"

    @property
    def truth(self) -> dict[str, Any]:
        """What is so in this trial, by name.

        It has theta, centroid, pointing and drift; in the plane the angle; and the value drawn for
        each `Uncertain`. At time t the sorter is on target if told centroid + pointing - drift * t.
        """
        setup, drawn = self._setup, self._core.truth
        scale, dimensions = setup._scale, setup._dimensions
        found = {"theta": self._theta, "centroid": as_given(*self._centroid, dimensions)}
        if dimensions == 2:
            found["angle"] = drawn["angle"]
        for name in ("pointing", "drift"):
            x, y = (drawn[f"{name}_{axis}"] * scale for axis in "xy")
            found[name] = as_given(x, y, dimensions)
        for part in (setup.psf, setup.source, setup.camera, setup.sorter):
            for name, prior in part._arguments().items():
                if isinstance(prior, Uncertain) and (part is setup.psf or name in drawn):
                    found[name] = prior.value * drawn["width"] if part is setup.psf else drawn[name]
        return found

    def expose(self, step: Step) -> Exposure:
        """Takes one exposure."""
        duration = _checks.instance("step", step, Step, "a Step").duration
        setup = self._setup
        listed = step.device == "camera" and self._listed
        rate = max(self._photons, _most(setup.camera.background), _most(setup.sorter.dark_counts))
        most = MAX_POSITIONS / setup._dimensions if listed else _checks.MAX_PHOTONS
        if (self._photons if listed else rate) * duration > most:
            raise ValueError(
                f"photons times duration must be at most {most:g} in one exposure, got "
                f"{self._photons:g} times {duration:g}."
                + listed
                * " Give the camera pixels, or use sampling='binned'."
            )
        focus = core_focus(step, setup)
        with self._lock:
            self._core.set_focus(focus)
            if step.device == "sorter":
                record: Exposure = self._counts(
                    setup._point("axis", step.axis), duration, step.modes
                )
            else:
                record = self._positions(duration) if listed else self._pixels(duration)
        if focus:
            record._set(focus=step.focus)
        return record

    def _counts(
        self, axis: tuple[float, float], duration: float, modes: Modes | None
    ) -> ModeCounts:
        (x, y), (x0, y0), scale = axis, self._core.origin, self._setup._scale
        aim = x / scale - x0, y / scale - y0
        if modes is None:
            counts = self._core.counts(aim, duration)
        else:
            counts = _core.programmed_counts(self._core, aim, duration, self._setup._rows(modes))
        return ModeCounts(
            counts, axis=as_given(x, y, self._setup._dimensions), duration=duration, modes=modes
        )

    def _positions(self, duration: float) -> Photons:
        positions = self._core.photons(duration)
        positions += as_given(*self._core.origin, self._setup._dimensions)
        positions *= self._setup._scale
        return Photons(positions, duration=duration)

    def _pixels(self, duration: float) -> Frame | Image | BinnedPhotons:
        camera, scale = self._setup.camera, self._setup._scale
        raw = self._core.frame(duration)
        (x0, y0), (x, y) = self._core.origin, self._core.frame_origin
        origin: Any = as_given((x0 + x) * scale, (y0 + y) * scale, raw.ndim)
        if camera.pixel is None:
            return BinnedPhotons(
                raw, origin=origin, pitch=fine_pitch(self._setup), duration=duration
            )

        return (Frame if raw.ndim == 1 else Image)(raw, origin=origin, duration=duration)


def _most(rate: Any) -> float:
    """The highest of some rates, or nearly the highest that an uncertain one is drawn."""
    if isinstance(rate, tuple | FrozenArray):
        return float(np.max(rate))
    return mean(rate) + (3 * rate.std if isinstance(rate, Uncertain) else 0.0)
