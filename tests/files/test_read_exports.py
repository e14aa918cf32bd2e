"""Instruments' text exports and workbooks give their numbers, and none of their settings."""

import datetime
import zipfile

import laboratory_files as files
import numpy as np
import openpyxl
import pytest

import subrayleigh as sr
from subrayleigh._files._tables._exports import BLOCK_CHARACTERS

TABLE = [[0.5, 507], [2, 514.5], [3, 521]]
ROWS = "0.5\t507\n2\t514.5\n3\t521\n"
ANDOR = (
    "Date and Time:                Mon Mar 2 10:00:00 2026\n"
    "Temperature (C):              -60\n"
    "Readout Mode:                 Full Vertical Binning\n\n"
    "SR303i:\n"
    "Wavelength (nm):              650.5\n"
)
PICOQUANT = "#PicoHarp 300  Histogram Data\n#channels per curve\n3\n#ns/channel\n0.004\t0.004\n"
EXPORTS = {
    "settings below": ROWS + "\n\n" + ANDOR,
    "settings right below": ROWS + ANDOR,
    "settings above": ANDOR + "\n\n" + ROWS,
    "settings right above": ANDOR + ROWS,
    "settings in cells": "Gain\t2\nExposure\t0.1\n\n" + ROWS + "\nTemperature\t-60\n",
    "a note below": ROWS + "\nExported by the bench program\n",
    "picoquant": PICOQUANT + "#counts\n" + ROWS,
    "data block": "[Header]\nPixels\t3\n7\t8\n[Data]\n" + ROWS + "[EndOfFile]\n",
    "sections after it": "[Data]\nx\tn\n[nm]\n" + ROWS + "[Calibration]\n0.5\t2\n",
    "ocean": "Pixels: 3\n>>>>>Begin Spectral Data<<<<<\n" + ROWS + ">>>>>End Spectral Data<<<<<",
    "becker and hickl": "  Title : a\n*BLOCK 1 Decay ( Time, Counts )\n" + ROWS + "*END\n",
    "end marker alone": ROWS + "END\n",
}


@pytest.fixture
def read(tmp_path):
    def read(text, key=None, encoding="utf-8"):
        (tmp_path / "a.asc").write_text(text, encoding, newline="")
        return sr.read_array(tmp_path / "a.asc", key).tolist()

    return read


@pytest.mark.parametrize("name", EXPORTS)
@pytest.mark.parametrize(("delimiter", "decimal"), ["\t.", ",.", ";,", " ."])
def test_an_export_gives_its_table_alone(read, name, delimiter, decimal):
    text = EXPORTS[name].replace(".", decimal).replace("\t", delimiter)
    assert read(text) == read(text.replace("\n", "\r\n"), encoding="utf-16") == TABLE
    assert read(text, 1) == [507, 514.5, 521]


