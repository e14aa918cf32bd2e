"""Octave's text files, in which comment lines give each variable's name, type and shape."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from ..._common._checks import FloatArray, show
from .. import _catalogue, _common
from .._catalogue import Item, Numbers, check_extent, choose, prefer_top_level
from .._common import ContentError, Key, check_size, decoding
from .._text import decoded_start, open_text

_FIRST_VARIABLE = re.compile(r"^[#%] name: \w+\s*\n[#%] type: ", re.MULTILINE)
_FIELD = re.compile(r"[#%] (name|type|rows|columns|ndims|length|elements): (.*)")
_NUMERIC = re.compile(r"(?:float |bool |u?int\d+ )?(?:matrix|scalar)|bool|null_matrix")
_BLOCK_CHARACTERS = 2**20


@dataclass
class _Record:
    name: str
    line: int
    kind: str = ""
    shape: list[int] = field(default_factory=list)
    #: Whether its values are listed down the columns, one to a line.
    by_columns: bool = False
    #: How many variables lie inside a struct or a function.
    length: int = 0
    #: Where its values start, as the stream tells it.
    start: int = 0


def is_octave_text(start: bytes) -> bool:
    return bool(_FIRST_VARIABLE.search(decoded_start(start).replace("\r", "\n")))


def read_octave(path: Path, key: Key) -> NDArray[Any]:
    """An index as key picks a column of the only matrix, as in any other text."""
    with open_text(path, _common.MAX_TEXT_BYTES) as stream, decoding("an Octave text file"):
        records = iter(_records(stream))
        # Of variables with one name, as save -append leaves them, the last counts.
        variables = {first.name: _items(first, first.name, records, stream) for first in records}
        items = [item for variable in variables.values() for item in variable]
        name = None if isinstance(key, int) else key
        values = choose(items, prefer_top_level(items, name), "variable").load()
    if not isinstance(key, int):
        return values
    if key >= values.shape[1]:
        raise ContentError(f"key must be a column from 0 to {values.shape[1] - 1}, got {key}.")
    return values[:, key]


def _records(stream: TextIO) -> list[_Record]:
    records: list[_Record] = []
    number = 0
    while line := stream.readline(_BLOCK_CHARACTERS):
        number += line.endswith("\n")
        if line[0] not in "#%" or not (match := _FIELD.match(line)):
            continue
        label, value = match[1], match[2].strip()
        if label == "name":
            records.append(_Record(value, number))
            check_extent(len(records), "")
        if not records:
            continue
        record = records[-1]
        if label == "type":
            record.kind = value.removeprefix("global ")
        elif label in ("rows", "columns"):
            record.shape.append(int(value))
        elif label == "ndims":
            record.shape = [int(word) for word in stream.readline(1000).split()]
            record.by_columns = True
            number += 1
        elif label == "length" and "string" in record.kind:
            # Text can hold lines that look like a variable's.
            number += stream.read(min(abs(int(value)), _BLOCK_CHARACTERS)).count("\n")
        elif label == "length":
            record.length = int(value)
        if min(record.shape, default=0) < 0:
            raise ValueError(f"line {number} gives a negative size")
        if _NUMERIC.fullmatch(record.kind):
            check_size(record.shape)
        record.start = stream.tell()
    return records


def _items(record: _Record, path: str, rest: Iterator[_Record], stream: TextIO) -> list[Item]:
    """A variable and all inside it, whose records it takes from `rest`."""
    check_extent(0, path)

    def inside(count: int) -> Iterator[tuple[int, _Record]]:
        for index in range(count):
            if (member := next(rest, None)) is None:
                raise ValueError(f"it ends within {show(path)}")
            yield index, member

    items: list[Item] = []
    if record.kind == "cell":
        for index, member in inside(math.prod(record.shape)):
            items += _items(member, f"{path}/{index}", rest, stream)
    elif record.kind == "struct":
        # Each field of an array of structs is a cell array.
        for _, cells in inside(record.length):
            count = math.prod(cells.shape)
            for index, member in inside(count):
                holder = path if count == 1 else f"{path}/{index}"
                items += _items(member, f"{holder}/{cells.name}", rest, stream)
    else:
        for _, member in inside(record.length):
            items += _items(member, f"{path}/{member.name}", rest, stream)
        if record.kind != "scalar struct":
            items = [_leaf(record, path, stream)]
    return items


def _leaf(record: _Record, path: str, stream: TextIO) -> Item:
    if "string" in record.kind:
        return _catalogue.text_item(path)
    if "complex" in record.kind:
        return _catalogue.complex_item(path)
    if record.kind in ("range", "double_range"):
        first, last, step = _values(record, 3, stream).tolist()
        # The last value is kept if only rounding puts it beyond the limit.
        count = max(math.floor((last - first) / step * (1 + 1e-15)) + 1, 0) if step else 0
        check_size([count])
        return Numbers(path, (1, count), lambda: first + step * np.arange(count)[None, :])
    if not _NUMERIC.fullmatch(record.kind):
        return _catalogue.foreign_item(path, f"the type {show(record.kind)}")
    if len(record.shape) < 2 and "matrix" in record.kind:
        raise ValueError(f"the variable on line {record.line} has no shape")
    shape = record.shape or [1, 1]
    return Numbers(path, shape, functools.partial(_array, record, shape, stream))


def _array(record: _Record, shape: list[int], stream: TextIO) -> FloatArray:
    values = _values(record, math.prod(shape), stream)
    return values.reshape(shape, order="F" if record.by_columns else "C")


def _values(record: _Record, count: int, stream: TextIO) -> FloatArray:
    stream.seek(record.start)
    parts, found, rest = [np.empty(0)], 0, ""
    while found <= count and len(rest) < _BLOCK_CHARACTERS:
        block = stream.read(_BLOCK_CHARACTERS)
        end = re.search(r"(?<![^\n])[#%] name:", rest + block)
        text = (rest + block)[: end.start() if end else None]
        finished = bool(end or not block)
        # A block may end within a number, or within the line that starts the next variable.
        cut = len(text) if finished else text.rfind("\n") + 1 or text.rfind(" ") + 1
        words = re.sub(r"[#%].*", "", text[:cut]).replace("NA", "nan").split()
        parts.append(np.array(words, dtype=np.float64))
        found, rest = found + len(words), text[cut:]
        if finished:
            break
    if found != count:
        raise ValueError(
            f"the variable on line {record.line} declares {count:,} values, but has "
            f"{'more' if found > count else f'{found:,}'}"
        )
    return np.concatenate(parts)
