"""Binary files come back as their own libraries wrote them, and bad ones are refused."""

import gzip
import pickle
import struct
import sys
import zipfile

import numpy as np
import pytest
import scipy.io
import tifffile
from astropy.io import fits
from laboratory_files import NAMES, STACK, write_sample
from numpy.testing import assert_array_equal
from PIL import Image

import subrayleigh as sr


class Trap:
    """Unpickling this makes a file."""

    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return open, (self.path, "w")


@pytest.mark.parametrize("name", NAMES)
def test_each_format_gives_the_saved_values_as_float64_whatever_its_name(tmp_path, name):
    saved = write_sample(tmp_path / name)
    # MATLAB's version 4 has no signature.
    for path in (tmp_path / name, tmp_path / ("4.MAT" if name == "4.mat" else "renamed.dat")):
        (tmp_path / name).rename(path)
        values = sr.read_array(path)
        assert_array_equal(values, saved.astype(float), strict=True)
        assert values.flags.writeable


@pytest.mark.parametrize("name", ["a.npz", "packed.mat", "7.3.mat", "octave.mat", "a.xlsx"])
def test_any_format_may_be_gzipped(tmp_path, name):
    saved = write_sample(tmp_path / name)
    (tmp_path / "a.gz").write_bytes(gzip.compress((tmp_path / name).read_bytes()))
    assert_array_equal(sr.read_array(tmp_path / "a.gz"), saved)


def test_gzip_files_joined_end_to_end_are_read_whole(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"1\n2\n") + gzip.compress(b"3\n"))
    assert sr.read_array(tmp_path / "a.gz").tolist() == [1, 2, 3]


def test_a_pickle_is_never_loaded_and_does_not_hide_its_neighbour(tmp_path):
    trap = np.array(Trap(tmp_path / "sprung"))
    np.savez(tmp_path / "a.npz", metadata=trap, frames=STACK)
    np.save(tmp_path / "a.npy", trap)
    (tmp_path / "b.npy").write_bytes(pickle.dumps(trap))
    assert_array_equal(sr.read_array(tmp_path / "a.npz"), STACK)
    for name, key in (("a.npz", "metadata"), ("a.npy", None), ("b.npy", None)):
        with pytest.raises(ValueError, match="pickle, which is never loaded"):
            sr.read_array(tmp_path / name, key)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("name", ["a.npz", "a.mat", "a.npy", "images.fits", "table.fits"])
def test_several_arrays_need_a_key_and_a_misspelt_one_gets_a_suggestion(tmp_path, name):
    arrays = {"LIGHT": np.array([1.5, 2.5]), "DARK": np.array([3.0, 4.0])}
    records = np.rec.fromarrays(list(arrays.values()), names=list(arrays))
    path = tmp_path / name
    images = [fits.ImageHDU(array, name=key) for key, array in arrays.items()]
    {
        "a.npz": lambda: np.savez(path, **arrays),
        "a.mat": lambda: scipy.io.savemat(path, arrays),
        "a.npy": lambda: np.save(path, records),
        "images.fits": lambda: fits.HDUList([fits.PrimaryHDU(), *images]).writeto(path),
        "table.fits": lambda: fits.BinTableHDU(records).writeto(path),
    }[name]()
    assert sr.read_array(path, "DARK").tolist() == [3, 4]
    with pytest.raises(ValueError, match="Give one as key: 'LIGHT', 'DARK'"):
        sr.read_array(path)
    with pytest.raises(ValueError, match="Did you mean 'DARK'"):
        sr.read_array(path, "DRAK")


def test_an_index_picks_a_tiff_page_or_a_fits_extension(tmp_path):
    for page in (STACK[0], STACK[1, :2]):
        tifffile.imwrite(tmp_path / "a.tif", page, append=True)
        fits.append(tmp_path / "a.fits", page)
    for name in ("a.tif", "a.fits"):
        assert_array_equal(sr.read_array(tmp_path / name, 1), STACK[1, :2])
        for key in (None, 2):
            with pytest.raises(ValueError, match="key"):
                sr.read_array(tmp_path / name, key)


@pytest.mark.parametrize("options", [{"oned_as": "row"}, {"oned_as": "column"}, {"format": "4"}])
def test_a_matlab_row_or_column_is_a_vector(tmp_path, options):
    scipy.io.savemat(tmp_path / "a.mat", {"x": [1.5, 2.5, 3.5]}, **options)
    assert sr.read_array(tmp_path / "a.mat").tolist() == [1.5, 2.5, 3.5]


