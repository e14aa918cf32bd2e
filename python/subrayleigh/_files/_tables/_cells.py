"""The grammar of one line of a text table: comments, cells and numbers."""

from __future__ import annotations

import csv
import math
import re
from typing import NamedTuple

from ..._common._checks import show
from .._common import ContentError
from .._text import UNDECODED

#: A delimiter is one character, or one of these two.
SPACES, ONE_COLUMN = " ", ""
#: Stands for a workbook's formula that has not been worked out.
NO_RESULT = "#FORMULA!"

_SPREADSHEET_ERROR = r"#(?:N/A|NV\b|[A-Z][A-Z/0]+[!?])"
_COMMENT = re.compile(rf"(?!{_SPREADSHEET_ERROR})#+|%+|//+")
_TRAILING_COMMENT = re.compile(rf"(?<=[0-9.])[ \t]*+(?!{_SPREADSHEET_ERROR})#| # ")
_MISSING = re.compile(
    rf"{_SPREADSHEET_ERROR}|(?i:[-+]?(?:nan|inf|infinity|∞)|n/?a|null|none|missing)|[-–—?]{{1,2}}"
)
NUMBER = re.compile(r"[-+]?(?:[0-9]++[.,]?[0-9]*+|[.,][0-9]++)(?:[eE][-+]?[0-9]++)?")
THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[.,'’\s][0-9]{3}){1,4}(?:[.,][0-9]++)?")
_SETTING = re.compile(r'[\s"]*+[^\W\d][^:=,;|\t]{0,100}+(?:=|:(?![0-9])|(?<![0-9]):)')
_BLANK = re.compile(r'[\s,;|"]*+')
_ASCII_SPACES = re.compile(r"[ \t]+")


class Line(NamedTuple):
    number: int
    text: str


class AmbiguousComma(ContentError):
    """A comma may part two columns, or lie within one number."""


def comment_text(line: str) -> str | None:
    """What a comment line says, or None for any other line."""
    line = line.lstrip(' \t\ufeff"')
    mark = _COMMENT.match(line)
    return line[mark.end() :] if mark else None


def content(line: str) -> str:
    """A line without its comment. A row of nothing but separators comes back empty."""
    # Files that were joined end to end have byte-order marks inside, and DOS ends one with ^Z.
    line = line.strip("\n\ufeff\x1a")
    # A lone pair of quotes is how one column's missing value is written.
    if (_BLANK.fullmatch(line) and line != '""') or comment_text(line) is not None:
        return ""
    if "#" in line and '"' not in line and (mark := _TRAILING_COMMENT.search(line)):
        line = line[: mark.start()]
    return line.replace("−", "-")


def split(line: Line, delimiter: str) -> list[str]:
    """A line's cells, without their quotes and padding."""
    text = line.text
    if delimiter == ONE_COLUMN:
        text = text.strip()
        return [text[1:-1].strip() if len(text) > 1 and text[0] == text[-1] == '"' else text]
    if delimiter == SPACES:
        # A no-break space groups digits, and never parts columns.
        text = text.strip()
        if '"' not in text:
            return text.split() if text.isascii() else _ASCII_SPACES.split(text)
    if '"' not in text:
        return [cell.strip() for cell in text.split(delimiter)]
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ContentError(
            f"line {line.number} has a quote that cannot be read: {error}."
        ) from None
    return [cell.strip() for cell in cells]


def is_value(cell: str) -> bool:
    """Whether a cell is meant as a number, even if as one that is refused."""
    return any(form.fullmatch(cell) for form in (NUMBER, THOUSANDS, _MISSING))


def is_setting(line: str) -> bool:
    """Whether a line opens as "Exposure (s): 0.3" or "gain = 2" does, and not with a time."""
    return bool(_SETTING.match(line))


def is_word(cell: str) -> bool:
    return bool(cell) and not is_value(cell)


def to_number(cell: str, decimal: str, line: int, column: int) -> float:
    """A cell's finite value. `column` counts from 0."""
    other = "," if decimal == "." else "."
    readable = other not in cell and NUMBER.fullmatch(cell)
    if readable and math.isfinite(value := float(cell.replace(",", "."))):
        return value
    if not cell:
        cause = "the cell is empty. Fill it in, remove the row, or pick a full column with key."
    elif cell == NO_RESULT:
        cause = (
            "its formula has no saved result. Open the workbook in a spreadsheet, recalculate it, "
            "and save it."
        )
    elif readable or _MISSING.fullmatch(cell):
        cause = f"{show(cell)} is not a finite number. Correct it, or start the line with #."
    elif THOUSANDS.fullmatch(cell):
        cause = f"{show(cell)} seems to have a thousands separator. Save the numbers without one."
    elif NUMBER.fullmatch(cell):
        cause = (
            f"{show(cell)} has the decimal mark {other!r}, but the file is read with {decimal!r}."
        )
    elif UNDECODED in cell:
        cause = f"{show(cell)} has bytes that are not UTF-8. Save the file as UTF-8."
    else:
        cause = (
            f"{show(cell)} is not a plain number. Correct it, start the line with # if it is not "
            "data, or pick another column with key."
        )
    raise ContentError(f"line {line}, column {column + 1}: {cause}")
