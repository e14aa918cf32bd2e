"""The images and tables of a FITS file."""

from __future__ import annotations

import gzip
import io
import itertools
import math
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common._checks import optional, show
from ._common import ContentError, Key, check_size, decoding, listing, suggestion

MAX_EXTENSIONS = 1000

#: An extension's index, and for a table one of its columns.
_Entry = tuple[int, str | None]


def read_fits(path: Path, key: Key) -> NDArray[Any]:
    fits = optional("astropy.io.fits", "data")
    with path.open("rb") as stream, decoding("a FITS file"), fits.open(stream) as file:
        # A negative size in a damaged header would make the list of extensions endless.
        units = list(itertools.islice(file, MAX_EXTENSIONS + 1))
        if len(units) > MAX_EXTENSIONS:
            raise ContentError(f"has more than the limit of {MAX_EXTENSIONS:,} extensions.")
        index, column = _choose(units, key)
        unit = units[index]
        if column is not None:
            return _column(unit, column, path.stat().st_size)
        check_size(unit.shape)
        if isinstance(unit, fits.CompImageHDU):
            with fits.open(path, disable_image_compression=True) as tables:
                _check_tiles(tables[index], math.prod(unit.shape))
        return np.array(unit.data)


def _check_tiles(table: Any, pixels: int) -> None:
    """Astropy unpacks a tile to whatever size the tile states, and may write beyond its buffer."""
    header = table.header
    sides = [header[f"ZNAXIS{axis}"] for axis in range(1, header["ZNAXIS"] + 1)]
    steps = [header.get(f"ZTILE{i + 1}", 1 if i else side) for i, side in enumerate(sides)]
    most = min(math.prod(steps), pixels)
    for name in {"COMPRESSED_DATA", "GZIP_COMPRESSED_DATA"} & set(table.columns.names):
        scheme = "GZIP" if name.startswith("GZIP") else header["ZCMPTYPE"]
        for tile in table.data[name] if scheme.startswith(("GZIP", "HCOMPRESS")) else ():
            packed = tile.tobytes()
            if packed and scheme.startswith("HCOMPRESS"):
                rows, columns = struct.unpack_from(">II", packed, 2)
                fits_in = 0 < rows * columns <= most and max(packed[22:25]) <= 64
            else:
                with gzip.open(io.BytesIO(packed)) as stream:
                    fits_in = len(stream.read(8 * most + 1)) <= 8 * most
            if not fits_in:
                raise ValueError("a tile unpacks to more than its shape allows")


def _column(unit: Any, name: str, file_size: int) -> NDArray[Any]:
    column, rows = unit.columns[name], unit.header["NAXIS2"]
    if any(mark in str(column.format) for mark in "PQ"):
        raise ContentError(f"the column {name!r} must have rows of equal length.")
    check_size([rows, getattr(column.format, "repeat", 1)])
    check_size([rows, math.ceil(unit.header["NAXIS1"] / 8)])
    if rows * unit.header["NAXIS1"] > file_size:
        raise ValueError("its table reaches beyond its end")
    values = np.array(unit.data[name])
    if isinstance(column.null, int) and values.dtype.kind in "iuf":
        missing = values == column.null * (column.bscale or 1) + (column.bzero or 0)
        return np.where(missing, np.nan, values)
    return values


def _choose(units: list[Any], key: Key) -> _Entry:
    """The one image, or the one column of a table, that `key` leaves."""
    entries: list[_Entry] = []
    for index, unit in enumerate(units):
        if unit.is_image:
            entries += [(index, None)] if unit.shape else []
        elif unit.header.get("TFIELDS", 0) > 999:
            raise ValueError("a table has more columns than FITS allows")
        elif hasattr(unit, "columns"):
            entries += [(index, name) for name in unit.columns.names]
    if not entries:
        raise ContentError("holds no image and no table.")
    found = _matching(units, entries, key)
    if not found:
        names = _keys(units, entries, entries)
        raise ContentError(f"has no data under the key {show(key)}. {suggestion(str(key), names)}")
    found = [entry for entry in found if _is_plausible(units[entry[0]], entry[1])] or found
    if len(found) > 1:
        choices = [int(k) if k.isdecimal() else k for k in _keys(units, entries, found)]
        raise ContentError(f"holds several arrays. Give one as key: {listing(choices)}.")
    return found[0]


def _is_plausible(unit: Any, column: str | None) -> bool:
    """Whether it has numbers, and more than one."""
    if column is None:
        return math.prod(unit.shape) > 1
    form = unit.columns[column].format
    return "A" not in str(form) and unit.header["NAXIS2"] * getattr(form, "repeat", 1) > 1


def _matching(units: list[Any], entries: list[_Entry], key: Key) -> list[_Entry]:
    if not isinstance(key, str):
        return [entry for entry in entries if key in (None, entry[0])]
    wanted = key.casefold()
    if columns := [entry for entry in entries if entry[1] and entry[1].casefold() == wanted]:
        return [entry for entry in columns if entry[1] == key] or columns
    return [
        (index, column)
        for index, column in entries
        if any(
            wanted.strip("/") in (name.casefold(), f"{name}/{column}".casefold())
            for name in (units[index].name, str(index))
        )
    ]


def _keys(units: list[Any], entries: list[_Entry], shown: list[_Entry]) -> list[str]:
    """The shortest key that reaches each of `shown`."""
    names = [unit.name for unit in units]
    columns = [column for _, column in entries]
    keys = []
    for index, column in shown[:MAX_EXTENSIONS]:
        name = names[index]
        unit = name if name and names.count(name) == 1 else str(index)
        if column is None:
            keys.append(unit)
        else:
            keys.append(column if columns.count(column) == 1 else f"{unit}/{column}")
    return keys
