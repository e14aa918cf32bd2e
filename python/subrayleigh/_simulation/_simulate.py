"""Monte Carlo simulation of a receiver."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any, Literal

from .. import _core
from .._common import _checks
from .._common._progress import progress_bar
from .._inference._prior import build_prior
from .._optics._setup import Setup, checked_setup
from .._receivers._policies import Receiver, SelfAligning, build_policy, checked_receiver
from ._options import Options
from ._stage import Stage
from ._trials import Trials

#: Below this many photons, drawing each is cheaper than drawing every bin.
BINNED_FROM = 2000
MAX_DRAWN_PHOTONS = 1e10


def simulate(
    setup: Setup,
    receiver: Receiver,
    theta: float,
    photons: float,
    *,
    trials: int = 1000,
    seed: int | None = None,
    centroid: float = 0.0,
    likelihood: Literal["exact", "paper"] = "exact",
    method: Literal["ml", "posterior_mean"] = "ml",
    prior: Any = None,
    level: float | None = None,
    sampling: Literal["auto", "photons", "binned"] = "auto",
    assumed: Setup | None = None,
    stage: Stage | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Trials:
    """Runs `receiver` many times on an object of size `theta`, with `photons` photons on average.

    seed: trial i depends only on this, the inputs and i. None draws a seed, which the result keeps.
    centroid: where the object is. The receiver is not told.
    likelihood, method, prior: how each trial is analysed, as in `estimate`.
    level: if given, each trial also gets an interval at this level, and a p-value.
    sampling: an ideal camera draws every photon, or counts in fine bins; "auto" takes the cheaper.
    assumed: the setup that the receiver believes in, if not the true one.
    stage: faults in the sorter's aim that the receiver does not know of.
    threads: None follows OpenMP, and so OMP_NUM_THREADS and threadpoolctl.
    progress: None shows a bar for long runs on a terminal or in a notebook.
    """
    options = Options(centroid, likelihood, method, prior, level, sampling, assumed, stage)
    count, seed, threads = _checks.trials(trials), _checks.seed(seed), _checks.threads(threads)
    with progress_bar(count, progress) as report:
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


def check_point(
    setup: Setup, receiver: Receiver, theta: float, photons: float, options: Options
) -> None:
    """Raises if these cannot be simulated together. It builds no receiver tables."""
    checked_receiver(receiver)
    build_scene(setup, theta, photons, options)
    if options.likelihood == "paper" and isinstance(receiver, SelfAligning):
        raise ValueError(
            "likelihood must be 'exact' for SelfAligning, got 'paper', which allows one axis only."
        )
    believed = options.assumed or setup
    build_prior(options.prior, believed._instrument)
    if believed.sorter.modes.channels != setup.sorter.modes.channels:
        raise ValueError(
            f"assumed must have the sorter's {setup.sorter.modes.channels} channels, "
            f"got {believed.sorter.modes.channels}."
        )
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


def build_scene(setup: Setup, theta: float, photons: float, options: Options) -> _core.Scene:
    """The truth of a trial, in the core's unit."""
    checked_setup(setup).camera._require_simulable()
    photons = _checks.photons(photons)
    camera: Any = setup.camera
    scale = setup._scale
    if options.sampling == "photons" and camera.pixel is None and photons > MAX_DRAWN_PHOTONS:
        raise ValueError(
            f"photons must be at most {MAX_DRAWN_PHOTONS:g} with sampling='photons', "
            f"got {photons:g}. Use sampling='binned'."
        )
    centroid = setup._position("centroid", options.centroid)
    if camera.pixel and camera.pixels and abs(centroid) > camera.pixel * camera.pixels / 2:
        raise ValueError(
            f"centroid must lie on the sensor, within {camera.pixel * camera.pixels / 2:g} of "
            f"zero, got {centroid:g}."
        )
    move_std, (drift, _) = (options.stage or Stage())._in_units_of(scale, 1)
    auto = options.sampling == "auto"
    return _core.Scene(
        theta=setup._size(theta),
        centroid=centroid / scale,
        photons=photons,
        binned=photons >= BINNED_FROM if auto else options.sampling == "binned",
        move_std=move_std,
        drift=drift,
    )


def run_trials(
    setup: Setup,
    receiver: Receiver,
    theta: float,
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
    believed = options.assumed or setup
    true: Any = setup.camera
    told: Any = believed.camera
    scale = believed._scale
    known = receiver._known_centroid()
    estimates, centroids, alpha, intervals, p_values = _core.simulate(
        truth=setup._instrument,
        scene=build_scene(setup, theta, photons, options),
        believed=believed._instrument,
        policy=build_policy(receiver, believed, float(photons)),
        known_centroid=None if known is None else known / scale,
        electron_gain=told.gain / true.gain,
        electron_offset=(true.offset - told.offset) * told.gain,
        full_well=None if true.saturation is None else (true.saturation - true.offset) * true.gain,
        paper=options.likelihood == "paper",
        prior=None if options.method == "ml" else build_prior(options.prior, believed._instrument),
        level=options.level or 0.0,
        seed=divmod(seed, 2**64),
        first=first,
        count=count,
        threads=threads or 0,
        report=report,
    )
    for lengths in (estimates, centroids, intervals):
        lengths *= scale
    if options.level is None:
        return Trials(float(theta), seed, estimates, centroids, alpha)
    return Trials(float(theta), seed, estimates, centroids, alpha, intervals, p_values)
