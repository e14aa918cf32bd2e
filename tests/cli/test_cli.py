"""Each command prints what the library computes, and fails in one line."""

import csv
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
import types
from pathlib import Path

import numpy as np
import pytest

import subrayleigh as sr
from subrayleigh import _core
from subrayleigh._cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
COMMAND = [sys.executable, "-m", "subrayleigh"]
FRAME = "--frame frame.csv --origin -600 --duration 0.3"
COUNTS = "--counts counts.csv --axis 12 --duration 0.7"
STUDY = """
theta = [0.1, 1]
photons = 1000
trials = 40
seed = 3
receivers = { camera = "DirectDetection", split = { type = "TwoStage", alpha = 0.3 } }
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    (tmp_path / "ideal.toml").write_text("psf.sigma = 2\n")
    (tmp_path / "small.toml").write_text(STUDY)
    monkeypatch.setenv("PYTHONPATH", str(Path(sr.__file__).parents[1]))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def run(line):
        status = main(shlex.split(line))
        out, err = capsys.readouterr()
        assert (status, err) == (0, "")
        return out

    return run


def example_fit(**options):
    frame = sr.Frame(np.loadtxt("frame.csv"), origin=-600, duration=0.3)
    counts = sr.ModeCounts(np.loadtxt("counts.csv", delimiter=","), axis=12, duration=0.7)
    return sr.estimate(sr.read_setup("setup.toml"), [frame, counts], **options)


def as_json(fit):
    return json.loads(json.dumps(fit.to_dict()))


def is_picture(path):
    return Path(path).read_bytes().startswith(b"\x89PNG")


def test_info_names_the_version_and_the_instruction_sets(run):
    out = run("info")
    assert all(word in out for word in (sr.__version__, *_core.instruction_sets()))
    assert run("--version").split() == ["subrayleigh", sr.__version__]


def test_info_says_when_there_is_no_openmp(run, monkeypatch):
    monkeypatch.setattr(_core, "has_openmp", False)
    assert "built without OpenMP" in run("info")


@pytest.mark.parametrize("command", ["plan", "sweep", "estimate", "reproduce", "info"])
def test_every_command_has_help(run, command):
    assert command in run("--help")
    assert run(f"{command} --help").startswith(f"usage: subrayleigh {command}")


def test_starting_loads_no_heavy_library():
    code = "import sys; from subrayleigh._cli import main; main(['info']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "matplotlib", "astropy", "tifffile", "pandas"} & set(loaded)


def test_reproduce_gets_its_defaults_and_its_flags(run, monkeypatch):
    calls = []
    spy = types.SimpleNamespace(reproduce=lambda *arguments: calls.append(arguments))
    monkeypatch.setitem(sys.modules, "subrayleigh._cli._paper.run", spy)
    run("reproduce")
    run("reproduce --out here --trials 1e2 --seed 7")
    assert calls == [(Path("results"), 2000, 0), (Path("here"), 100, 7)]


def test_plan_prints_the_closed_form_bounds_of_a_small_pair(run):
    sigma, theta, photons = 2, 0.1, 1e6
    out = run(f"plan ideal.toml --theta {theta} --photons {photons}")
    camera, two_stage, bound = (
        float(re.search(rf"^{name} +(\S+)", out, re.MULTILINE)[1])
        for name in ("camera", "two-stage", "quantum bound")
    )
    assert bound == pytest.approx(4 * sigma**2 / photons, rel=1e-3)
    assert camera == pytest.approx(8 * sigma**4 / (photons * theta**2), rel=1e-2)
    assert bound < two_stage < camera / 100
    assert 0 < float(re.search(r"alpha = (\S+)", out)[1]) < 0.5


def test_plan_says_to_stay_on_the_camera_when_the_sorter_is_useless(run):
    Path("poor.toml").write_text("sorter = { efficiency = 0.01, crosstalk = 0.3 }")
    assert "stay on the camera" in run("plan poor.toml --theta 2 --photons 1e4")


@pytest.mark.parametrize(
    "line",
    [
        "plan setup.toml --theta 20 --photons 1e5",
        "sweep study.toml --trials 5",
        f"estimate setup.toml {FRAME} {COUNTS}",
    ],
)
def test_plot_writes_a_picture(run, line):
    pytest.importorskip("matplotlib")
    run(f"{line} --plot out.png")
    assert is_picture("out.png")


@pytest.mark.parametrize("flags", ["", "--workers 2", "--store kept --threads 1"])
def test_sweep_equals_the_same_sweep_in_python(run, flags):
    out = run(f"sweep small.toml --trials 30 --out result.npz --csv result.csv {flags}")
    receivers = {"camera": sr.DirectDetection(), "split": sr.TwoStage(0.3)}
    expected = sr.sweep(sr.Setup(), receivers, [0.1, 1], 1000, trials=30, seed=3)
    assert out == f"{expected!r}\n"
    assert np.array_equal(sr.load("result.npz").mse, expected.mse)
    with open("result.csv", newline="", encoding="utf-8-sig") as table:
        assert [float(row["mse"]) for row in csv.DictReader(table)] == expected.mse.ravel().tolist()
    assert Path("kept").is_dir() == ("--store" in flags)


@pytest.mark.parametrize(("key", "flag"), [('reuse = "all"', ""), ("", "--reuse all")])
def test_sweep_takes_the_work_of_another_build_if_told_to(run, key, flag):
    release = EXAMPLES.parent / "tests" / "fixtures" / "releases" / "58bbce3"
    shutil.copytree(release / "store", "kept")
    study = 'theta = 0.3\nphotons = 1e3\ntrials = 13\nlevel = 0.9\nreceivers = "TwoStage"\n'
    Path("old.toml").write_text(study + key)
    old, out = sr.load(release / "sweep.npz"), run(f"sweep old.toml --store kept {flag}")
    assert old.builds[0] in out
    assert f"{old.mse.flat[0]:.3e}" in out


def test_sweep_prints_every_point_of_the_example(run):
    assert (
        len(re.findall(r"^(ideal|1% crosstalk) ", run("sweep study.toml --trials 2"), re.M)) == 30
    )


@pytest.mark.filterwarnings("default")
def test_a_warning_takes_one_line(capsys):
    Path("dim.toml").write_text(STUDY.replace("1000", "0.5"))
    assert main(["sweep", "dim.toml"]) == 0
    assert re.fullmatch(r"subrayleigh: warning: .*no photon.*\n", capsys.readouterr().err)


def test_estimate_finds_the_size_that_the_example_was_simulated_with(run):
    fit = example_fit()
    assert run(f"estimate setup.toml {FRAME} {COUNTS}") == f"{fit!r}\n"
    assert fit.interval[0] < 30 < fit.interval[1] < 35
    assert not fit.warnings


def test_estimate_passes_on_its_options(run):
    Path("prior.csv").write_text("theta,density\n0,1\n100,0\n")
    flags = "--method posterior_mean --prior prior.csv --level 0.8 --centroid 1.2e1 --json"
    options = {"method": "posterior_mean", "prior": ([0, 100], [1, 0]), "level": 0.8}
    out = run(f"estimate setup.toml {FRAME} {COUNTS} {flags}")
    assert json.loads(out) == as_json(example_fit(**options, centroid=12))


def test_each_detail_belongs_to_the_file_before_it(run):
    positions = np.random.default_rng(0).normal(scale=2.1, size=500)
    np.savez("run.npz", x=positions, t=np.arange(500))
    Path("a.csv").write_text("491,9\n")
    Path("b.csv").write_text("target;other\n100;4\n120;6\n")
    out = run(
        "estimate ideal.toml --positions run.npz --key x --duration 0.5 --json "
        "--counts a.csv --axis -1e-2 --duration 0.5 --counts b.csv --duration 0.125 --axis 0.25"
    )
    exposures = [
        sr.Photons(positions, duration=0.5),
        sr.ModeCounts([491, 9], axis=-0.01, duration=0.5),
        sr.ModeCounts([220, 10], axis=0.25, duration=0.25),
    ]
    assert json.loads(out) == as_json(sr.estimate(sr.Setup(psf=sr.GaussianPSF(2)), exposures))


def test_a_stack_of_images_is_read_as_all_its_rows(run):
    rows = np.tile(np.loadtxt("frame.csv"), (6, 1))
    np.save("stack.npy", rows.reshape(2, 3, -1))
    out = run("estimate setup.toml --frame stack.npy --duration 0.3 --json")
    fit = sr.estimate(sr.read_setup("setup.toml"), [sr.Frame(rows, duration=0.3)])
    assert json.loads(out) == as_json(fit)


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("", 2, "give a command"),
        ("plot", 2, "'plot'"),
        ("info --fast", 2, "--fast"),
        ("plan setup.toml --theta 1", 2, "--photons"),
        ("plan setup.toml --theta nan --photons 1", 2, "--theta: must be a finite number"),
        ("plan setup.toml --theta -1 --photons 1", 1, "theta must be positive, got -1"),
        ("plan absent.toml --theta 1 --photons 1", 1, "absent.toml: "),
        ("plan frame.csv --theta 1 --photons 1", 1, "frame.csv: is not valid TOML"),
        ("plan setup.toml --theta 1 --photons 1 --plot no/a.png", 1, "folder that exists"),
        ("sweep setup.toml", 1, "unknown key 'source'"),
        ("sweep small.toml --trials 2.5", 2, "--trials: must be a whole number"),
        ("sweep small.toml --workers 0", 1, "workers must be from 1"),
        ("sweep small.toml --csv small.toml", 1, "--csv would overwrite"),
        ("reproduce --trials 0", 1, "trials must be from 1"),
        ("estimate setup.toml", 2, "give data"),
        ("estimate setup.toml --axis 1 --counts counts.csv", 2, "--axis must follow"),
        ("estimate setup.toml --frame frame.csv --axis 1", 2, "--axis must follow the --counts"),
        ("estimate setup.toml --counts counts.csv", 2, "needs --axis"),
        (f"estimate setup.toml --frame frame.csv {COUNTS}", 2, "needs --origin"),
        (f"estimate setup.toml {FRAME} --duration 1", 2, "--duration is given twice"),
        ("estimate setup.toml --frame frame.csv --duration -1", 1, "frame.csv: duration"),
        ("estimate setup.toml --frame counts.csv", 1, "counts.csv: a frame must .* 81 pixels"),
        ("estimate setup.toml --counts frame.csv --axis 0", 1, "frame.csv: counts must .* 3 chan"),
        ("estimate setup.toml --positions frame.csv", 1, "camera without pixels"),
        ("estimate ideal.toml --frame frame.csv", 1, "camera with pixels"),
        (f"estimate setup.toml {FRAME} --level 95", 1, "Use 0.95"),
        (f"estimate setup.toml {FRAME} --prior frame.csv", 1, "frame.csv: .* two columns"),
    ],
)
def test_bad_input_gets_one_line_that_names_the_cause(capsys, line, status, cause):
    assert main(shlex.split(line)) == status
    out, err = capsys.readouterr()
    assert out == ""
    assert re.fullmatch(f"subrayleigh: error: .*{cause}.*\n", err)


def test_channel_and_pixel_numbers_are_not_summed_into_the_data(capsys):
    Path("a.csv").write_text("channel,counts\n0,9871\n1,129\n")
    np.savetxt("b.csv", [np.arange(81), np.loadtxt("frame.csv")])
    for line in ("ideal.toml --counts a.csv --axis 0", "setup.toml --frame b.csv"):
        assert main(["estimate", *line.split()]) == 1
        assert re.search(r"\.csv: its first .* number", capsys.readouterr().err)


def test_an_ambiguous_file_names_the_flag_that_settles_it(capsys):
    Path("x.csv").write_text("1,5\n2,25\n")
    assert main(["estimate", "ideal.toml", "--positions", "x.csv"]) == 1
    assert "--decimal ',' for one number" in capsys.readouterr().err
    assert main(["estimate", "ideal.toml", "--positions", "x.csv", "--decimal", ","]) == 0


def test_a_missing_extra_is_named_before_any_work(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.backend_bases", None)
    assert main(["sweep", "small.toml", "--store", "kept", "--plot", "a.png"]) == 1
    assert re.fullmatch(r"subrayleigh: error: .*'plot' extra.*\n", capsys.readouterr().err)
    assert not Path("kept").exists()


def test_output_survives_an_ascii_terminal(monkeypatch):
    Path("greek.toml").write_text(STUDY.replace("split", '"α"'), encoding="utf-8")
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert b"\\u03b1" in subprocess.check_output([*COMMAND, "sweep", "greek.toml"])


@posix_only
def test_a_closed_pipe_gets_one_line():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "info"], stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 141
    assert done.stderr == "subrayleigh: error: the output pipe was closed.\n"


@posix_only
@pytest.mark.parametrize("flags", ["--threads 1", "--workers 2"])
def test_ctrl_c_ends_a_sweep_and_its_workers_in_one_line(flags):
    line = f"sweep small.toml --trials 1e8 --store kept {flags}"
    with subprocess.Popen(
        [*COMMAND, *line.split()],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test run in the background would hand down an ignored signal.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            deadline = time.monotonic() + 30
            while not Path("kept").exists() and time.monotonic() < deadline:
                time.sleep(0.02)
            os.killpg(process.pid, signal.SIGINT)
            err = process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert (process.returncode, err) == (130, "subrayleigh: error: interrupted.\n")