@pytest.mark.parametrize("extra", [-40, -4, 0, 4, 40])
@pytest.mark.parametrize(("above", "below"), [("", "\n" + ANDOR), ("[Data]\n", "[End]\n5\n")])
def test_the_end_of_a_table_is_found_at_the_end_of_a_block(read, extra, above, below):
    count = (2 * BLOCK_CHARACTERS + extra) // 4
    assert read(above + "123\n" * count + below) == [123] * count


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROWS + "\n" + ANDOR + ROWS, "line 5"),
        (ROWS + "four\t528\n", "line 4, column 1"),
        ("1\n2\n\nn/a\n", "line 4, column 1"),
        ("1\n2\n\nabout 3\n", "line 4, column 1"),
        ("[Data]\n1\n2\noops\n3\n[End]\n", "line 4, column 1"),
        ("[Data]\n1\n[End]\n[Data]\n2\n", "line 4 starts a second block"),
        (2 * (PICOQUANT + "#counts\n" + ROWS), "line 11 starts a second block"),
    ],
)
def test_nothing_that_could_be_data_is_dropped_as_a_setting(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_a_column_is_named_on_either_side_of_the_start_marker(read):
    for top in ("x\tn\n[Data]\n", "[Data]\nx\tn\n"):
        assert read(top + ROWS + "[End]\n", "n") == [507, 514.5, 521]
        with pytest.raises(ValueError, match="line 4, column 2"):
            read(top + ROWS.replace("514.5", "?"))


def test_comments_between_rows_are_no_picoquant_labels(read):
    assert read("# run\n5\n# run\n6\n# counts\n7\n8\n") == [5, 6, 7, 8]


def test_an_empty_quoted_line_is_a_gap_below_a_title_and_a_missing_value_below_a_name(read):
    assert read('Bench report\n""\n111\n114\n') == [111, 114]
    for name, key in (("counts", None), ("raw counts", "raw counts"), ("position (nm)", None)):
        with pytest.raises(ValueError, match="line 2, column 1: the cell is empty"):
            read(f'{name}\n""\n111\n114\n', key)


def test_a_key_names_a_sheet_a_column_or_both(tmp_path):
    path, day = tmp_path / "a.xlsx", datetime.datetime(2026, 3, 2, 10)
    dark = [["when", "counts/s"], [day, 3], [day, 0.1 + 0.2]]
    light = [
        ["Run 3"],
        [],
        [None, "x", "counts/s"],
        *([None, *row] for row in TABLE),
        [],
        ["By: me"],
    ]
    files.workbook(path, notes=[["none"]], light=light, dark=dark)
    assert sr.read_array(path, "light").tolist() == TABLE
    assert sr.read_array(path, "x").tolist() == [0.5, 2, 3]
    for key in ("Dark/counts/s", "dark/1"):
        assert sr.read_array(path, key) == pytest.approx([3, 0.3], rel=1e-15)
    for key in (None, 1, "counts/s"):
        with pytest.raises(ValueError, match=r"several sheets.*: 'light', 'dark'\.$"):
            sr.read_array(path, key)
    with pytest.raises(ValueError, match="in the sheet 'dark': row 2, column 1: '2026-03-02"):
        sr.read_array(path, "dark")


@pytest.mark.parametrize(
    ("cell", "message"),
    [("=A1+1", "formula has no saved result"), ("#DIV/0!", "not a finite"), (True, "not a plain")],
)
def test_a_cell_without_a_number_is_refused_by_its_row(tmp_path, cell, message):
    files.workbook(tmp_path / "a.xlsx", data=[[1], [cell], [3]])
    with pytest.raises(ValueError, match=f"row 2, column 1: .*{message}"):
        sr.read_array(tmp_path / "a.xlsx")


def test_numbers_typed_as_text_are_read_unless_their_mark_is_in_doubt(tmp_path):
    files.workbook(tmp_path / "a.xlsx", data=[[0.5], ["-1,25"], ["2,125"]])
    assert sr.read_array(tmp_path / "a.xlsx").tolist() == [0.5, -1.25, 2.125]
    files.workbook(tmp_path / "a.xlsx", data=[[0.5], ["1.203"]])
    with pytest.raises(ValueError, match=r"row 2: .* a decimal mark or a thousands separator"):
        sr.read_array(tmp_path / "a.xlsx")
    assert sr.read_array(tmp_path / "a.xlsx", decimal=".").tolist() == [0.5, 1.203]


def test_a_last_column_of_remarks_is_left_out_and_one_of_numbers_never(read):
    assert read("x,n,notes\n1.5,2,run 3\n") == [1.5, 2]
    assert read("x,n,state\n1.5,2,ok\n3,4,\n5,6,dim\n") == [[1.5, 2], [3, 4], [5, 6]]
    for column in (["1mm", "2mm"], ["n/a", "n/a"], ["lost", "7"], ["lost", ""]):
        with pytest.raises(ValueError, match="line 2, column 2"):
            read("x,n\n" + "".join(f"0.5,{cell}\n" for cell in column))


def test_a_sheet_is_read_whole_with_its_formulas_results_whatever_it_declares(tmp_path):
    book = openpyxl.Workbook()
    for row in ([1.125, 2], ["3", "=2+2"]):
        book.active.append(row)
    book.create_sheet("old").append([9, 9])
    book["old"].sheet_state = "hidden"
    book.save(tmp_path / "b.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "b.xlsx") as old,
        zipfile.ZipFile(tmp_path / "a.xlsx", "w") as new,
    ):
        for name in old.namelist():
            text = old.read(name).replace(b'"A1:B2"', b'"A1"')
            new.writestr(name, text.replace(b"<v />", b"<v>4</v>").replace(b"<v/>", b"<v>4</v>"))
    for decimal in (None, ","):
        values = sr.read_array(tmp_path / "a.xlsx", decimal=decimal)
        np.testing.assert_array_equal(values, [[1.125, 2], [3, 4]])
