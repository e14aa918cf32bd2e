"""Cuts text into blocks of whole rows, each row on one line and without padding."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TextIO

from ..._common._checks import show
from .._common import ContentError

BLOCK_CHARACTERS = 2**18
#: Excel's longest cell.
_MAX_CELL = 2**15

#: NULs at either end of a cell. Those within one stay, so that two numbers never run together.
_PADDING = re.compile(r'(?<![^\s,;|"])\0++|(?<!\0)\0++(?![^\s,;|"])')
#: A crash leaves whole sectors of NULs in place of rows.
_HOLE = re.compile(r"(?<!\0)\0{512}[\0\s\x1a]*+(?=.)")
_OPEN_QUOTE = re.compile(r'^(?:[^"\n]*+"[^"\n]*+")*+[^"\n]*+"', re.MULTILINE)
_QUOTED_CELL = re.compile(r'(?<![^\s,;|])"(?:[^"]++|"")*+"(?= *+(?![^\n\t,;|]))')
_ROW = re.compile(rf'^(?! *[#%]|//)(?:{_QUOTED_CELL.pattern}|[^"\n]++|")++', re.MULTILINE)
_NUMERAL = re.compile(r' *"?[-+]?\.?[0-9][-+0-9.eE]*+"?')

#: Whole lines of text, and the number of the first.
Block = tuple[int, str]


def blocks_of(stream: TextIO) -> Iterator[Block]:
    number = 1
    while text := stream.read(BLOCK_CHARACTERS):
        text += stream.readline()
        # A block must not end within a quoted cell.
        quotes, rest = text.count('"'), ""
        while quotes % 2 and len(rest) < _MAX_CELL and (line := stream.readline()):
            quotes, rest = quotes + line.count('"'), rest + line
        text += rest
        if "\0" in text:
            text = _unpadded(text, number, stream)
        if quotes and _OPEN_QUOTE.search(text):
            text = _joined(text, number)
        yield number, text
        number += text.count("\n")


def _unpadded(text: str, first: int, stream: TextIO) -> str:
    # A hole at a block's end shows only by what follows it.
    text += stream.readline()
    if hole := _HOLE.search(text):
        line = first + text.count("\n", 0, hole.start())
        raise ContentError(
            f"line {line} has a long run of NUL bytes, as a crash leaves in place of rows. Delete "
            "that line to read the others."
        )
    return _PADDING.sub("", text)


def _joined(text: str, first: int) -> str:
    """A quoted line break becomes a space. An empty line above the row keeps the numbering."""

    def one_line(row: re.Match[str]) -> str:
        if "\n" not in row[0]:
            return row[0]
        for cell in _QUOTED_CELL.finditer(row[0]):
            lines = cell[0].split("\n")[1:]
            if any(_could_be_row(line, row[0][: cell.start()]) for line in lines):
                number = first + text.count("\n", 0, row.start() + cell.start())
                raise ContentError(
                    f"line {number} opens a quote that takes in what looks like a row of numbers: "
                    f"{show(cell[0])}. Remove the quote, or the line breaks within it."
                )
        return "\n" * row[0].count("\n") + row[0].replace("\n", " ")

    return _ROW.sub(one_line, text)


def _could_be_row(line: str, before: str) -> bool:
    """Whether a line has numbers where its row has them `before` the quote, a ditto mark say."""
    pattern, lead = (_NUMERAL.sub("0", part).strip(" \r") for part in (line, before))
    if "0" not in lead:
        return not line.endswith('"') and set(pattern) - set(",;|\t") == {"0"}
    return (pattern + lead[-1]).startswith(lead)
