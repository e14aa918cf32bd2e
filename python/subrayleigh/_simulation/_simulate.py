"""Monte Carlo simulation of a receiver."""

from __future__ import annotations

import dataclasses
import functools
import warnings
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from .. import _core
from .._common import _checks
from .._common._points import Point
from .._common._progress import progress_bar
from .._inference._data._evidence import fine_pitch
from .._inference._size._analysis import paper_form
from .._inference._size._bounds import core_bounds
from .._inference._size._prior import build_prior, require_overlap
from .._optics._camera import Camera
from .._optics._library import Library, core_library, library_of
from .._optics._scenes import Emitters, Scene
from .._optics._setup import Setup, checked_setup
from .._receivers._own_policy import OwnPolicy
from .._receivers._policies import SelfAligning, checked_receiver
from .._receivers._policy import build_policy
from .._receivers._receiver import Receiver
from ._bench import MAX_POSITIONS, VirtualBench
from ._choices import choice_columns, joined, shares_of_trials
from ._options import Options
from ._own_trials import OwnTrials
from ._scene import build_scene, true_size
from ._stage import Stage
from ._trials import Trials


def simulate(
    setup: Setup,
    receiver: Receiver,
    theta: float | Scene | Library,
    photons: float,
    *,
    trials: int = 1000,
    seed: _checks.Seed = None,
    centroid: Point = 0.0,
    likelihood: Literal["exact", "paper"] = "exact",
    method: Literal["ml", "posterior_mean"] = "ml",
    prior: Any = None,
    level: float | None = None,
    sampling: Literal["auto", "photons", "binned"] = "auto",
    assumed: Setup | None = None,
    stage: Stage | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    angle: float | None = None,
    bounds: tuple[float, float] | None = None,
) -> Trials:
    """Runs `receiver` many times on an object of size `theta`, with `photons` photons on average.

    theta: a size, or a `Scene`, which `centroid` then moves and `angle` turns about its centroid.
        If the source is `Emitters`, each trial then ends in `estimate_scene`, and for a `Library`
        in `classify`. That library may stand here too: its candidates then take the trials in
        turn, each a share as large as its prior.
    seed: trial i depends only on this, the inputs and i. From None, or from a NumPy Generator or
        SeedSequence, an integer is drawn, which the result keeps.
    centroid: where the object is; (x, y) in the plane. The receiver is not told.
    angle: the object's direction in the plane, of which it is not told either. None draws it for
        each trial.
    likelihood, method, prior, bounds: how each trial is analysed, as in `estimate`.
    level: if given, each trial also gets an interval at this level, and a p-value.
    sampling: an ideal camera gives every photon, or counts in fine bins; "auto" takes the cheaper.
    assumed: the setup that the receiver believes in, if not the true one.
    stage: faults in the sorter's aim that the receiver does not know of.
    threads: None follows OpenMP, and so OMP_NUM_THREADS and threadpoolctl. A `Receiver` of your
        own runs on one: `sweep` spreads it over processes.
    progress: None shows a bar for long runs on a terminal or in a notebook.

    Each trial draws its own pointing error, drift and true value of whatever is `Uncertain`.
    `VirtualBench(..., trial=i)` replays trial i.

    >>> trials = sr.simulate(sr.Setup(), sr.TwoStage(), 0.5, 1e5, trials=200, seed=1)
    >>> print(trials.estimates.mean().round(1))
    0.5
    """
    options = Options(
        centroid, likelihood, method, prior, level, sampling, assumed, stage, angle, bounds
    )
    count, seed, threads = _checks.trials(trials), _checks.seed(seed), _checks.threads(threads)
    with progress_bar(count, progress) as report:
        if isinstance(theta, Library):
            library_of(options.assumed or checked_setup(setup), "a Library as theta")
            parts = []
            for scene, first, size in shares_of_trials(theta, count):
                told = functools.partial(_report_after, report, first)
                case = setup, receiver, scene, photons, options
                parts.append(run_trials(*case, seed, first, size, threads, told))
            result = joined(parts)
        else:
            result = run_trials(
                setup, receiver, theta, photons, options, seed, 0, count, threads, report
            )
    if failed := result.failed:
        warnings.warn(
            f"{failed} of {count} trials saw no photon and have no estimate. They are NaN in "
            "estimates, counted in failed and left out of mse.",
            RuntimeWarning,
            stacklevel=2,
        )
    return result


