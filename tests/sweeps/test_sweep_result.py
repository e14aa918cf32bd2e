"""Showing, exporting, saving and plotting a sweep."""

import csv
import json
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import subrayleigh as sr
from subrayleigh._common._archive import read_archive, write_archive

FIXTURE = Path(__file__).parents[1] / "fixtures" / "sweep-v1.npz"
SETUPS = {"=1+1": sr.Setup(), '<b>"line", θ\n$\\bad$': sr.Setup(source=sr.UniformLine())}
RECEIVERS = {"_camera": sr.DirectDetection(), "half": sr.TwoStage()}
THETA, PHOTONS = [0.5, 0.05, 1.0], [200, 3000]
ARRAYS = (
    *("theta", "photons", "mse", "mse_error", "bias", "alpha", "failed", "coverage"),
    *("quantum_bound", "direct_bound", "sorter_bound"),
)


@pytest.fixture(scope="module")
def result():
    return sr.sweep(SETUPS, RECEIVERS, THETA, PHOTONS, trials=30, seed=2**100, level=0.9)


@pytest.fixture
def ax():
    return pytest.importorskip("matplotlib.figure").Figure().subplots()


def assert_same(found, expected):
    assert isinstance(found, sr.SweepResult)
    for name in ARRAYS:
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name), strict=True)
    for name in ("setups", "receivers", "trials", "seed", "options"):
        assert getattr(found, name) == getattr(expected, name)
    assert repr(found) == repr(expected)


def test_a_result_pickles(result):
    assert_same(pickle.loads(pickle.dumps(result)), result)


def test_a_saved_result_loads_with_all_its_settings(result, tmp_path):
    options = {"method": "posterior_mean", "prior": ([0, 2], [1, 1]), "assumed": sr.Setup()}
    for saved in (result, sr.sweep(sr.Setup(), sr.TwoStage(), 0.0, 99, trials=1, **options)):
        saved.save(tmp_path / "result")
        assert_same(sr.load(tmp_path / "result"), saved)


def test_a_sweep_file_of_version_1_opens_whole():
    """The fixtures stand for users' old files, and are never written again."""
    old = sr.load(FIXTURE)
    lab = sr.Setup(
        sr.Profile([-1, 0.25, 1], [1, 2, 3]),
        sr.SincPSF(2.0),
        sr.Camera(pixel=1.5, pixels=5, background=0.5, read_noise=1, flat=[1, 0.9, 1, 1.1, 1]),
        sr.Sorter(sr.Modes.first(2), crosstalk=0.01, dark_counts=[1, 2, 3], efficiency=0.8),
    )
    assert old.setups == {"pair": sr.Setup(sorter=sr.Sorter(pointing_std=0.01)), "lab µ": lab}
    assert old.receivers == {
        "camera": sr.DirectDetection(),
        "split": sr.TwoStage(0.25),
        "adaptive": sr.AdaptiveTwoStage(checks=5),
    }
    assert (old.theta.tolist(), old.photons.tolist()) == ([0.2, 0.8], [1000])
    assert (old.trials, old.seed) == (100, 2**100 + 7)
    options = {"centroid": 0.1, "likelihood": "exact", "method": "ml", "prior": None, "level": 0.9}
    options |= {"sampling": "auto", "assumed": None, "stage": sr.Stage(drift=0.01)}
    assert old.options == options
    with open(FIXTURE.with_suffix(".csv"), newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for name in ARRAYS[2:]:
        assert getattr(old, name).ravel().tolist() == [float(row[name]) for row in rows]
    np.testing.assert_allclose(old.quantum_bound[0], 4 / 1000, rtol=1e-6)


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: data.decode("latin-1").encode("utf-8"),
        lambda data: data.decode("latin-1").encode("utf-16"),
        lambda data: FIXTURE.with_suffix(".csv").read_bytes(),
    ],
    ids=["windows endings", "utf-8", "utf-16", "its csv"],
)
def test_a_file_that_was_handled_as_text_is_refused_by_name(tmp_path, change):
    (tmp_path / "x.npz").write_bytes(change(FIXTURE.read_bytes()))
    with pytest.raises(ValueError, match=r"x\.npz is damaged, or is not a subrayleigh file"):
        sr.load(tmp_path / "x.npz")


