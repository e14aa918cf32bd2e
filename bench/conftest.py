"""Times each case in turns with its yardstick, so that every figure is a ratio from one run."""

import _thread
import threading
import time

import numpy as np
import pytest

from subrayleigh import _core

WIDEST = _core.instruction_set()
FIGURES = []


def draw_normals():
    """The yardstick D."""
    np.random.default_rng().standard_normal(100_000)


def seconds(function, repeats=1):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


@pytest.fixture
def report(benchmark):
    """Keeps a figure for the summary and for the saved run, and holds it to its goal."""

    def keep(value, unit, goal=None):
        benchmark.extra_info[unit] = value
        FIGURES.append((benchmark.name.removeprefix("test_"), value, unit, goal))
        # The goals are for the instruction set that users get.
        assert goal is None or _core.instruction_set() != WIDEST or value <= goal

    return keep


@pytest.fixture
def ratio(benchmark):
    """The best time of `measured` over the best time of `reference`, which is D by default."""

    def compare(measured, reference=draw_normals, rounds=7):
        ours, theirs = [], []
        repeats = 5 if reference is draw_normals else 1
        benchmark.pedantic(
            lambda: ours.append(seconds(measured)),
            setup=lambda: theirs.append(seconds(reference, repeats)),
            rounds=rounds,
        )
        return min(ours) / min(theirs)

    return compare


@pytest.fixture
def interrupt(benchmark):
    """How long a call takes to stop after a Ctrl-C, which comes one second in."""

    def delay(call):
        timer = threading.Timer(1.0, _thread.interrupt_main)
        due = time.perf_counter() + timer.interval
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            call()
        return time.perf_counter() - due

    return lambda call: benchmark.pedantic(delay, (call,), rounds=1)


@pytest.fixture(params=_core.instruction_sets())
def instruction_set(request):
    _core.select_instruction_set(request.param)
    yield
    _core.select_instruction_set(WIDEST)


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("ratios")
    for name, value, unit, goal in FIGURES:
        limit = "" if goal is None else f"  (goal {goal:g})"
        terminalreporter.write_line(f"{name:<64}{value:>9.3g} {unit}{limit}")
