"""Where a sweep runs changes no bit of it."""

import concurrent.futures as futures
import dataclasses
import multiprocessing
import os
import signal
import threading
import time

import numpy as np
import pytest

import subrayleigh as sr
from subrayleigh._sweeps import backlog, identity, run, task
from subrayleigh._sweeps.identity import Build

STUDY = sr.Setup(), [sr.DirectDetection(), sr.AdaptiveTwoStage()], [0.1, 0.4, 1.0], [300, 1e4]
OPTIONS = {"trials": 601, "seed": 21}


def bits(result):
    names = "mse", "mse_error", "bias", "alpha", "failed"
    return [getattr(result, name).tobytes() for name in names]


@pytest.fixture(scope="module")
def serial():
    return bits(sr.sweep(*STUDY, **OPTIONS, threads=2))


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


@pytest.mark.filterwarnings("ignore:.*use of fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_process_pool_equals_the_serial_run(serial, method, tmp_path):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system cannot {method}")
    with futures.ProcessPoolExecutor(2, multiprocessing.get_context(method)) as pool:
        assert bits(sr.sweep(*STUDY, **OPTIONS, executor=pool, store=tmp_path)) == serial
    # The pool is shut down, so this can only come from the store.
    assert bits(sr.sweep(*STUDY, **OPTIONS, executor=pool, store=tmp_path)) == serial


def test_an_instrument_made_of_tables_reaches_another_process_bit_for_bit():
    x = np.linspace(-9, 9, 61)
    setup = sr.Setup(
        sr.Profile([-1, 0.3, 2], [0.3, 1.7, 0.9]),
        sr.SampledPSF(x, 3.3 * np.exp(-x * x / 4)),
        sr.Camera(pixel=0.7, pixels=15, flat=np.linspace(0.8, 1.1, 15), background=0.3),
        sr.Sorter(sr.Modes([[0.6, 0.8], [0.8, -0.6]]), crosstalk=0.01, dark_counts=[1, 2, 3]),
    )
    study = setup, sr.TwoStage(), 0.3, 1e4
    with futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pooled = sr.sweep(*study, trials=20, seed=22, executor=pool)
    assert bits(pooled) == bits(sr.sweep(*study, trials=20, seed=22))


def test_a_thread_pool_equals_the_serial_run_and_stays_open(serial):
    with futures.ThreadPoolExecutor(3) as pool:
        assert bits(sr.sweep(*STUDY, **OPTIONS, executor=pool)) == serial
        assert pool.submit(abs, -1).result() == 1


def test_sweeps_in_several_threads_at_once_do_not_disturb_each_other(serial, tmp_path):
    with futures.ThreadPoolExecutor(2) as pool:
        calls = [pool.submit(sr.sweep, *STUDY, **OPTIONS, store=tmp_path) for _ in range(2)]
        assert [bits(call.result()) for call in calls] == [serial, serial]


@pytest.mark.parametrize(("threads", "expected"), [(None, 1), (2, 2)])
def test_workers_use_one_thread_unless_told_otherwise(monkeypatch, threads, expected):
    seen, real = set(), task.run_trials
    monkeypatch.setattr(task, "run_trials", lambda *a: seen.add(a[-1]) or real(*a))
    with futures.ThreadPoolExecutor(2) as pool:
        sr.sweep(*STUDY, trials=3, executor=pool, threads=threads)
    assert seen == {expected}


def test_more_workers_than_this_machine_has_cores_are_kept_busy(monkeypatch):
    workers, real = 12, task.run_trials
    busy, counts = set(), []

    def remote(*arguments):
        busy.add(threading.get_ident())
        counts.append(len(busy))
        time.sleep(0.002 * arguments[-2])
        busy.remove(threading.get_ident())
        return real(*arguments)

    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    monkeypatch.setattr(task, "run_trials", remote)
    with futures.ThreadPoolExecutor(workers) as pool:
        sr.sweep(sr.Setup(), sr.AlignedSorter(), 0.5, 100, trials=5000, executor=pool)
    assert max(counts) == workers


def test_a_worker_with_another_instruction_set_is_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(run, "this_build", lambda: Build("0.1.0", "abacus", "0"))
    refusal = pytest.raises(RuntimeError, match=r"A worker runs .* started with .* on abacus")
    with futures.ThreadPoolExecutor(1) as pool, refusal:
        sr.sweep(*STUDY, executor=pool, store=tmp_path)
    assert os.listdir(tmp_path) == ["store.npz"]


def test_a_core_that_differs_in_one_bit_has_another_fingerprint(monkeypatch):
    build, real = identity.this_build(), identity.run_trials

    def perturbed(*arguments):
        trials = real(*arguments)
        return dataclasses.replace(trials, estimates=np.nextafter(trials.estimates, 9))

    assert identity._build_on.__wrapped__(build.instruction_set) == build
    monkeypatch.setattr(identity, "run_trials", perturbed)
    assert identity._build_on.__wrapped__(build.instruction_set) != build


def test_an_error_in_a_worker_cancels_the_waiting_tasks():
    class Failing(futures.Executor):
        def submit(self, *_):
            given.append(futures.Future())
            if len(given) == 1:
                given[0].set_exception(MemoryError("no room"))
            return given[-1]

    given = []
    with pytest.raises(MemoryError, match="no room"):
        sr.sweep(*STUDY, executor=Failing())
    assert {future.cancelled() for future in given[1:]} == {True}


def test_an_executor_that_cancels_its_tasks_ends_the_sweep():
    class Closing(futures.Executor):
        def submit(self, *_):
            future = futures.Future()
            future.cancel()
            return future

    with pytest.raises(futures.CancelledError):
        sr.sweep(*STUDY, executor=Closing())


def test_dask_equals_the_serial_run(serial, client):
    assert bits(sr.sweep(*STUDY, **OPTIONS, executor=client)) == serial


@pytest.mark.slow
def test_dask_that_loses_a_busy_worker_equals_the_serial_run(serial, client, monkeypatch):
    address, victim = next(iter(client.run(os.getpid).items()))
    settle, killed = backlog.Backlog.settle, []

    def settle_and_kill(self, outcome):
        settle(self, outcome)
        if not killed and client.processing()[address]:
            os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
            killed.append(victim)

    monkeypatch.setattr(backlog, "TASK_SECONDS", 0.03)
    monkeypatch.setattr(backlog.Backlog, "settle", settle_and_kill)
    assert bits(sr.sweep(*STUDY, **OPTIONS, executor=client)) == serial
    client.wait_for_workers(2, timeout=60)
    assert killed == [victim]
    assert victim not in client.run(os.getpid).values()
