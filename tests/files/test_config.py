"""Setup and study files give what the same words give in Python, and name what is wrong."""

import dataclasses
import inspect
from pathlib import Path

import numpy as np
import pytest

import subrayleigh as sr
from subrayleigh._files._study_file import read_study

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "files_v1"
LAB = sr.Setup(
    sr.Profile([-0.5, 0, 0.5], [1, 2, 1]),
    sr.SincPSF(2.0),
    sr.Camera(1.5, 4, 0.9, 0.25, 1.5, 0.5, 100, [1.125, 1, 0, 1.25], saturation=65535),
    sr.Sorter(
        sr.Modes([[0.6, 0.8], [0.8, -0.6]], False), 0.01, [[0.99, 0.02], [0.01, 0.98]], [1, 2], 0.8
    ),
)
GRID = "theta = 0.1\nphotons = 100\n"
STUDY = GRID + 'receivers = "TwoStage"\n'


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        path = tmp_path / "file.toml"
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return path

    return saved


def test_a_setup_file_of_version_1_keeps_its_meaning():
    assert sr.read_setup(VERSION_1 / "setup.toml") == LAB


def test_a_study_file_of_version_1_keeps_its_meaning():
    study = read_study(VERSION_1 / "study.toml")
    assert study.pop("theta") == pytest.approx([0.01, 0.1, 1])
    assert study.pop("photons").tolist() == [1000, 10_000]
    assert np.array(study.pop("prior")).tolist() == [[0, 4], [2, 0]]
    assert study == {
        "setups": {"lab": LAB, "line": dataclasses.replace(LAB, source=sr.UniformLine())},
        "receivers": {
            "camera": sr.DirectDetection(),
            "fixed": sr.TwoStage(0.25),
            "aligned": sr.AlignedSorter(0.25),
            "own": sr.SelfAligning(6),
            "adaptive": sr.AdaptiveTwoStage(10, "series", prior=([0, 3], [1, 1])),
        },
        "trials": 20,
        "seed": 5,
        "store": VERSION_1 / "store",
        "threads": 1,
        "progress": False,
        "centroid": 0.25,
        "likelihood": "exact",
        "method": "posterior_mean",
        "level": 0.9,
        "sampling": "binned",
        "assumed": LAB,
        "stage": sr.Stage(0.01, -0.02),
    }


def test_a_study_file_of_version_3_keeps_its_meaning():
    study = read_study(VERSION_1.with_name("files_v3") / "study.toml")
    sizes = read_study(VERSION_1 / "study.toml")["prior"][0]
    assert (study["reuse"], list(study["theta"])) == ("all", list(sizes))


def test_a_study_can_give_every_argument_of_sweep_but_the_executor():
    arguments = set(inspect.signature(sr.sweep).parameters)
    files = list(VERSION_1.parent.glob("files_v*/study.toml"))
    assert {key for file in files for key in read_study(file)} == arguments - {"executor"}


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("version = 1", {}),
        ("source.brightness = 0.2", {"source": sr.PointPair(0.2)}),
        ("psf.sigma = 3", {"psf": sr.GaussianPSF(3)}),
        ('camera = {pixel = 1, background = "fit"}', {"camera": sr.Camera(1, background="fit")}),
        ("sorter.modes.order = 1", {"sorter": sr.Sorter(sr.Modes.binary(1))}),
        ('sorter.modes = {type = "Modes.first", n = 3}', {"sorter": sr.Sorter(sr.Modes.first(3))}),
    ],
)
def test_what_a_setup_leaves_out_keeps_its_default(saved, text, parts):
    assert sr.read_setup(saved(text)) == sr.Setup(**parts)