def test_a_matlab_variable_with_a_bad_data_tag_is_refused(tmp_path):
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, {"x": np.arange(5.0)})
    path.write_bytes(path.read_bytes().replace(struct.pack("II", 9, 40), struct.pack("II", 99, 40)))
    with pytest.raises(ValueError, match="is damaged"):
        sr.read_array(path)


def test_a_slash_picks_a_column_of_one_fits_table(tmp_path):
    def table(name, counts):
        columns = [
            fits.Column("NOTE", "3A", array=["a", "b"]),
            fits.Column("COUNTS", "J", array=counts, null=-1),
        ]
        return fits.BinTableHDU.from_columns(columns, name=name)

    path = tmp_path / "a.fits"
    fits.HDUList([fits.PrimaryHDU(), table("ONE", [5, -1]), table("TWO", [9, 8])]).writeto(path)
    for key in ("TWO/COUNTS", "/two/counts", "2/COUNTS", "TWO", 2):
        assert sr.read_array(path, key).tolist() == [9, 8]
    assert_array_equal(sr.read_array(path, "ONE/COUNTS"), [5, np.nan])
    for key in (None, "COUNTS"):
        with pytest.raises(ValueError, match=r"as key: 'ONE/COUNTS', 'TWO/COUNTS'\.$"):
            sr.read_array(path, key)


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
def test_a_field_is_found_by_a_name_in_any_script(tmp_path):
    records = np.array([(1.5, 2), (2.5, 3)], [("σ", "f8"), ("n", "i4")])
    np.save(tmp_path / "a.npy", records)
    np.savez(tmp_path / "a.npz", fit=records)
    assert sr.read_array(tmp_path / "a.npy", "σ").tolist() == [1.5, 2.5]
    assert sr.read_array(tmp_path / "a.npz", "fit/σ").tolist() == [1.5, 2.5]


def test_ten_million_positions_are_within_the_limit(tmp_path):
    np.savez_compressed(tmp_path / "a.npz", np.ones(10_000_000, dtype=np.int8))
    assert sr.read_array(tmp_path / "a.npz").sum() == 10_000_000


def _workbook(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", "<document/>")


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("a.npy", lambda path: np.save(path, [1j]), "real numbers, got the type complex128"),
        ("a.npy", lambda path: np.save(path, ["1"]), "real numbers"),
        ("a.npy", lambda path: np.save(path, []), "holds no values"),
        ("a.npy", lambda path: path.write_text("1 2 3 4 5 6"), "cannot be read as a .npy"),
        ("a.mat", lambda path: scipy.io.savemat(path, {"z": [1j]}), "got complex"),
        ("a.mat", lambda path: scipy.io.savemat(path, {"s": {"a": 1}}), "no variable of real"),
        ("a.mat", lambda path: path.write_bytes(b"MATLAB 7.3 MAT".ljust(124) + b"\0\2IM"), "-v7"),
        ("a.tif", lambda path: tifffile.imwrite(path, STACK[..., :3], photometric="rgb"), "colour"),
        ("a.png", lambda path: Image.new("RGB", (2, 2)).save(path), "colour"),
        ("a.png", lambda path: Image.new("LA", (2, 2)).save(path), "transparency"),
        ("a.png", lambda path: Image.new("1", (2, 2)).save(path), "1-bit"),
        ("a.jpg", lambda path: Image.new("L", (2, 2)).save(path), "JPEG"),
        ("a.mat", lambda path: path.write_bytes(b"Octave-1-L\0\1"), "Octave's own binary"),
        ("a.gz", lambda path: path.write_bytes(gzip.compress(b"")), "is empty"),
        ("a.txt.bz2", lambda path: np.savetxt(path, [1.0]), "Unpack it"),
        ("a.ods", _workbook, "save the numbers as CSV"),
    ],
)
def test_what_is_not_an_array_of_real_numbers_is_named(tmp_path, name, write, message):
    write(tmp_path / name)
    with pytest.raises(ValueError, match=message):
        sr.read_array(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "module"),
    [
        ("a.tif", "tifffile"),
        ("lzw.tif", "imagecodecs"),
        ("a.fits", "astropy.io.fits"),
        ("a.h5", "h5py"),
        ("7.3.mat", "h5py"),
        ("a.xlsx", "openpyxl"),
        ("a.png", "PIL.PngImagePlugin"),
    ],
)
def test_a_missing_library_names_its_extra(tmp_path, monkeypatch, name, module):
    write_sample(tmp_path / name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match="'data' extra"):
        sr.read_array(tmp_path / name)
