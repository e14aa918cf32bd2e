"""Finds where a text table's data starts, and which columns to read, from the top of the file."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from ..._common._checks import show
from .._common import ContentError, Key, suggestion
from .._text import UNDECODED
from ._cells import ONE_COLUMN, SPACES, Line, is_setting, is_value, is_word, split
from ._dialect import declared_delimiter, guess_decimal, guess_delimiter, has_mark, parts_columns

Row = tuple[Line, list[str]]

#: A row's first cells show what kind of row it is.
_ENOUGH = 500
_LOOSE_NUMBER = re.compile(r"(?<![^\W])\d")
_NOTES = re.compile(r"(?:note|comment|remark)s?", re.IGNORECASE)
_DATE_OR_SETTING = re.compile(r"[:=]|\d[-/]\d+[-/]\d|\d\.\d+\.\d{4}")


@dataclass(frozen=True)
class Layout:
    first_line: int
    delimiter: str
    decimal: str
    #: Cells in a row, without any empty ones at its end.
    width: int
    #: Cells in the first row, with them.
    padded_width: int
    #: The columns to read. When a table is read whole, those before them must be empty.
    columns: range
    whole: bool
    #: The first rows, if they have whole numbers only and so leave the decimal mark open.
    unmarked: list[Row]
    #: What each header row calls the columns to read.
    headers: list[list[str]]


def find_layout(
    lines: list[Line], comments: list[Line], key: Key, decimal: str | None, declared: str | None
) -> Layout:
    """`lines` are the first lines with content, and `comments` the comments among them.

    `declared` is the delimiter, if the caller knows it.
    """
    if not declared and lines and (declared := declared_delimiter(lines[0])):
        lines = lines[1:]
    delimiter = declared or guess_delimiter(lines)
    above, rows, headers = _divide(lines, comments, delimiter, key)
    # "Position, µm" may be the name of one column, and so cannot vouch for two.
    vouched = any(_filled(names) > 1 and ", " not in line.text for line, names in headers)
    if not (declared or vouched or parts_columns(delimiter, [row[0] for row in rows], decimal)):
        delimiter = ONE_COLUMN
        above, rows, headers = _divide(lines, comments, delimiter, key)
    first, cells = rows[0]
    width = max(_filled(cells) for _, cells in [rows[0], *headers]) or 1
    if not headers:
        _check_headless(above, rows, delimiter)
    if key is None:
        # A table need not start in a spreadsheet's first column.
        seen = [*headers, *rows]
        margin = min(_margin(cells) for _, cells in seen) if len(seen) > 1 else 0
        start, stop = min(margin, width - 1), width
        while headers and stop > start + 1 and _holds_notes(stop - 1, headers, rows):
            stop -= 1
        columns = range(start, stop)
    else:
        column = _column(key, headers, width, first)
        columns = range(column, column + 1)
    marked = decimal or any(has_mark(cells) for _, cells in rows)
    return Layout(
        first_line=first.number,
        delimiter=delimiter,
        decimal=decimal or guess_decimal(rows, columns, delimiter),
        width=width,
        padded_width=max(width, len(cells)),
        columns=columns,
        whole=key is None,
        unmarked=[] if marked else rows,
        headers=[names[columns.start : columns.stop] for _, names in headers],
    )


def settle_decimal(layout: Layout, lines: Iterable[Line]) -> Layout:
    """Judges the decimal mark from later lines, as where a frame starts with dark pixels."""
    rows = ((line, split(line, layout.delimiter)) for line in lines)
    marked = list(itertools.islice((row for row in rows if has_mark(row[1])), _ENOUGH))
    if not marked:
        return layout
    decimal = guess_decimal(layout.unmarked + marked, layout.columns, layout.delimiter)
    return replace(layout, decimal=decimal, unmarked=[])


def _divide(
    lines: list[Line], comments: list[Line], delimiter: str, key: Key
) -> tuple[list[Row], list[Row], list[Row]]:
    """The rows above the data, the data's rows, and the rows that name its columns."""
    rows = [(line, split(line, delimiter)) for line in lines]
    # Above a header or below a title, a lone pair of quotes is an empty row and no missing value.
    rows = [
        row
        for i, (row, below) in enumerate(zip(rows, rows[1:] + rows[-1:], strict=True))
        if any(row[1]) or not (_is_text(below[1]) or (i == 1 and _is_title(rows[0], key)))
    ]
    start = _data_start(rows, delimiter, key)
    above, data = rows[:start], rows[start:]
    first, cells = data[0]
    notes = [line for line in comments if line.number < first.number][-3:]
    headers = []
    for line in sorted([*notes, *(line for line, _ in above)]):
        names = split(line, delimiter)
        if delimiter == SPACES and len(names) != len(cells):
            names = re.split(r"\s{2,}", line.text.strip())
        fits = _filled(cells) <= len(names) and _filled(names) <= len(cells)
        if fits and _is_text(names) and (_filled(names) > 1 or _filled(cells) < 2):
            headers.append((line, names))
    return above, data, headers


