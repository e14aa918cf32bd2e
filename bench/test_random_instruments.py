"""Start-up and trials on instruments that nobody tuned for.

SUBRAYLEIGH_BENCH_SEED picks another draw. `draws.case(seed, dimensions)` repeats any one case.
"""

import contextlib
import os

import draws
import numpy as np
import pytest
import scipy.interpolate  # noqa: F401  A scanned sorter imports it, once in a process.
from conftest import draw_normals, seconds

import subrayleigh as sr
from subrayleigh._optics import _plane_psfs, _setup
from subrayleigh._receivers._policy import build_policy

FIRST = 1000 * int(os.environ.get("SUBRAYLEIGH_BENCH_SEED", "1"))
CASES = {1: 100, 2: 30}
#: For the median, the 90th percentile and the worst case, in D.
GOALS = {(1, "start-up"): (None, None, 250), (1, "trial"): (0.2, 1, 5), (2, "trial"): (1, 8, 40)}

pytestmark = pytest.mark.filterwarnings("ignore:.*saw no photon")


def forget():
    for cache in (_setup._build, _plane_psfs._from_pupil, _plane_psfs._from_samples, build_policy):
        cache.cache_clear()


def measure(case):
    """The first call with one trial, and the mean of later trials, in D."""

    def run(trials):
        sr.simulate(*case, trials=trials, seed=1, threads=1)

    forget()
    start_up = seconds(lambda: run(1))
    # These build most of the tables that are left until a trial needs them.
    trials = int(np.clip(0.1 * 5 / seconds(lambda: run(5)), 5, 500))
    trial = seconds(lambda: run(trials), 2) / trials
    unit = seconds(draw_normals, 5)
    return {"start-up": start_up / unit, "trial": trial / unit}


@pytest.fixture(scope="module", params=CASES, ids=["line", "plane"])
def survey(request):
    dimensions = request.param
    measure(draws.case(0, dimensions))  # It loads the package.
    seeds = range(FIRST, FIRST + CASES[dimensions])
    cases = {seed: draws.case(seed, dimensions) for seed in seeds}
    return dimensions, cases, {seed: measure(case) for seed, case in cases.items()}


@pytest.mark.parametrize("work", ["start-up", "trial"])
def test_random_instruments(benchmark, report, survey, work):
    dimensions, cases, figures = survey
    times = {seed: figure[work] for seed, figure in figures.items()}
    ranked = benchmark.pedantic(lambda: sorted(times, key=times.get, reverse=True), rounds=1)
    for seed in ranked[:10]:
        print(f"{times[seed]:8.3g} D  draws.case({seed}, {dimensions}): {cases[seed]}")
    values = np.quantile(list(times.values()), [0.5, 0.9, 1])
    units = "D, median", "D, 90th percentile", f"D, worst (case {ranked[0]})"
    report_all(report, zip(values, units, GOALS.get((dimensions, work), 3 * [None]), strict=True))


def report_all(report, figures):
    """A missed goal does not hide the figures after it."""
    missed = []
    for value, unit, goal in figures:
        try:
            report(value, unit, goal)
        except AssertionError:
            missed.append(unit)
    assert not missed


def estimate_case(seed):
    """A call that fits both devices' records, the camera's, or the sorter's, in turn."""
    setup, _, theta, photons = draws.case(seed, 2)
    bench = sr.VirtualBench(setup, theta, photons, seed=seed)
    records = [bench.expose(sr.Step("camera", 0.5)), bench.expose(sr.Step("sorter", 0.5, (0, 0)))]
    kept = [records, records[:1], records[1:]][seed % 3]
    return lambda: sr.estimate(setup, kept, centroid=(0, 0) if seed % 3 == 2 else None)


@pytest.mark.parametrize("part", range(20))
def test_the_slowest_of_fifty_estimates_in_the_plane(benchmark, report, part):
    """The twenty parts are 1,000 estimates. A slow one is repeated, since it built tables too."""
    unit, times = seconds(draw_normals, 5), {}

    def run():
        for seed in range(FIRST + 50 * part, FIRST + 50 * (part + 1)):
            fit = estimate_case(seed)
            with contextlib.suppress(ValueError):  # It saw no photon.
                first = seconds(fit) / unit
                times[seed] = first if first < 30 else seconds(fit) / unit

    benchmark.pedantic(run, rounds=1)
    slowest = max(times, key=times.get)
    report(times[slowest], f"D (case {slowest})", 300)
