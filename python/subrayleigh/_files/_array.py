"""`read_array`: tells a file's format from its first bytes, and hands it to that reader."""

from __future__ import annotations

import numbers
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._common import _checks
from .._common._checks import FloatArray
from ._common import ContentError, Key, existing_file, is_real, naming
from ._images import read_fits, read_tiff
from ._matlab import read_mat
from ._numpy_files import read_npy, read_npz
from ._table import read_table

_Reader = Callable[[Path, Key], NDArray[Any]]

_FORMATS: list[tuple[_Reader, tuple[bytes, ...], tuple[str, ...]]] = [
    (read_npy, (b"\x93NUMPY",), (".npy",)),
    (read_npz, (b"PK\x03\x04", b"PK\x05\x06"), (".npz",)),
    (read_mat, (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"), (".mat",)),
    (read_tiff, (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), (".tif", ".tiff")),
    (read_fits, (b"SIMPLE  =",), (".fits", ".fit", ".fts")),
]
_FOREIGN = {
    (b"\x1f\x8b", b"BZh91AY", b"\xfd7zXZ"): "is compressed. Unpack it first.",
    (b"\x89PNG", b"\xff\xd8\xff"): "is a PNG or JPEG picture. Save the raw values as TIFF or FITS.",
    (b"\x89HDF",): "is an HDF5 file. Read it with h5py, or save the array as .npy.",
    (b"\xd0\xcf\x11\xe0",): "is a spreadsheet or an office document. Save the numbers as CSV.",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "is a pickle, which is never loaded because it can run code. Save it with numpy.save."
    ),
}


def read_array(
    path: str | os.PathLike[str],
    key: str | int | None = None,
    *,
    decimal: Literal[".", ","] | None = None,
) -> FloatArray:
    """The numbers in a text, .npy, .npz, MATLAB, TIFF or FITS file, as a float64 array.

    key: which part to read. For text it is a column's header, or its index from 0; for .npz and
        MATLAB an array's name; for TIFF a page's index; for FITS an extension's name or index, or
        a table's column. Without it, a table is read whole, and other files must hold one array.
    decimal: the decimal mark of a text file, needed only where the file leaves it open.

    Text or MATLAB data with one row or one column gives a vector; all else keeps its shape. Empty
    rows are skipped, and an empty cell is an error. Nothing is ever unpickled. A file that is
    damaged, ambiguous or over 50 million values (1 GiB of text) raises ValueError.
    """
    if isinstance(key, numbers.Integral) and not isinstance(key, bool):
        key = _checks.integer("key", key, low=0, high=10**9)
    elif not (key is None or isinstance(key, str)):
        raise TypeError(f"key must be a name, an index or None, got {_checks.show(key)}.")
    if decimal is not None:
        _checks.choice("decimal", decimal, [".", ","])
    file = existing_file(path)
    with naming(file):
        reader = _binary_reader(file)
        values = reader(file, key) if reader else read_table(file, key, decimal)
        if not is_real(values.dtype):
            raise ContentError(f"must hold real numbers, got the type {values.dtype}.")
        if values.size == 0:
            raise ContentError(f"holds no values: its array has shape {values.shape}.")
    with np.errstate(all="ignore"):
        return np.require(values, np.float64, ["C", "W", "E"])


def _binary_reader(file: Path) -> _Reader | None:
    with file.open("rb") as stream:
        start = stream.read(16)
    for reader, signatures, _ in _FORMATS:
        if start.startswith(signatures):
            return reader
    for signatures, reason in _FOREIGN.items():
        if start.startswith(signatures):
            raise ContentError(reason)
    return next((reader for reader, _, ends in _FORMATS if file.suffix.lower() in ends), None)
