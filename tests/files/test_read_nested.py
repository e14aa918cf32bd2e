"""Keys reach into groups, structs and cells, and no key gives the data or the choices."""

import struct
from pathlib import Path

import h5py
import laboratory_files as files
import numpy as np
import pytest
import scipy.io
from laboratory_files import IMAGE, STACK
from numpy.testing import assert_array_equal

import subrayleigh as sr

FRAME, DARK = np.arange(20.0), np.arange(20.0)[::-1] / 4
MATLAB_SAMPLES = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"
OCTAVE_SAMPLES = Path(__file__).parents[1] / "fixtures" / "octave"


def plain_hdf5(path, variables):
    def put(group, members):
        for name, value in members.items():
            if isinstance(value, dict | list):
                inner = value if isinstance(value, dict) else dict(enumerate(value))
                put(group.create_group(str(name)), inner)
            else:
                group[str(name)] = value

    with h5py.File(path, "w") as file:
        put(file, variables)


WRITERS = {
    "6": files.matlab_5,
    "7": lambda path, variables: files.matlab_5(path, variables, do_compression=True),
    "7.3": files.matlab_73,
    "octave": files.octave_text,
    "hdf5": plain_hdf5,
}


@pytest.fixture(params=WRITERS)
def saved(request, tmp_path):
    def saved(**variables):
        WRITERS[request.param](tmp_path / "a.mat", variables)
        return tmp_path / "a.mat"

    return saved


def test_a_path_or_either_end_of_it_reaches_a_nested_array(saved):
    note = "odd\n# name: x"
    path = saved(t=0.3, run={"note": note, "camera": {"frame": FRAME, "gain": 2.0}, "dark": DARK})
    for key in ("run/camera/frame", "/run/camera/frame", "run/camera", "camera/frame", "frame"):
        assert_array_equal(sr.read_array(path, key), FRAME, strict=True)
    assert_array_equal(sr.read_array(path, "run/dark"), DARK)
    assert sr.read_array(path, "run/camera/gain").item() == 2
    for key in (None, "run"):
        with pytest.raises(ValueError, match=r"as key: 'run/camera/frame', 'run/dark'\.$"):
            sr.read_array(path, key)
    with pytest.raises(ValueError, match="Did you mean 'run/dark'"):
        sr.read_array(path, "run.dark")
    with pytest.raises(ValueError, match="'run/note' must hold real numbers, got text"):
        sr.read_array(path, "run/note")


def test_an_index_in_a_path_picks_a_cell(saved):
    path = saved(runs=[FRAME, "text", {"image": IMAGE}])
    assert_array_equal(sr.read_array(path, "runs/0"), FRAME)
    assert_array_equal(sr.read_array(path, "runs/2/image"), IMAGE)


def test_a_setting_is_never_taken_for_the_data(saved):
    assert_array_equal(sr.read_array(saved(exposure=0.3, run={"frame": FRAME})), FRAME)
    assert_array_equal(sr.read_array(saved(exposure=0.3, frame=FRAME)), FRAME)
    for beside in (2.0, {"gain": 2.0}):
        with pytest.raises(ValueError, match="single values, which need a key: 'exposure'"):
            sr.read_array(saved(exposure=0.3, other=beside))
    assert sr.read_array(saved(counts=7.0, note="one channel")).item() == 7


def test_the_only_variable_wins_over_smaller_arrays_in_structs_alone(tmp_path):
    files.matlab_5(tmp_path / "a.mat", {"frame": FRAME, "settings": {"region": FRAME[:4]}})
    assert_array_equal(sr.read_array(tmp_path / "a.mat"), FRAME)
    files.matlab_5(tmp_path / "a.mat", {"region": FRAME[:4], "run": {"frame": FRAME}})
    with pytest.raises(ValueError, match="as key: 'region', 'run/frame'"):
        sr.read_array(tmp_path / "a.mat")


def test_matlabs_nameless_block_is_not_a_variable(tmp_path):
    path = tmp_path / "a.mat"
    files.matlab_5(path, {"hide": np.arange(99, dtype=np.uint8), "frame": FRAME})
    named, nameless = struct.pack("<HH4s", 1, 4, b"hide"), struct.pack("<II", 1, 0)
    path.write_bytes(path.read_bytes().replace(named, nameless))
    assert_array_equal(sr.read_array(path), FRAME)


def leaves(value, path):
    if type(value) is not np.ndarray:
        return
    if value.dtype.kind in "biuf" and value.size:
        yield path, value
    for index, member in enumerate(value.ravel(order="F") if value.dtype.hasobject else ()):
        if value.dtype.names is None:
            yield from leaves(member, f"{path}/{index}")
        for name in value.dtype.names or ():
            yield from leaves(member[name], f"{path}{f'/{index}' * (value.size > 1)}/{name}")


