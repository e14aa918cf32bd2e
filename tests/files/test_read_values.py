"""What a format says of its values is honoured, whatever the state of the process."""

import csv
import io
import logging
import warnings
import zipfile

import h5py
import laboratory_files as files
import numpy as np
import pytest
import scipy.io
import tifffile
from astropy.io import fits
from laboratory_files import IMAGE, NAMES, STACK, write_sample
from numpy.testing import assert_array_equal
from PIL import Image

import subrayleigh as sr
from subrayleigh._files._tables import _blocks, _exports

SMALL = np.array([[0, 1, 2], [3, 2, 0]], np.uint8)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.mat"


def edit(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


@pytest.mark.parametrize(
    ("curve", "stored", "true"),
    [
        ({"cf": 0, "c0": -32768.0, "c1": 1.0}, [32766, 32768, 32770], [-2, 0, 2]),
        ({"cf": 1, "c0": 1, "c1": 0.5, "c2": 2}, [0, 2, 300], [1, 10, 180151]),
        ({"cf": 0, "c0": -1, "c1": 1, "zeroclip": True}, [0, 1, 5], [0, 0, 4]),
    ],
)
def test_imagejs_calibration_is_applied(path, curve, stored, true):
    tifffile.imwrite(path, np.array([[stored]] * 2, np.uint16), imagej=True, metadata=curve)
    assert sr.read_array(path).tolist() == [[true]] * 2
    assert sr.read_array(path, 1).tolist() == [true]


def test_a_calibration_that_is_no_polynomial_is_refused(path):
    tifffile.imwrite(path, IMAGE, imagej=True, metadata={"cf": 7, "c0": 1.0, "c1": 1.0})
    with pytest.raises(ValueError, match="calibration curve 7"):
        sr.read_array(path)


@pytest.mark.parametrize("kind", ["TIFF", "PNG"])
def test_a_palette_gives_the_levels_that_the_picture_shows(path, kind):
    picture = Image.frombytes("P", (3, 2), SMALL.tobytes())
    picture.putpalette(np.repeat([200, 7, 90, 0], 3).tolist())
    picture.save(path, kind)
    assert sr.read_array(path).tolist() == [[200, 7, 90], [0, 90, 200]]
    picture.putpalette(list(range(50, 62)))
    picture.save(path, kind)
    with pytest.raises(ValueError, match="is a colour image"):
        sr.read_array(path)
    assert_array_equal(sr.read_array(path, select={"color": 1}), 51 + 3 * SMALL)


def test_a_table_that_only_tints_the_display_leaves_the_values(path):
    fire = np.random.default_rng(0).integers(0, 2**16, (3, 256)).astype(np.uint16)
    green = np.outer([0, 257, 0], np.arange(256)).astype(np.uint16)
    for options in ({"colormap": fire, "imagej": True}, {"colormap": green}):
        tifffile.imwrite(path, SMALL, **options)
        assert_array_equal(sr.read_array(path), SMALL)
    tifffile.imwrite(path, SMALL, photometric="miniswhite")
    with pytest.warns(UserWarning, match="0 is white"):
        assert_array_equal(sr.read_array(path), SMALL)


@pytest.mark.parametrize("unit", [fits.PrimaryHDU, fits.CompImageHDU])
@pytest.mark.parametrize(
    ("kind", "blank"), [("u2", -32768), ("i2", 0), ("u1", 0), ("u4", -(2**31))]
)
def test_blank_is_nan_for_any_type(path, unit, kind, blank):
    image = unit(SMALL.astype(kind))
    image.header["BLANK"] = blank
    image.writeto(path)
    assert_array_equal(sr.read_array(path), np.where(SMALL, SMALL, np.nan))


def test_fits_scales_keep_every_digit(path):
    fits.writeto(path, SMALL.astype(np.uint64))
    assert_array_equal(sr.read_array(path), SMALL)
    image = fits.PrimaryHDU(SMALL.astype(np.int16))
    image.header.update(BSCALE=0.25, BZERO=1e9)
    image.writeto(path, overwrite=True)
    assert_array_equal(sr.read_array(path), SMALL / 4 + 1e9)


@pytest.mark.parametrize(
    ("table", "form", "null"),
    [(fits.TableHDU, "I6", "-99"), (fits.TableHDU, "F6.1", "-99.0"), (fits.BinTableHDU, "J", -99)],
)
def test_a_null_in_a_fits_column_is_nan(path, table, form, null):
    column = fits.Column("N", form, array=np.array([12, -99, 0]), null=null)
    table.from_columns([column]).writeto(path, checksum=True)
    assert_array_equal(sr.read_array(path), [12, np.nan, 0])


@pytest.mark.parametrize("unit", [fits.PrimaryHDU, fits.CompImageHDU, fits.BinTableHDU])
def test_fits_checksums_are_tested(path, unit):
    values = np.arange(100, 140, dtype=np.int16)
    data = np.rec.fromarrays([values], names="N") if unit is fits.BinTableHDU else values
    written = unit(data)
    written.header["OBSERVER"] = "Ada"
    written.writeto(path, checksum=True)
    assert_array_equal(sr.read_array(path), values)
    edit(path, b"Ada", b"Eve")
    with pytest.warns(UserWarning, match="header changed after its CHECKSUM"):
        assert_array_equal(sr.read_array(path), values)
    damaged = bytearray(path.read_bytes())
    damaged[-2870] ^= 1
    path.write_bytes(damaged)
    with pytest.raises(ValueError, match="do not match their DATASUM"):
        sr.read_array(path)


def test_a_cameras_liberties_with_fits_raise_no_warning(path):
    fits.writeto(path, IMAGE, fits.Header({"TEMP": "-70 oC", "GAIN": 2}))
    edit(path, b"oC", b"\xb0C")
    edit(path, b"GAIN    =", b"gain is  ")
    path.write_bytes(path.read_bytes()[: 2880 + IMAGE.nbytes])
    assert_array_equal(sr.read_array(path), IMAGE)


@pytest.mark.parametrize("kind", ["4", "5", "packed", "octave"])
def test_the_last_variable_of_a_name_counts(path, kind):
    def saved(**variables):
        if kind == "octave":
            files.octave_text(path, variables)
        else:
            version = "4" if kind == "4" else "5"
            scipy.io.savemat(path, variables, format=version, do_compression=kind == "packed")
        return path.read_bytes()

    first, last = saved(n=np.ones((4, 4)), t=0.5), saved(n=np.array([7.0, 8.0]))
    path.write_bytes(first + last[128 if kind in ("5", "packed") else 0 :])
    assert sr.read_array(path).tolist() == sr.read_array(path, "n").tolist() == [7, 8]


def test_a_later_struct_takes_the_place_of_all_fields_and_later_damage_of_none(path):
    files.matlab_5(path, {"run": {"old": IMAGE}})
    first = path.read_bytes()
    files.matlab_5(path, {"run": {"new": SMALL}})
    path.write_bytes(first + path.read_bytes()[128:])
    with pytest.raises(ValueError, match="no variable 'run/old'"):
        sr.read_array(path, "run/old")
    path.write_bytes(first + b"cut")
    assert_array_equal(sr.read_array(path, "run/old"), IMAGE)


def test_chunks_that_were_never_written_are_nan(path):
    with h5py.File(path, "w") as file:
        data = file.create_dataset("x", (5, 3), "u2", chunks=(2, 2), compression="gzip")
        data[:2], data[4, 2] = 0, 9
    with pytest.warns(UserWarning, match="3 of the 6 chunks of the dataset 'x' were never"):
        values = sr.read_array(path)
    assert_array_equal(values, [[0] * 3] * 2 + [[np.nan] * 3] * 2 + [[np.nan, np.nan, 9]])


def sheet(path, cells, recalculate):
    """A workbook with these cells down one column, and an extension that openpyxl warns of."""
    files.workbook(path, data=[[1]])
    with zipfile.ZipFile(path) as old:
        members = {name: old.read(name).decode() for name in old.namelist()}
    members["xl/worksheets/sheet1.xml"] = (
        '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>'
        + "".join(f"<row>{cell}</row>" for cell in cells)
        + '</sheetData><extLst><ext uri="{CCE6A557-97BC-4B89-ADB6-D9C93CAAB3DF}"/></extLst>'
        "</worksheet>"
    )
    with zipfile.ZipFile(path, "w") as new:
        for name, text in members.items():
            new.writestr(name, text if recalculate else text.replace('fullCalcOnLoad="1"', ""))


def test_a_formula_counts_only_if_it_was_calculated(path):
    zero, five = (f"<c><f>B1</f><v>{result}</v></c>" for result in (0, 5))
    empty, typed = '<c t="str"><f>""</f><v/></c>', '<c t="inlineStr"><is><r><t>7</t></r></is></c>'
    sheet(path, [zero, typed, empty], recalculate=False)
    assert sr.read_array(path).tolist() == [0, 7]
    sheet(path, [zero, five, empty], recalculate=True)
    assert sr.read_array(path).tolist() == [0, 5]
    sheet(path, [typed, zero, zero], recalculate=True)
    with pytest.raises(ValueError, match="row 2, column 1: its formula has no saved result"):
        sr.read_array(path)


@pytest.mark.parametrize("encoding", ["ascii", "utf-16-le", "utf-16"])
def test_nul_padding_is_no_part_of_a_cell(path, encoding):
    text = "Device: A1" + "\0" * 255 + "\r\nx\0\0\0;n\0\r\n1\0\0;20\r\n\x002;30\r\n" + "\0" * 5000
    path.write_bytes(text.encode(encoding))
    assert sr.read_array(path).tolist() == [[1, 20], [2, 30]]
    assert sr.read_array(path, "x").tolist() == [1, 2]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"10\n2\x003\n40\n", "line 2, column 1"),
        (b"10\n2" + bytes(4096) + b"\n40\n", "line 2 has a long run of NUL"),
        (np.arange(1, 999, dtype="<u4").tobytes(), "is not text"),
    ],
    ids=["within a number", "lost rows", "binary"],
)
def test_nuls_that_are_no_padding_are_refused(path, data, message):
    path.write_bytes(data)
    with pytest.raises(ValueError, match=message):
        sr.read_array(path.rename(path.with_suffix(".txt")))


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("block", [30, 2**18])
def test_a_quoted_cell_may_hold_line_breaks(path, monkeypatch, delimiter, block):
    for module in (_blocks, _exports):
        monkeypatch.setattr(module, "BLOCK_CHARACTERS", block)
    notes = ["one\ntwo", 'a "b"\n\n2 mW, dim', "plain", "last\n"] * 3
    text = io.StringIO()
    rows = [["mode\n0", "rest", "note"], *([900 + i, i, note] for i, note in enumerate(notes))]
    csv.writer(text, delimiter=delimiter).writerows(rows)
    path.write_bytes(text.getvalue().encode())
    assert sr.read_array(path).tolist() == [[900 + i, i] for i in range(12)]
    assert sr.read_array(path, "mode 0").tolist() == list(range(900, 912))
    path.write_bytes((text.getvalue() + delimiter.join(["9", "n/a", "x"])).encode())
    with pytest.raises(ValueError, match=f"line {text.getvalue().count(chr(10)) + 1}, column 2"):
        sr.read_array(path)


