"""The package behaves inside other programs: signals, forks, threads, imports and terminals."""

import _thread
import contextlib
import io
import os
import pickle
import signal
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal

import subrayleigh as sr
from subrayleigh import _core
from subrayleigh._common import _progress

IDEAL, TWO = sr.Setup(), sr.TwoStage()
REAL = sr.Setup(
    sr.UniformLine(),
    camera=sr.Camera(0.5, 30, background=2),
    sorter=sr.Sorter(sr.Modes.first(3), pointing_std=0.02, crosstalk=0.01),
)


def python(code, **environment):
    """What a fresh interpreter prints."""
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def estimates(setup=IDEAL, receiver=TWO, **options):
    return sr.simulate(setup, receiver, 0.5, 1e4, **{"trials": 20, "seed": 1, **options}).estimates


def finished_run(setup=REAL):
    bench, run = sr.VirtualBench(setup, 0.5, 1e4, seed=1), sr.Controller(setup, TWO, 1e4)
    for step in run:
        run.record(bench.expose(step))
    return run


def many(low, high):
    return np.linspace(low, high, 1_000_000)


def long_estimate():
    setup = sr.Setup(sr.UniformLine(), sorter=sr.Sorter(sr.Modes.first(30), pointing_std=3))
    records = [sr.ModeCounts(np.full(31, 1e4), axis=axis) for axis in np.linspace(-9, 9, 2000)]
    return sr.estimate(setup, records, method="posterior_mean").interval


#: Each would take many minutes.
LONG_CALLS = {
    "many trials": lambda: estimates(REAL, trials=10**7, threads=1),
    "many trials, two threads": lambda: estimates(REAL, trials=10**7, threads=2),
    "long trials": lambda: sr.simulate(IDEAL, TWO, 1, 1e10, sampling="photons", threads=1),
    "long trials, two threads": lambda: sr.simulate(
        IDEAL, TWO, 1, 1e10, sampling="photons", threads=2
    ),
    "information": lambda: sr.fisher_information(sr.Setup(psf=sr.SincPSF()), many(0.1, 9)),
    "sorter_mse": lambda: sr.sorter_mse(IDEAL, many(1, 3), 1e9, misalignment_std=0.5),
    "optimal_alpha": lambda: sr.optimal_alpha(IDEAL, many(0.1, 2), 1e5),
    "photons_needed": lambda: sr.photons_needed(IDEAL, sr.AdaptiveTwoStage(), many(0.1, 2), 0.01),
    "log_likelihood": lambda: sr.log_likelihood(REAL, finished_run().exposures, many(1, 200)),
    "estimate": long_estimate,
}


@pytest.mark.parametrize("call", LONG_CALLS.values(), ids=LONG_CALLS)
def test_ctrl_c_stops_a_long_call_and_harms_nothing(call):
    before = estimates(REAL)
    # A job that a shell starts in the background ignores the signal.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer can only fire if the call has let go of the GIL.
    timer = threading.Timer(0.4, _thread.interrupt_main)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            call()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    assert_array_equal(estimates(REAL), before)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="The system cannot fork.")
def test_a_process_forked_after_or_during_a_parallel_run_gives_the_same_bits():
    code = """
        import ctypes, os, signal, threading, warnings
        import subrayleigh as sr

        warnings.simplefilter("ignore", DeprecationWarning)

        def run(trials=100):
            return sr.simulate(sr.Setup(), sr.TwoStage(), 1, 1e4, trials=trials, seed=1, threads=2)

        def fork(split=os.fork):
            if split() == 0:
                signal.alarm(100)
                os._exit(run().mse != expected)
            print(os.wait()[1])

        expected = run().mse
        fork()
        run()
        fork(ctypes.PyDLL(None).fork)  # as a C library forks, without Python's hooks
        busy = threading.Thread(target=run, args=[5000])
        busy.start()
        fork()
        busy.join()
    """
    assert python(code).split() == ["0", "0", "0"]


def test_the_interpreter_exits_cleanly_while_a_daemon_thread_simulates():
    code = """
        import threading, time
        import subrayleigh as sr

        for threads in (1, 2):
            arguments = {"args": (sr.Setup(), sr.TwoStage(), 1, 1e4), "daemon": True}
            options = {"trials": 10**7, "threads": threads}
            threading.Thread(target=sr.simulate, kwargs=options, **arguments).start()
        time.sleep(0.3)

        class Slow:
            def __del__(self, sleep=time.sleep):
                sleep(0.3)

        lingering = Slow()
    """
    python(code)


def test_python_threads_that_share_a_new_setup_get_what_one_thread_gets():
    setup = sr.Setup(sr.UniformLine(), sr.GaussianPSF(1.0625), REAL.camera, REAL.sorter)

    def work(i):
        receiver = [TWO, sr.AdaptiveTwoStage(), sr.SelfAligning()][i % 3]
        return [
            sr.fisher_information(setup, 3.0 * i, photons=1e4).quantum,
            sr.optimal_alpha(setup, 0.1 * i, 1e4),
            estimates(setup, receiver, seed=i, trials=4, threads=1 + i % 2),
            finished_run(setup).estimate().interval,
        ]

    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(work, range(12)))
    assert_equal(together, [work(i) for i in range(12)])


def test_python_threads_can_share_one_fit():
    run = finished_run()
    fit = run.estimate()
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: fit.to_dict(), range(4)))
    assert results == [run.estimate().to_dict()] * 4


