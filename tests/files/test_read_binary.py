"""Binary files come back as their own libraries wrote them, and bad ones are refused."""

import io
import pickle
import struct
import sys
import zipfile

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_array_equal

import subrayleigh as sr

tifffile = pytest.importorskip("tifffile")
fits = pytest.importorskip("astropy.io.fits")

STACK = np.random.default_rng(0).integers(0, 2**16, size=(2, 5, 6)).astype(np.uint16)

WRITERS = {
    "a.npy": np.save,
    "big-endian.npy": lambda path, a: np.save(path, np.asfortranarray(a.astype(">f4"))),
    "a.npz": lambda path, a: np.savez(path, frames=a, note="text"),
    "packed.npz": lambda path, a: np.savez_compressed(path, a),
    "a.mat": lambda path, a: scipy.io.savemat(path, {"note": "text", "frames": a}),
    "packed.mat": lambda path, a: scipy.io.savemat(path, {"s": "x", "f": a}, do_compression=True),
    "a.tif": tifffile.imwrite,
    "plain.tif": lambda path, a: tifffile.imwrite(path, a, metadata=None),
    "packed.tiff": lambda path, a: tifffile.imwrite(path, a, compression="zlib"),
    "imagej.tif": lambda path, a: tifffile.imwrite(path, a, imagej=True),
    "appended.tif": lambda path, a: [tifffile.imwrite(path, page, append=True) for page in a],
    "a.fits": fits.writeto,
    "packed.fits": lambda path, a: fits.CompImageHDU(a).writeto(path),
}


class Trap:
    """Unpickling this makes a file."""

    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return open, (self.path, "w")


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_saved_values_as_float64_whatever_its_name(tmp_path, name):
    WRITERS[name](tmp_path / name, STACK)
    for path in (tmp_path / name, tmp_path / "renamed.dat"):
        (tmp_path / name).rename(path)
        values = sr.read_array(path)
        assert_array_equal(values, STACK.astype(float), strict=True)
        assert values.flags.writeable


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_short_is_refused_or_loses_nothing(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path, STACK)
    data = path.read_bytes()
    outcomes = []
    for size in np.linspace(4, len(data) - 1, 12).astype(int):
        path.write_bytes(data[:size])
        try:
            outcomes.append(np.array_equal(sr.read_array(path), STACK))
        except ValueError as error:
            outcomes.append(str(error).startswith(f"{path}: "))
    assert all(outcomes)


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


def test_a_declared_size_over_the_limit_is_refused_before_any_data_is_read(tmp_path):
    """These files are tiny: only their headers claim a hundred million values."""
    side = 10_000
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (side, side)}
    )
    (tmp_path / "a.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile(tmp_path / "a.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x.npy", header.getvalue())
    mat = tmp_path / "a.mat"
    scipy.io.savemat(mat, {"x": STACK[0, :3]})
    mat.write_bytes(
        mat.read_bytes().replace(struct.pack("ii", 3, 6), struct.pack("ii", side, side))
    )
    tifffile.imwrite(tmp_path / "a.tif", STACK[0], compression="zlib", metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as file:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            file.pages[0].tags[tag].overwrite(side)
    cards = {"SIMPLE": True, "BITPIX": 8, "NAXIS": 2, "NAXIS1": side, "NAXIS2": side}
    fits.Header(cards).tofile(tmp_path / "a.fits")
    for suffix in ("npy", "npz", "mat", "tif", "fits"):
        with pytest.raises(ValueError, match="100,000,000 values, and the limit is 50,000,000"):
            sr.read_array(tmp_path / f"a.{suffix}")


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
        ("a.txt.bz2", lambda path: np.savetxt(path, [1.0]), "Unpack it"),
        ("a.ods", _workbook, "save the numbers as CSV"),
    ],
)
def test_what_is_not_an_array_of_real_numbers_is_named(tmp_path, name, write, message):
    write(tmp_path / name)
    with pytest.raises(ValueError, match=message):
        sr.read_array(tmp_path / name)


@pytest.mark.parametrize(("name", "module"), [("a.tif", "tifffile"), ("a.fits", "astropy.io.fits")])
def test_a_missing_library_names_its_extra(tmp_path, monkeypatch, name, module):
    WRITERS[name](tmp_path / name, STACK)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match="'data' extra"):
        sr.read_array(tmp_path / name)
