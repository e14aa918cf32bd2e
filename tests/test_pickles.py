"""Pickles of the first release still load, and new ones do not depend on the layout."""

import io
import pickle
import subprocess
import sys
import typing
from pathlib import Path

import numpy as np
import pytest
from fixtures.make_pickle import contents, things

import subrayleigh as sr

FIXTURE = Path(__file__).parent / "fixtures" / "pickle-v1.pkl"
#: A fit is pickled as its problem and solved again, so a better search may move its last digits.
SOLVED_AGAIN = ("fit", "posterior")


def assert_holds(found, stored, tolerance=0.0, place=""):
    """Attributes that were added since are allowed."""
    if isinstance(stored, dict):
        for key, item in stored.items():
            assert_holds(found[key], item, tolerance, f"{place}/{key}")
    elif isinstance(stored, list):
        assert len(found) == len(stored), place
        for pair in zip(found, stored, strict=True):
            assert_holds(*pair, tolerance, place)
    elif isinstance(stored, float):
        assert found == pytest.approx(stored, rel=tolerance, abs=tolerance), place
    else:
        assert found == stored, place


def test_the_first_releases_pickle_opens_whole():
    stored = pickle.loads(FIXTURE.read_bytes())
    for name, thing in stored["things"].items():
        tolerance = 0.01 if name in SOLVED_AGAIN else 0.0
        assert_holds(contents(thing), stored["contents"][name], tolerance, name)
        assert repr(pickle.loads(pickle.dumps(thing))) == repr(thing)
    assert stored["names"] == {name: getattr(sr, name) for name in stored["names"]}


def test_a_run_pickled_by_the_first_release_goes_on():
    stored = pickle.loads(FIXTURE.read_bytes())["things"]
    run, finished = stored["begun run"], stored["finished run"]
    run.record(finished.exposures[1])
    assert run.step is None
    assert run.estimate().theta == finished.estimate().theta


def python(code, data=b""):
    command = [sys.executable, "-c", f"import pickle, sys; {code}"]
    return subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True).stdout


def test_the_first_releases_pickle_opens_in_a_process_that_has_imported_nothing():
    code = "print(pickle.load(sys.stdin.buffer)['things']['stage'].drift)"
    assert float(python(code, FIXTURE.read_bytes())) == 0.02


def modules_named(data):
    named = set()

    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(module)
            return super().find_class(module, name)

    Watcher(io.BytesIO(data)).load()
    return {module for module in named if module.startswith("subrayleigh")}


def things_of_the_plane():
    camera = sr.Camera(1.0, (15, 15), flat=np.linspace(0.9, 1.1, 225).reshape(15, 15))
    setup = sr.Setup(psf=sr.GaussianPSF2D(sr.Uncertain(1.5, 0.01)), camera=camera)
    bench, run = sr.VirtualBench(setup, 2, 1e4, seed=1), sr.Controller(setup, sr.TwoStage(), 1e4)
    for step in run:
        run.record(bench.expose(step))
    fit = run.estimate(bounds=(0, 9))
    return [
        run,
        fit,
        fit.rivals,
        fit.error_budget,
        sr.PupilPSF(np.ones((8, 8)), 1.0),
        sr.fisher_matrix(setup, 2.0),
        sr.sweep(setup, sr.TwoStage(), [2], [1e3], trials=2, seed=1, angle=0.3),
    ]


@pytest.mark.parametrize("protocol", [2, pickle.HIGHEST_PROTOCOL])
def test_a_new_pickle_names_the_package_alone(protocol):
    everything = [things(), things_of_the_plane(), [getattr(sr, name) for name in sr.__all__]]
    assert modules_named(pickle.dumps(everything, protocol)) == {"subrayleigh"}


def test_so_does_that_of_a_result_whose_class_was_never_asked_for():
    code = (
        "import subrayleigh as sr; "
        "pickle.dump(sr.sweep(sr.Setup(), sr.TwoStage(), [1], [99], trials=2), sys.stdout.buffer)"
    )
    assert modules_named(python(code)) == {"subrayleigh"}


def test_the_annotations_of_a_public_class_can_be_resolved():
    assert typing.get_type_hints(sr.Setup)["camera"] is sr.Camera
    assert typing.get_type_hints(sr.SweepResult)["setups"] == dict[str, sr.Setup]
