"""MATLAB's .mat files, up to version 7."""

from __future__ import annotations

import math
import struct
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ._common import ContentError, Key, check_size, decoding, pick

_NUMERIC_CLASSES = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_NUMERIC_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_COMPRESSED_TYPE = 15
_COMPLEX_FLAG = 0x800


def read_mat(path: Path, key: Key) -> NDArray[Any]:
    from scipy.io import matlab

    with path.open("rb") as stream, decoding("a MATLAB file"):
        version = matlab.matfile_version(stream)[0]
        if version == 2:
            raise ContentError("is a MATLAB 7.3 (HDF5) file. Save it again with save(..., '-v7').")
        variables = matlab.whosmat(stream)
        names = [name for name, _, _ in variables]
        numeric = [name for name, _, kind in variables if kind in _NUMERIC_CLASSES]
        place = names.index(pick(key, names, numeric, "variable"))
        name, shape, kind = variables[place]
        if kind not in _NUMERIC_CLASSES:
            raise ContentError(
                f"the variable {name!r} must be a full numeric array, got a {kind}. "
                "Save the numbers as a variable of their own."
            )
        check_size(shape)
        if version == 1:
            _check_element(stream, place, name, math.prod(shape))
        values = np.asarray(matlab.loadmat(stream, variable_names=[name])[name])
    return values.ravel() if values.ndim == 2 and 1 in values.shape else values


def _check_element(stream: IO[bytes], place: int, name: str, count: int) -> None:
    """Checks the tag of a variable's data, which SciPy trusts: a bad one crashes the process."""
    stream.seek(126)
    tag = struct.Struct("<II" if stream.read(2) == b"IM" else ">II")
    for _ in range(place):
        stream.seek(tag.unpack(stream.read(8))[1], 1)
    start = stream.read(2**16)
    if tag.unpack_from(start)[0] == _COMPRESSED_TYPE:
        start = zlib.decompressobj().decompress(start[8:], 2**16)
    if tag.unpack_from(start, 16)[0] & _COMPLEX_FLAG:
        raise ContentError(f"the variable {name!r} must hold real numbers, got complex ones.")
    offset = 24
    for _ in ("dimensions", "name", "data"):
        kind, size = tag.unpack_from(start, offset)
        if kind >> 16:  # Up to four bytes are packed into the tag itself.
            kind, size = kind & 0xFFFF, 0
        offset += 8 + size + -size % 8
    if kind not in _NUMERIC_TYPES or size > 8 * count:
        raise ContentError(f"is damaged: the data of {name!r} does not match its declared shape.")
