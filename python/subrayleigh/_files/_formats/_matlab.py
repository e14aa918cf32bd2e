"""MATLAB's binary .mat files, up to version 7.

They are walked here, because SciPy lists a struct's fields only by loading them all, and ends the
process if a tag within them is damaged. Of variables with one name the last counts, as in MATLAB.
"""

from __future__ import annotations

import functools
import math
import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .. import _catalogue
from .._catalogue import Item, Numbers, Other, check_extent, load_chosen, prefer_top_level
from .._common import ContentError, Key, TooLarge, check_unpacked, decoding

_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = dict(
    zip((1, 2, 3, 4, 5, 6, 7, 9, 12, 13), "i1 u1 i2 u2 i4 u4 f4 f8 i8 u8".split(), strict=True)  # noqa: SIM905
)
_VERSION_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_CELL, _STRUCT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 4, 5, 17
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_BLOCK = 2**20


def is_mat(start: bytes, ending: str) -> bool:
    if start.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT")):
        return True
    # Version 4 has no signature, but starts with a small number, as no text does.
    code = min(int.from_bytes(start[:4], "little"), int.from_bytes(start[:4], "big"))
    return start[124:128] in (b"\0\1IM", b"\1\0MI") or (ending.lower() == ".mat" and code < 5000)


def read_mat(path: Path, key: Key) -> NDArray[Any]:
    with path.open("rb") as file, decoding("a MATLAB file"):
        header = file.read(128)
        if 0 in header[:4]:
            items = _version_4_items(file)
        elif header.startswith(b"MATLAB 7.3"):
            raise ValueError("it has the header of -v7.3, but no HDF5 data after it")
        elif header[126:] not in (b"IM", b"MI"):
            raise ValueError("its header is incomplete")
        else:
            order = "<" if header[126:] == b"IM" else ">"
            wanted = None if key is None else str(key).strip("/")
            items = list(_Walk(file, order, wanted).items())
            if wanted and not items:
                items = list(_Walk(file, order, None).items())
        return load_chosen(items, prefer_top_level(items, key), "variable")