def test_a_file_that_was_zipped_again_opens(tmp_path):
    with (
        zipfile.ZipFile(FIXTURE) as old,
        zipfile.ZipFile(tmp_path / "x.zip", "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in reversed(old.namelist()):
            new.writestr(name, old.read(name))
    assert_same(sr.load(tmp_path / "x.zip"), sr.load(FIXTURE))


@pytest.mark.parametrize(
    ("version", "header", "arrays", "message"),
    [
        (99, {}, {}, "was written by a newer subrayleigh"),
        (1, {"setups": [["a", {"type": "Stage"}]]}, {}, r"is damaged: setups\['a'\] must be"),
        (1, {"seed": None}, {}, "is damaged: seed must be"),
        (1, {"options": None}, {}, "is damaged: options must be"),
        (1, {}, {"mse": np.zeros(3)}, "is damaged: mse must be"),
    ],
)
def test_a_newer_or_inconsistent_file_is_refused(tmp_path, version, header, arrays, message):
    good = read_archive(FIXTURE)
    write_archive(tmp_path / "x.npz", "sweep", version, good.header | header, good.arrays | arrays)
    with pytest.raises(ValueError, match=rf"x\.npz {message}"):
        sr.load(tmp_path / "x.npz")


def test_the_csv_has_every_digit_and_no_formula(result, tmp_path):
    result.to_csv(tmp_path / "out.csv")
    with open(tmp_path / "out.csv", newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["setup"] for row in rows] == 12 * ["'=1+1"] + 12 * [list(SETUPS)[1]]
    assert [float(row["theta"]) for row in rows[:6]] == [0.5, 0.5, 0.05, 0.05, 1, 1]
    for name in ARRAYS[2:]:
        assert [float(row[name]) for row in rows] == getattr(result, name).ravel().tolist()


def test_pandas_has_a_row_for_each_point(result):
    pytest.importorskip("pandas")
    table = result.to_pandas().set_index(["setup", "receiver", "theta", "photons"])
    assert len(table) == 24
    row = table.loc["=1+1", "half", 1.0, 200]
    assert (row["mse"], row["trials"]) == (result.mse[0, 1, 2, 0], 30)


def test_xarray_selects_by_label(result):
    pytest.importorskip("xarray")
    data = result.to_xarray()
    assert data["bias"].dims == ("setup", "receiver", "theta", "photons")
    point = data.sel(setup="=1+1", receiver="half", theta=0.05, photons=3000)
    assert point["bias"].item() == result.bias[0, 1, 1, 1]
    assert (int(data.attrs["seed"]), json.loads(data.attrs["options"])["level"]) == (2**100, 0.9)


def test_the_text_shows_the_settings_and_both_ends_of_a_long_table(result):
    lines = repr(result).splitlines()
    assert f"trials=30, seed={2**100}, level=0.9" in lines[1]
    assert len(lines) == 24
    assert f"{result.mse[0, 0, 0, 0]:.3e}" in lines[3]
    assert f"{result.mse[1, 1, 2, 1]:.3e}" in lines[-1]


def test_the_html_is_well_formed_and_escapes_labels(result):
    page = ElementTree.fromstring(result._repr_html_())
    assert page.find(".//b") is None
    assert page.findall(".//tbody/tr")[-1][0].text.startswith('<b>"line"')


def test_the_plot_shows_each_curve_with_error_bars_and_the_bound(result, ax):
    assert result.plot(ax, setup="=1+1", photons=3000) is ax
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    line, _, (bars,) = ax.containers[1]
    order = [1, 0, 2]
    mse, error = result.mse[0, 1, order, 1], result.mse_error[0, 1, order, 1]
    np.testing.assert_array_equal(line.get_xydata(), np.c_[[0.05, 0.5, 1], mse])
    np.testing.assert_allclose([np.ptp(bar[:, 1]) for bar in bars.get_segments()], 2 * error)
    (bound,) = [line for line in ax.lines if line.get_label() == "quantum bound"]
    np.testing.assert_allclose(bound.get_ydata(), 4 / 3000, rtol=1e-6)
    legend = {text.get_text().strip() for text in ax.get_legend().get_texts()}
    assert legend == {"_camera", "half", "quantum bound", "camera's bound"}


def test_all_curves_differ_in_look_and_any_label_can_be_drawn(result, ax, tmp_path):
    result.plot(ax).figure.savefig(tmp_path / "all.png")
    assert len({(bars[0].get_color(), bars[0].get_marker()) for bars in ax.containers}) == 8


def test_a_long_legend_fits_beside_the_axes_of_a_new_figure(result):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    ax = result.plot()
    ax.figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    pyplot.close(ax.figure)
    assert ax.bbox.x1 <= legend.x0 < legend.x1 <= ax.figure.bbox.x1


def test_one_size_is_plotted_against_the_photons(ax):
    sr.sweep(sr.Setup(), sr.TwoStage(), 0.0, [1e4, 100], trials=20, seed=1).plot(ax)
    assert ax.containers[0][0].get_xdata().tolist() == [100, 1e4]
    assert "photon" in ax.get_xlabel()


def test_a_plot_names_a_choice_that_the_sweep_lacks(result, ax):
    with pytest.raises(ValueError, match=r"receiver must be one of .*'half'.* got 'whole'"):
        result.plot(ax, receiver="whole")
    with pytest.raises(TypeError, match="ax must be a Matplotlib Axes"):
        result.plot("left")


@pytest.mark.parametrize(
    ("method", "module", "extra"),
    [
        ("plot", "matplotlib.pyplot", "plot"),
        ("to_pandas", "pandas", "data"),
        ("to_xarray", "xarray", "data"),
    ],
)
def test_a_missing_extra_is_named(result, monkeypatch, method, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"'{extra}' extra"):
        getattr(result, method)()


def test_sweeping_saving_and_loading_import_no_large_package(tmp_path):
    script = """
import sys, subrayleigh as sr
result = sr.sweep(sr.Setup(), sr.TwoStage(), 0.3, 100, trials=5, store=sys.argv[1])
result.to_csv(sys.argv[1] + "/a.csv"), result.save(sys.argv[1] + "/a")
repr(sr.load(sys.argv[1] + "/a"))
print({"scipy", "matplotlib", "pandas", "xarray", "distributed"} & sys.modules.keys())
"""
    command = [sys.executable, "-c", script, str(tmp_path)]
    assert subprocess.check_output(command, text=True).strip() == "set()"