def test_a_stray_quote_swallows_no_row(path):
    path.write_text('# a "lens\na,b,note\n1,2,5" lens\n3,4,6"\n')
    assert sr.read_array(path).tolist() == [[1, 2], [3, 4]]
    path.write_text('a,b,note\n1,2,dim\n3,4,"\n5,6,"\n')
    with pytest.raises(ValueError, match="line 3 opens a quote that takes in"):
        sr.read_array(path)


@pytest.mark.parametrize("name", NAMES)
def test_a_reader_leaves_the_warning_filters_alone(tmp_path, monkeypatch, name):
    write_sample(tmp_path / name)
    sr.read_array(tmp_path / name)  # Libraries add filters of their own as they are imported.
    with monkeypatch.context() as patch:
        for function in ("catch_warnings", "simplefilter", "filterwarnings"):
            patch.delattr(warnings, function)
        sr.read_array(tmp_path / name)


@pytest.mark.parametrize("options", [{"metadata": None}, {"imagej": True}, {}, {"tile": (16, 16)}])
def test_a_cut_tiff_is_refused_with_logging_turned_off(path, monkeypatch, options):
    monkeypatch.setattr(logging.getLogger("tifffile"), "disabled", True)
    stack = np.concatenate([STACK] * 3)
    tifffile.imwrite(path, stack, photometric="minisblack", **options)
    with tifffile.TiffFile(path) as file:
        ends = [page.offset + step for page in file.pages[1:] for step in (0, 1, 30)]
        ends.append(file.pages[-1].dataoffsets[0] + 9)
    whole = path.read_bytes()
    for end in ends:
        path.write_bytes(whole[:end])
        with pytest.raises(ValueError, match="may be damaged"):
            sr.read_array(path)


def test_a_tiff_tile_that_was_never_written_is_refused(path):
    tiles = iter([np.ones((16, 16), np.uint8), None])
    tifffile.imwrite(path, tiles, shape=(16, 32), dtype="u1", tile=(16, 16))
    with pytest.raises(ValueError, match="never written"):
        sr.read_array(path)
