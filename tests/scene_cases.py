"""Random scenes, and the measurements behind docs/validation/scenes.md.

python tests/scene_cases.py errors|fixed|airy|counts|camera|depth|search|alarms [cases] [seed]
"""

import collections
import sys

import numpy as np

import subrayleigh as sr
from subrayleigh import _core
from subrayleigh._inference._data._evidence import Evidence

PHOTONS = 1e6
#: Both are one PSF width wide.
GAUSSIAN, AIRY = sr.GaussianPSF2D(), sr.AiryPSF(3.8317)
CHAINS = [(3, 0.25), (3, 0.5), (4, 1.0)]
TINY = sr.Camera(1.0, (3, 3))


def chain(rng, count, gap):
    """Equal emitters, each one gap from the last and no nearer to any other, near zero."""
    places = [np.zeros(2)]
    while len(places) < count:
        turn = rng.uniform(0, 2 * np.pi)
        place = places[-1] + gap * np.array([np.cos(turn), np.sin(turn)])
        if min(np.hypot(*(place - other)) for other in places) >= gap * (1 - 1e-9):
            places.append(place)
    return sr.Scene(np.array(places) - np.mean(places, axis=0) + rng.uniform(-0.5, 0.5, 2))


def instrument(source, psf=GAUSSIAN, **sorter):
    return sr.Setup(source, psf, sorter=sr.Sorter(sr.Modes.first(10), **sorter))


def position_bound(setup, scene, kind, photons=PHOTONS):
    """On the mean squared distance an emitter, with the weights unknown."""
    found = sr.fisher_matrix(setup, scene, photons=photons)
    variances = np.diag(np.linalg.inv(photons * getattr(found, kind)))
    return variances[[name[0] != "w" for name in found.parameters]].sum() / len(scene)


def trial(setup, receiver, scene, rng, photons=PHOTONS, trials=1, **options):
    seed = int(rng.integers(2**62))
    return sr.simulate(
        setup, receiver, scene, photons, trials=trials, seed=seed, threads=1, **options
    )


def error_ratios(setup, receiver, gap, cases, seed):
    """The squared error of one trial on each of some chains, over its quantum bound."""
    rng, bare = np.random.default_rng(seed), sr.Setup(psf=setup.psf, camera=TINY)
    scenes = [chain(rng, setup.source.count, gap) for _ in range(cases)]
    return np.array(
        [trial(setup, receiver, s, rng).mse / position_bound(bare, s, "quantum") for s in scenes]
    )


def median(values):
    """With half the width of its 68% interval."""
    low, middle, high = np.quantile(values, 0.5 + np.array([-0.5, 0, 0.5]) / np.sqrt(len(values)))
    return f"{middle:.3g} ± {(high - low) / 2:.2g}"


def errors(cases, seed, psf=GAUSSIAN, sorters=(False, True)):
    for count, gap in CHAINS:
        source = sr.Emitters(count)
        camera = error_ratios(instrument(source, psf), sr.DirectDetection(), gap, cases, seed)
        print(f"{count}, {gap}: camera {median(camera)}", flush=True)
        for programmable in sorters:
            for pointing in (0.0, 0.05):
                setup = instrument(source, psf, programmable=programmable, pointing_std=pointing)
                ratios = error_ratios(setup, sr.AdaptiveDesign(), gap, cases, seed)
                tail = np.quantile(ratios, 0.9)
                print(
                    f"  {programmable=}, {pointing=}: {median(ratios)}, 90%: {tail:.3g}", flush=True
                )


def fixed(cases, seed):
    errors(cases, seed, sorters=[False])


def airy(cases, seed):
    errors(cases, seed, AIRY)


def counts(cases, seed):
    rng, setup = np.random.default_rng(seed), instrument(sr.Emitters())
    for receiver in (sr.AdaptiveDesign(), sr.DirectDetection()):
        for count in range(1, 5):
            found = [
                trial(setup, receiver, chain(rng, count, 1.0), rng).counts[0] for _ in range(cases)
            ]
            right, more = np.mean(np.equal(found, count)), np.mean(np.greater(found, count))
            print(
                f"{type(receiver).__name__}, {count}: right {right:.3f}, too many {more:.3f}",
                flush=True,
            )


def camera(cases, seed):
    """Three unequal emitters, three widths apart."""
    rng, noisy = np.random.default_rng(seed), sr.Camera(0.8, (24, 24), background=5, read_noise=2)
    for psf, sensor in [(GAUSSIAN, sr.Camera()), (GAUSSIAN, noisy), (AIRY, noisy)]:
        setup, ratios, covered = sr.Setup(sr.Emitters(3), psf, sensor), [], []
        for _ in range(cases):
            scene = sr.Scene(chain(rng, 3, 3.0).positions, rng.uniform(1, 4, 3))
            trials = trial(setup, sr.DirectDetection(), scene, rng, 2e4, 10, level=0.95)
            ratios.append(trials.mse / position_bound(setup, scene, "direct", 2e4))
            covered.append(trials.coverage)
        error = np.std(ratios) / np.sqrt(cases)
        print(
            f"{psf}, {sensor}: {np.mean(ratios):.3f} ± {error:.3f}, covered {np.mean(covered):.3f}"
        )


def deep_instrument(programmable=False, source=None):
    sorter = sr.Sorter(sr.Modes.first(10), programmable=programmable)
    source = source or sr.Emitters(2, depth=True)
    return sr.Setup(source, sr.AiryPSF(4.0), sr.Camera(0.8, (20, 24)), sorter, focus=sr.Focus(5.5))