@pytest.mark.parametrize(
    ("variable", "limit", "threads", "added"),
    [(1, None, None, 0), (3, None, None, 3), (3, 1, None, 0), (1, 3, None, 3), (1, 1, 2, 2)],
)
def test_the_call_overrules_threadpoolctl_which_overrules_omp_num_threads(
    variable, limit, threads, added
):
    # In a fresh process, since some OpenMP libraries keep their threads for the next call.
    code = f"""
        import contextlib, psutil, threadpoolctl
        import subrayleigh as sr
        from subrayleigh._simulation import _simulate

        count, seen = psutil.Process().num_threads, []

        def report(done):
            seen.append(count() - before)
            if len(seen) >= 5 and done:
                raise KeyboardInterrupt

        _simulate.progress_bar = lambda *_: contextlib.nullcontext(report)
        threadpoolctl.threadpool_limits({limit}, user_api="openmp")
        before = count()
        with contextlib.suppress(KeyboardInterrupt):
            sr.simulate(sr.Setup(), sr.TwoStage(), 1, 1e4, trials=10**7, threads={threads})
        print(max(seen))
    """
    assert int(python(code, OMP_NUM_THREADS=str(variable))) == added * _core.has_openmp


def test_every_result_pickles():
    run = finished_run()
    fit = run.estimate()
    results = [
        sr.fisher_information(IDEAL, [0.1, 1.0]),
        sr.simulate(REAL, TWO, 0.5, 1e4, trials=3, seed=1, level=0.9),
        sr.sweep(IDEAL, TWO, [0.5], [1e3], trials=3, seed=1),
        sr.Photons([1.0, 2.0]),
        *run.exposures,
        run,
        fit,
        fit.goodness["camera"],
    ]
    copies = pickle.loads(pickle.dumps(results))
    assert [repr(copy) for copy in copies] == [repr(result) for result in results]
    assert_equal(vars(copies[1]), vars(results[1]))
    assert_equal(copies[2].mse, results[2].mse)
    assert copies[-3].exposures == run.exposures
    assert copies[-2].theta == fit.theta
    assert copies[-2].interval == pytest.approx(fit.interval, rel=1e-9)


def test_a_used_setup_unpickles_in_a_process_that_has_imported_nothing():
    estimates(REAL)
    data = pickle.dumps([REAL, sr.SelfAligning(), sr.Stage(0.1)])
    assert python(f"import pickle; print(pickle.loads({data!r}))") == repr(pickle.loads(data))


def test_importing_and_simulating_load_no_heavy_library_and_change_no_global_state():
    code = """
        import signal, sys, warnings
        import numpy as np

        def state():
            return np.geterr(), list(warnings.filters), signal.getsignal(signal.SIGINT)

        before = state()
        import subrayleigh as sr
        for name in sr.__all__:
            getattr(sr, name)
        sr.simulate(sr.Setup(), sr.AdaptiveTwoStage(), 0.5, 1e4, trials=2)
        assert state() == before
        heavy = {"scipy", "matplotlib", "pandas", "xarray", "tqdm", "distributed"}
        print(*heavy & set(sys.modules))
    """
    assert python(code) == ""


def test_an_unknown_instruction_set_is_refused_with_the_choices():
    code = """
        try:
            import subrayleigh
        except ImportError as error:
            print(error)
    """
    assert "baseline" in python(code, SUBRAYLEIGH_ISA="mmx")


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "notebook", "long", "progress", "shown"),
    [
        (io.StringIO, False, True, None, False),
        (io.StringIO, False, False, True, True),
        (io.StringIO, True, True, None, True),
        (Terminal, False, True, None, True),
        (Terminal, False, False, None, False),
        (Terminal, False, True, False, False),
    ],
)
def test_the_progress_bar_shows_for_a_long_run_that_someone_watches(
    monkeypatch, stream, notebook, long, progress, shown
):
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0.0 if long else 1e9)
    if notebook:
        monkeypatch.setitem(sys.modules, "ipykernel", sys)
    with contextlib.redirect_stderr(stream()) as err, contextlib.redirect_stdout(stream()) as out:
        estimates(progress=progress)
    assert "100%" in err.getvalue() if shown else err.getvalue() == ""
    assert out.getvalue() == ""


@pytest.mark.parametrize("progress", [None, True])
def test_a_program_without_a_standard_error_stream_can_simulate(progress):
    with contextlib.redirect_stderr(None):
        assert np.isfinite(estimates(progress=progress)).all()


def small_sweep():
    return sr.sweep(IDEAL, TWO, [0.5], [1e3], trials=3, seed=1)


def read(path, start):
    path.write_bytes(start.ljust(2880))
    return sr.read_array(path)


@pytest.mark.parametrize(
    ("module", "extra", "call"),
    [
        ("matplotlib", "plot", lambda _: finished_run().estimate().plot()),
        ("matplotlib", "plot", lambda _: small_sweep().plot()),
        ("pandas", "data", lambda _: small_sweep().to_pandas()),
        ("xarray", "data", lambda _: small_sweep().to_xarray()),
        ("tifffile", "data", lambda folder: read(folder / "a.tif", b"II*\0")),
        ("astropy", "data", lambda folder: read(folder / "a.fits", b"SIMPLE  =")),
    ],
)
def test_a_missing_extra_is_named(monkeypatch, tmp_path, module, extra, call):
    for name in {module, *(name for name in sys.modules if name.startswith(f"{module}."))}:
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ImportError, match=f"{module}.*'{extra}' extra"):
        call(tmp_path)
