"""`subrayleigh calibrate`, and the setup files that it writes."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy_converter import Converter, hermite_gauss
from sorter_cases import STAR

import subrayleigh as sr
from subrayleigh._cli import main
from subrayleigh._files._setup_writer import write_setup

NOMINAL = """version = 3
[psf]
type = "GaussianPSF2D"
sigma = 1.2
[camera]
pixel = 0.5
pixels = [24, 24]
[sorter]
read_noise = 30.0
gain = 2.5
offset = 10.0
modes = { type = "Modes.grouped", groups = [[0], [1], [2], [3], [4], [5]], remainder = false }
"""


@pytest.fixture
def device(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "nominal.toml").write_text(NOMINAL)
    device = Converter(np.random.default_rng(1), photodiodes=True)
    rows = [[*record.axis, *record.counts] for record in device.scan(STAR, 1e8)]
    np.savetxt("scan.csv", rows, delimiter=",")
    np.savetxt("dark.csv", device.read(np.tile(device.dark, (20, 1))), delimiter=",")
    true = sr.Setup(psf=sr.GaussianPSF2D(), camera=sr.read_setup("nominal.toml").camera)
    stars = [sr.VirtualBench(true, 0, 1e7, centroid=(0.2 * i, 0), seed=i) for i in range(3)]
    np.save("stars.npy", [star.expose(sr.Step("camera", 1.0)).counts for star in stars])
    return device


def test_it_goes_from_images_and_a_scan_to_a_setup_that_estimates(device, capsys):
    line = "calibrate nominal.toml --image stars.npy --scan scan.csv --out lab.toml --plot fit.png"
    assert main([*line.split(), "--dark", "dark.csv"]) == 0
    assert "HG11" in capsys.readouterr().out
    setup = sr.read_setup("lab.toml")
    assert abs(setup.psf.sigma.value - 1) < 4 * setup.psf.sigma.std < 0.01
    assert setup.sorter.basis.sigma == pytest.approx(1.07, abs=0.01)
    fit = sr.estimate(setup, device.measure(0.4, 0.3, 1e8), centroid=(0, 0))
    assert abs(fit.theta - 0.4) < 4 * fit.errors["theta"] < 0.02
    assert fit.error_budget.shares["calibration"] > 0.5


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("--out lab.toml", 2, "give data"),
        ("--scan scan.csv --psf AiryPSF --out lab.toml", 2, "--psf needs data"),
        ("--scan scan.csv --out nominal.toml", 1, "would overwrite"),
        ("--scan stars.npy --out lab.toml", 1, "must have 8 columns"),
    ],
)
def test_a_mistake_is_explained(device, capsys, words, status, message):
    assert main(["calibrate", "nominal.toml", *words.split()]) == status
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_it_retrieves_aberrations_from_a_stack_through_focus(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nominal = sr.Setup(psf=sr.AiryPSF(3.0), camera=sr.Camera(0.8, (20, 20)), focus=sr.Focus(3.0))
    write_setup(nominal, tmp_path / "nominal.toml")
    true = replace(nominal, psf=sr.AiryPSF(3.1, aberrations={5: 0.2}))
    benches = [
        sr.VirtualBench(replace(true, focus=sr.Focus(3.0, z)), 0, 1e6, seed=1) for z in (-2, 0, 2)
    ]
    np.save("stack.npy", [bench.expose(sr.Step("camera", 1.0)).counts for bench in benches])
    line = "calibrate nominal.toml --image stack.npy --aberrations 6 --focus-step 2 --out lab.toml"
    assert main(line.split()) == 0
    assert sr.read_setup("lab.toml").psf.aberrations[5].value == pytest.approx(0.2, abs=0.02)


def test_a_measured_image_is_written_too(device):
    Path("nominal.toml").write_text(NOMINAL.partition("[sorter]")[0])
    line = "calibrate nominal.toml --image stars.npy --psf ImagePSF --out lab.toml"
    assert main(line.split()) == 0
    assert isinstance(sr.read_setup("lab.toml").psf, sr.ImagePSF)


X = np.linspace(-8, 8, 33)
FIELDS = np.array([hermite_gauss(0, X, 1.0), 0.9j * hermite_gauss(1, X, 1.0)])
SORTERS = [
    sr.Sorter(sr.Modes([[0.6, 0.8j]]), basis=sr.SincPSF(sr.Uncertain(3, 0.1)), centre=0.1),
    sr.Sorter(sr.Modes.parity(), efficiency=[0.5, 0.6], channel_names=['é "1"', "two"]),
    sr.Sorter(sr.Modes.from_fields(FIELDS, 0.5), move_std=0.1, walk_std=1e-5),
    sr.Sorter(sr.Modes.from_scan(X, np.abs(FIELDS.T), errors=0.1), read_noise=[1, 2]),
]
AIRY = sr.Setup(
    sr.PointPair("fit"),
    sr.AiryPSF(3.0, aberrations={5: sr.Uncertain(0.1, 0.01), 7: 0.2}),
    sr.Camera(0.5, (4, 4), background="fit", flat=np.linspace(0.9, 1, 16).reshape(4, 4)),
    sr.Sorter(rotation=sr.Uncertain(0.1, 0.01), centre=(0.1, 0.2)),
    spectrum=sr.Spectrum.band(0.1),
    focus=sr.Focus(4.0),
    jitter_std=0.01,
)


@pytest.mark.parametrize("setup", [AIRY, *(replace(sr.Setup(), sorter=one) for one in SORTERS)])
def test_a_written_setup_reads_back_as_itself(setup, tmp_path):
    write_setup(setup, tmp_path / "setup.toml")
    assert sr.read_setup(tmp_path / "setup.toml") == setup


def test_a_real_sorter_s_file_of_version_3_keeps_its_meaning():
    found = sr.read_setup(Path(__file__).parents[1] / "fixtures" / "files_v3" / "sorter.toml")
    assert found.sorter == sr.Sorter(
        sr.Modes.grouped([[0], [1, 2]], remainder=False),
        efficiency=(0.6, 0.5),
        basis=sr.GaussianPSF2D(sr.Uncertain(1.07, 0.01)),
        rotation=0.07,
        centre=(0.1, -0.2),
        read_noise=20,
        gain=(2, 3),
        offset=1.5,
        move_std=0.03,
        walk_std=0.1,
        channel_names=("bright", "dark"),
    )
