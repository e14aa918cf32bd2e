"""A store resumes, extends, keeps settings apart and survives damage."""

import errno
import json
import os
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import subrayleigh as sr
from subrayleigh._common._archive import read_archive, write_archive
from subrayleigh._common._description import from_data
from subrayleigh._sweeps import backlog, run, store, task
from subrayleigh._sweeps.identity import Build

FIXTURES = Path(__file__).parents[1] / "fixtures"
STUDY = {
    "setups": sr.Setup(),
    "receivers": sr.TwoStage(),
    "theta": [0.2, 0.7],
    "photons": 300,
    "trials": 111,
    "seed": 31,
}


def sweep(directory=None, **change):
    return sr.sweep(**STUDY | change, store=directory)


def bits(result):
    names = "mse", "mse_error", "bias", "alpha", "failed"
    return [getattr(result, name).tobytes() for name in names]


def batches(directory):
    return sorted(directory.glob("*-*.npz"))


def stored_trials(paths):
    total = 0
    for path in paths:
        with np.load(path) as file:
            total += file["trials"][:, 1].sum()
    return total


@pytest.fixture
def computed(monkeypatch):
    """A function that says how many trials have run since it was last asked."""
    counts, real = [], task.run_trials
    monkeypatch.setattr(task, "run_trials", lambda *a: counts.append(a[-2]) or real(*a))

    def since():
        total = sum(counts)
        counts.clear()
        return total

    return since


@pytest.fixture
def many_files(monkeypatch):
    monkeypatch.setattr(backlog, "TASK_SECONDS", 0.0)
    monkeypatch.setattr(backlog, "MAX_SPAN", 25)
    monkeypatch.setattr(backlog, "_MAX_POINTS", 1)
    monkeypatch.setattr(store, "WRITE_INTERVAL", (0.0, 0.0))


def test_a_second_call_computes_and_writes_nothing(tmp_path, computed):
    directory = tmp_path / "new" / "store"
    first = sweep(directory)
    assert computed() == 222
    files = batches(directory)
    assert bits(sweep(str(directory))) == bits(first)
    assert (computed(), batches(directory)) == (0, files)
    assert bits(first) == bits(sweep())


def test_more_trials_and_points_compute_only_what_is_missing(tmp_path, computed):
    larger = {"trials": 150, "theta": [0.7, 0.4, 0.2], "receivers": {"renamed": sr.TwoStage()}}
    sweep(tmp_path)
    computed()
    extended = sweep(tmp_path, **larger)
    assert computed() == 2 * (150 - 111) + 150
    assert bits(extended) == bits(sweep(**larger))


def test_fewer_trials_give_the_result_of_just_those_trials(tmp_path, computed):
    sweep(tmp_path)
    computed()
    fewer = sweep(tmp_path, trials=70, theta=0.7)
    assert computed() < 70
    assert bits(fewer) == bits(sweep(trials=70, theta=0.7))
    assert bits(sweep(tmp_path)) == bits(sweep())


def test_without_a_seed_a_second_call_resumes(tmp_path, computed):
    first = sweep(tmp_path, seed=None)
    sweep(tmp_path, seed=5)
    computed()
    second = sweep(tmp_path, seed=None)
    assert (computed(), second.seed, bits(second)) == (0, first.seed, bits(first))


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 32},
        {"setups": sr.Setup(sorter=sr.Sorter(pointing_std=1e-9))},
        {"receivers": sr.TwoStage(0.5 + 1e-12)},
        {"theta": np.nextafter([0.2, 0.7], 1)},
        {"photons": 301},
        {"centroid": 0.1},
        {"likelihood": "paper"},
        {"method": "posterior_mean"},
        {"level": 0.9},
        {"sampling": "binned"},
        {"assumed": sr.Setup(psf=sr.GaussianPSF(1.1))},
        {"stage": sr.Stage(drift=0.1)},
    ],
    ids=lambda change: "-".join(change),
)
def test_work_from_other_settings_is_kept_but_never_used(tmp_path, computed, change):
    sweep(tmp_path)
    computed()
    changed = sweep(tmp_path, **change)
    assert computed() == 222
    sweep(tmp_path)
    assert computed() == 0
    assert bits(changed) == bits(sweep(**change))


@pytest.mark.parametrize("field", Build._fields)
def test_work_from_another_build_is_not_used(tmp_path, computed, monkeypatch, field):
    sweep(tmp_path)
    computed()
    other = run.this_build()._replace(**{field: "other"})
    for module in (run, task):
        monkeypatch.setattr(module, "this_build", lambda: other)
    with pytest.warns(RuntimeWarning, match="another build or instruction set") as caught:
        sweep(tmp_path)
    assert (computed(), caught[0].filename) == (222, __file__)


