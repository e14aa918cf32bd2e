"""Text as people save it gives the clean result, or a message that names the line and the cause."""

import codecs
import contextlib
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from numpy.testing import assert_array_equal

import subrayleigh as sr
from subrayleigh._files import _common

X, COUNTS = [-1.25, 0.5, 2.125], [1203, 12, 45000]
TABLE = np.column_stack([X, COUNTS])
CLEAN = "x,counts\n-1.25,1203\n0.5,12\n2.125,45000\n"
QUICK = settings(max_examples=150, deadline=None, derandomize=True, database=None)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "data.csv"

    def read(text, key=None, **options):
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return sr.read_array(path, key, **options)

    return read


SAME_TABLE = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page in a comment": ("# in µm\n" + CLEAN).encode("cp1252"),
    "windows endings": CLEAN.replace("\n", "\r\n"),
    "old mac endings": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "no last ending": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "    "),
    "comma and space": CLEAN.replace(",", ", "),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": 'x,counts\n"-1,25",1203\n"0,5",12\n"2,125",45000\n',
    "all quoted": '"x","counts"\n"-1.25","1203"\n"0.5","12"\n"",""\n"2.125","45000"\n',
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Run 3, in the evening\n\n" + CLEAN,
    "export details": "Exposure,0.1\nDate,2024-05-01\nGain:,2\n\n" + CLEAN,
    "units": CLEAN.replace("counts\n", "counts\nµm,-\n"),
    "group names": "stage,detector\n" + CLEAN,
    "header in a comment": "# " + CLEAN,
    "comments": "% a\nx,counts\n-1.25,1203 # b\n// c\n0.5,12\n  # 7,8\n2.125,45000\n",
    "empty rows": CLEAN.replace("12\n", "12\n\n   \n,\n") + ",\n,\n\n",
    "empty last column": CLEAN.replace("\n", ",\n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "typographic minus": CLEAN.replace("-", "−"),
    "exponents": "x,counts\n-125E-2,1.203e+03\n.5,+12.\n2.125,4.5E4\n",
}