def _report_after(report: Callable[[int], None], first: int, done: int) -> None:
    report(first + done)


def check_point(
    setup: Setup, receiver: Receiver, theta: float | Scene, photons: float, options: Options
) -> None:
    """Raises if these cannot be simulated together. It builds no receiver tables."""
    policy = checked_receiver(receiver)
    build_scene(setup, theta, photons, options)
    if options.likelihood == "paper" and isinstance(receiver, SelfAligning):
        raise ValueError(
            "likelihood must be 'exact' for SelfAligning, got 'paper', which allows one axis only."
        )
    believed = options.assumed or setup
    policy._check(believed)
    if isinstance(believed.source, Emitters | Library):
        _check_for_scenes(type(believed.source).__name__, theta, options)
    if isinstance(believed.source, Library):
        core_library(believed)
    if believed._dimensions != setup._dimensions:
        raise ValueError(
            f"assumed must have a PSF of the same dimension as {type(setup.psf).__name__}, "
            f"got {type(believed.psf).__name__}."
        )
    believed = _believed(setup, options)
    require_overlap(options.prior, options.bounds)
    build_prior(options.prior, believed._instrument)
    core_bounds(believed, options.bounds)
    if believed.sorter.modes.channels != setup.sorter.modes.channels:
        raise ValueError(
            f"assumed must have the sorter's {setup.sorter.modes.channels} channels, "
            f"got {believed.sorter.modes.channels}."
        )
    if believed.sorter.programmable and believed is not setup:
        setup._rows(believed.sorter.modes)
        believed._rows(setup.sorter.modes)
    true, told = setup.camera, believed.camera
    if (true.pixel is None) != (told.pixel is None) or true.pixels != told.pixels:
        raise ValueError(
            f"assumed must have the camera's kind and number of pixels, got {_checks.show(told)} "
            f"for {_checks.show(true)}."
        )
    if not 1e-2 <= believed._scale / setup._scale <= 1e2:
        raise ValueError(
            f"assumed must have a PSF within a factor 100 of the true width {setup._scale:g}, "
            f"got {believed._scale:g}."
        )


def _believed(setup: Setup, options: Options) -> Setup:
    """What the receiver and the estimate know."""
    believed = options.assumed or setup
    return paper_form(believed) if options.likelihood == "paper" else believed


def _check_for_scenes(source: str, theta: float | Scene, options: Options) -> None:
    if not isinstance(theta, Scene):
        raise ValueError(
            f"theta must be a Scene for a source of {source}, got {_checks.show(theta)}. Use "
            "Scene(positions, weights)."
        )
    for name in ("likelihood", "method", "bounds", *["level"] * (source == "Library")):
        if (value := getattr(options, name)) != getattr(Options(), name):
            raise ValueError(
                f"{name} is for a source with one size, got {name}={value!r} with {source}. "
                "Leave it out."
            )


