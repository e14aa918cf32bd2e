"""The child of a fork never waits for a thread that only its parent has."""

import os
import subprocess
import sys
import textwrap

import pytest

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")

PREAMBLE = """
import os, signal, sys, threading, time, warnings
import subrayleigh as sr

warnings.simplefilter("ignore", DeprecationWarning)
inside, parent = threading.Event(), os.getpid()

def stall(function, seconds=1000):
    def stalled(*arguments):
        if os.getpid() == parent:
            inside.set()
            time.sleep(seconds)
        return function(*arguments)
    return stalled

def fork_during(busy, child):
    threading.Thread(target=busy, daemon=True).start()
    assert inside.wait(60)
    if os.fork() == 0:
        signal.alarm(30)
        try:
            print(child(), flush=True)
        except RuntimeError as error:
            print(error, flush=True)
        os._exit(0)
    os._exit(os.wait()[1] != 0)

def fit():
    return sr.estimate(sr.Setup(), sr.Photons([-3.0, -2.5, -2.0, 2.0, 2.5, 3.0]))
"""


def printed(code):
    done = subprocess.run(
        [sys.executable, "-c", PREAMBLE + textwrap.dedent(code)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_child_fits_while_its_parent_was_inside_another_fit():
    code = """
        from subrayleigh import _core
        _core.Estimate.confidence = stall(_core.Estimate.confidence)
        fork_during(lambda: fit().interval, lambda: fit().interval[0] < 5 < fit().interval[1])
    """
    assert printed(code) == "True"


def test_a_child_is_refused_the_very_fit_that_was_in_use():
    code = """
        from subrayleigh import _core
        _core.Estimate.confidence = stall(_core.Estimate.confidence)
        shared = fit()
        fork_during(lambda: shared.interval, lambda: shared.interval)
    """
    assert "when the process forked" in printed(code)


def test_a_child_uses_a_name_that_its_parent_was_loading():
    code = """
        class Slow:
            def find_spec(self, name, *rest):
                if name == "numpy":
                    stall(int, 0.3)()
        sys.meta_path.insert(0, Slow())
        fork_during(lambda: sr.Setup, lambda: sr.Setup.__name__)
    """
    assert printed(code) == "Setup"
