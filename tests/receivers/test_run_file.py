"""Saving a run, and going on with it."""

import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest

import subrayleigh as sr
from subrayleigh._receivers import _policy

FIXTURE = Path(__file__).parents[1] / "fixtures" / "run_v1.npz"
SETUP = sr.Setup(
    sr.PointPair(0.4),
    sr.GaussianPSF(2.0),
    sr.Camera(2.0, 9, background=1.0, read_noise=0.5, gain=0.5, offset=100, saturation=4095),
    sr.Sorter(sr.Modes.first(2), pointing_std=0.1, crosstalk=1e-3, dark_counts=(1.0, 2.0, 3.0)),
)
ROWS = [[100, 101, 118, 160, 190, 158, 115, 102, 99], [101, 99, 114, 163, 186, 161, 0, 101, 100]]
#: What the fixture holds. No receiver would ask for these exposures, nor for this step.
RECORDS = (
    sr.ModeCounts([48, 1, 0], axis=0.25, duration=0.05),
    sr.Frame(np.ma.masked_equal(ROWS, 0), origin=-8.0, duration=0.125),
    sr.ModeCounts([290, 7, 1], axis=0.0, duration=0.3),
)
NEXT = sr.Step("sorter", 0.125, -0.5)
RECEIVERS = [
    sr.DirectDetection(),
    sr.TwoStage(),
    sr.AdaptiveTwoStage(prior=([0.0, 1.0, 4.0], [1.0, 1.0, 0.0])),
    sr.AlignedSorter(0.5),
    sr.SelfAligning(),
]
each_receiver = pytest.mark.parametrize("receiver", RECEIVERS, ids=lambda r: type(r).__name__)


def finish(run, between=lambda run: run):
    bench = sr.VirtualBench(run.setup, 0.6, run.photons, centroid=0.5, seed=1)
    while run.step is not None:
        run.record(bench.expose(run.step))
        run = between(run)
    return run


def edited(source, target, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        top = json.loads(old.read("header.json"))
        change(top)
        for name in old.namelist():
            new.writestr(name, json.dumps(top) if name == "header.json" else old.read(name))
    return target


@each_receiver
@pytest.mark.parametrize("setup", [sr.Setup(), SETUP], ids=["photons", "frames"])
def test_a_run_reloaded_after_every_exposure_equals_one_never_stopped(setup, receiver, tmp_path):
    def reload(run):
        run.save(tmp_path / "run")
        return sr.load(tmp_path / "run")

    whole = finish(sr.Controller(setup, receiver, 1e4))
    pieces = finish(reload(sr.Controller(setup, receiver, 1e4)), reload)
    assert (pieces.setup, pieces.receiver, pieces.photons) == (setup, receiver, 1e4)
    assert pieces.exposures == whole.exposures
    assert pieces.estimate().to_dict() == whole.estimate().to_dict()


def test_a_pickled_run_goes_on_too():
    start = sr.Controller(SETUP, sr.SelfAligning(), 1e4)
    copied = finish(pickle.loads(pickle.dumps(start)), lambda run: pickle.loads(pickle.dumps(run)))
    assert copied.exposures == finish(start).exposures


def test_a_file_of_version_1_opens_whole():
    run = sr.load(FIXTURE)
    assert (run.setup, run.receiver, run.photons) == (SETUP, sr.SelfAligning(max_moves=9), 1000)
    assert run.exposures == RECORDS
    assert run.step == NEXT
    assert run.estimate().theta == sr.estimate(SETUP, RECORDS).theta


@each_receiver
def test_a_receiver_that_would_have_chosen_otherwise_keeps_the_records(receiver, tmp_path):
    sr.Controller(SETUP, receiver, 1000).save(tmp_path / "other")
    with zipfile.ZipFile(tmp_path / "other") as file:
        other = json.loads(file.read("header.json"))["header"]["receiver"]
    path = edited(FIXTURE, tmp_path / "run", lambda top: top["header"].update(receiver=other))
    run = finish(sr.load(path))
    assert run.exposures[:3] == RECORDS
    assert run.exposures[3].axis == NEXT.axis
    assert 0.6 + sum(item.duration for item in run.exposures[3:]) == pytest.approx(1, abs=0.01)


def test_a_finished_run_stays_finished_under_another_policy(tmp_path):
    run = sr.Controller(sr.Setup(), sr.TwoStage(0.5), 100)
    run.record(sr.Photons([-1.0, 0.0, 1.0], duration=0.5))
    run.record(sr.ModeCounts([50, 1], axis=0, duration=0.495))
    run.save(tmp_path / "run")

    def retune(top):
        top["header"]["receiver"] = {"type": "AdaptiveTwoStage"}

    loaded = sr.load(edited(tmp_path / "run", tmp_path / "retuned", retune))
    assert (loaded.exposures, list(loaded)) == (run.exposures, [])


def test_no_failure_of_the_receiver_can_lose_a_record(monkeypatch, tmp_path):
    def fail(*_):
        raise RuntimeError("the policy failed")

    extra = sr.ModeCounts([120, 4, 0], axis=-0.5, duration=0.125)
    with monkeypatch.context() as patch:
        patch.setattr(_policy, "build_policy", fail)
        run = sr.load(FIXTURE)
        with pytest.raises(RuntimeError, match="the policy failed"):
            run.record(extra)
        run.save(tmp_path / "run")
        run = sr.load(tmp_path / "run")
        assert run.exposures == (*RECORDS, extra)
    assert finish(run).exposures[:4] == (*RECORDS, extra)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda top: top.update(version=99), "newer subrayleigh"),
        (lambda top: top["header"].pop("setup"), "no entry 'setup'"),
        (lambda top: top["header"].update(receiver=3), "receiver must be"),
        (lambda top: top["header"].update(next=[1]), "damaged"),
        (lambda top: top["header"]["exposures"][0].update(duration=-1), "duration"),
        (lambda top: top["header"]["exposures"].append({"type": "Frame"}), "no entry 'data_3'"),
    ],
)
def test_a_newer_or_unsound_file_is_refused_by_name(change, message, tmp_path):
    with pytest.raises(ValueError, match=f"odd-run.*{message}"):
        sr.load(edited(FIXTURE, tmp_path / "odd-run", change))


def test_a_file_cut_short_is_refused(tmp_path):
    (tmp_path / "run").write_bytes(FIXTURE.read_bytes()[:-200])
    with pytest.raises(ValueError, match="damaged"):
        sr.load(tmp_path / "run")


def test_numpy_alone_reads_the_raw_data():
    with np.load(FIXTURE) as file:
        assert file["data_2"].tolist() == [290, 7, 1]