def run_trials(
    setup: Setup,
    receiver: Receiver,
    theta: float | Scene,
    photons: float,
    options: Options,
    seed: int,
    first: int,
    count: int,
    threads: int | None,
    report: Callable[[int], None] | None = None,
) -> Trials:
    """Trials `first` to `first + count - 1`. `report` is told now and then how many are done."""
    check_point(setup, receiver, theta, photons, options)
    believed = _believed(setup, options)
    receiver = checked_receiver(receiver)
    scale, known = believed._scale, receiver._known_centroid()
    if isinstance(receiver, OwnPolicy):
        scene, policy = _scripted(setup, receiver, theta, photons, options, seed, first)
        threads = 1
    else:
        scene = build_scene(setup, theta, photons, options)
        policy = build_policy(receiver, believed, float(photons))
    x, y = believed._point("axis", known or 0.0)
    columns: dict[str, Any] = _core.simulate(
        truth=setup._instrument,
        scene=scene,
        believed=believed._instrument,
        rebinned=_rebinned(setup, believed) if scene.binned else None,
        policy=policy,
        known_centroid=None if known is None else (x / scale, y / scale),
        paper=options.likelihood == "paper",
        bounds=core_bounds(believed, options.bounds),
        prior=None if options.method == "ml" else build_prior(options.prior, believed._instrument),
        level=options.level or 0.0,
        seed=divmod(seed, 2**64),
        first=first,
        count=count,
        threads=threads or 0,
        report=report,
        emitters=source._query() if isinstance(source := believed.source, Emitters) else None,
        library=core_library(believed) if isinstance(source, Library) else None,
    )
    if isinstance(source, Emitters):
        columns |= _emitter_columns(columns.pop("emitters"), source._axes(believed))
    for name in columns.keys() & {"estimates", "centroids", "intervals", "errors", "positions"}:
        columns[name] *= scale
    if isinstance(source, Library) and isinstance(theta, Scene):
        columns |= choice_columns(source, theta, columns["probabilities"])
    if options.bounds is not None:
        # Changing the unit and back can carry an estimate on a bound just beyond it.
        for name in columns.keys() & {"estimates", "intervals"}:
            np.clip(columns[name], *options.bounds, out=columns[name])
    return Trials(true_size(theta), seed, **columns)


def _emitter_columns(table: Any, axes: int) -> dict[str, Any]:
    """From each trial's rows of x, y, depth and weight."""
    weights = table[..., 3].copy()
    positions = table[..., 0 if axes == 1 else slice(axes)].copy()
    return {"counts": np.isfinite(weights).sum(axis=1), "positions": positions, "weights": weights}


def _scripted(
    setup: Setup,
    receiver: OwnPolicy,
    theta: float | Scene,
    photons: float,
    options: Options,
    seed: int,
    first: int,
) -> tuple[_core.Scene, _core.Policy]:
    """As on a `VirtualBench`, an ideal camera gives positions unless bins were asked for."""
    believed = _believed(setup, options)
    positions = setup.camera.pixel is None and options.sampling != "binned"
    # No bench repeats a draw on the bins of another width.
    listed = positions and (believed._scale != setup._scale or options.sampling == "photons")
    if listed and photons * setup._dimensions > MAX_POSITIONS:
        raise ValueError(
            f"photons must be at most {MAX_POSITIONS / setup._dimensions:g} to be listed for "
            f"{receiver!r}, got {photons:g}. Use sampling='binned'."
        )
    place = {"centroid": options.centroid, "stage": options.stage, "angle": options.angle}
    bench = functools.partial(VirtualBench, setup, theta, photons, seed=seed, **place)  # type: ignore[arg-type]
    where = f"with theta={_checks.show(theta)}, photons={photons:g} and seed={seed}."
    trials = OwnTrials(
        receiver, believed, float(photons), first, bench if positions else None, where
    )
    return build_scene(setup, theta, photons, options, listed=listed), _core.scripted(trials)


def _rebinned(setup: Setup, believed: Setup) -> _core.Instrument | None:
    """The truth on the receiver's fine bins, where they differ and the core cannot lay them."""
    if setup.camera.pixel is not None or believed._scale == setup._scale:
        return None
    doubtful = setup.psf._width_error() or setup.source._brightness_law()[1]
    if setup._dimensions == 1 and not doubtful:
        return None
    return dataclasses.replace(setup, camera=Camera(pixel=fine_pitch(believed)))._instrument
