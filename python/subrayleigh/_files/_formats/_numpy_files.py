"""NumPy's .npy and .npz files. Each array's header is checked before its data is touched."""

from __future__ import annotations

import functools
import math
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ..._common._checks import show
from .._catalogue import Item, Numbers, Other, check_extent, load_chosen
from .._common import ContentError, Key, check_size, decoding, is_real

_PICKLE = "is a pickle, which is never loaded because it can run code. Save a numeric array."
_MAX_HEADER_BYTES = 2**20

_Opener = Callable[[], IO[bytes]]


def read_npy(path: Path, key: Key) -> NDArray[Any]:
    with decoding("a .npy file"):
        items = _items("", lambda: path.open("rb"))
        if items[0].path:
            return load_chosen(items, key, "field")
        if key is not None:
            raise ContentError(f"holds one array and takes no key, got {show(key)}.")
        if isinstance(items[0], Other):
            raise ContentError(f"its array {items[0].reason}")
        return items[0].load()


def read_npz(path: Path, key: Key) -> NDArray[Any]:
    with decoding("a .npz file"), zipfile.ZipFile(path) as archive:
        members = {i.filename[:-4]: i for i in archive.infolist() if i.filename.endswith(".npy")}
        if not members:
            raise ContentError(
                "is a zip archive, with no NumPy array or .xlsx workbook in it. Unpack it or, if "
                "it is a spreadsheet, save the numbers as CSV or .xlsx."
            )
        items: list[Item] = []
        for name in [str(key)] if key is not None and str(key) in members else members:
            check_packing(members[name])
            items += _items(name, functools.partial(archive.open, members[name]))
            check_extent(len(items), "")
        return load_chosen(items, key, "array")


def check_packing(member: zipfile.ZipInfo) -> None:
    """Python's reader bounds what a member unpacks to only if it is deflated."""
    if member.flag_bits & 1 or member.compress_type not in (0, zipfile.ZIP_DEFLATED):
        raise ContentError(
            f"its member {show(member.filename)} has a password, or a compression other than "
            "deflate. Unpack it first."
        )


def _items(name: str, opener: _Opener) -> list[Item]:
    """An array, or each of its fields."""
    with opener() as stream:
        version = npy.read_magic(stream)
        start = stream.tell()
        if version != (1, 0) and int.from_bytes(stream.read(4), "little") > _MAX_HEADER_BYTES:
            raise ValueError("its header is too long")
        stream.seek(start)
        read = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read(stream)
    if dtype.hasobject:
        return [Other(name, _PICKLE)]

    def load(field: str | None) -> NDArray[Any]:
        check_size([*shape, math.ceil(dtype.itemsize / 8)])
        with opener() as stream:
            values: NDArray[Any] = npy.read_array(stream, allow_pickle=False)
        return values if field is None else values[field]

    def item(path: str, kind: np.dtype[Any], field: str | None) -> Item:
        if is_real(kind.base):
            return Numbers(path, shape + kind.shape, functools.partial(load, field))
        return Other(path, f"must hold real numbers, got the type {kind}.", kind.kind in "SU")

    # Version 3 differs from version 2 only in that its header is UTF-8.
    fields = {
        field.encode("latin-1").decode() if version == (3, 0) else field: dtype[field]
        for field in dtype.names or ()
    }
    prefix = f"{name}/" if name else ""
    return [item(prefix + field, kind, field) for field, kind in fields.items()] or [
        item(name, dtype, None)
    ]