def test_a_batch_carries_the_settings_that_rebuild_its_points(tmp_path):
    setup = sr.Setup(source=sr.PointPair(0.3))
    sweep(tmp_path, setups=[sr.Setup(), setup], level=0.8)
    with np.load(batches(tmp_path)[-1]) as file:
        header = json.loads(file["header.json"])["header"]
        assert from_data(header["setups"][file["setup"][-1]]) == setup
        assert from_data(header["receivers"][file["receiver"][-1]]) == sr.TwoStage()
        assert (file["theta"][-1], file["photons"][-1]) == (0.7, 300)
    assert (header["settings"]["seed"], header["settings"]["options"]["level"]) == (31, 0.8)


def rewrite(path, version=1, header=None, **arrays):
    old = read_archive(path)
    changed = {name: change(old.arrays[name]) for name, change in arrays.items()}
    write_archive(path, old.kind, version, old.header | (header or {}), old.arrays | changed)


DAMAGE = {
    "emptied": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[:-200]),
    "overwritten": lambda path: path.write_bytes(path.read_bytes().replace(b"<f8", b">f8")),
    "other settings": lambda path: rewrite(path, header={"settings": {"seed": 1}}),
    "impossible sums": lambda path: rewrite(path, sums=lambda sums: sums * np.nan),
    "impossible ranges": lambda path: rewrite(path, trials=lambda trials: trials * 3),
    "missing rows": lambda path: rewrite(path, sums=lambda sums: sums[1:]),
}


@pytest.mark.usefixtures("many_files")
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_batch_is_named_once_and_it_alone_is_recomputed(tmp_path, computed, damage):
    whole = sweep(tmp_path)
    victim = batches(tmp_path)[3]
    lost = stored_trials([victim])
    DAMAGE[damage](victim)
    computed()
    with pytest.warns(RuntimeWarning, match=victim.name) as caught:
        assert bits(sweep(tmp_path)) == bits(whole)
    assert (computed(), caught[0].filename) == (lost, __file__)
    assert bits(sweep(tmp_path)) == bits(whole)


def test_a_damaged_manifest_loses_neither_the_seed_nor_the_work(tmp_path, computed):
    first = sweep(tmp_path, seed=None)
    (tmp_path / "store.npz").write_text("damaged")
    computed()
    with pytest.warns(RuntimeWarning, match=r"store\.npz is damaged") as caught:
        assert sweep(tmp_path, seed=None).seed == first.seed
    assert (computed(), caught[0].filename) == (0, __file__)


def contents(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir()}


def fail_to_read(monkeypatch, pattern, errors):
    """Each opening of a file that matches meets the next of these errors."""
    real = zipfile.ZipFile.__init__

    def opening(bundle, file, *arguments):
        matches = Path(getattr(file, "name", "draft")).match(pattern)
        if matches and (error := next(errors, None)):
            raise error
        real(bundle, file, *arguments)

    monkeypatch.setattr(zipfile.ZipFile, "__init__", opening)


@pytest.mark.parametrize("pattern", ["store.npz", "*-*.npz"])
@pytest.mark.parametrize("code", [errno.EIO, errno.ESTALE, errno.EACCES, errno.ETIMEDOUT])
def test_a_read_error_stops_the_sweep_and_changes_nothing(
    tmp_path, computed, monkeypatch, pattern, code
):
    first = sweep(tmp_path, seed=None)
    before = contents(tmp_path)
    computed()
    with monkeypatch.context() as disk:
        fail_to_read(disk, pattern, iter([OSError(code, os.strerror(code))] * 9))
        with pytest.raises(OSError, match=r"Cannot read .*npz .* Nothing was changed") as caught:
            sweep(tmp_path, seed=None)
    assert (caught.value.errno, contents(tmp_path)) == (code, before)
    later = sweep(tmp_path, seed=None)
    assert (computed(), later.seed, bits(later)) == (0, first.seed, bits(first))


@pytest.mark.parametrize("error", [OSError(errno.EIO, "lost"), zipfile.BadZipFile("Bad CRC-32")])
def test_one_bad_reading_of_a_sound_file_goes_unnoticed(tmp_path, computed, monkeypatch, error):
    first = sweep(tmp_path, seed=None)
    computed()
    fail_to_read(monkeypatch, "store.npz", iter([error]))
    assert (sweep(tmp_path, seed=None).seed, computed()) == (first.seed, 0)


