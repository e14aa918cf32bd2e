"""The commands in the plane, and with uncertain values, print what the library computes."""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import subrayleigh as sr
from subrayleigh._cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
tifffile = pytest.importorskip("tifffile")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    (tmp_path / "ideal.toml").write_text('psf = "GaussianPSF2D"\nsorter.drift_std = 0.05\n')
    monkeypatch.chdir(tmp_path)


def printed(capsys, line):
    status = main(shlex.split(line))
    out, err = capsys.readouterr()
    assert (status, err) == (0, "")
    return out


def fit_of(*records, setup="plane.toml", **options):
    return f"{sr.estimate(sr.read_setup(setup), records, **options)!r}\n"


def test_an_image_gives_the_pair_that_it_was_simulated_with(capsys):
    line = "estimate plane.toml --image image.tif --origin -19.5,-15.5 --json"
    found = json.loads(printed(capsys, line))
    assert found["interval"][0] < 1.5 < found["interval"][1] < 1.7
    assert found["centroid"] == pytest.approx([2.3, -1.2], abs=0.03)
    assert found["angle"] == pytest.approx(0.6, abs=0.1)


def test_a_fits_stack_is_summed_without_its_blank_pixels(capsys):
    fits = pytest.importorskip("astropy.io.fits")
    stack = np.array([tifffile.imread("image.tif")] * 2, dtype=np.float32)
    stack[1, 3, 4] = np.nan
    fits.writeto("stack.fits", stack)
    wanted = fit_of(sr.Image(np.ma.masked_invalid(stack)))
    assert printed(capsys, "estimate plane.toml --image stack.fits") == wanted


@pytest.mark.parametrize("gap", [",", " "])
def test_points_bounds_and_the_angle_are_passed_on(capsys, gap):
    image = sr.Image(tifffile.imread("image.tif"), origin=(-19.5, -15.5))
    wanted = fit_of(image, centroid=(2.3, -1.2), angle=-2.5, bounds=(1.7, np.inf))
    flags = f"--origin -19.5{gap}-15.5 --centroid 2.3{gap}-1.2 --angle -2.5 --bounds 1.7{gap}inf"
    assert printed(capsys, f"estimate --image image.tif {flags} plane.toml") == wanted


def test_positions_and_counts_are_read_with_their_axes_and_starts(capsys):
    bench = sr.VirtualBench(sr.read_setup("ideal.toml"), 0.8, 1e4, seed=1)
    photons, counts = map(bench.expose, [sr.Step("camera", 0.5), sr.Step("sorter", 0.5, (0, -0.1))])
    np.save("xy.npy", photons.positions)
    np.savetxt("k.csv", counts.counts)
    late = sr.ModeCounts(counts.counts, axis=(0, -0.1), duration=0.5, start=3)
    line = "--positions xy.npy --duration 0.5 --counts k.csv --axis 0,-0.1 --duration 0.5 --start 3"
    wanted = fit_of(photons, late, setup="ideal.toml")
    assert printed(capsys, f"estimate ideal.toml {line}") == wanted
    assert wanted != fit_of(photons, counts, setup="ideal.toml")


def test_a_plan_is_for_the_angle_given(capsys):
    Path("oval.toml").write_text('psf = { type = "GaussianPSF2D", sigma = [1, 2] }')
    out = printed(capsys, f"plan oval.toml --theta 0.5 --photons 1e4 --angle {np.pi / 2}")
    assert re.search(r"quantum bound +0.0016 ", out)


def test_a_plan_with_uncertain_values_prints_its_error_budget(capsys):
    setup = sr.read_setup("plane.toml")
    best = sr.TwoStage(sr.optimal_alpha(setup, 0.5, 1e5))
    budget = sr.error_budget(setup, best, 0.5, 1e5)
    assert printed(capsys, "plan plane.toml --theta 0.5 --photons 1e5").endswith(f"{budget!r}\n")
    assert {"width", "crosstalk"} < set(budget.shares)


@pytest.mark.parametrize(
    "line", ["plan plane.toml --theta 1 --photons 1e4", "estimate plane.toml --image image.tif"]
)
def test_the_error_budget_is_drawn(capsys, line):
    pytest.importorskip("matplotlib")
    printed(capsys, f"{line} --budget budget.svg")
    assert "photon noise" in Path("budget.svg").read_text(encoding="utf-8")


def test_a_sweep_at_random_angles_has_the_mean_of_the_bound_over_them(capsys):
    Path("s.toml").write_text(
        'theta = 1\nphotons = 1e3\ntrials = 4\nreceivers = "TwoStage"\nbounds = [0.5, 0.6]\n'
        'setups.psf = { type = "GaussianPSF2D", sigma = [1, 1.5] }\n'
    )
    printed(capsys, "sweep s.toml --out s.npz")
    result = sr.load("s.npz")
    # The mean of 4 / (cos^2 / a^2 + sin^2 / b^2) is 4 a b.
    assert result.quantum_bound.item() == pytest.approx(6e-3, rel=2e-3)
    assert -0.5 <= result.bias.item() <= -0.4


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("setup.toml --image image.tif", 1, "--image does not suit .*GaussianPSF.* as --frame"),
        ("plane.toml --frame image.tif", 1, "--frame does not suit .*AiryPSF.* as --image"),
        ("ideal.toml --image image.tif", 1, "--image needs a camera with pixels"),
        ("plane.toml --image frame.csv", 1, "frame.csv: .*32 rows and 40 columns"),
        ("ideal.toml --positions frame.csv", 1, "frame.csv: positions must be two columns"),
        ("plane.toml --image image.tif --origin 3", 1, r"origin must be \(x, y\)"),
        ("setup.toml --frame frame.csv --origin 3,4", 1, "--origin must be one number"),
        ("plane.toml --image image.tif --origin 1,2,3", 2, "--origin: must be X, or X,Y"),
        ("plane.toml --image image.tif --centroid 1,2", 2, "--image image.tif needs --origin"),
        ("plane.toml --image image.tif --angle 90", 2, "--angle: .*radians.*give 1.5708"),
        ("plane.toml --image image.tif --bounds 2", 2, "--bounds: must be LOW,HIGH"),
        ("plane.toml --image image.tif --bounds 2,1", 1, "bounds .* low below high"),
    ],
)
def test_bad_input_gets_one_line_that_names_the_cause(capsys, line, status, cause):
    assert main(["estimate", *line.split()]) == status
    assert re.fullmatch(f"subrayleigh: error: .*{cause}.*\n", capsys.readouterr().err)


def test_a_hot_pixel_is_set_aside_unless_it_is_to_be_kept(capsys):
    image = tifffile.imread("image.tif")
    image[3, 4] += 3000
    np.save("hot.npy", image)
    line = "estimate plane.toml --image hot.npy --json"
    assert json.loads(printed(capsys, line))["outliers"] == {"0": [[3, 4]]}
    assert json.loads(printed(capsys, f"{line} --outliers keep"))["outliers"] == {}
