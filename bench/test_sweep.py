"""What a sweep costs beyond its trials. Each goal is a ratio of two times taken in turns."""

import _thread
import contextlib
import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import subrayleigh as sr

SETUP, RECEIVER, PHOTONS = sr.Setup(), sr.TwoStage(), 1e5


def sweep(points, trials, **options):
    theta = np.linspace(0.05, 1.0, points)
    return sr.sweep(SETUP, RECEIVER, theta, PHOTONS, trials=trials, seed=1, **options)


def ratio(benchmark, measured, reference, rounds=3):
    """The best time of `measured` over the best time of `reference`."""
    times = {measured: [], reference: []}

    def timed(function):
        start = time.perf_counter()
        function()
        times[function].append(time.perf_counter() - start)

    sweep(2, 10)
    benchmark.pedantic(timed, (measured,), setup=lambda: timed(reference), rounds=rounds)
    benchmark.extra_info["ratio"] = value = min(times[measured]) / min(times[reference])
    print(f"\n{benchmark.name}: ratio {value:.3f}")
    return value


@pytest.fixture
def new_store(tmp_path):
    numbers = itertools.count()
    return lambda: tmp_path / str(next(numbers))


@pytest.mark.parametrize("stored", [False, True], ids=["memory", "store"])
def test_10000_points_take_at_most_11_times_as_long_as_1000(benchmark, new_store, stored):
    """With so few trials, the bookkeeping is a large part of the time."""

    def run(points):
        return lambda: sweep(points, 10, threads=1, store=new_store() if stored else None)

    assert ratio(benchmark, run(10_000), run(1000)) <= 11


def test_a_store_adds_under_10_percent_at_2000_trials_a_point(benchmark, new_store):
    stored, plain = lambda: sweep(40, 2000, store=new_store()), lambda: sweep(40, 2000)
    assert ratio(benchmark, stored, plain) < 1.1


def test_a_stored_sweep_adds_under_10_percent_to_a_loop_over_simulate(benchmark, new_store):
    def loop():
        for seed, theta in enumerate(np.linspace(0.05, 1.0, 40)):
            sr.simulate(SETUP, RECEIVER, theta, PHOTONS, trials=2000, seed=seed)

    assert ratio(benchmark, lambda: sweep(40, 2000, store=new_store()), loop) < 1.1


@pytest.mark.parametrize("workers", [0, 2])
def test_ctrl_c_stops_a_sweep_and_its_workers_within_a_second(benchmark, new_store, workers):
    def interrupt():
        timer = threading.Timer(1.0, _thread.interrupt_main)
        due = time.perf_counter() + timer.interval
        timer.start()
        pool = ThreadPoolExecutor(workers) if workers else contextlib.nullcontext()
        with pytest.raises(KeyboardInterrupt), pool as executor:
            sweep(10, 10**8, store=new_store(), executor=executor)
        return time.perf_counter() - due

    benchmark.extra_info["delay"] = delay = benchmark.pedantic(interrupt, rounds=1)
    print(f"\n{benchmark.name}: {delay:.3f} s")
    assert delay < 1
