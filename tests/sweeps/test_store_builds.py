"""The work in a store outlives the build that did it."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import subrayleigh as sr
from subrayleigh._common._archive import read_archive, write_archive
from subrayleigh._sweeps import run, task
from subrayleigh._sweeps.identity import Build

pytest.importorskip("pandas")

FIXTURES = Path(__file__).parents[1] / "fixtures"
#: Each store, and the result that its release saved with it.
RELEASED = [
    ("store-v1", "sweep-v1.npz"),
    ("store-v2", "sweep-v2.npz"),
    ("releases/58bbce3/store", "releases/58bbce3/sweep.npz"),
    ("releases/5102be7/store", "releases/5102be7/sweep.npz"),
]
FIGURES = ["trials", "mse", "mse_error", "bias", "alpha", "failed", "coverage"]
A, B, C = (Build(version, "abacus", "0") for version in "ABC")


@pytest.fixture
def sweep_as(tmp_path, monkeypatch):
    """Sweeps into one store as any build."""

    def sweep(build, trials, theta=0.5, **options):
        for module in (run, task):
            monkeypatch.setattr(module, "this_build", lambda: build)
        options = {"seed": 1, "store": tmp_path, "trials": trials} | options
        return sr.sweep(sr.Setup(), sr.TwoStage(), theta, 300, **options)

    return sweep


def contents(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir()}


@pytest.mark.parametrize(("store", "saved"), RELEASED)
def test_a_released_store_loads_with_the_figures_saved_with_it(store, saved):
    old, stored = sr.load(FIXTURES / saved), sr.load(FIXTURES / store)
    table = stored.to_pandas()
    found = {
        (stored.setups[row.setup], stored.receivers[row.receiver], row.theta, row.photons): row
        for row in table.itertuples()
    }
    assert len(table) == old.mse.size
    for row in old.to_pandas().itertuples():
        twin = found[old.setups[row.setup], old.receivers[row.receiver], row.theta, row.photons]
        for name in FIGURES:
            assert getattr(twin, name) == pytest.approx(getattr(row, name), rel=1e-9), name
        assert (twin.seed, twin.build) == (old.seed, *old.builds)
        assert stored.options[twin.options] == old.options


@pytest.mark.parametrize(("store", "saved"), RELEASED)
def test_a_released_store_resumes_with_no_trial_run_again(tmp_path, monkeypatch, store, saved):
    old, copy = sr.load(FIXTURES / saved), shutil.copytree(FIXTURES / store, tmp_path / "store")
    monkeypatch.setattr(run, "this_build", lambda: A)
    monkeypatch.delattr(task, "run_trials")
    axes = old.setups, old.receivers, old.theta, old.photons
    new = sr.sweep(*axes, trials=old.trials, **old.options, store=copy, reuse="all")
    assert (new.seed, new.builds) == (old.seed, old.builds)
    np.testing.assert_allclose(new.to_pandas()[FIGURES], old.to_pandas()[FIGURES], rtol=1e-9)
    assert contents(copy) == contents(FIXTURES / store)


def test_reuse_runs_only_the_new_trials_and_the_result_names_both_builds(sweep_as, tmp_path):
    sweep_as(A, 11)
    mixed = sweep_as(B, 30, reuse="all")
    # The two differ in name alone, so their trials are those of one sweep.
    assert mixed.mse == sweep_as(B, 30, store=None).mse
    table = sr.load(tmp_path).to_pandas()
    assert list(zip(table.build, table.trials, strict=True)) == [(str(A), 11), (str(B), 19)]
    assert np.average(table.mse, weights=table.trials) == pytest.approx(mixed.mse.item())
    mixed.save(tmp_path / "mixed")
    assert mixed.builds == sr.load(tmp_path / "mixed").builds == (str(A), str(B))
    assert f"{A} and {B}" in repr(mixed)
    assert mixed.to_pandas().attrs["builds"] == f"{A}; {B}"


def test_a_sweep_file_of_version_3_names_its_builds():
    result = sr.load(FIXTURES / "sweep-v3.npz")
    assert [build[-9:-1] for build in result.builds] == ["1fb2ed3b", "60a77820"]


@pytest.mark.filterwarnings("ignore:The store")
def test_a_build_is_named_only_if_the_result_holds_a_trial_of_it(sweep_as):
    sweep_as(A, 1)
    sweep_as(B, 16)
    # B's work is stored in a node of 16 trials, which takes the place of A's one.
    assert sweep_as(C, 16, reuse="all").builds == (str(B),)
    assert sweep_as(A, 1, reuse="all").builds == (str(A),)
    assert sweep_as(C, 16, theta=0.6, reuse="all").builds == (str(C),)


def test_the_warning_names_both_builds_whenever_work_is_about_to_be_repeated(sweep_as):
    sweep_as(A, 8)
    sweep_as(B, 8, theta=0.6)
    with pytest.warns(RuntimeWarning, match="subrayleigh A .* This is subrayleigh B .*reuse='all'"):
        assert sweep_as(B, 8).builds == (str(B),)
    sweep_as(B, 16)


def test_reuse_takes_nothing_from_another_seed_or_other_options(sweep_as):
    sweep_as(A, 4, seed=2)
    sweep_as(A, 4, likelihood="paper")
    assert sweep_as(B, 4, reuse="all").builds == (str(B),)
    with pytest.raises(ValueError, match="reuse must be one of 'build', 'all', got True"):
        sweep_as(B, 4, reuse=True)


def test_each_seed_and_each_set_of_options_has_its_own_rows(sweep_as, tmp_path):
    results = [sweep_as(A, 5), sweep_as(A, 6, seed=2), sweep_as(A, 7, level=0.9)]
    table = pickle.loads(pickle.dumps(sr.load(tmp_path))).to_pandas()
    assert table.mse.tolist() == [result.mse.item() for result in results]
    assert table.seed.tolist() == [1, 2, 1]
    assert table.coverage.isna().tolist() == [True, True, False]


def test_loading_leaves_a_damaged_file_out_and_in_place(sweep_as, tmp_path):
    sweep_as(A, 4)
    victim = next(tmp_path.glob("*-*.npz"))
    sweep_as(A, 4, seed=2)
    victim.write_bytes(victim.read_bytes()[:-200])
    before = contents(tmp_path)
    with pytest.warns(RuntimeWarning, match=f"{victim.name} is damaged.* left out"):
        assert sr.load(tmp_path).to_pandas().seed.tolist() == [2]
    assert contents(tmp_path) == before


def test_a_newer_format_stops_only_the_calls_that_need_it(sweep_as, tmp_path):
    sweep_as(A, 4)
    path = next(tmp_path.glob("*-*.npz"))
    write_archive(path, "batch", 99, read_archive(path).header, {})
    for call in (lambda: sr.load(tmp_path), lambda: sweep_as(B, 4, reuse="all")):
        with pytest.raises(ValueError, match="written by a newer subrayleigh"):
            call()
    with pytest.warns(RuntimeWarning, match="a newer release"):
        sweep_as(B, 4)


def test_load_says_what_is_no_store(sweep_as, tmp_path):
    with pytest.raises(ValueError, match=r"got the directory .* no store\.npz"):
        sr.load(tmp_path)
    sweep_as(A, 4)
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match=r"one part of a store\. Load its directory"):
            sr.load(path)
    next(tmp_path.glob("*-*.npz")).unlink()
    assert sr.load(tmp_path).to_pandas().empty
