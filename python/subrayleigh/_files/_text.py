"""Opens text in whatever encoding and with whatever line endings it was saved."""

from __future__ import annotations

import codecs
import re
from pathlib import Path
from typing import TextIO

from ._common import ContentError

#: Stands for a byte that is not text. That is harmless in a comment, so it is no error here.
UNDECODED = "\ufffd"

# The mark of little-endian UTF-32 begins with that of UTF-16, so it is tried first.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1b-\x1f]")
#: One in nine random bytes is a control character, and padding may leave a few in text.
_MOST_CONTROLS = 0.02


def open_text(path: Path, limit: int) -> TextIO:
    """A stream in which every line ends in a line feed. `limit` is in bytes."""
    if (size := path.stat().st_size) > limit:
        raise ContentError(f"has {size:,} bytes, and the limit for such text is {limit:,}.")
    with path.open("rb") as stream:
        start = stream.read(4096)
    text = decoded_start(start)
    controls = len(_CONTROL.findall(text)) > _MOST_CONTROLS * (len(text) - text.count("\0"))
    if "\0" in text and (controls or text[0] == "\0"):
        raise ContentError("is not text, nor a binary format that can be read here.")
    return path.open(encoding=_encoding(start), errors="replace")


def decoded_start(start: bytes) -> str:
    return start.decode(_encoding(start), "replace")


def _encoding(start: bytes) -> str:
    for marks, encoding in _MARKS.items():
        if start.startswith(marks):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of every ASCII character. Padding fills
    # both halves alike.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > (len(start) - even - odd) / 2:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"
