"""Reads a text table in blocks: by NumPy's parser where a block is plain, else line by line."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from .._common._checks import FloatArray, show
from . import _common
from ._cells import ONE_COLUMN, SPACES, Line, comment_text, content, split, to_number
from ._common import ContentError, Key, check_size
from ._layout import Layout, find_layout, settle_decimal
from ._text import open_text

#: The layout is judged from this many lines with content, or from these many characters.
_TOP_LINES, _TOP_CHARACTERS = 1000, 2**18
_MAX_LINES_ABOVE = 100_000
_BLOCK_CHARACTERS = 2**18
_SUMMARY = re.compile(r'^[ "]*+(?:total|sum|mean|average)\b', re.IGNORECASE | re.MULTILINE)


def read_table(path: Path, key: Key, decimal: str | None) -> FloatArray:
    with open_text(path, _common.MAX_TEXT_BYTES) as stream:
        layout = find_layout(*_top(stream), key, decimal)
        # A value takes at least two bytes, so a smaller file cannot be over the limit.
        if path.stat().st_size > 2 * _common.MAX_VALUES:
            check_size([_count_lines(path) - layout.first_line + 1, layout.width])
        stream.seek(0)
        for _ in range(layout.first_line - 1):
            stream.readline()
        parts, number, rows = [], layout.first_line, 0
        for block in _blocks(stream):
            if layout.unmarked and "." in block:
                lines = enumerate(block.split("\n"), start=number)
                layout = settle_decimal(layout, (Line(n, content(raw)) for n, raw in lines))
            part = _parse_plain(block, layout)
            parts.append(_parse_by_line(block, number, layout) if part is None else part)
            number += block.count("\n")
            rows += len(parts[-1])
            check_size([rows, layout.width])
    values = np.concatenate(parts)
    return values.ravel() if 1 in values.shape else values


def _top(stream: TextIO) -> tuple[list[Line], list[Line]]:
    """The first lines that have content, and the comments among them."""
    lines: list[Line] = []
    comments: list[Line] = []
    size = 0
    for number, raw in enumerate(iter(stream.readline, ""), start=1):
        if len(raw) > 2 * _common.MAX_VALUES:
            check_size([max(map(raw.count, ",;\t| "))])
        if text := content(raw):
            lines.append(Line(number, text))
            size += len(text)
        elif note := comment_text(raw):
            comments.append(Line(number, note.strip()))
        if len(lines) >= _TOP_LINES or (size > _TOP_CHARACTERS and len(lines) > 3):
            break
        if number >= _MAX_LINES_ABOVE:
            if not lines:
                raise ContentError(f"has no numbers in its first {number:,} lines.")
            break
    return lines, comments


def _count_lines(path: Path) -> int:
    with path.open("rb") as stream:
        ending = b"\n" if b"\n" in stream.read(2**20) else b"\r"
        stream.seek(0)
        return sum(block.count(ending) for block in iter(lambda: stream.read(2**20), b""))


def _blocks(stream: TextIO) -> Iterator[str]:
    while block := stream.read(_BLOCK_CHARACTERS):
        yield block + stream.readline()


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