def test_arrays_come_from_files_beside_the_setup(saved, tmp_path):
    x = np.linspace(-8, 8, 33)
    amplitude = np.exp(-(x**2) / 4)
    (tmp_path / "data").mkdir()
    np.savetxt(tmp_path / "data" / "psf.txt", np.c_[x, amplitude], header="x amplitude")
    np.savez(tmp_path / "scan.npz", offsets=x, counts=amplitude**2)
    text = """
        [psf]
        type = "SampledPSF"
        x = { file = "data/psf.txt", key = "x" }
        amplitude = { file = "data/psf.txt", key = 1 }
        [sorter.modes]
        type = "Modes.from_scan"
        offsets = { file = "scan.npz", key = "offsets" }
        counts = { file = "scan.npz", key = "counts" }
    """
    modes = sr.Modes.from_scan(x, amplitude[:, None] ** 2)
    expected = sr.Setup(psf=sr.SampledPSF(x, amplitude), sorter=sr.Sorter(modes))
    assert sr.read_setup(saved(text)) == expected


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_a_setup_survives_any_encoding_and_line_ending(saved, encoding, ending):
    text = "[psf]\nsigma = 3  # µm\n".replace("\n", ending)
    assert sr.read_setup(saved(text.encode(encoding))).psf == sr.GaussianPSF(3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 99\n[lens]", "has version 99, and this release reads up to version"),
        ('version = "1"', "version must be a whole number"),
        ("# nothing", "holds no settings"),
        ("[camra]", "unknown key 'camra'. Did you mean 'camera'"),
        ("psf.simga = 1", "in psf: unknown key 'simga'. Did you mean 'sigma'"),
        ("psf.width = 1", 'in psf: .* Did you mean type = "SincPSF"'),
        ('psf = "gaussian"', "in psf: unknown type 'gaussian'. Did you mean 'GaussianPSF'"),
        ('sorter.modes = "first"', "in sorter.modes: .* Did you mean 'Modes.first'"),
        ('sorter.modes = "Modes.first"', "in sorter.modes: the key 'n' is missing"),
        ("[psf]\nversion = 1", "in psf: unknown key 'version'. It belongs at the top"),
        ("psf = 3", "in psf: .* got 3"),
        ("psf.sigma = -1", "in psf: sigma must be positive, got -1"),
        ("psf.sigma = nan", "in psf: sigma must be finite"),
        ('psf.sigma = "1"', "in psf: sigma must be a real number, got '1'"),
        ("sorter.dark_counts = [1, true]", "sorter.dark_counts must hold numbers"),
        ('camera.flat = { file = "no.csv" }', "in camera.flat: .*no.csv: No such file"),
        ('camera.flat = { file = "a", ky = 1 }', "in camera.flat: .* Did you mean 'key'"),
        ("[psf]\nsigma = 1,5", "line 2.* decimal point"),
        ("[psf]\nsigma\xa0= 1", "line 2.* no-break"),
        ("[psf]\ntype = “SincPSF”", "line 2.* curly quotes"),
        ('[psf]\ntype = "µ"'.encode("cp1252"), "line 2 has bytes that are not UTF-8"),
        pytest.param("psf = " + "[" * 5000, "nested too deeply|not valid TOML", id="nested"),
    ],
)
def test_a_bad_setup_is_refused_with_its_place_and_cause(saved, text, message):
    with pytest.raises(ValueError, match=f"file.toml: .*{message}"):
        sr.read_setup(saved(text))


@pytest.mark.parametrize(
    ("text", "key", "expected"),
    [
        (STUDY, "setups", sr.Setup()),
        (STUDY + "[setups.psf]\nsigma = 2", "setups", sr.Setup(psf=sr.GaussianPSF(2))),
        (STUDY + "[setups.psf]\npsf.sigma = 2", "setups", {"psf": sr.Setup(psf=sr.GaussianPSF(2))}),
        (STUDY + "[[setups]]\n[[setups]]", "setups", [sr.Setup(), sr.Setup()]),
        (STUDY, "receivers", sr.TwoStage()),
        (
            GRID + 'receivers = ["DirectDetection", { type = "TwoStage", alpha = 0.1 }]',
            "receivers",
            [sr.DirectDetection(), sr.TwoStage(0.1)],
        ),
    ],
)
def test_a_study_takes_one_item_a_list_or_labels(saved, text, key, expected):
    assert read_study(saved(text))[key] == expected


def test_a_range_is_even_unless_it_says_otherwise(saved):
    text = STUDY.replace("0.1", "{ start = 0, stop = 1, points = 5 }")
    assert read_study(saved(text))["theta"].tolist() == [0, 0.25, 0.5, 0.75, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDY + "trails = 5", "unknown key 'trails'. Did you mean 'trials'"),
        (STUDY + "[setups.a]\ntrials = 5", "in setups.a: unknown key 'trials'. It belongs at the"),
        (GRID + '[receivers]\na = "TwoStage"\nseed = 5', "in receivers: .*'seed'. It belongs at"),
        (GRID, "the key 'receivers' is missing"),
        (GRID + "receivers = []", "in receivers: give one or more"),
        (GRID + "[receivers.a]\nalpha = 0.5", "in receivers.a: the key 'type' is missing"),
        (GRID + 'receivers = ["TwoStages"]', r"in receivers\[0\]: .* Did you mean 'TwoStage'"),
        (STUDY + "trials = 0", "trials must be from 1"),
        (STUDY + 'method = "mle"', "method must be one of"),
        (STUDY + 'prior = "flat"', "prior must be a table"),
        (STUDY + "prior = { theta = [0, 1] }", "in prior: the key 'density' is missing"),
        (STUDY + "store = 3", "store must be a path in quotes, got 3"),
        (STUDY + 'assumed = { file = "file.toml" }', "in assumed: .*unknown key 'theta'"),
        (STUDY.replace("0.1", "[[1], [1, 2]]"), "theta must have rows of equal length"),
        (STUDY.replace("0.1", "{start = 1, stop = 2, points = 1e12}"), "points must be from 2"),
        (
            STUDY.replace("0.1", '{start = 0, stop = 2, points = 3, spacing = "log"}'),
            "in theta: start must be positive",
        ),
    ],
)
def test_a_bad_study_is_refused_with_its_place_and_cause(saved, text, message):
    with pytest.raises(ValueError, match=f"file.toml: .*{message}"):
        read_study(saved(text))
