"""Every instruction set that this machine has gives the right answers, and nearly the same ones."""

import functools
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from reference import VALUES, paper_setup
from scipy import stats

import subrayleigh as sr
from subrayleigh import _core

SETS = _core.instruction_sets()
POINTS = {
    "pair, photons": (paper_setup("pair"), sr.TwoStage(), 0.2, "photons"),
    "line, photons": (paper_setup("line", 0.05), sr.TwoStage(), 2.0, "photons"),
    "pair, binned": (paper_setup("pair", 0.1), sr.TwoStage(), 0.5, "binned"),
    "line, binned": (paper_setup("line"), sr.AdaptiveTwoStage(), 0.5, "binned"),
}
every_set = pytest.mark.parametrize("name", SETS)


def measure():
    """Runs in a child, and calls every vector kernel."""
    found = {"name": _core.instruction_set()}
    found["sums"] = [
        sr.sorter_mse(
            paper_setup(row["source"]),
            row["theta"],
            row["photons"],
            misalignment_std=row["misalignment_std"],
        )
        for row in VALUES["sorter_mse"]
    ]
    found["estimates"] = [
        sr.estimate(
            paper_setup(row["source"], row["pointing_std"]),
            [sr.Photons(row["positions"]), sr.ModeCounts(row["counts"], axis=row["axis"])],
        ).theta
        for row in VALUES["estimate"]
    ]
    bench = sr.VirtualBench(sr.Setup(), 0, 1e5, seed=1)
    found["positions"] = np.array(bench.expose(sr.Step("camera", 1.0)).positions)
    for label, (setup, receiver, theta, sampling) in POINTS.items():
        for threads in (1, 2):
            found[label, threads] = sr.simulate(
                setup, receiver, theta, 1e4, trials=300, seed=2, sampling=sampling, threads=threads
            ).estimates
    sys.stdout.buffer.write(pickle.dumps(found))


def child(name, code):
    paths = [*map(str, Path(__file__).parents[:2]), os.environ.get("PYTHONPATH", "")]
    environment = {"SUBRAYLEIGH_ISA": name, "PYTHONPATH": os.pathsep.join(filter(None, paths))}
    return subprocess.run(
        [sys.executable, "-W", "error", "-c", code],
        env=os.environ | environment,
        capture_output=True,
        timeout=300,
    )


@functools.cache
def measured(name):
    done = child(name, f"import {Path(__file__).stem} as tests; tests.measure()")
    assert done.returncode == 0, done.stderr.decode()
    return pickle.loads(done.stdout)


def test_the_widest_set_is_the_default_and_the_baseline_is_always_there():
    assert SETS in (["baseline"], ["baseline", "avx2"], ["baseline", "avx2", "avx512"])
    done = child("", "from subrayleigh import _core; print(_core.instruction_set())")
    assert done.stdout.decode().strip() == SETS[-1]


def test_an_unknown_set_is_refused_with_the_choices():
    message = child("sse9", "import subrayleigh").stderr.decode().splitlines()[-1]
    assert all(word in message for word in ["SUBRAYLEIGH_ISA", "'sse9'", *SETS])


@every_set
def test_the_variable_forces_a_set(name):
    assert measured(name)["name"] == name


@every_set
def test_each_set_meets_the_reference_values(name):
    found = measured(name)
    assert found["sums"] == pytest.approx([row["mse"] for row in VALUES["sorter_mse"]], rel=2e-3)
    assert found["estimates"] == pytest.approx([r["exact"] for r in VALUES["estimate"]], abs=1e-3)


@every_set
def test_each_set_draws_normal_positions(name):
    assert stats.kstest(measured(name)["positions"], "norm").pvalue > 2 * stats.norm.sf(4)


@every_set
@pytest.mark.parametrize("label", POINTS)
def test_one_thread_and_two_give_the_same_bits_on_each_set(name, label):
    assert np.array_equal(measured(name)[label, 1], measured(name)[label, 2])


@every_set
def test_the_sets_differ_only_by_rounding_in_what_they_draw_and_sum(name):
    found, baseline = measured(name), measured("baseline")
    np.testing.assert_allclose(found["positions"], baseline["positions"], rtol=0, atol=1e-9)
    assert found["sums"] == pytest.approx(baseline["sums"], rel=1e-9)


@every_set
@pytest.mark.parametrize("label", POINTS)
def test_nearly_every_trial_agrees_with_the_baseline(name, label):
    # Rounding can tip a rejection or a decision, after which that trial goes its own way.
    found, baseline = measured(name)[label, 1], measured("baseline")[label, 1]
    assert np.mean(abs(found - baseline) < 0.01 * baseline.std()) >= 0.99