@pytest.mark.parametrize("name", SAME_TABLE)
def test_each_way_of_saving_a_table_gives_the_same_numbers(read, name):
    assert_array_equal(read(SAME_TABLE[name]), TABLE, strict=True)
    assert read(SAME_TABLE[name], "x").tolist() == X
    assert read(SAME_TABLE[name], "Counts").tolist() == COUNTS


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("7", [7]),
        ("1\n2\n3\n", [1, 2, 3]),
        ("1,2,3\n", [1, 2, 3]),
        ("1 2\n3 4\n", [[1, 2], [3, 4]]),
        ("position (µm)\n1.5\n\n2.5\n", [1.5, 2.5]),
        ("Photons of run 3, raw\n1.5\n2.5\n", [1.5, 2.5]),
        ('A title\n""\nx\n1.5\n2.5\n', [1.5, 2.5]),
        ("gain = 2\n1.5\n2.5\n", [1.5, 2.5]),
        ("Exposure,0.1\n1,2,3,4\n", [1, 2, 3, 4]),
        ("Channel 0,Channel 1\n9871,129\n", [9871, 129]),
        ("x (µm)   raw value\n1.5   2\n", [1.5, 2]),
        ("1,5\n-0,25\n3\n", [1.5, -0.25, 3]),
        ('"1,5"\n"2,25"\n', [1.5, 2.25]),
        ("1.125\n2.250\n", [1.125, 2.25]),
        ("0\t1.125\n1\t2.250\n", [[0, 1.125], [1, 2.25]]),
        ("1.125\t12\n2.250\t1203\n", [[1.125, 12], [2.25, 1203]]),
        ("1\n2\n\ufeff3\n", [1, 2, 3]),
    ],
)
def test_one_row_or_column_is_a_vector_and_all_else_a_matrix(read, text, expected):
    assert read(text).tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("0.5", ""), "line 3, column 1: the cell is empty"),
        (CLEAN.replace("1203", ""), "line 2, column 2: the cell is empty"),
        (CLEAN.replace("-1.25", "NaN"), "line 2, column 1: 'NaN' is not a finite"),
        (CLEAN.replace("0.5", "1e999"), "line 3, column 1: '1e999' is not a finite"),
        (CLEAN.replace("-1.25", "#DIV/0!"), "line 2, column 1: '#DIV/0!' is not a finite"),
        (CLEAN.replace("-1.25", "about 1"), "line 2, column 1: 'about 1' is not a plain"),
        (CLEAN.replace("0.5", "1_0"), "line 3, column 1: '1_0' is not a plain"),
        (CLEAN.replace("45000", '"45,000"'), "line 4, column 2: .* thousands separator"),
        (CLEAN.replace("45000", "45,000"), "line 4 does not fit the table's width of 2"),
        (CLEAN.replace("0.5,12", "0.5"), "line 3 does not fit the table's width of 2"),
        (CLEAN + "oops,again\n1,2\n", "line 5, column 1: 'oops'"),
        ("x,y\n1,5,2,25\n", "line 1 names 2 columns, but line 2 has 4"),
        ("x;y\n1,5;2\n2.5;3\n", "line 3, column 1: '2.5' has the decimal mark '.'"),
        ("x;y\n1;1.203\n2;12\n", "line 2, column 2: .* decimal mark or a thousands"),
        ("1\t1,203\n2\t12\n", "line 1, column 2: .* decimal mark or a thousands"),
        ("12\n45.000\n", "line 2, column 1: .* decimal mark or a thousands"),
        ("887\n1.057\n", "line 2, column 1: .* decimal mark or a thousands"),
        ("111\t1.214\t108\n", "line 1, column 2: .* decimal mark or a thousands"),
        ("x\n1,5\n2,25\n", "line 2: the comma in '1,5' may part columns"),
        ("Position, µm\n1,5\n2,25\n", "line 2: the comma in '1,5' may part columns"),
        ("1,203,456\n2,104,332\n", "line 1: the comma in '1,203,456' may part columns"),
        ("1 203\n45 000\n", "line 1, column 1: .* thousands separator"),
        ("1\xa0203\n45\xa0100\n", "line 1, column 1: .* thousands separator"),
        ("#N/A\n1\n2\n", "line 1, column 1: '#N/A'"),
        ("x\n(1.25)\n1\n2\n", r"line 2, column 1: '\(1.25\)'"),
        ("x\n1.25-\n1\n2\n", "line 2, column 1: '1.25-'"),
        ("x\nabout 1.25\n1\n2\n", "line 2, column 1: 'about 1.25'"),
        ('x\n1\n""\n2\n', "line 3, column 1: the cell is empty"),
        ("1.5mm\n2.5mm\n", "no row of plain numbers near its top: line 1"),
        ("x,counts\n", "no row of plain numbers near its top: line 1"),
        ("# nothing\n\n", "holds no numbers"),
        ("", "is empty"),
        (b"\x01\x00\x00\x00\x07" * 50, "is not text"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_line_and_cause(read, text, message):
    with pytest.raises(ValueError, match=f"data.csv: .*{message}"):
        read(text)


def test_decimal_settles_what_a_comma_means(read):
    assert read("1,5\n2,25\n", decimal=",").tolist() == [1.5, 2.25]
    assert read("1,5\n2,25\n", decimal=".").tolist() == [[1, 5], [2, 25]]
    assert read("1,125;2,250\n", decimal=",").tolist() == [1.125, 2.25]


def test_a_point_far_below_whole_numbers_is_judged_like_one_at_the_top(read):
    dark = "111\n" * 100_000
    with pytest.raises(ValueError, match=r"line 100001, column 1: .* or a thousands separator"):
        read(dark + "1.057\n")
    assert read(dark + "1.057\n", decimal=".")[-1] == 1.057
    assert read(dark + "1.057\n0.5\n")[-2:].tolist() == [1.057, 0.5]


def test_a_key_ignores_whatever_the_other_columns_hold(read):
    text = 'time,counts,note\n2024-05-01 12:00,5,\n2024-05-01 12:01,7,"dim, #2"\nlater,9,n/a\n'
    assert read(text, "counts").tolist() == read(text, 1).tolist() == [5, 7, 9]


def test_an_open_quote_in_a_note_swallows_no_rows(read):
    assert read('n,note\n1,a\n2,"b\n3,c\n4,d\n', "n").tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("text", "key", "message"),
    [
        (CLEAN, "cuonts", "no column 'cuonts'. Did you mean 'counts'"),
        (CLEAN, 2, "key must be a column from 0 to 1, got 2"),
        ("1.5,2\n", "x", "no header above line 1"),
        ("x,x\n1,2\n", "x", "line 1 has 2 columns named 'x'"),
        ("µm,n\n1,2\n".encode("cp1252"), "µm", "not UTF-8"),
        (CLEAN + "Total,46215\n", "counts", "line 5 looks like a summary"),
        (CLEAN.replace("45000", "45,000"), "counts", "line 4 does not fit"),
        ("name,n\nA,1\nB,x\nC,3\n", "n", "line 3, column 2: 'x'"),
        ("Exposure,0.1\n1.5,2\n2.5,3\n", 1, "line 1, column 1: 'Exposure'"),
    ],
)
def test_a_key_never_picks_up_what_is_not_its_column(read, text, key, message):
    with pytest.raises(ValueError, match=message):
        read(text, key)


