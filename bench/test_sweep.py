"""What a sweep costs beyond its trials. Each goal is a ratio of two times taken in turns."""

import contextlib
import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import subrayleigh as sr

SETUP, RECEIVER, PHOTONS = sr.Setup(), sr.TwoStage(), 1e5


def sweep(points, trials, **options):
    theta = np.linspace(0.05, 1.0, points)
    return sr.sweep(SETUP, RECEIVER, theta, PHOTONS, trials=trials, seed=1, **options)


@pytest.fixture
def new_store(tmp_path):
    numbers = itertools.count()
    return lambda: tmp_path / str(next(numbers))


@pytest.mark.parametrize("stored", [False, True], ids=["memory", "store"])
def test_10000_points_take_at_most_11_times_as_long_as_1000(ratio, report, new_store, stored):
    """With so few trials, the bookkeeping is a large part of the time."""

    def run(points):
        sweep(points, 10, threads=1, store=new_store() if stored else None)

    # Equally long runs, since the best of a short one is more often a quiet spell of the machine.
    time = ratio(lambda: run(10_000), lambda: [run(1000) for _ in range(10)], rounds=2)
    report(10 * time, "times", 11)


def test_a_store_adds_under_10_percent_at_2000_trials_a_point(ratio, report, new_store):
    stored, plain = lambda: sweep(20, 2000, store=new_store()), lambda: sweep(20, 2000)
    report(ratio(stored, plain, rounds=15), "times", 1.1)


def test_a_stored_sweep_adds_under_10_percent_to_a_loop_over_simulate(ratio, report, new_store):
    def loop():
        for seed, theta in enumerate(np.linspace(0.05, 1.0, 20)):
            sr.simulate(SETUP, RECEIVER, theta, PHOTONS, trials=2000, seed=seed)

    report(ratio(lambda: sweep(20, 2000, store=new_store()), loop, rounds=15), "times", 1.1)


@pytest.mark.parametrize("workers", [0, 2])
def test_ctrl_c_in_a_sweep_with_workers(interrupt, report, new_store, workers):
    def endless():
        with ThreadPoolExecutor(workers) if workers else contextlib.nullcontext() as executor:
            sweep(10, 10**8, store=new_store(), executor=executor)

    report(interrupt(endless), "s", 1)
