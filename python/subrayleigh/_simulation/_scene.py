"""The truth of a simulation, as the core takes it."""

from __future__ import annotations

import math

from .. import _core
from .._common import _checks
from .._common._points import as_given
from .._optics._library import Library
from .._optics._scenes import Scene
from .._optics._setup import Setup, checked_setup
from ._options import Options
from ._stage import Stage

#: On a line, below this many photons, drawing each is cheaper than drawing every bin.
BINNED_FROM = 2000
MAX_DRAWN_PHOTONS = 1e10


def build_scene(
    setup: Setup, theta: float | Scene, photons: float, options: Options, *, listed: bool = False
) -> _core.Scene:
    """In the core's unit. If `listed`, an ideal camera gives the positions of the same draw."""
    checked_setup(setup).camera._require_simulable()
    scene = theta if isinstance(theta, Scene) else None
    if scene is None and math.isinf(setup.source._brightness_law()[1]):
        raise ValueError(
            "brightness must be a number or Uncertain to simulate, got 'fit'. To simulate a fitted "
            "brightness, give the true one in setup and 'fit' in assumed."
        )
    photons = _checks.photons(photons)
    scale, plane = setup._scale, setup._dimensions == 2
    one_by_one = options.sampling == "photons"
    if one_by_one and setup.camera.pixel is None and photons > MAX_DRAWN_PHOTONS and not listed:
        raise ValueError(
            f"photons must be at most {MAX_DRAWN_PHOTONS:g} with sampling='photons', "
            f"got {photons:g}. Use sampling='binned'."
        )
    if options.angle and not plane:
        raise ValueError(
            f"angle needs a two-dimensional PSF, got angle={options.angle:g} with "
            f"{type(setup.psf).__name__}. Use a PSF such as GaussianPSF2D or AiryPSF."
        )
    emitters = [] if scene is None else scene._emitters(setup, "theta", centred=True)
    x, y = true_centroid(setup, theta, options)
    move_std, drift = (options.stage or Stage())._in_units_of(scale, setup._dimensions)
    through_bins = plane or photons >= BINNED_FROM or options.sampling == "binned"
    turns = isinstance(setup.source, Library) and setup.source.rotate
    return _core.Scene(
        theta=setup._size(theta) if scene is None else 0.0,
        centroid=(x / scale, y / scale),
        photons=photons,
        binned=through_bins and not one_by_one and not listed,
        move_std=move_std,
        drift=drift,
        through_bins=through_bins,
        angle=options.angle if scene is None or turns else options.angle or 0.0,
        emitters=emitters,
    )


def true_size(theta: float | Scene) -> float:
    """That of a scene is the largest distance between two of its emitters."""
    return theta._extent if isinstance(theta, Scene) else float(theta)


def true_centroid(setup: Setup, theta: float | Scene, options: Options) -> tuple[float, float]:
    """A scene is moved by the option `centroid`."""
    place, camera = setup._point("centroid", options.centroid), setup.camera
    name, given = "centroid", options.centroid
    if isinstance(theta, Scene):
        x, y = (theta._centroid + place).tolist()
        place, name, given = (x, y), "the scene's centroid", as_given(x, y, setup._dimensions)
    if camera.pixel and camera._shape:
        halves = [camera.pixel * count / 2 for count in reversed(camera._shape)]
        if any(abs(part) > half for part, half in zip(place, halves, strict=False)):
            within = " and ".join(f"{half:g}" for half in halves)
            raise ValueError(
                f"{name} must lie on the sensor, within {within} of zero, got {given}."
            )
    return place
