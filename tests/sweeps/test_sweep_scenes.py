"""Scenes in sweeps, stores, study files and the command."""

import json
from pathlib import Path

import numpy as np
import pytest

import subrayleigh as sr
from subrayleigh._cli import main

SETUP = sr.Setup(sr.Emitters(2), sr.GaussianPSF(0.5), sorter=sr.Sorter(sr.Modes.first(4)))
SCENES = [sr.Scene([-4.0, 4.0], [1, 3]), sr.Scene([0.0, 1.0])]


def test_a_sweep_of_resolved_scenes_has_the_error_of_two_sample_means():
    result = sr.sweep(SETUP, sr.DirectDetection(), SCENES, 1e4, trials=200, seed=1, level=0.9)
    expected = 0.25 * (4 + 4 / 3) / 2 / 1e4
    assert result.theta.tolist() == [8, 1]
    assert result.quantum_bound[0, 0, 0, 0] == pytest.approx(expected, rel=1e-6)
    assert result.direct_bound[0, 0, 0, 0] == pytest.approx(expected, rel=1e-6)
    assert abs(result.mse[0, 0, 0, 0] - expected) < 4 * result.mse_error[0, 0, 0, 0]
    assert result.coverage.ravel() == pytest.approx(0.9, abs=4 * np.sqrt(0.09 / 200))


def test_a_sweep_of_scenes_is_saved_stored_and_resumed(tmp_path):
    def run(scenes, trials, **options):
        return sr.sweep(SETUP, sr.TwoStage(), scenes, 1e4, trials=trials, seed=2, **options)

    run(SCENES[1], 3, store=tmp_path / "store")
    result = run(SCENES, 5, store=tmp_path / "store")
    assert np.array_equal(result.mse, run(SCENES, 5).mse)
    result.save(tmp_path / "sweep.npz")
    again = sr.load(tmp_path / "sweep.npz")
    assert again.scenes == tuple(SCENES)
    assert repr(again) == repr(result)
    pytest.importorskip("pandas")
    assert result.to_pandas()["scene"].tolist() == [0, 1]
    stored = sr.load(tmp_path / "store").to_pandas()
    assert dict(zip(stored["scene"], stored["mse"], strict=True)) == {
        repr(scene): mse for scene, mse in zip(SCENES, result.mse.ravel(), strict=True)
    }


def test_the_files_of_version_3_keep_their_scenes():
    fixtures = Path(__file__).parents[1] / "fixtures"
    result = sr.load(fixtures / "sweep-v3-scenes.npz")
    assert result.scenes == tuple(SCENES)
    pytest.importorskip("pandas")
    stored = sr.load(fixtures / "store-v3").to_pandas()
    assert stored["scene"].tolist() == [repr(scene) for scene in SCENES[::-1]]
    assert stored["mse"].tolist() == result.mse.ravel().tolist()[::-1]


def test_sizes_and_scenes_cannot_share_an_axis():
    with pytest.raises(TypeError, match=r"theta\[1\] must be a Scene"):
        sr.sweep(SETUP, sr.TwoStage(), [SCENES[0], 1.0], 1e4)


def test_the_command_sweeps_the_scenes_of_a_study(tmp_path):
    (tmp_path / "study.toml").write_text(
        """
        theta = [{ positions = [-4.0, 4.0], weights = [1, 3] }, { positions = [0.0, 1.0] }]
        photons = 1e4
        trials = 2
        receivers = "TwoStage"
        setups.source = { type = "Emitters", count = 2 }
        """
    )
    assert not main(["sweep", str(tmp_path / "study.toml"), "--out", str(tmp_path / "out.npz")])
    assert sr.load(tmp_path / "out.npz").scenes == tuple(SCENES)


def test_the_command_estimates_a_scene(tmp_path, capsys):
    (tmp_path / "setup.toml").write_text('source = "Emitters"')
    bench = sr.VirtualBench(sr.Setup(), SCENES[0], 1e4, seed=3)
    np.save(tmp_path / "x.npy", bench.expose(sr.Step("camera", 1)).positions)
    words = ["estimate", str(tmp_path / "setup.toml"), "--positions", str(tmp_path / "x.npy")]
    assert not main([*words, "--json"])
    assert json.loads(capsys.readouterr().out)["positions"] == pytest.approx([4, -4], abs=0.1)
    assert main([*words, "--bounds", "0,1"])
    assert "--bounds is for a source with one size" in capsys.readouterr().err
