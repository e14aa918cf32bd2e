"""`read_array`: tells a file's format from its first bytes, and hands it to that reader."""

from __future__ import annotations

import numbers
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .._common import _checks
from .._common._checks import FloatArray
from ._common import ContentError, Key, existing_file, is_real, naming
from ._formats._fits import read_fits
from ._formats._hdf5 import is_hdf5, read_hdf5
from ._formats._matlab import is_mat, read_mat
from ._formats._numpy_files import read_npy, read_npz
from ._formats._octave import is_octave_text, read_octave
from ._formats._png import read_png
from ._formats._tiff import read_tiff
from ._gzip import unpacked
from ._labelled import Labelled, checked_choices
from ._stacks import frames_first
from ._tables._table import read_table
from ._tables._workbook import is_workbook, read_workbook

_START_BYTES = 4096 + 8
_GZIP = b"\x1f\x8b"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_FOREIGN = {
    (_GZIP, b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"\x1f\x9d"): (
        "is compressed, and only one layer of gzip is read. Unpack it first."
    ),
    (b"\xff\xd8\xff",): "is a JPEG picture, which alters values. Save them as TIFF, PNG or FITS.",
    (b"\xd0\xcf\x11\xe0",): (
        "is an .xls spreadsheet, a workbook with a password, or another office document. Save the "
        "numbers as .xlsx or CSV, with no password."
    ),
    (b"Octave-1-",): "is in Octave's own binary format. Save it with -v7 or -text.",
    (b"Andor Technology Multi",): "is an Andor .sif file. Export it as ASCII, TIFF or FITS.",
    (b"PQTTTR\0", b"PQHISTO\0"): "is a binary PicoQuant file. Export it as text.",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "is a pickle, which is never loaded because it can run code. Save it with numpy.save."
    ),
}
#: Endings that no program gives to text.
_BINARY_ENDINGS = {
    ".npy": ".npy",
    ".npz": ".npz",
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".png": "PNG",
    ".fits": "FITS",
    ".fts": "FITS",
}


def read_array(
    path: str | os.PathLike[str],
    key: str | int | None = None,
    *,
    decimal: Literal[".", ","] | None = None,
    frames: Literal["first", "last", "auto"] = "first",
    select: Mapping[Any, int] | None = None,
) -> FloatArray:
    """The numbers in a text, Excel, NumPy, MATLAB, HDF5, TIFF, PNG or FITS file, as float64.

    key: which part to read. For a table it is a column's header, or its index from 0; for TIFF a
        page's index; elsewhere a name. A path with slashes reaches into groups, structs, sheets
        and FITS tables. Without it, a table is read whole, and other files must hold one array.
    decimal: the decimal mark of text, needed only where the file leaves it open.
    frames: where a stack keeps its frames. "last" moves them to the front, so that MATLAB's
        (rows, columns, frames) becomes (frames, rows, columns). "auto" does so for MATLAB and
        Octave files, unless their values show that the frames already come first.
    select: one place, from 0, along some of the axes, as in {"channel": 1}. An axis is "time",
        "channel", "colour", "depth" or "position" if the file says so, or is given by its number.
        A colour image needs a choice. Choose all but time before a stack goes to `Image`.

    A table or MATLAB data with one row or one column gives a vector; all else keeps its shape.
    Empty rows are skipped, and an empty cell is an error. Any file may be gzipped. Nothing is
    unpickled, and no other file is opened. A file that is damaged, ambiguous or over 50 million
    values raises ValueError.

    >>> sr.read_array("examples/frame.csv").shape
    (81,)
    """
    return read_labelled(path, key, decimal, frames, select, named=bool(select)).values


def read_labelled(
    path: object,
    key: Key = None,
    decimal: str | None = None,
    frames: str = "first",
    select: object = None,
    *,
    named: bool = True,
) -> Labelled:
    """`read_array`, with the file's labels. Those of HDF5, FITS and OME are read if `named`."""
    if isinstance(key, numbers.Integral) and not isinstance(key, bool):
        key = _checks.integer("key", key, low=0, high=10**9)
    elif not (key is None or isinstance(key, str)):
        raise TypeError(f"key must be a name, an index or None, got {_checks.show(key)}.")
    if decimal is not None:
        _checks.choice("decimal", decimal, [".", ","])
    _checks.choice("frames", frames, ["first", "last", "auto"])
    choices = checked_choices(select)
    file = existing_file(path)
    with naming(file), np.errstate(all="ignore"):
        if _start(file).startswith(_GZIP):
            with unpacked(file) as plain:
                found = _read(plain, key, decimal, named)
        else:
            found = _read(file, key, decimal, named)
        values = found.values
        if not is_real(values.dtype):
            raise ContentError(f"must hold real numbers, got the type {values.dtype}.")
        if values.size == 0:
            raise ContentError(f"holds no values: its array has shape {values.shape}.")
        if found.from_matlab and values.ndim <= 2 and values.size == max(values.shape, default=1):
            found = Labelled(values.ravel())
        if frames == "last" or (frames == "auto" and found.from_matlab):
            found = frames_first(found, file, sure=frames == "last")
        found = found.selected(choices)
        if ["colour"] in found.names:
            raise ContentError(
                "is a colour image. Choose red, green or blue with select={'colour': 0}, 1 or 2, "
                "or save the camera's raw values in greyscale."
            )
        return replace(found, values=np.require(found.values, np.float64, ["C", "W", "E"]))


def _start(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(_START_BYTES)


def _read(file: Path, key: Key, decimal: str | None, named: bool) -> Labelled:
    start = _start(file)
    if start.startswith(b"\x93NUMPY"):
        return Labelled(read_npy(file, key))
    if start.startswith(_ZIP):
        if is_workbook(file):
            return read_workbook(file, key, decimal)
        return Labelled(read_npz(file, key))
    if start.startswith(_TIFF):
        return read_tiff(file, key, named)
    if start.startswith(b"\x89PNG"):
        return read_png(file, key)
    if start.startswith(b"SIMPLE  ="):
        return read_fits(file, key, named)
    if is_hdf5(start):
        return read_hdf5(file, key, named, matlab=start.startswith(b"MATLAB"))
    if is_mat(start, file.suffix):
        return Labelled(read_mat(file, key), from_matlab=True)
    if is_octave_text(start):
        return Labelled(read_octave(file, key), from_matlab=True)
    for signatures, reason in _FOREIGN.items():
        if start.startswith(signatures):
            raise ContentError(reason)
    if kind := _BINARY_ENDINGS.get(file.suffix.lower()):
        raise ContentError(
            f"cannot be read as a {kind} file, as it does not start like one. If it is text, "
            "give it another ending."
        )
    return read_table(file, key, decimal)