@pytest.mark.skipif(not MATLAB_SAMPLES.is_dir(), reason="SciPy came without its samples")
def test_files_that_matlab_wrote_give_what_scipy_reads():
    compared = 0
    for path in MATLAB_SAMPLES.glob("test[!h]*_[4-7].*.mat"):
        for name, variable in scipy.io.loadmat(path).items():
            for key, values in () if name.startswith("_") else leaves(variable, name):
                assert_array_equal(sr.read_array(path, key).squeeze(), values.squeeze())
                compared += 1
    assert compared > 80
    in_hdf5 = sr.read_array(MATLAB_SAMPLES / "testhdf5_7.4_GLNX86.mat")
    np.testing.assert_allclose(in_hdf5, np.arange(9) * np.pi / 4, rtol=1e-15)


@pytest.mark.parametrize("name", ["text.mat", "v7.mat", "hdf5.mat.gz"])
def test_files_that_octave_wrote_give_what_its_script_set(name):
    expected = {
        "matrix": [[1, 2, 3], [4, 5, 6]],
        "stack": np.arange(1, 13).reshape(2, 3, 2, order="F"),
        "run/frame": [1.5, -2, np.inf],
        "gain": [2],
        "flags": [1, 0],
    }
    if "hdf5" not in name:
        expected |= {"steps": [1, 3, 5], "cells/1/0": [7, np.nan], "runs/1/v": [3, 4]}
    for key, values in expected.items():
        assert_array_equal(
            sr.read_array(OCTAVE_SAMPLES / name, key), np.float64(values), strict=True
        )
    for key, cause in (("note", "text"), ("wave", "complex"), ("thin", "sparse")):
        with pytest.raises(ValueError, match=f"'{key}' must .*{cause}"):
            sr.read_array(OCTAVE_SAMPLES / name, key)


def test_octave_text_is_read_exactly_across_blocks_and_by_column(tmp_path):
    values = np.random.default_rng(1).normal(size=(2, 60_000))
    files.octave_text(tmp_path / "a.txt", {"x": values, "t": 0.3})
    assert_array_equal(sr.read_array(tmp_path / "a.txt"), values)
    files.octave_text(tmp_path / "a.txt", {"x": IMAGE})
    assert_array_equal(sr.read_array(tmp_path / "a.txt", 1), IMAGE[:, 1])


def test_hdf5_fields_aliases_and_axes_are_told_from_the_data(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["z/frame"], file["x"] = FRAME, DARK
        file["x"].make_scale()
        file["z/latest"], file["z/loop"] = h5py.SoftLink("frame"), h5py.SoftLink("loop")
        file["z/up"] = file
    for key in (None, "z/latest", "z/up/z/frame"):
        assert_array_equal(sr.read_array(tmp_path / "a.h5", key), FRAME)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["table"] = np.rec.fromarrays([FRAME, DARK], names=["light", "dark"])
        file.create_dataset("planned", (5,), "f8")
        file.flush()
        assert_array_equal(sr.read_array(tmp_path / "a.h5", "table/dark"), DARK)
    with pytest.raises(ValueError, match="'planned' was created, but never written"):
        sr.read_array(tmp_path / "a.h5", "planned")


def test_an_hdf5_file_that_is_still_being_written_is_not_called_damaged(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w", libver="latest") as file:
        file["x"] = FRAME
        file.flush()
        try:
            outcome = sr.read_array(tmp_path / "a.h5").tolist()
        except ValueError as error:
            outcome = str(error)
    assert outcome == FRAME.tolist() or "is marked as open for writing" in outcome


def test_a_missing_hdf5_filter_is_named_and_is_not_called_damage(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        data = file.create_dataset("x", (4,), "u1", compression=511, allow_unknown_filter=True)
        data.id.write_direct_chunk((0,), bytes(4))
    with pytest.raises(ValueError, match=r"a\.h5: the dataset 'x' needs the filter 511"):
        sr.read_array(tmp_path / "a.h5")


@pytest.mark.parametrize("key", ["link", "group/x", "alias", "virtual", "stored"])
def test_nothing_in_an_hdf5_file_leads_to_another_file(tmp_path, key):
    other, raw = str(tmp_path / "other.h5"), tmp_path / "other.raw"
    plain_hdf5(other, {"x": STACK})
    STACK.tofile(raw)
    layout = h5py.VirtualLayout(STACK.shape, STACK.dtype)
    layout[:] = h5py.VirtualSource(other, "x", STACK.shape)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["own"] = FRAME
        file["link"], file["group"] = h5py.ExternalLink(other, "x"), h5py.ExternalLink(other, "/")
        file["alias"] = h5py.SoftLink("/group/x")
        file.create_virtual_dataset("virtual", layout)
        file.create_dataset("stored", STACK.shape, STACK.dtype, external=[(raw, 0, STACK.nbytes)])
    with h5py.File(tmp_path / "a.h5") as file:
        assert_array_equal(file[key], STACK)
    with pytest.raises(ValueError, match=r"is a link to another file .* never followed"):
        sr.read_array(tmp_path / "a.h5", key)
    with pytest.raises(ValueError, match="several datasets"):
        sr.read_array(tmp_path / "a.h5")
    assert_array_equal(sr.read_array(tmp_path / "a.h5", "own"), FRAME)