def _data_start(rows: list[Row], delimiter: str, key: Key) -> int:
    """The first row that could be data. A doubtful one counts, so that it is refused, not lost."""
    valued = [i for i, (_, cells) in enumerate(rows) if not _is_text(cells)]
    if not valued:
        if not rows:
            raise ContentError("holds no numbers.")
        line = next((line for line, _ in rows if _LOOSE_NUMBER.search(line.text[:_ENOUGH])), None)
        line = line or rows[-1][0]
        raise ContentError(
            f"has no row of plain numbers near its top: line {line.number} is {show(line.text)}."
        )
    named = [i for i, (_, cells) in enumerate(rows) if _is_text(cells) and _matches(key, cells)]
    plain = next((i for i in valued if not any(map(is_word, rows[i][1][:_ENOUGH]))), None)
    if named and (plain is None or named[0] < plain):
        after = [i for i in valued if i > named[0]]
        start = after[0] if after else valued[0]
    elif plain is None:
        start = valued[0]
    else:
        start = next(i for i in valued if i == plain or not _is_detail(rows, i, plain, delimiter))
    if start and len(rows[start][1]) == 1 and not _matches(key, rows[start - 1][1]):
        (line, _), first = rows[start - 1], rows[start][0]
        if line.number + 1 == first.number and _could_be_mistyped(line.text[:_ENOUGH]):
            return start - 1
    return start


def _is_detail(rows: list[Row], index: int, plain: int, delimiter: str) -> bool:
    """Whether a row of words and numbers above the table is a note such as "Exposure,0.1"."""
    cells, width = rows[index][1][:_ENOUGH], _filled(rows[plain][1])
    if not is_word(cells[0]):
        return False
    if cells[0].endswith((":", "=")) or (delimiter == SPACES and sum(map(is_word, cells)) > 2):
        return True
    if is_setting(rows[index][0].text) or _is_set_apart(rows, index, plain):
        return True
    header_follows = any(_is_text(row) and _filled(row) == width for _, row in rows[index:plain])
    return header_follows or sum(map(is_value, cells)) < min(width, _ENOUGH) - 1


def _is_set_apart(rows: list[Row], index: int, plain: int) -> bool:
    """Whether a gap parts a named value from a table that has no gaps between its rows."""
    above, first, *second = (line.number for line, _ in rows[plain - 1 : plain + 2])
    gap = first > above + 1 and second == [first + 1]
    return gap and not _LOOSE_NUMBER.search(rows[index][1][0])


def _could_be_mistyped(text: str) -> bool:
    """Whether the line above a single column could be its first value: "1.5 mm", "about 3"."""
    words = re.findall(r"[^\W\d]+", text)
    return bool(_LOOSE_NUMBER.search(text)) and len(words) < 3 and not _DATE_OR_SETTING.search(text)


def _check_headless(above: list[Row], rows: list[Row], delimiter: str) -> None:
    first, cells = rows[0]
    if above and delimiter != SPACES:
        line, names = above[-1]
        could_name = _is_text(names) and sum(map(bool, names)) > 1 and not is_setting(line.text)
        if line.number + 1 == first.number and could_name:
            raise ContentError(
                f"line {line.number} names {_filled(names)} columns, but line {first.number} has "
                f"{_filled(cells)}. Check for a {delimiter!r} inside a number, or start line "
                f"{line.number} with # if it is no header."
            )
    for column, (cell, below) in enumerate(zip(cells[:_ENOUGH], rows[-1][1], strict=False)):
        if is_word(cell) and is_value(below):
            raise ContentError(
                f"line {first.number}, column {column + 1}: {show(cell)} is not a plain number. "
                "Correct it, or start the line with # if it is not data."
            )


def _holds_notes(column: int, headers: list[Row], rows: list[Row]) -> bool:
    """Whether a column has remarks, and nothing that could be a number or stand in for one."""
    cells = [cell for _, row in rows for cell in row[column : column + 1] if cell]
    if any(map(is_value, cells)):
        return False
    if any(_NOTES.fullmatch(name) for _, row in headers for name in row[column : column + 1]):
        return True
    return len(cells) > 1 and not any(re.search(r"\d", cell) for cell in cells)


def _column(key: str | int, headers: list[Row], width: int, first: Line) -> int:
    if isinstance(key, int):
        if key >= width:
            raise ContentError(f"key must be a column from 0 to {width - 1}, got {key}.")
        return key
    for line, names in reversed(headers):
        if found := _matches(key, names):
            if len(found) > 1:
                raise ContentError(
                    f"line {line.number} has {len(found)} columns named {show(key)}. Give the "
                    f"index of one as key, such as {found[0]}."
                )
            return found[0]
    names = [name for _, row in headers for name in row if name]
    if not names:
        raise ContentError(
            f"has no column {show(key)}: no header above line {first.number} has a name for each "
            f"of its {width} columns. Give a column's index as key."
        )
    garbled = " Its header is not UTF-8: save it so." if UNDECODED in "".join(names) else ""
    raise ContentError(f"has no column {show(key)}. {suggestion(key, names)}{garbled}")


def _matches(key: Key, names: list[str]) -> list[int]:
    """The columns with this name, in any letter case unless one has it exactly."""
    if not isinstance(key, str) or not (name := key.strip()):
        return []
    exact = [i for i, cell in enumerate(names) if cell == name]
    return exact or [i for i, cell in enumerate(names) if cell.casefold() == name.casefold()]


def _is_text(cells: list[str]) -> bool:
    """Whether a row has words and no values. A dash there stands for a missing unit."""
    start = cells[:_ENOUGH]
    return any(map(is_word, start)) and not any(is_value(cell) for cell in start if cell != "-")


def _is_title(row: Row, key: Key) -> bool:
    """Whether a first line is a phrase, and so unlike a column's name such as "x (µm)"."""
    line, cells = row
    phrase = len(re.findall(r"[^\W\d_]{2,}", line.text)) > 1 and not re.search(r"[(\[/]", line.text)
    return phrase and _is_text(cells) and not _matches(key, cells)


def _filled(cells: list[str]) -> int:
    return len(cells) - next((i for i, cell in enumerate(reversed(cells)) if cell), len(cells))


def _margin(cells: list[str]) -> int:
    return next((i for i, cell in enumerate(cells) if cell), len(cells))
