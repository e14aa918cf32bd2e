"""Cuts an instrument's settings from above and below the numbers of a text export.

Only what the file itself marks as something else is cut. Any other stray line stays in the table,
where it is refused, so that a mistyped value is never lost.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TextIO

from .._common import ContentError
from ._blocks import BLOCK_CHARACTERS, Block, blocks_of
from ._cells import content, is_setting, is_value

_PAD = r'[ \t,;"\ufeff]*+'
#: As written by Thorlabs and many others, Ocean Optics, Becker & Hickl, and JASCO.
_START = re.compile(
    rf"^{_PAD}(?:\[(?:[\w ]{{0,30}}[ _])?data\]|<data>|>+ ?begin[\w ]{{0,30}}<+|\*block\b.*"
    rf"|begin[ _]data|xydata){_PAD}$",
    re.IGNORECASE | re.MULTILINE,
)
_END = re.compile(
    rf"^{_PAD}(?:\[[a-z/][\w ./-]*+\]|</\w+>|>+ ?end[\w ]*+<+|[*$]?end(?:[ _]?of)?[ _]?"
    rf"(?:data|file|block)?|eof){_PAD}$",
    re.IGNORECASE | re.MULTILINE,
)
#: PicoQuant gives each setting as a comment, with its value on a bare line below.
_PICOQUANT = re.compile(
    rf"^{_PAD}# ?(?:channels per curve|display curve|ns/(?:channel|bin))",
    re.IGNORECASE | re.MULTILINE,
)
_COUNTS = re.compile(rf"^{_PAD}# ?counts{_PAD}$", re.IGNORECASE | re.MULTILINE)
_NUMBER_FIRST = re.compile(rf"{_PAD}[-+(]?[.,]?[0-9]")
_ONLY_NUMBERS = re.compile(r"""[-+0-9.,;|"'\seE]*+""")


def table_blocks(stream: TextIO) -> Iterator[Block]:
    stream.seek(0)
    held: Block | None = None
    for number, text in _marked(blocks_of(stream)):
        # A footer may begin in the last block but one.
        if held and len(text) < BLOCK_CHARACTERS:
            held = held[0], held[1] + text
            continue
        if held:
            yield held
        held = number, text
    if held:
        yield held[0], _without_footer(held[1])


def _marked(blocks: Iterator[Block]) -> Iterator[Block]:
    """What lies between a start marker and the next marker, or all if there is no start marker."""
    number, text = next(blocks, (1, ""))
    top = text[:BLOCK_CHARACTERS]
    if (label := _PICOQUANT.search(top)) and (start := _COUNTS.search(top, label.end())):
        again, cut, names = _PICOQUANT, start.start(), ""
    elif start := _START.search(top):
        # The line above the marker may name the columns, as a comment can.
        above = top[: start.start()].splitlines()[-1:]
        again, cut, names = _START, start.end(), "".join(f"#{line}\n" for line in above)
    else:
        yield number, text
        yield from blocks
        return
    number, text = number + text.count("\n", 0, cut) - bool(names), names + text[cut:]
    # Above the first row, "[nm]" is a unit and no marker.
    row = re.search(rf"^{_NUMBER_FIRST.pattern}", text, re.MULTILINE)
    place, ended = row.end() if row else 0, False
    while True:
        if second := again.search(text, place):
            line = number + text.count("\n", 0, second.start())
            raise ContentError(
                f"line {line} starts a second block of data. Export each to a file of its own."
            )
        if not ended:
            end = _END.search(text, place)
            yield number, text[: end.start() if end else None]
            ended = bool(end)
        if (block := next(blocks, None)) is None:
            return
        (number, text), place = block, 0


def _without_footer(text: str) -> str:
    """Drops what follows the last row, if it opens with a marker, a setting, or a gap and words."""
    lines = text.split("\n")
    last = next((i for i in reversed(range(len(lines))) if _is_row(lines[i])), None)
    if last is None:
        return text
    below = next((i for i in range(last + 1, len(lines)) if content(lines[i])), None)
    if below is None:
        return text
    line = content(lines[below])
    # Where an empty line follows every row, one more says nothing.
    apart = below > last + 1 and last > 0 and _is_row(lines[last - 1])
    if _END.match(line) or is_setting(line) or (apart and _is_note(line, lines[last])):
        return "\n".join([*lines[: last + 1], ""])
    return text


def _is_row(line: str) -> bool:
    start = content(line)[:2000]
    if not _NUMBER_FIRST.match(start):
        return False
    return bool(_ONLY_NUMBERS.fullmatch(start) or re.search(r"[,;|\t]", start))


def _is_note(line: str, row: str) -> bool:
    """Whether a line opens with a name, and not with a value such as "n/a" or "about 3"."""
    words = re.split(r"[,;|\t]", line.lstrip(' \t,;"'))[0].strip(' "').split()
    if not words or not words[0][0].isalpha() or is_value(words[0]):
        return False
    return len(words) != 2 or not is_value(words[1]) or " " in row.strip()