def test_a_lost_manifest_gets_no_new_seed_while_the_batches_cannot_be_read(tmp_path, monkeypatch):
    first = sweep(tmp_path, seed=None)
    (tmp_path / "store.npz").unlink()
    with monkeypatch.context() as disk:
        fail_to_read(disk, "*-*.npz", iter([OSError(errno.EIO, "lost")] * 9))
        with pytest.raises(OSError, match="Cannot read"):
            sweep(tmp_path, seed=None)
    assert sweep(tmp_path, seed=None).seed == first.seed


def test_every_corrupt_file_is_kept_under_the_name_that_the_warning_gives(tmp_path):
    sweep(tmp_path)
    names = {"store.npz.damaged": b"first", "store.npz.damaged-2": b"second"}
    for name, data in names.items():
        (tmp_path / "store.npz").write_bytes(data)
        with pytest.warns(RuntimeWarning, match=f"It is kept as {name}\\. "):
            sweep(tmp_path)
    assert names.items() <= contents(tmp_path).items()


@pytest.mark.parametrize("pattern", ["store.npz", "*-*.npz"])
def test_a_file_from_a_newer_release_is_refused_and_left_alone(tmp_path, pattern):
    sweep(tmp_path)
    path = next(tmp_path.glob(pattern))
    rewrite(path, version=99)
    with pytest.raises(ValueError, match=f"{path.name} was written by a newer subrayleigh"):
        sweep(tmp_path)
    assert read_archive(path).version == 99


@pytest.mark.usefixtures("many_files")
def test_a_full_disk_is_reported_and_loses_nothing_that_was_stored(tmp_path, computed, monkeypatch):
    def fsync(descriptor):
        if len(batches(tmp_path)) >= 4:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as disk:
        disk.setattr(os, "fsync", fsync)
        with pytest.raises(OSError, match=r"store .*No space left.* to resume") as caught:
            sweep(tmp_path)
    assert caught.value.errno == errno.ENOSPC
    assert str(tmp_path) in str(caught.value)
    assert len(os.listdir(tmp_path)) == 5
    kept = stored_trials(batches(tmp_path))
    computed()
    resumed = sweep(tmp_path)
    assert computed() == 222 - kept
    assert bits(resumed) == bits(sweep())


@pytest.mark.usefixtures("many_files")
def test_an_interrupt_stores_the_work_that_waited_in_memory(tmp_path, monkeypatch):
    done, real = [], task.run_trials

    def interrupted(*arguments):
        if len(done) >= 6 and arguments[-3] % 25 == 0:
            raise KeyboardInterrupt
        done.append(arguments[-2])
        return real(*arguments)

    monkeypatch.setattr(store, "WRITE_INTERVAL", (1e3, 1e3))
    monkeypatch.setattr(backlog, "TASK_SECONDS", 1e3)
    monkeypatch.setattr(task, "run_trials", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sweep(tmp_path)
    assert len(batches(tmp_path)) == 2
    assert stored_trials(batches(tmp_path)) == sum(done)


def test_a_file_system_without_links_holds_a_store(tmp_path, monkeypatch):
    def link(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", link)
    assert sweep(tmp_path, seed=None).seed == sweep(tmp_path, seed=None).seed


def test_only_its_own_abandoned_drafts_are_removed(tmp_path):
    old, fresh = (f".subrayleigh-{digit * 16}.tmp" for digit in "01")
    for name in (old, fresh, "notes.npz"):
        (tmp_path / name).write_text("half")
        if name != fresh:
            os.utime(tmp_path / name, (0, 0))
    sweep(tmp_path)
    assert {old, fresh, "notes.npz"} & set(os.listdir(tmp_path)) == {fresh, "notes.npz"}


def test_a_store_of_version_1_resumes_to_the_result_saved_with_it(tmp_path, computed, monkeypatch):
    old = sr.load(FIXTURES / "sweep-v1.npz")
    shutil.copytree(FIXTURES / "store-v1", tmp_path / "store")
    monkeypatch.setattr(run, "this_build", lambda: old._build)
    axes = old.setups, old.receivers, old.theta, old.photons
    resumed = sr.sweep(*axes, trials=old.trials, **old.options, store=tmp_path / "store")
    assert (computed(), resumed.seed, bits(resumed)) == (0, old.seed, bits(old))
    assert resumed.coverage.tolist() == old.coverage.tolist()
