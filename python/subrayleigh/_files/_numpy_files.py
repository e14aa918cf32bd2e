"""NumPy's .npy and .npz files. Each array's header is checked before its data is touched."""

from __future__ import annotations

import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from .._common._checks import show
from ._common import ContentError, Key, check_size, decoding, is_real, pick


def read_npy(path: Path, key: Key) -> NDArray[Any]:
    with path.open("rb") as stream, decoding("a .npy file"):
        fields = _header(stream)[1]
        if fields.names is None:
            if key is not None:
                raise ContentError(f"holds one array and takes no key, got {show(key)}.")
            return _load(stream, "its array")
        numeric = [name for name in fields.names if is_real(fields[name].base)]
        name = pick(key, fields.names, numeric, "field")
        return _load(stream, "its array")[name]


def read_npz(path: Path, key: Key) -> NDArray[Any]:
    with decoding("a .npz file"), zipfile.ZipFile(path) as archive:
        members = {name[:-4]: name for name in archive.namelist() if name.endswith(".npy")}
        if not members:
            raise ContentError(
                "is a zip archive or a spreadsheet, with no NumPy array in it. "
                "Unpack it, or save the numbers as CSV."
            )
        numeric = []
        for name in members if key is None else ():
            with archive.open(members[name]) as stream:
                if is_real(_header(stream)[1]):
                    numeric.append(name)
        name = pick(key, list(members), numeric, "array")
        with archive.open(members[name]) as stream:
            return _load(stream, f"the array {name!r}")


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    stream.seek(0)
    first_version = npy.read_magic(stream) == (1, 0)
    read = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, _, dtype = read(stream)
    return shape, dtype


def _load(stream: IO[bytes], what: str) -> NDArray[Any]:
    shape, dtype = _header(stream)
    if dtype.hasobject:
        raise ContentError(f"{what} is a pickle, which is never loaded because it can run code.")
    check_size([*shape, math.ceil(dtype.itemsize / 8)])
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)
