"""Files of version 2 hold the plane, uncertain values and real detectors."""

import dataclasses
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from plane_optics import round_pupil

import subrayleigh as sr
from subrayleigh import Uncertain
from subrayleigh._files._study_file import read_study
from subrayleigh._sweeps import run as sweep_run
from subrayleigh._sweeps import task

FIXTURES = Path(__file__).parents[1] / "fixtures"
LAB = sr.Setup(
    sr.PointPair(Uncertain(0.3, 0.02)),
    sr.AiryPSF(Uncertain(4.0, 0.04)),
    sr.Camera(
        pixel=1.5,
        background=Uncertain(2.0, 0.5),
        read_noise=[[1, 1, 1, 2], [1, 1, 1, 1], [1, 3, 1, 1]],
        gain=[[0.5, 0.5, 0.625, 0.5], [0.5, 0.75, 0.5, 0.5], [0.5, 0.5, 0.5, 0.375]],
        offset=100,
        excess_noise=1.25,
    ),
    sr.Sorter(
        crosstalk=Uncertain(0.01, 0.002), dark_counts=Uncertain(5, 1), dead_time=1e-6, drift_std=0.1
    ),
)
PIXELS = np.ma.masked_equal([[110, 150, 160, 112], [0, 310, 420, 131], [108, 162, 149, 117]], 0)
#: What run_v2.npz holds. No receiver would ask for these exposures, nor for this step.
RECORDS = (
    sr.Image(PIXELS, origin=(-2.25, -1.5), duration=0.25, start=0.0),
    sr.ModeCounts([290, 7], axis=(0.125, -0.25), duration=0.25, start=0.375),
)
NEXT = sr.Step("sorter", 0.125, (-0.5, 0.25))


def test_a_setup_file_of_version_2_keeps_its_meaning():
    assert sr.read_setup(FIXTURES / "files_v2" / "setup.toml") == LAB


def test_a_study_file_of_version_2_keeps_its_meaning():
    study = read_study(FIXTURES / "files_v2" / "study.toml")
    assert (study.pop("theta").tolist(), study.pop("photons").tolist()) == ([0.5], [1000])
    disk = dataclasses.replace(LAB, source=sr.UniformDisk(), psf=sr.GaussianPSF2D((1.0, 1.5)))
    assert study == {
        "setups": {"lab": LAB, "disk": disk},
        "receivers": sr.AlignedSorter((0.25, -0.5)),
        "centroid": [0.25, -0.5],
        "angle": 0.75,
        "bounds": [0.125, np.inf],
        "stage": sr.Stage(drift=(0.01, -0.02)),
        "assumed": dataclasses.replace(LAB, source=sr.PointPair("fit")),
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("psf.sigma = {value = 1}", "in psf.sigma: the key 'std' is missing"),
        ("psf.sigma = {value = 1, std = -1}", "in psf.sigma: std must be at least 0"),
        ("psf.sigma = {value = 1, std = nan}", "in psf.sigma: std must be finite"),
        ("psf.sigma = {value = 1, error = 1}", "in psf.sigma: unknown key 'error'"),
        ("sorter.efficiency = {value = 0.5, std = 0.1}", "in sorter: efficiency .* only for"),
        ("camera = {pixel = 1, pixels = [8, 8]}", "pixels must be one number for GaussianPSF"),
        ("psf.radius = 2", 'Did you mean type = "AiryPSF"'),
    ],
)
def test_a_wrong_entry_is_refused_with_its_place(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(ValueError, match=f"bad.toml.*{message}"):
        sr.read_setup(tmp_path / "bad.toml")


def test_a_run_file_of_version_2_opens_whole(tmp_path):
    sr.load(FIXTURES / "run_v2.npz").save(tmp_path / "again.npz")
    for path in (FIXTURES / "run_v2.npz", tmp_path / "again.npz"):
        run = sr.load(path)
        assert (run.setup, run.receiver, run.photons) == (LAB, sr.SelfAligning(), 1500)
        assert (run.exposures, run.step) == (RECORDS, NEXT)
        assert [record.start for record in run.exposures] == [0, 0.375]


@pytest.mark.parametrize(
    "change", [{"shape": [4, 4]}, {"entries": "?"}, {"kind": "text"}, {"shape": [-3, -4]}]
)
def test_a_damaged_map_in_a_run_file_is_refused(tmp_path, change):
    with zipfile.ZipFile(FIXTURES / "run_v2.npz") as old:
        members = {name: old.read(name) for name in old.namelist()}
    top = json.loads(members["header.json"])
    top["header"]["setup"]["camera"]["gain"] |= change
    with zipfile.ZipFile(tmp_path / "bad.npz", "w") as new:
        for name, data in (members | {"header.json": json.dumps(top)}).items():
            new.writestr(name, data)
    with pytest.raises(ValueError, match=r"bad\.npz is damaged"):
        sr.load(tmp_path / "bad.npz")


def test_a_complex_array_is_given_as_two_real_ones(tmp_path):
    pupil = round_pupil(16, inner=0.3, defocus=1.0)
    parts = {
        "real": pupil.real,
        "imag": pupil.imag,
        "modulus": abs(pupil),
        "phase": np.angle(pupil),
    }
    np.savez(tmp_path / "pupil.npz", **parts)

    def read(*names):
        lines = [f'pupil.{name} = {{ file = "pupil.npz", key = "{name}" }}' for name in names]
        (tmp_path / "s.toml").write_text("\n".join(["[psf]", 'type = "PupilPSF"', *lines]))
        return sr.read_setup(tmp_path / "s.toml").psf

    assert read("real", "imag") == sr.PupilPSF(pupil)
    assert np.asarray(read("modulus", "phase").pupil) == pytest.approx(pupil, abs=1e-15)
    with pytest.raises(ValueError, match=r"in psf\.pupil: unknown key 'phase'"):
        read("real", "phase")


def test_a_sweep_file_and_a_store_of_version_2_open_whole(tmp_path, monkeypatch):
    old = sr.load(FIXTURES / "sweep-v2.npz")
    assert (list(old.setups.values()), old.receivers) == ([LAB], {"TwoStage()": sr.TwoStage()})
    assert (old.theta.tolist(), old.photons.tolist(), old.trials) == ([1, 2], [1e4], 8)
    wanted = {"centroid": (0.25, -0.5), "angle": 0.75, "bounds": (0.125, np.inf), "level": 0.9}
    assert wanted.items() < old.options.items()
    assert old.mse.ravel().tolist() == [0.0030239876086083405, 0.005769499706942627]

    shutil.copytree(FIXTURES / "store-v2", tmp_path / "store")
    # Any trial that had to be run would be refused, since no worker has this build.
    monkeypatch.setattr(sweep_run, "this_build", lambda: old._build)
    monkeypatch.setattr(task, "this_build", lambda: None)
    axes = old.setups, old.receivers, old.theta, old.photons
    resumed = sr.sweep(*axes, trials=8, **old.options, store=tmp_path / "store")
    assert (resumed.seed, resumed.mse.tolist()) == (old.seed, old.mse.tolist())
