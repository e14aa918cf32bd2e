"""Excel workbooks. A sheet is written out as text, and read by the rules for any other table."""

from __future__ import annotations

import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from ..._common._checks import show
from .._common import ContentError, Key, check_size, decoding, listing
from .._labelled import Labelled
from ._cells import NUMBER, THOUSANDS
from ._sheets import POINT, SAVE_AS_CSV, Book, Row, Sheet
from ._table import parse_table

#: A sheet with no number in this many rows is taken to hold notes.
_TOP_ROWS = 1000
_TYPED = re.compile(r"(?<![^\t\n])[-+−]?[0-9]*+([.,])[0-9]++(?:[eE][-+]?[0-9]++)?(?![^\t\n])")


def is_workbook(path: Path) -> bool:
    with decoding("a .npz or .xlsx file"), zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def read_workbook(path: Path, key: Key, decimal: str | None) -> Labelled:
    with (
        path.open("rb") as stream,
        decoding("an Excel workbook"),
        zipfile.ZipFile(stream) as archive,
    ):
        book = Book(archive)
        sheet, column = _choose(book, key)
        text = _as_text(book.rows(sheet))
    try:
        decimal = decimal or _typed_mark(text)
        return parse_table(io.StringIO(text.replace(POINT, decimal)), column, decimal, "\t")
    except ContentError as error:
        message = re.sub(r"\bline\b", "row", str(error))
        raise ContentError(f"in the sheet {show(sheet.title)}: {message}") from None


def _choose(book: Book, key: Key) -> tuple[Sheet, Key]:
    """The sheet, and the key of the column in it."""
    if not (sheets := book.sheets):
        raise ContentError("has no sheet of cells.")
    if isinstance(key, str):
        name, slash, column = key.partition("/")
        named = [sheet for sheet in sheets if sheet.title.casefold() == name.casefold()]
        if named:
            return named[0], int(column) if column.isdecimal() else column if slash else None
    if len(sheets) == 1:
        return sheets[0], key
    filled = [sheet for sheet in sheets if any(map(NUMBER.fullmatch, _top_cells(book, sheet)))]
    filled = [sheet for sheet in filled if sheet.visible] or filled
    if not filled:
        raise ContentError(f"has no numbers in its sheets: {listing(s.title for s in sheets)}.")
    if isinstance(key, str):
        headed = [sheet for sheet in filled if key.casefold() in _top_cells(book, sheet)]
        filled = headed or filled
    if len(filled) > 1:
        raise ContentError(
            "holds several sheets. Give one as key, or 'sheet/column': "
            f"{listing(sheet.title for sheet in filled)}."
        )
    return filled[0], key


def _top_cells(book: Book, sheet: Sheet) -> Iterator[str]:
    for _, cells in itertools.takewhile(lambda row: row[0] <= _TOP_ROWS, book.rows(sheet)):
        yield from (text.replace(POINT, ".").casefold() for text in cells.values())


def _as_text(rows: Iterator[Row]) -> str:
    lines: list[tuple[str, int]] = []
    width = 0
    for number, cells in rows:
        count = max(cells, default=0) + 1
        width = max(width, count)
        check_size([number, width], SAVE_AS_CSV)
        lines += [("", 1)] * (number - 1 - len(lines))
        lines.append(("\t".join([cells.get(column, "") for column in range(count)]), count))
    return "".join(line + "\t" * (width - count) + "\n" for line, count in lines)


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
