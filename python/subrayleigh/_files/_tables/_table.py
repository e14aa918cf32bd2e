"""Reads a text table in blocks: by NumPy's parser where a block is plain, else line by line."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from ..._common._checks import FloatArray, show
from .. import _common
from .._common import ContentError, Key, check_size
from .._labelled import Labelled
from .._text import open_text
from ._cells import ONE_COLUMN, SPACES, Line, comment_text, content, split, to_number
from ._exports import table_blocks
from ._layout import Layout, find_layout, settle_decimal

#: The layout is judged from this many lines with content, or from these many characters.
_TOP_LINES, _TOP_CHARACTERS = 1000, 2**18
_MAX_LINES_ABOVE = 100_000
#: Fewer than this in a megabyte are long lines.
_FEW_LINES = 4
_SUMMARY = re.compile(r'^[ "]*+(?:total|sum|mean|average)\b', re.IGNORECASE | re.MULTILINE)


def read_table(path: Path, key: Key, decimal: str | None) -> Labelled:
    with open_text(path, _common.MAX_TEXT_BYTES) as stream:
        # A value takes at least two bytes, so a smaller file cannot be over the limit.
        lines = _count_lines(path) if path.stat().st_size > 2 * _common.MAX_VALUES else 0
        return parse_table(stream, key, decimal, lines=lines)


def parse_table(
    stream: TextIO, key: Key, decimal: str | None, delimiter: str | None = None, lines: int = 0
) -> Labelled:
    """`delimiter` and the number of `lines` are given where they are known."""
    layout = find_layout(*_top(stream), key, decimal, delimiter)
    check_size([lines - layout.first_line + 1, layout.width])
    parts, rows = [], 0
    for first, text in table_blocks(stream):
        number = max(first, layout.first_line)
        if not (block := "".join(text.split("\n", number - first)[number - first :])):
            continue
        if layout.unmarked and "." in block:
            numbered = enumerate(block.split("\n"), start=number)
            layout = settle_decimal(layout, (Line(n, content(raw)) for n, raw in numbered))
        part = _parse_plain(block, layout)
        parts.append(_parse_by_line(block, number, layout) if part is None else part)
        rows += len(parts[-1])
        check_size([rows, layout.width])
    values = np.concatenate(parts)
    return Labelled(values.ravel() if 1 in values.shape else values, headers=layout.headers)


def _top(stream: TextIO) -> tuple[list[Line], list[Line]]:
    """The first lines that have content, and the comments among them."""
    lines: list[Line] = []
    comments: list[Line] = []
    size = 0
    for first, block in table_blocks(stream):
        for number, raw in enumerate(block.removesuffix("\n").split("\n"), start=first):
            if text := content(raw):
                lines.append(Line(number, text))
                size += len(text)
            elif note := comment_text(raw):
                comments.append(Line(number, note.strip()))
            if number >= _MAX_LINES_ABOVE and not lines:
                raise ContentError(f"has no numbers in its first {number:,} lines.")
            enough = len(lines) >= _TOP_LINES or (size > _TOP_CHARACTERS and len(lines) > 3)
            if enough or number >= _MAX_LINES_ABOVE:
                return lines, comments
    return lines, comments


def _count_lines(path: Path) -> int:
    """Also counts the cells of lines that are too long to be held just to be refused."""
    lines = cells = 0
    with path.open("rb") as stream:
        ending = ord("\n" if b"\n" in stream.read(2**20) else "\r")
        stream.seek(0)
        while block := stream.read(2**20):
            data = np.frombuffer(block, np.uint8)
            found = int(np.count_nonzero(data == ending)) or block.count(b"\n")
            if found < _FEW_LINES:
                # UTF-16 has a zero byte in each character.
                data = data[data != 0] if 0 in block else data
                parting = (data <= ord(" ")) | (data == ord(",")) | (data == ord(";"))
                parting |= data == ord("|")
                cells += int(np.count_nonzero(parting[1:] & ~parting[:-1]))
            lines += found
            if max(lines - _MAX_LINES_ABOVE, cells) > _common.MAX_VALUES:
                raise ContentError(
                    f"holds too many values: the limit is {_common.MAX_VALUES:,}. Crop or split "
                    "the data."
                )
    return lines


def _parse_plain(block: str, layout: Layout) -> FloatArray | None:
    """The block's values, or None if anything in it needs a closer look."""
    if "#" in block or "%" in block or "//" in block:
        return None
    if block.isspace():
        return np.empty((0, len(layout.columns)))
    if not layout.whole and _SUMMARY.search(block[-2000:]):
        return None
    # NumPy parts columns at any kind of space, even one that groups digits.
    if layout.delimiter == SPACES and not block.isascii():
        return None
    if layout.decimal == ",":
        if layout.delimiter == "," or ("." in block and layout.whole):
            return None
        block = block.replace(".", "?").replace(",", ".")
    lines = block.split("\n")
    columns = layout.columns
    skips = len(columns) < layout.padded_width
    fields: list[Any] = [
        ("before", "U1", (columns.start,)),
        ("values", "f8", (len(columns),)),
        ("after", "U1", (layout.padded_width - columns.stop,)),
    ]
    try:
        table: Any = np.loadtxt(
            lines,
            dtype=np.dtype(fields) if skips else np.float64,
            delimiter=None if layout.delimiter in (SPACES, ONE_COLUMN) else layout.delimiter,
            comments=None,
            quotechar='"',
            ndmin=1 if skips else 2,
        )
    except ValueError:
        return None
    values: FloatArray = table
    if skips:
        values = table["values"]
        beyond = table["after"][:, layout.width - columns.stop :]
        if (beyond != "").any() or (layout.whole and (table["before"] != "").any()):
            return None
    # An open quote would swallow lines, so they are counted.
    complete = values.shape == (len(lines) - lines.count(""), len(columns))
    return values if complete and np.isfinite(values).all() else None


def _parse_by_line(block: str, first: int, layout: Layout) -> FloatArray:
    values: list[float] = []
    columns, width = layout.columns, layout.width
    for number, raw in enumerate(block.split("\n"), start=first):
        if not (text := content(raw)):
            continue
        cells = split(Line(number, text), layout.delimiter)
        outside = cells[width:] + (cells[: columns.start] if layout.whole else [])
        if len(cells) < width or any(outside):
            raise ContentError(
                f"line {number} does not fit the table's width of {width}: {show(text)}. Check "
                "for a missing value or a separator inside a number, or start the line with # if "
                "it is not data."
            )
        if _SUMMARY.match(cells[0]):
            raise ContentError(
                f"line {number} looks like a summary, not data: {show(text)}. Start it with #."
            )
        values += [to_number(cells[column], layout.decimal, number, column) for column in columns]
    return np.array(values).reshape(-1, len(columns))
