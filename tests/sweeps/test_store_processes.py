"""A store under real processes that are killed, interrupted, short of space or running at once."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import subrayleigh as sr

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

SCRIPT = """
import concurrent.futures, contextlib, multiprocessing, signal, sys
import subrayleigh as sr
from subrayleigh._sweeps import backlog, store

signal.signal(signal.SIGINT, signal.default_int_handler)
directory, trials, seed, pool = sys.argv[1], int(sys.argv[2]), 41, contextlib.nullcontext()
{preparation}
with pool as executor:
    result = sr.sweep(
        sr.Setup(), [sr.DirectDetection(), sr.TwoStage()], [0.1, 0.4, 1.0], 1e4,
        trials=trials, seed=seed, store=directory, executor=executor, threads=1,
    )
result.save(sys.argv[3])
"""
#: Small tasks, each written at once, so that a kill often lands inside a write.
EAGER = "backlog.TASK_SECONDS, backlog._HANDLING_SECONDS, store.WRITE_INTERVAL = 2e-3, 0, (0, 0)"
POOL = "pool = concurrent.futures.ProcessPoolExecutor(2, multiprocessing.get_context('spawn'))"


@contextlib.contextmanager
def started(folder, trials, preparation="", output="result"):
    script = SCRIPT.format(preparation=preparation)
    command = [sys.executable, "-c", script, folder / "store", str(trials), folder / output]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def finish(folder, trials):
    """The bytes of the saved result, after a run that must give no warning."""
    with started(folder, trials) as process:
        assert (process.communicate(timeout=120)[1], process.returncode) == ("", 0)
    return (folder / "result").read_bytes()


def batches(folder):
    return set(folder.glob("store/*-*.npz"))


def await_batches(folder, count, process):
    deadline = time.monotonic() + 60
    while len(batches(folder)) < count:
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.mark.slow
def test_a_sweep_killed_at_20_random_moments_equals_the_uninterrupted_one(tmp_path):
    trials, killed = 15_001, tmp_path / "killed"
    for delay in np.random.default_rng(42).uniform(0, 0.01, 20):
        count = len(batches(killed))
        with started(killed, trials, EAGER) as process:
            await_batches(killed, count + 1, process)
            time.sleep(delay)
            process.send_signal(signal.SIGKILL)
            assert (process.wait(), process.stderr.read()) == (-signal.SIGKILL, "")
    assert finish(killed, trials) == finish(tmp_path / "whole", trials)
    done = 0
    for path in batches(killed):
        with np.load(path) as file:
            done += file["trials"][:, 1].sum()
    assert done == 6 * trials, "stored work was done again"


@pytest.mark.parametrize("preparation", ["", POOL], ids=["serial", "pool"])
def test_ctrl_c_stops_an_endless_sweep_and_keeps_what_was_stored(tmp_path, preparation):
    with started(tmp_path, 100_000_000, preparation) as process:
        await_batches(tmp_path, 2, process)
        before = batches(tmp_path)
        process.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in process.communicate(timeout=30)[1]
    assert before <= batches(tmp_path)
    assert finish(tmp_path, 300) == finish(tmp_path / "whole", 300)


def test_two_processes_share_a_store_and_agree_on_a_drawn_seed(tmp_path):
    with (
        started(tmp_path, 700, f"seed = None; {EAGER}", "first") as first,
        started(tmp_path, 700, "seed = None", "second") as second,
    ):
        assert [process.communicate(timeout=120)[1] for process in (first, second)] == ["", ""]
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()
    shared, files = sr.load(tmp_path / "first"), batches(tmp_path)
    axes = shared.setups, shared.receivers, shared.theta, shared.photons
    for store in (None, tmp_path / "store"):
        again = sr.sweep(*axes, trials=700, seed=shared.seed, store=store)
        assert again.mse.tobytes() == shared.mse.tobytes()
    assert batches(tmp_path) == files


def test_a_write_that_the_system_refuses_is_reported_and_the_sweep_resumes(tmp_path):
    finish(tmp_path, 100)
    before = set((tmp_path / "store").iterdir())
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    with started(tmp_path, 200, limit) as process:
        message = process.communicate(timeout=120)[1].splitlines()[-1]
    assert f"Cannot write to the store {tmp_path / 'store'}: File too large" in message
    assert set((tmp_path / "store").iterdir()) == before
    assert finish(tmp_path, 200) == finish(tmp_path / "whole", 200)