def _version_4_items(file: IO[bytes]) -> list[Item]:
    def load(place: int, dtype: np.dtype[Any], shape: tuple[int, int]) -> NDArray[Any]:
        file.seek(place)
        data = file.read(math.prod(shape) * dtype.itemsize)
        return np.frombuffer(data, dtype).reshape(shape, order="F")

    items: dict[str, Item] = {}
    end, place = file.seek(0, os.SEEK_END), 0
    while place < end:
        file.seek(place)
        head = file.read(20)
        order = "<" if int.from_bytes(head[:4], "little") < 2000 else ">"
        code, rows, columns, imaginary, length = struct.unpack(f"{order}5i", head)
        if min(rows, columns, length) < 0 or length > end or code // 100 not in (0, 10):
            raise ValueError("a variable has an impossible size or type")
        name, place = file.read(length).strip(b"\0").decode("latin-1"), place + 20 + length
        dtype, kind = np.dtype(order + _VERSION_4_TYPES[code // 10 % 10]), code % 10
        parts, shape = 2 if imaginary == 1 and kind != 2 else 1, (rows, columns)
        if kind == 1:
            items[name] = _catalogue.text_item(name)
        elif kind:
            items[name] = _catalogue.foreign_item(name, "a sparse one")
        elif parts == 2:
            items[name] = _catalogue.complex_item(name)
        else:
            items[name] = Numbers(name, shape, functools.partial(load, place, dtype, shape))
        check_extent(len(items), "")
        place += rows * columns * parts * dtype.itemsize
    return list(items.values())


class _Variable:
    """The bytes of one variable, unpacked as they are asked for. It can only move forward."""

    def __init__(self, file: IO[bytes], order: str, start: int) -> None:
        self.file, self.order, self.start = file, order, start
        file.seek(start)
        kind, size = struct.unpack(f"{order}II", file.read(8))
        self.end = start + 8 + size
        self._unpacker = zlib.decompressobj() if kind == _COMPRESSED else None
        self._source = start + 8 if self._unpacker else start
        self.place = 0

    @property
    def is_packed(self) -> bool:
        return self._unpacker is not None

    def read(self, size: int) -> bytearray:
        data = bytearray()
        while len(data) < size:
            if not (block := self._next(min(size - len(data), _BLOCK))):
                raise ValueError("a variable ends too early")
            data += block
        self.place += size
        return data

    def move_to(self, place: int) -> None:
        if place < self.place:
            raise ValueError("a part is longer than what holds it")
        if not self.is_packed:
            self._source, self.place = self.start + place, place
        while self.place < place:
            self.read(min(place - self.place, _BLOCK))

    def verify(self) -> None:
        """Reaches the checksum, which follows the last field, if that is not far."""
        for _ in range(32 if self._unpacker else 0):
            if not self._next(_BLOCK):
                if self._unpacker and not self._unpacker.eof:
                    raise ValueError("a variable ends too early")
                break

    def tag(self) -> tuple[int, int, int]:
        """The next element's type and size, and the place where it ends."""
        (kind,) = struct.unpack(f"{self.order}I", self.read(4))
        if kind >> 16:  # Up to four bytes are packed into the tag itself.
            return kind & 0xFFFF, kind >> 16, self.place + 4
        (size,) = struct.unpack(f"{self.order}I", self.read(4))
        return kind, size, self.place + size + -size % 8

    def label(self) -> bytes:
        """A short element: flags, a shape or names."""
        _, size, end = self.tag()
        if size > _BLOCK:
            raise ValueError("a name or a shape is too long")
        data = bytes(self.read(size))
        self.move_to(end)
        return data

    def integers(self) -> list[int]:
        return [value for (value,) in struct.iter_unpack(f"{self.order}I", self.label())]

    def _next(self, most: int) -> bytes:
        while not (self._unpacker and self._unpacker.eof):
            data = self._unpacker.unconsumed_tail if self._unpacker else b""
            if not data:
                self.file.seek(self._source)
                data = self.file.read(
                    min(2**16 if self._unpacker else most, self.end - self._source)
                )
                self._source += len(data)
            if not self._unpacker:
                return data
            if (block := self._unpacker.decompress(data, most)) or not data:
                return block
        return b""


class _Walk:
    """Lists what a file holds at the path `wanted`, or everywhere."""

    def __init__(self, file: IO[bytes], order: str, wanted: str | None) -> None:
        self._file, self._order, self._wanted = file, order, wanted
        self._entries = self._passed_bytes = 0

    def items(self) -> Iterator[Item]:
        for start in self._starts():
            variable = _Variable(self._file, self._order, start)
            yield from self._matrix(variable, self._open(variable)[0], None)

    def _starts(self) -> Iterable[int]:
        """Where the last variable of each name begins."""
        starts: dict[str, int] = {}
        start, end = 128, self._file.seek(0, os.SEEK_END)
        while start < end:
            try:
                variable = _Variable(self._file, self._order, start)
                name = self._heading(variable)[2] if self._open(variable)[0] else ""
            except (ValueError, IndexError, struct.error, zlib.error):
                # What lies before the damage can still be read by its name.
                if self._wanted and starts:
                    break
                raise
            # MATLAB keeps the contents of strings, tables and other objects in a nameless variable.
            if name and self._leads_on(name):
                starts[name] = start
                check_extent(len(starts), "")
            start = variable.end
        return starts.values()

    def _heading(self, variable: _Variable) -> tuple[int, list[int], str]:
        """An array's flags, shape and name."""
        flags = variable.integers()[0]
        shape = [] if flags & 0xFF == _OPAQUE else variable.integers()
        return flags, shape, variable.label().decode(errors="replace")

    def _open(self, variable: _Variable) -> tuple[int, int]:
        kind, size, end = variable.tag()
        if kind != _MATRIX:
            raise ValueError(f"it has an element of type {kind} in place of an array")
        return size, end

    def _leads_on(self, path: str) -> bool:
        here, there = f"{path}/", f"{self._wanted}/"
        return not self._wanted or here.startswith(there) or there.startswith(here)

    def _matrix(self, variable: _Variable, size: int, path: str | None) -> Iterator[Item]:
        if size == 0:
            return
        flags, shape, name = self._heading(variable)
        kind, path = flags & 0xFF, path or name
        self._entries += 1
        check_extent(self._entries, path)
        if kind in (_CELL, _STRUCT):
            entries = self._entries
            try:
                yield from list(self._members(variable, kind, math.prod(shape), path))
            except TooLarge as error:
                # It must not hide the variables beside it.
                if self._wanted or "/" in path:
                    raise
                self._entries = entries
                yield Other(path, str(error), is_rival=True)
        elif kind == _CHAR:
            yield _catalogue.text_item(path)
        elif kind not in _NUMERIC_CLASSES:
            what = "a sparse one" if kind == _SPARSE else "an object, such as a table or a string"
            yield _catalogue.foreign_item(path, what)
        elif flags & _COMPLEX_FLAG:
            yield _catalogue.complex_item(path)
        else:
            place = variable.start, variable.place
            yield Numbers(path, shape, functools.partial(self._load, *place, shape, path))

    def _members(self, variable: _Variable, kind: int, count: int, path: str) -> Iterator[Item]:
        fields = [""]
        if kind == _STRUCT:
            (width,), names = variable.integers(), variable.label()
            pieces = (names[i : i + width] for i in range(0, len(names), width or 1))
            fields = [
                f"/{piece.partition(bytes(1))[0].decode(errors='replace')}" for piece in pieces
            ]
        end = variable.place
        for index in range(count if fields else 0):
            holder = path if kind == _STRUCT and count == 1 else f"{path}/{index}"
            for field in fields:
                self._pass_over(variable, end)
                size, end = self._open(variable)
                if self._leads_on(holder + field):
                    yield from self._matrix(variable, size, holder + field)
                    if holder + field == self._wanted:
                        return

    def _pass_over(self, variable: _Variable, end: int) -> None:
        # Each member takes as long as a few hundred bytes do, even if it is empty.
        self._passed_bytes += 1024 + (end - variable.place if variable.is_packed else 0)
        check_unpacked(self._passed_bytes, "Save the array as a variable, and give that as key.")
        variable.move_to(end)

    def _load(self, start: int, place: int, shape: list[int], path: str) -> NDArray[Any]:
        variable = _Variable(self._file, self._order, start)
        variable.move_to(place)
        kind, size, _ = variable.tag()
        # MATLAB stores whole numbers in the smallest type that holds them, whatever their class.
        dtype = np.dtype(self._order + _NUMBER_TYPES.get(kind, "V1"))
        if kind not in _NUMBER_TYPES or size != math.prod(shape) * dtype.itemsize:
            raise ContentError(f"is damaged: the data of {path!r} does not match its shape.")
        values = np.frombuffer(variable.read(size), dtype)
        variable.verify()
        return values.reshape(shape, order="F")
