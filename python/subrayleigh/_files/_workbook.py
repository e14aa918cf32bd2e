"""Excel workbooks. A sheet is written out as text, and read by the rules for any other table."""

from __future__ import annotations

import contextlib
import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._common._checks import FloatArray, optional, show
from ._cells import NO_RESULT, NUMBER, THOUSANDS
from ._common import ContentError, Key, check_size, check_unpacked, decoding, listing
from ._numpy_files import check_packing
from ._table import parse_table

_MAX_ROWS = 2**20
#: A sheet with no number in this many rows is taken to hold notes.
_TOP_ROWS = 1000
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
#: Stands for the decimal mark of a true number, until that of the numbers typed as text is known.
_POINT = "\0"
_TYPED = re.compile(r"(?<![^\t\n])[-+−]?[0-9]*+([.,])[0-9]++(?:[eE][-+]?[0-9]++)?(?![^\t\n])")
_SAVE_AS_CSV = "Delete any unused rows and columns, or save the numbers as CSV."


def is_workbook(path: Path) -> bool:
    with decoding("a .npz or .xlsx file"), zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def read_workbook(path: Path, key: Key, decimal: str | None) -> FloatArray:
    openpyxl = optional("openpyxl", "data")
    with decoding("an Excel workbook"), contextlib.ExitStack() as stack:

        def opened(results: bool) -> Any:
            # Given a path, openpyxl would judge the file by its ending.
            stream = stack.enter_context(path.open("rb"))
            book = openpyxl.load_workbook(
                stream, read_only=True, data_only=results, keep_links=False
            )
            return stack.enter_context(contextlib.closing(book))

        has_formulas, listed_rows = _survey(path)
        sheet, column = _choose(opened(results=True).worksheets, key)
        formulas = _rows(opened(results=False)[sheet.title]) if has_formulas else None
        text = _as_text(_rows(sheet), formulas, listed_rows)
    try:
        decimal = decimal or _typed_mark(text)
        return parse_table(io.StringIO(text.replace(_POINT, decimal)), column, decimal, "\t")
    except ContentError as error:
        message = re.sub(r"\bline\b", "row", str(error))
        raise ContentError(f"in the sheet {show(sheet.title)}: {message}") from None


def _survey(path: Path) -> tuple[bool, int]:
    """Whether any cell has a formula, and how many rows the longest sheet lists."""
    has_formulas, most = False, 0
    with zipfile.ZipFile(path) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), _SAVE_AS_CSV)
        for member in archive.infolist():
            check_packing(member)
            rows, tail = 0, b""
            with archive.open(member) as stream:
                while "sheet" in member.filename and (block := stream.read(2**20)):
                    has_formulas = has_formulas or bool(_FORMULA.search(tail + block))
                    rows, tail = rows + block.count(b"row>"), block[-20:]
            most = max(most, rows)
    return has_formulas, most


def _choose(sheets: list[Any], key: Key) -> tuple[Any, Key]:
    """The sheet, and the key of the column in it."""
    if not sheets:
        raise ContentError(
            "has no sheet of cells, or is a Strict Open XML file. Save it as a plain .xlsx."
        )
    if isinstance(key, str):
        name, slash, column = key.partition("/")
        named = [sheet for sheet in sheets if sheet.title.casefold() == name.casefold()]
        if named:
            return named[0], int(column) if column.isdecimal() else column if slash else None
    if len(sheets) == 1:
        return sheets[0], key
    filled = [sheet for sheet in sheets if _has_numbers(sheet)]
    filled = [sheet for sheet in filled if sheet.sheet_state == "visible"] or filled
    if not filled:
        raise ContentError(f"has no numbers in its sheets: {listing(s.title for s in sheets)}.")
    if isinstance(key, str):
        headed = [sheet for sheet in filled if _has_header(sheet, key)]
        filled = headed or filled
    if len(filled) > 1:
        raise ContentError(
            "holds several sheets. Give one as key, or 'sheet/column': "
            f"{listing(sheet.title for sheet in filled)}."
        )
    return filled[0], key


def _top_cells(sheet: Any) -> Iterator[Any]:
    rows = itertools.islice(_rows(sheet), _TOP_ROWS)
    return (cell for row in rows for cell in row[:500] if cell is not None)


def _has_numbers(sheet: Any) -> bool:
    return any(NUMBER.fullmatch(str(cell).strip()) for cell in _top_cells(sheet))


def _has_header(sheet: Any, name: str) -> bool:
    return any(str(cell).strip().casefold() == name.casefold() for cell in _top_cells(sheet))


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    """Some programs declare a smaller sheet than they write, so the declaration is ignored."""
    check_size([sheet.max_row or 1, sheet.max_column or 1], _SAVE_AS_CSV)
    sheet.reset_dimensions()
    rows: Iterator[tuple[Any, ...]] = sheet.iter_rows(values_only=True)
    return rows


def _as_text(
    rows: Iterator[tuple[Any, ...]],
    formulas: Iterator[tuple[Any, ...]] | None,
    listed_rows: int,
) -> str:
    lines: list[tuple[str, int]] = []
    width = 0
    for number, row in enumerate(rows, start=1):
        if number > _MAX_ROWS:
            raise ValueError("a sheet has more rows than Excel allows")
        check_size([max(number, listed_rows), max(len(row), width)], _SAVE_AS_CSV)
        # A formula without a result must not pass for an empty row.
        sources = next(formulas) if formulas else row
        cells = [
            NO_RESULT if cell is None and source is not None else _cell_text(cell)
            for cell, source in zip(row, sources, strict=True)
        ]
        while cells and not cells[-1]:
            cells.pop()
        width = max(width, len(cells))
        lines.append(("\t".join(cells), len(cells)))
    return "".join(line + "\t" * (width - max(count, 1)) + "\n" for line, count in lines)


def _cell_text(cell: Any) -> str:
    if cell is None:
        return ""
    if type(cell) in (int, float):
        return repr(cell).replace(".", _POINT)
    return " ".join(str(cell).replace('"', "'").split())[:200]


def _typed_mark(text: str) -> str:
    """The decimal mark of the numbers that a sheet holds as text."""
    doubtful = None
    for match in _TYPED.finditer(text):
        if not THOUSANDS.fullmatch(match[0].lstrip("−")):
            return match[1]
        doubtful = doubtful or match
    if doubtful is None:
        return "."
    row = text.count("\n", 0, doubtful.start()) + 1
    raise ContentError(
        f"row {row}: the {doubtful[1]!r} in the text {show(doubtful[0])} may be a decimal mark or "
        f"a thousands separator. Give decimal={doubtful[1]!r} if it is a decimal mark, or else "
        "store it as a number."
    )
