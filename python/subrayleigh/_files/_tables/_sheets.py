"""The cells of an Excel workbook, as text.

The XML is walked here because openpyxl cannot tell a formula's empty result from none, and warns
of every feature that it could not write back. It still says which formats are dates.
"""

from __future__ import annotations

import functools
import posixpath
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, iterparse

from ..._common._checks import optional
from .._common import check_size, check_unpacked
from .._formats._numpy_files import check_packing
from ._cells import NO_RESULT

#: Stands for the decimal mark of a true number, until that of the numbers typed as text is known.
POINT = "\0"
SAVE_AS_CSV = "Delete any unused rows and columns, or save the numbers as CSV."
_MAX_ROWS = 2**20
_TRUE = ("1", "true")
#: What programs that cannot calculate store as a formula's result.
_PLACEHOLDERS = ("", "0")

#: A row's number from 1, and the text of its filled cells by their column from 0.
Row = tuple[int, dict[int, str]]


class Sheet(NamedTuple):
    title: str
    visible: bool
    member: str


class Book:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, self._excel = archive, optional("openpyxl", "data")
        check_unpacked(sum(member.file_size for member in archive.infolist()), SAVE_AS_CSV)
        parts = {
            link.get("Id"): (link.attrib["Type"].rpartition("/")[2], _member(link.attrib["Target"]))
            for link in self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        }
        (book,) = self._elements("xl/workbook.xml", "workbook")
        self.sheets = []
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            link = next((value for name, value in sheet.items() if name.endswith("}id")), "")
            if link and parts[link][0] == "worksheet":
                visible = sheet.get("state", "visible") == "visible"
                self.sheets.append(Sheet(sheet.attrib["name"], visible, parts[link][1]))
        settings = {name: value for child in book for name, value in child.items()}
        self._asks_to_calculate = settings.get("fullCalcOnLoad") in _TRUE
        days = self._excel.utils.datetime
        self._epoch = days.MAC_EPOCH if settings.get("date1904") in _TRUE else days.WINDOWS_EPOCH
        members = {kind: f"xl/{kind}.xml" for kind in ("sharedStrings", "styles")}
        members |= dict(parts.values())
        present = {kind: name for kind, name in members.items() if name in archive.namelist()}
        self._strings = [_text(item) for item in self._elements(present.get("sharedStrings"), "si")]
        self._date_styles = set(self._dates(present.get("styles")))

    def rows(self, sheet: Sheet) -> Iterator[Row]:
        @functools.cache
        def calculated() -> set[int]:
            """The columns in which some formula has a true result."""
            return {
                column
                for _, cells in self._rows(sheet)
                for column, cell in cells
                if cell.find("{*}f") is not None and cell.findtext("{*}v", "") not in _PLACEHOLDERS
            }

        for number, cells in self._rows(sheet):
            texts = {}
            for column, cell in cells:
                space, kind = cell.tag[:-1], cell.get("t", "n")
                value = cell.findtext(f"{space}v")
                if kind == "inlineStr":
                    kind, value = "str", "".join(map(_text, cell.iterfind(f"{space}is")))
                if cell.find(f"{space}f") is not None:
                    saved = value is not None and (value != "" or kind == "str")
                    doubtful = self._asks_to_calculate and value in _PLACEHOLDERS
                    if not saved or (doubtful and column not in calculated()):
                        kind, value = "e", NO_RESULT
                if value and (text := self._shown(value, kind, cell.get("s", "0"))):
                    texts[column] = text
            yield number, texts

    def _shown(self, value: str, kind: str, style: str) -> str:
        if kind == "n" and style not in self._date_styles:
            number = int(value) if value.lstrip("-").isdigit() else float(value)
            return repr(number).replace(".", POINT)
        if kind == "n":
            try:
                value = str(self._excel.utils.datetime.from_excel(float(value), self._epoch))
            except (OverflowError, ValueError):
                value = "#VALUE!"
        elif kind == "s":
            value = self._strings[int(value)]
        elif kind == "b":
            value = str(value in _TRUE)
        return " ".join(value.replace('"', "'").split())[:200]

    def _rows(self, sheet: Sheet) -> Iterator[tuple[int, list[tuple[int, Element]]]]:
        """Rows and cells that give no place follow those before them."""
        number, cell_tools = 0, self._excel.utils.cell
        for row in self._elements(sheet.member, "row", "dimension"):
            if row.tag.endswith("dimension"):
                # Some programs declare a smaller sheet than they write, so it bounds nothing.
                sides = cell_tools.range_boundaries(row.get("ref") or "A1")[2:]
                check_size([side or 1 for side in sides], SAVE_AS_CSV)
                continue
            previous, number = number, int(float(row.get("r", number + 1)))
            if not previous < number <= _MAX_ROWS:
                raise ValueError(f"a sheet has its row {number} after row {previous}")
            cells, column = [], 0
            for cell in row.iterfind(f"{row.tag[:-3]}c"):
                letters = cell.get("r", "").rstrip("0123456789")
                column = cell_tools.column_index_from_string(letters) if letters else column + 1
                cells.append((column - 1, cell))
            yield number, cells

    def _dates(self, member: str | None) -> Iterator[str]:
        """The styles that show a number as a date or a time."""
        numbers = self._excel.styles.numbers
        for styles in self._elements(member, "styleSheet"):
            formats = numbers.BUILTIN_FORMATS | {
                int(form.attrib["numFmtId"]): form.get("formatCode")
                for form in styles.iterfind("{*}numFmts/{*}numFmt")
            }
            for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
                if numbers.is_date_format(formats.get(int(style.get("numFmtId", 0)))):
                    yield str(index)

    def _elements(self, member: str | None, *names: str) -> Iterator[Element]:
        """Each is emptied when the next one is asked for, so that a sheet is never held whole."""
        if member is None:
            return
        check_packing(self._archive.getinfo(member))
        with self._archive.open(member) as stream:
            last = Element("")
            for _, element in iterparse(stream):
                if element.tag.rpartition("}")[2] in names:
                    last.clear()
                    yield (last := element)


def _member(target: str) -> str:
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _text(item: Element) -> str:
    """Plain or in runs of several fonts, without any guide to its pronunciation."""
    return "".join(
        part.text or "" for path in ("{*}t", "{*}r/{*}t") for part in item.iterfind(path)
    )
