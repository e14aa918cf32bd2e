"""Seeded runs of any object on any one-dimensional instrument, each held against a dense search.

`python tests/search_cases.py 0 3000` runs those seeds, and prints the misses and the coverage.
"""

import warnings

import brute_force
import dense_checks
import numpy as np
from random_instruments import maybe, pick

import subrayleigh as sr

_X = np.linspace(-13, 13, 105)
PSFS = {
    "gaussian": sr.GaussianPSF(),
    "slit": sr.SincPSF(2 * np.pi / 3**0.5),
    "lobed": sr.SampledPSF(_X, np.exp(-(_X**2) / 4) + 0.35 * np.exp(-((_X - 2.5) ** 2) / 4)),
}
RECEIVERS = [
    sr.DirectDetection(),
    sr.TwoStage(),
    sr.AdaptiveTwoStage(checks=5),
    sr.AlignedSorter(),
    sr.SelfAligning(),
]


def draw_source(rng):
    share, count = 0.001 * 500 ** rng.random(), rng.integers(3, 6)
    unequal = sr.PointPair(pick(rng, share, 1 - share))
    profile = sr.Profile(np.r_[0, 1, rng.random(count - 2)], rng.uniform(0.1, 1, count))
    options = {"equal": sr.PointPair(), "line": sr.UniformLine(), "profile": profile}
    return pick(rng, *options.items(), ("unequal", unequal), ("unequal", unequal))


def draw_camera(rng, low, high):
    """Its kind, the camera, and a centroid at which the object from `low` to `high` is on it."""
    kind = pick(rng, "ideal", "clean", "noisy", "noisy", "coarse", "few", "edge")
    if kind == "ideal":
        return kind, sr.Camera(), rng.uniform(-1, 1)
    margin, pitch = rng.uniform(4, 10), rng.uniform(0.25, 1.2)
    length = high - low + 2 * margin
    if kind == "coarse" or (kind == "few" and length > 40):
        kind, pitch = "coarse", rng.uniform(1.5, 4)
    elif kind == "few":
        pitch = min(length / rng.integers(3, 8), 5)
    pixels = max(int(np.ceil(length / pitch)), 3)
    noise = {} if kind == "clean" else {"background": maybe(rng, 0.01, 100)}
    if kind != "clean":
        noise["read_noise"] = maybe(rng, 0.5, 5, 0.0 if noise["background"] else 1.0)
    shift = rng.uniform(-1, 1) * pitch / 2
    if kind == "edge":
        shift = pick(rng, -1, 1) * ((pixels * pitch - high + low) / 2 - rng.uniform(0.3, 2))
    return kind, sr.Camera(pitch, pixels, **noise), shift - (low + high) / 2


def draw(seed):
    """The kinds of its parts, a setup, its records, the truth, and the centroid if it is told."""
    rng = np.random.default_rng(seed)
    (source_kind, source), psf_kind = draw_source(rng), pick(rng, "gaussian", *PSFS)
    receiver = pick(rng, *RECEIVERS)
    small, wide = 0.02 * 200 ** rng.random(), 4 * (150 / 4) ** rng.random()
    theta, photons = pick(rng, 0.0, *[small] * 5, *[wide] * 3), 30 * (1e8 / 30) ** rng.random()
    x = brute_force.numpy_optics.emitters(source)[0]
    camera_kind, camera, centroid = draw_camera(rng, theta * x.min(), theta * x.max())
    modes = pick(rng, sr.Modes.binary(), sr.Modes.binary(), sr.Modes.first(rng.integers(2, 6)))
    sorter = sr.Sorter(modes, maybe(rng, 3e-3, 0.3), maybe(rng, 1e-5, 0.02), maybe(rng, 0.1, 100))
    known = None
    if isinstance(receiver, sr.AlignedSorter):
        receiver, known, camera_kind = sr.AlignedSorter(centroid), centroid, "none"
    setup = sr.Setup(source, PSFS[psf_kind], camera, sorter)
    sampling = "binned" if camera.pixel is None else "auto"
    bench = sr.VirtualBench(setup, theta, photons, centroid=centroid, seed=seed, sampling=sampling)
    run = sr.Controller(setup, receiver, photons)
    for step in run:
        run.record(bench.expose(step))
    kinds = source_kind, psf_kind, f"{camera_kind} camera", type(receiver).__name__
    return kinds, setup, run.exposures, (theta, centroid, photons), known


def shortfall(setup, records, truth, known, fit):
    """How far the estimate lies below the highest point that either dense search finds.

    One is of the library's own curve over all sizes. The other is of NumPy's likelihood, over the
    places of both ends of the object.
    """
    model = brute_force.Model(setup, records)
    own = [fit.theta, fit.centroid, fit.pointing]
    at, value = model.maxima([[*truth[:2], 0], own], known)
    at = at[(value > value[0] - 6) & model.on_sensor(at[:, 0], at[:, 1])]
    at = at[np.sort(np.unique((at[:, 0] / fit.errors["theta"]).round(), return_index=True)[1])][:4]
    most = 256 / np.ptp(model.ends)
    grid = np.r_[np.geomspace(1e-3, 4, 30), np.arange(4.5, min(2 * truth[0] + 12, most), 0.5)]
    sizes = np.r_[fit.theta, truth[0], at[:, 0], np.linspace(*fit.interval, 20), grid].clip(0, most)
    curve = sr.log_likelihood(setup, records, sizes, centroid=known)
    gap = curve.max() - curve[0]
    others = [row for row in at if abs(row[0] - fit.theta) > 0.5 * fit.errors["theta"]]
    if others and model.on_sensor(fit.theta, fit.centroid):
        here = model.marginal(fit.theta, np.array([own]), known)
        found = max(model.marginal(row[0], row[None], known) - here for row in others)
        if found > 0.5 and setup.camera.pixel and model.seen and model.diffuse(fit.theta):
            found = max(model.anywhere(row[0]) for row in others) - model.anywhere(fit.theta)
        gap = max(gap, found)
    return gap


def run(seed, search=True):
    kinds, setup, records, truth, known = draw(seed)
    fit = sr.estimate(setup, records, centroid=known)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        gap = shortfall(setup, records, truth, known, fit) if search else 0.0
    return kinds, gap, fit.interval[0] <= truth[0] <= fit.interval[1]


if __name__ == "__main__":
    dense_checks.report(run, 0.5)