class TwoPlanes(sr.Receiver):
    """The camera alone, to each side of the focus."""

    def steps(self, setup, photons):
        for focus in (-1.25, 1.25):
            yield sr.Step("camera", 0.5, focus=focus)


def depth(cases, seed):
    """An equal pair 0.3 widths apart, at any direction in space, within two of the focus."""
    width, equal = 4 / 3.8317, sr.Emitters(2, depth=True, equal=True)
    for name, setup, receiver in [
        ("camera in focus", deep_instrument(), sr.DirectDetection()),
        ("camera in two planes", deep_instrument(), TwoPlanes()),
        ("fixed modes", deep_instrument(), sr.AdaptiveDesign()),
        ("programmable", deep_instrument(True), sr.AdaptiveDesign()),
        ("fixed modes, known to be equal", deep_instrument(False, equal), sr.AdaptiveDesign()),
    ]:
        rng, ratios = np.random.default_rng(seed), []
        for _ in range(cases):
            way = rng.normal(size=3)
            way /= np.linalg.norm(way)
            middle = rng.uniform(-1, 1, 3) * [0.5, 0.5, 2]
            scene = sr.Scene(width * (middle + np.outer([0.15, -0.15], way)))
            kept = np.tile([True, True, True, not setup.source.equal], 2)
            information = sr.fisher_matrix(setup, scene).quantum[kept][:, kept]
            gradient = np.r_[way, 0, -way, 0][kept]
            bound = gradient @ np.linalg.solve(PHOTONS * information, gradient)
            ratios.append((trial(setup, receiver, scene, rng).bias) ** 2 / bound)
        print(f"{name}: {median(ratios)}, 90%: {np.quantile(ratios, 0.9):.3g}", flush=True)


def random_case(rng, count=None):
    """A setup, a scene, its photons and the records of a run. Every kind of each is drawn."""
    plane, count = rng.uniform() < 0.75, count or int(rng.integers(1, 6))
    psf = [sr.GaussianPSF(), sr.SincPSF(3.6), GAUSSIAN, AIRY][2 * plane + rng.integers(2)]
    pixels = (32, 32) if plane else 48
    sensor = [
        sr.Camera(),
        sr.Camera(0.8, pixels, background=3, read_noise=1.5),
        sr.Camera(1.0, pixels, background=3),
    ][rng.integers(3)]
    faults = [{}, {"pointing_std": 0.05}, {"crosstalk": 0.003, "dark_counts": 5}][rng.integers(3)]
    sorter = sr.Sorter(sr.Modes.first([3, 6, 10][rng.integers(3)]), **faults)
    setup = sr.Setup(sr.Emitters(count), psf, sensor, sorter)
    gap = np.exp(rng.uniform(np.log(0.25), np.log(4)))
    places = chain(rng, count, gap).positions
    if not plane:
        places = np.cumsum(gap * rng.uniform(1, 1.5, count))
        places -= places.mean() + rng.uniform(-0.5, 0.5)
    scene, photons = sr.Scene(places, 10 ** rng.uniform(0, 1, count)), 10 ** rng.uniform(3.5, 6.5)
    receiver = [sr.DirectDetection(), sr.TwoStage(0.2), sr.AdaptiveDesign()][rng.integers(3)]
    bench = sr.VirtualBench(setup, scene, photons, seed=rng, sampling="binned")
    run = sr.Controller(setup, receiver, photons)
    for step in run:
        run.record(bench.expose(step))
    return run, scene


def shortfall(run, scene):
    """The fit, and how far it ends below a climb from the truth."""
    setup, fit = run.setup, run.estimate_scene(outliers="keep")
    evidence = Evidence(setup)
    for record in run.exposures:
        evidence.add(record)
    emitters = np.array(scene._emitters(setup))
    emitters[:, : setup._dimensions] -= np.divide(evidence.outward(0.0), setup._scale)
    climbed = _core.climb_scene(
        evidence.core, setup.source._query(), emitters.tolist(), run.photons
    )
    return fit, climbed - fit._found["log_likelihood"]


def search(cases, seed):
    missed = unwarned = warned = 0
    for index in range(cases):
        run, scene = random_case(np.random.default_rng([seed, index]))
        fit, short = shortfall(run, scene)
        warned += bool(fit.warnings)
        if short > 1:
            missed, unwarned = missed + 1, unwarned + (not fit.warnings)
            print(
                index, f"{short:.1f}", run.receiver, run.setup.psf, scene, fit.warnings, flush=True
            )
    print(f"{missed} of {cases} end more than 1 below, {unwarned} without a warning; {warned} warn")


def alarms(cases, seed):
    """How often one more emitter passes its threshold, by the kind of case."""
    margins = collections.defaultdict(list)
    for index in range(cases):
        run, scene = random_case(np.random.default_rng([seed, index]), 1 + index % 3)
        setup, margin = run.setup, run.estimate_scene()._found["next_margin"]
        kinds = f"{setup._dimensions}D, {len(scene)} emitters", type(run.receiver).__name__
        sky = f"{setup._dimensions}D, {'noisy' if setup.camera.pixel else 'dark'} sky"
        for kind in ("all", sky, *kinds):
            margins[kind].append(margin)
    for kind, values in sorted(margins.items()):
        # The tail falls by a factor e for each unit of the margin.
        rates = [np.mean(np.greater(values, -np.log(times))) for times in (1, 5, 20)]
        print(f"{kind:20} {len(values):5} at 1%, 5% and 20%:", *(f"{rate:.3f}" for rate in rates))


if __name__ == "__main__":
    name, *numbers = sys.argv[1:]
    globals()[name](*[*map(int, numbers), *(200, 1)[len(numbers) :]])
