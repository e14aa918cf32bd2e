"""`subrayleigh reproduce` writes every figure with its table, and prints what it measured."""

import contextlib
import csv
import io
import re
import sys

import numpy as np
import pytest
from matplotlib.image import imread
from reference import MONTE_CARLO, VALUES

import subrayleigh as sr
from subrayleigh._cli import main
from subrayleigh._cli._paper import study
from subrayleigh._cli._paper.run import reproduce

FIGURES = ["predicted_error", "optimal_alpha", "error_pair", "error_line", "receivers"]
POINTING = [0, 0.01, 0.05, 0.1]
TRIALS, SEED = 48, 5


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The directory that was written, and the text that was printed."""
    out = tmp_path_factory.mktemp("reproduce") / "not" / "there"
    with contextlib.redirect_stdout(io.StringIO()) as text:
        assert main(["reproduce", f"--out={out}", f"--trials={TRIALS}", f"--seed={SEED}"]) == 0
    return out, text.getvalue()


@pytest.fixture
def no_work(monkeypatch):
    for name in ("plan", "simulate"):
        monkeypatch.setattr(study, name, lambda *_: pytest.fail("The work has begun."))


def table(run, name, **wanted):
    lines = (run[0] / f"{name}.csv").read_text().splitlines()
    rows = [
        {key: cell if key in ("source", "receiver") else float(cell) for key, cell in row.items()}
        for row in csv.DictReader(lines)
    ]
    return [row for row in rows if wanted.items() <= row.items()]


def curves(rows):
    return {(row["receiver"], row["pointing_std"]) for row in rows}


def test_each_figure_has_a_picture_and_a_table(run):
    assert {path.name for path in run[0].iterdir()} == {
        f"{name}.{kind}" for name in FIGURES for kind in ("png", "csv")
    }
    for name in FIGURES:
        colours = imread(run[0] / f"{name}.png")[..., :3]
        assert np.mean(np.ptp(colours, axis=-1) > 0.3) > 0.003
        assert {row["photons"] for row in table(run, name)} == {1e5}


@pytest.mark.parametrize("source", ["pair", "line"])
def test_the_simulation_covers_the_papers_cases(run, source):
    rows = table(run, f"error_{source}", source=source, trials=TRIALS, seed=SEED)
    assert curves(rows) == {("direct", 0)} | {
        (receiver, error) for receiver in ("two_stage", "adaptive") for error in POINTING
    }
    assert {0.01, 1, 5} < {row["theta"] for row in rows}


def test_our_receiver_stands_beside_the_papers(run):
    assert curves(table(run, "receivers")) == {("direct", 0)} | {
        (receiver, error)
        for receiver in ("two_stage", "adaptive", "self_aligning")
        for error in (0, 0.1)
    }
    assert "Ours, not in the paper" in run[1]


def test_the_simulated_errors_meet_the_reference(run):
    rows = table(run, "error_pair") + table(run, "error_line")
    keys = ("source", "receiver", "pointing_std", "theta")
    found = {tuple(row[key] for key in keys): row["mse"] / row["quantum_bound"] for row in rows}
    distances = [
        (found[point] - row["mse_over_qcrb"])
        / (row["standard_error"] * np.sqrt(1 + row["trials"] / TRIALS))
        for row in MONTE_CARLO
        if (point := tuple(row[key] for key in keys)) in found
    ]
    assert len(distances) > 90
    assert abs(np.mean(np.square(distances)) - 1) < 4 * np.sqrt(2 / len(distances))


def test_a_row_is_what_a_sweep_gives_with_that_seed(run):
    (row,) = table(run, "error_line", receiver="two_stage", pointing_std=0.05, theta=0.5)
    setup = sr.Setup(source=sr.UniformLine(), sorter=sr.Sorter(pointing_std=0.05))
    result = sr.sweep(setup, sr.TwoStage(), 0.5, 1e5, trials=TRIALS, seed=SEED)
    for name in ("mse", "mse_error", "alpha", "quantum_bound", "direct_bound"):
        assert row[name] == pytest.approx(getattr(result, name).item(), rel=1e-12)


def test_the_planning_tables_meet_the_reference(run):
    for row in VALUES["optimal_alpha"]:
        point = {key: row[key] for key in ("source", "pointing_std", "theta")}
        if row["theta"] in (2, 4):
            (found,) = table(run, "optimal_alpha", **point)
            assert found["alpha"] == pytest.approx(row["alpha"], abs=0.02)
        if row["pointing_std"] == 0 and row["theta"] <= 2:
            least = min(found["predicted_mse"] for found in table(run, "predicted_error", **point))
            assert least == pytest.approx(row["predicted_mse"], rel=5e-3)


def test_each_claim_is_followed_by_a_number_from_the_tables(run):
    labels = re.findall(r"^  (claim|measured):", run[1], re.MULTILINE)
    assert len(labels) >= 38
    assert labels == ["claim", "measured"] * (len(labels) // 2)
    camera, adaptive = (
        np.array([row["mse"] for row in table(run, "error_pair", receiver=name, pointing_std=0)])
        for name in ("direct", "adaptive")
    )
    assert f"camera / adaptive = at most {max(camera / adaptive):.0f} +- " in run[1]
    assert run[1].isascii()


@pytest.mark.slow
def test_one_trial_gives_values_without_standard_errors(tmp_path, capsys):
    reproduce(tmp_path, 1, 0)
    assert not re.search(r"\b(nan|inf)\b|\d \+-", capsys.readouterr().out)
    assert len(list(tmp_path.iterdir())) == 2 * len(FIGURES)


@pytest.mark.usefixtures("no_work")
def test_a_missing_matplotlib_names_the_extra_before_any_work(tmp_path, monkeypatch, capsys):
    for name in ("matplotlib", "matplotlib.figure"):
        monkeypatch.setitem(sys.modules, name, None)
    assert main(["reproduce", f"--out={tmp_path / 'out'}"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "'plot' extra" in line
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("no_work")
@pytest.mark.parametrize("out", ["taken", "taken/below"])
def test_a_file_in_the_way_is_reported_before_any_work(tmp_path, capsys, out):
    (tmp_path / "taken").write_text("mine")
    assert main(["reproduce", f"--out={tmp_path / out}"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "taken" in line
    assert (tmp_path / "taken").read_text() == "mine"
