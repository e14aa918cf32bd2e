"""Stacks come with their frames first, whoever saved them."""

import itertools
import json

import laboratory_files as files
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

import subrayleigh as sr
from subrayleigh._cli import main

PAGES = np.arange(6 * 4 * 5, dtype=np.uint16).reshape(6, 4, 5)


def exposed(rows):
    """30 frames of a pair of emitters, 6 pixels apart, whose light is `rows` in each row."""
    x = np.arange(41) - 20.0
    line = 50 * (np.exp(-((x - 3) ** 2) / 32) + np.exp(-((x + 3) ** 2) / 32))
    return np.random.default_rng(1).poisson(np.outer(rows, line) + 1, (30, len(rows), 41))


@pytest.mark.parametrize("truncate", [False, True])
@pytest.mark.parametrize("shape", [(6, 4, 5), (3, 2, 4, 5)])
def test_an_index_picks_any_page_of_an_imagej_stack(tmp_path, truncate, shape):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, PAGES.reshape(shape), imagej=True, truncate=truncate, byteorder=">")
    assert_array_equal([sr.read_array(path, page) for page in range(6)], PAGES)
    with pytest.raises(ValueError, match="key must be a page from 0 to 5, got 6"):
        sr.read_array(path, 6)


def test_one_page_is_read_from_a_stack_that_is_over_the_limit(tmp_path):
    path = tmp_path / "a.tif"
    stack = tifffile.memmap(path, shape=(60, 1000, 1000), dtype="u1", imagej=True, truncate=True)
    stack[41, 2, 3] = 7
    del stack
    assert sr.read_array(path, 41)[2, 3] == 7
    with pytest.raises(ValueError, match=r"60,000,000 values.* Give a page's index"):
        sr.read_array(path)


def test_a_thumbnail_is_no_page_of_the_stack(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(PAGES[0], metadata=None)
        file.write(PAGES[0, ::2, ::2], subfiletype=1, metadata=None)
    assert_array_equal(sr.read_array(tmp_path / "a.tif"), PAGES[0])


@pytest.mark.parametrize("planned", [6, 10])
def test_a_micro_manager_file_gives_its_own_pages_and_no_others(tmp_path, planned):
    paths = [tmp_path / f"run_MMStack_Pos{place}.ome.tif" for place in (0, 1)]
    for place, path in enumerate(paths):
        labels = [(0, 0, time, place) for time in range(6)]
        files.micro_manager(path, PAGES + place, labels, Frames=planned, Positions=2)
    assert_array_equal([sr.read_array(path) for path in paths], [PAGES, PAGES + 1])


def test_micro_manager_channels_get_an_axis_if_every_frame_has_them_all(tmp_path):
    path = tmp_path / "run_MMStack.ome.tif"
    labels = [(channel, 0, time, 0) for channel, time in itertools.product(range(2), range(3))]
    files.micro_manager(path, PAGES, labels, Frames=3, Channels=2)
    assert_array_equal(sr.read_array(path), PAGES.reshape(2, 3, 4, 5).swapaxes(0, 1))
    assert_array_equal(sr.read_array(path), tifffile.imread(path))
    files.micro_manager(path, PAGES[:5], labels[:5], Frames=3, Channels=2)
    assert_array_equal(sr.read_array(path), PAGES[:5])


@pytest.mark.parametrize("write", [files.matlab_5, files.matlab_73, files.octave_text])
@pytest.mark.parametrize("rows", [[1], [1, 1, 1], [0, 0.3, 1, 0.3, 0]])
def test_a_matlab_stack_is_as_stored_unless_its_frames_are_asked_for(tmp_path, write, rows):
    stack, path = exposed(rows), tmp_path / "a.mat"
    write(path, {"s": stack.transpose(1, 2, 0)})
    assert_array_equal(sr.read_array(path), stack.transpose(1, 2, 0))
    for frames in ("last", "auto"):
        assert_array_equal(sr.read_array(path, frames=frames), stack)


@pytest.mark.parametrize("rows", [[1], [1, 1, 1], [0, 0.3, 1, 0.3, 0]])
def test_a_stack_that_python_saved_as_matlab_keeps_its_order(tmp_path, rows):
    files.matlab_5(tmp_path / "a.mat", {"s": exposed(rows)})
    with pytest.warns(UserWarning, match="not MATLAB's order") as caught:
        assert_array_equal(sr.read_array(tmp_path / "a.mat", frames="auto"), exposed(rows))
    assert caught[0].filename == __file__


def test_the_command_gives_one_size_for_one_stack_in_any_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text('psf.sigma = 4\n[camera]\npixel = 1\nbackground = "fit"\n')
    stack = exposed([1, 1, 1])
    np.save("first.npy", stack)
    np.save("last.npy", stack.transpose(1, 2, 0))
    files.matlab_73(tmp_path / "a.mat", {"run": {"s": stack.transpose(1, 2, 0), "d": stack + 9}})
    files.hdf5(tmp_path / "a.h5", stack)
    sizes = set()
    for file in ("first.npy", "last.npy --frames last", "a.mat --key run/s", "a.h5"):
        assert main(f"estimate s.toml --json --frame {file}".split()) == 0
        sizes.add(json.loads(capsys.readouterr().out)["theta"])
    assert list(sizes) == [pytest.approx(6, abs=0.2)]
