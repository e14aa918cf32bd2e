"""Each row against the last release, in turns.

SUBRAYLEIGH_RELEASE_PYTHON names a Python that has that release installed.
"""

import os
import subprocess

import pytest
import rows

PYTHON = os.environ.get("SUBRAYLEIGH_RELEASE_PYTHON")
pytestmark = pytest.mark.skipif(not PYTHON, reason="SUBRAYLEIGH_RELEASE_PYTHON is not set")


@pytest.fixture(scope="module")
def release():
    # Isolated, so that no search path of ours can hand it the package under test.
    command = [PYTHON, "-I", rows.__file__]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as child:

        def cpu_seconds(name):
            print(name, file=child.stdin, flush=True)
            answer = child.stdout.readline()
            assert answer, f"{PYTHON} could not run the release"
            return float(answer)

        yield cpu_seconds


@pytest.mark.parametrize("name", rows.ROWS)
def test_row_against_the_release(benchmark, report, release, name):
    ours, theirs = [], []
    benchmark.pedantic(
        lambda: ours.append(rows.cpu_seconds(name)),
        setup=lambda: theirs.append(release(name)),
        rounds=25,
    )
    report(min(ours) / min(theirs), "times", 1.1)
