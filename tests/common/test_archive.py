"""The container that every saved file uses."""

import errno
import io
import json
import os
import stat
import zipfile

import numpy as np
import pytest

import subrayleigh as sr
from subrayleigh._common import _archive
from subrayleigh._common._archive import read_archive, write_archive

HEADER = {"seed": 2**127 + 1, "label": "θ", "size": 0.1}
ARRAYS = {
    "table": np.asfortranarray(np.arange(6.0).reshape(2, 3)),
    "counts": np.array([1, 2], dtype=">i4"),
    "nothing": np.empty((0, 2)),
    "one": np.array(np.nan),
}
TOP = {"format": "subrayleigh", "kind": "thing", "version": 1, "header": {}}


@pytest.fixture
def path(tmp_path):
    write_archive(tmp_path / "a.data", "thing", 2, HEADER, ARRAYS)
    return tmp_path / "a.data"


def assert_intact(archive):
    assert (archive.kind, archive.version, archive.header) == ("thing", 2, HEADER)
    assert archive.arrays.keys() == ARRAYS.keys()
    for name, values in ARRAYS.items():
        assert archive.arrays[name].shape == values.shape
        np.testing.assert_array_equal(archive.arrays[name], values)


def forge(path, top=TOP, **members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as bundle:
        bundle.writestr("header.json", json.dumps(top))
        for name, data in members.items():
            bundle.writestr(f"{name}.npy", data)


def test_contents_come_back_from_exactly_the_path_given(path):
    assert os.listdir(path.parent) == ["a.data"]
    assert_intact(read_archive(str(path)))


def test_numpy_opens_an_archive_without_this_library(path):
    with np.load(path) as file:
        assert file["table"].tolist() == [[0, 1, 2], [3, 4, 5]]
        assert json.loads(file["header.json"])["header"] == HEADER


def test_every_truncation_is_refused_by_name(path):
    whole = path.read_bytes()
    for length in range(0, len(whole), 3):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match=r"a\.data is damaged"):
            read_archive(path)


def test_no_flipped_byte_changes_what_is_read(path):
    whole, errors = path.read_bytes(), []
    for place in range(len(whole)):
        with path.open("r+b") as file:
            file.write(whole[:place] + bytes([whole[place] ^ 0x41]) + whole[place + 1 :])
        try:
            archive = read_archive(path)
        except ValueError as error:
            errors.append(str(error))
        else:
            assert_intact(archive)
    assert len(errors) > len(whole) / 2
    assert all("a.data is damaged" in error for error in errors)


def test_a_failure_of_any_one_read_is_an_os_error_and_not_damage(path, monkeypatch):
    class Failing(io.FileIO):
        reads = failure = 0

        def read(self, size=-1):
            Failing.reads += 1
            if Failing.reads == Failing.failure:
                raise OSError(errno.EIO, "Input/output error")
            return super().read(size)

    monkeypatch.setattr(_archive, "open", Failing, raising=False)
    assert_intact(read_archive(path))
    assert Failing.reads > 5
    for failure in range(1, Failing.reads + 1):
        Failing.reads, Failing.failure = 0, failure
        with pytest.raises(OSError, match=r"Input/output error.*a\.data"):
            read_archive(path)


def test_damage_is_still_damage_while_the_caller_handles_an_os_error(path):
    path.write_bytes(b"PK")
    try:
        path.with_name("absent").read_bytes()
    except OSError:
        with pytest.raises(ValueError, match="is damaged"):
            read_archive(path)


def test_a_plain_npz_is_foreign(tmp_path):
    np.savez(tmp_path / "plain.npz", x=[1.0])
    with pytest.raises(ValueError, match=r"plain\.npz.*not a subrayleigh file"):
        read_archive(tmp_path / "plain.npz")


@pytest.mark.parametrize(
    "top", [[], TOP | {"format": "other"}, TOP | {"version": "1"}, TOP | {"header": 3}]
)
def test_an_ill_formed_header_is_refused(path, top):
    forge(path, top)
    with pytest.raises(ValueError, match=r"a\.data is damaged"):
        read_archive(path)


def test_pickled_arrays_are_neither_written_nor_read(path):
    objects, member = np.array([{"a": 1}]), io.BytesIO()
    with pytest.raises(TypeError, match="x must hold numbers or text"):
        write_archive(path, "thing", 1, {}, {"x": objects})
    np.save(member, objects, allow_pickle=True)
    forge(path, x=member.getvalue())
    with pytest.raises(ValueError, match="only numbers and text"):
        read_archive(path)


def test_an_array_that_claims_a_petabyte_is_refused(path):
    member = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (2**47,)}
    np.lib.format.write_array_header_1_0(member, claim)
    forge(path, x=member.getvalue())
    with pytest.raises(ValueError, match="claims shape"):
        read_archive(path)


def test_a_small_file_that_unpacks_to_a_large_one_is_refused(path):
    forge(path, x=bytes(70_000_000))
    with pytest.raises(ValueError, match="claim to unpack to 70,000"):
        read_archive(path)


def test_a_newer_version_and_another_kind_are_refused(path):
    archive = read_archive(path)
    archive.require("thing", 2)
    with pytest.raises(ValueError, match=r"a\.data.*newer subrayleigh.*version 2.*up to 1"):
        archive.require("thing", 1)
    with pytest.raises(ValueError, match=r"must hold a run, got .* 'thing'"):
        archive.require("run", 2)
    with pytest.raises(ValueError, match=r"must hold a sweep or a run, got .* 'thing'"):
        sr.load(path)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space left.*a\.data"):
        write_archive(path, "other", 1, {}, {})
    assert os.listdir(path.parent) == ["a.data"]
    assert_intact(read_archive(path))


def test_a_missing_file_or_folder_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent.*b\.npz"):
        write_archive(tmp_path / "absent" / "b.npz", "thing", 1, {}, {})
    with pytest.raises(FileNotFoundError, match=r"b\.npz"):
        sr.load(tmp_path / "b.npz")
    with pytest.raises(TypeError, match="path must be a string or a Path, got 3"):
        sr.load(3)


@pytest.mark.skipif(os.name != "posix", reason="needs links and pipes")
def test_a_link_and_a_pipe_are_written_through_and_not_replaced(path):
    link, pipe = path.parent / "link", path.parent / "pipe"
    link.symlink_to(path)
    write_archive(link, "other", 1, {}, {})
    assert link.is_symlink()
    assert read_archive(path).kind == "other"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_archive(pipe, "other", 1, {}, {})
        assert reader.read() == path.read_bytes()
    assert stat.S_ISFIFO(pipe.stat().st_mode)