def test_a_long_file_is_read_exactly_and_a_late_fault_has_its_line(read):
    values = np.random.default_rng(0).normal(size=60_000).tolist()
    lines = ["x", *map(repr, values)]
    lines.insert(30_000, "# a pause")
    assert read("\r\n".join(lines)).tolist() == values
    lines[54_320] = "nan"
    with pytest.raises(ValueError, match="line 54321, column 1"):
        read("\r\n".join(lines))


def test_a_row_longer_than_a_block_is_read_whole(read):
    values = np.random.default_rng(1).normal(size=30_000).tolist()
    assert read(",".join(map(repr, values))).tolist() == values


def test_text_over_the_byte_limit_is_refused_unread(tmp_path):
    path = tmp_path / "big.txt"
    path.write_text("1\n")
    os.truncate(path, 2**30 + 1)
    with pytest.raises(ValueError, match="limit for such text is 1,073,741,824"):
        sr.read_array(path)
    path.unlink()


@pytest.mark.parametrize("separator", ["\n", "\r", ",", " "])
def test_text_with_too_many_values_is_refused(read, monkeypatch, separator):
    monkeypatch.setattr(_common, "MAX_VALUES", 100)
    assert read(separator.join(["1.5"] * 100)).size == 100
    with pytest.raises(ValueError, match="the limit is 100"):
        read(separator.join(["1.5"] * 101))


def test_bad_arguments_are_named(read, tmp_path):
    with pytest.raises(TypeError, match=r"path must be .* got 3"):
        sr.read_array(3)
    with pytest.raises(TypeError, match=r"key must be .* got 1\.5"):
        read(CLEAN, 1.5)
    with pytest.raises(ValueError, match=r"decimal must be .* got ';'"):
        read(CLEAN, decimal=";")
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        sr.read_array(tmp_path / "absent.csv")
    with pytest.raises(IsADirectoryError):
        sr.read_array(tmp_path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_and_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ValueError, match="not an ordinary file"):
        sr.read_array(tmp_path / "pipe")


@QUICK
@given(
    table=hnp.arrays(
        float,
        hnp.array_shapes(min_dims=2, max_dims=2, max_side=4),
        elements=st.floats(allow_nan=False, allow_infinity=False) | st.integers(-999, 999),
    ),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    spec=st.sampled_from(["", ".17g", ".18e"]),
    above=st.sampled_from(["", "A title\n\n", "# note\n"]),
    header=st.booleans(),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_saved_table_comes_back_exactly_or_is_called_ambiguous(
    read, table, marks, spec, above, header, ending, encoding
):
    delimiter, decimal = marks
    rows = [[format(value, spec).replace(".", decimal) for value in row] for row in table.tolist()]
    rows = [list("abcd"[: table.shape[1]])] * header + rows
    text = above + "".join(delimiter.join(row) + "\n" for row in rows)
    data = text.replace("\n", ending).encode(encoding)
    expected = np.atleast_1d(table.squeeze())
    assert_array_equal(read(data, decimal=decimal), expected, strict=True)
    try:
        outcome = read(data).tolist()
    except ValueError as error:
        outcome = str(error)
    assert outcome == expected.tolist() or "Give decimal=" in outcome


@QUICK
@given(
    text=st.text('0123456789.,;-e# \t\n\n"xN/A|\xa0', max_size=40),
    key=st.sampled_from([None, 0, 1, "x"]),
)
def test_any_text_gives_finite_numbers_or_a_refusal_that_names_the_file(read, text, key):
    with contextlib.suppress(_common.ContentError):
        values = read(text, key)
        assert values.size > 0
        assert np.isfinite(values).all()
