"""The images and tables of a FITS file.

Scales and nulls are applied here, as Astropy's versions differ in which they honour.
"""

from __future__ import annotations

import gzip
import io
import itertools
import math
import re
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common._checks import optional, show
from .._common import ContentError, Key, check_size, decoding, listing, suggestion
from .._labelled import Labelled, meaning, named_axes
from ._fits_units import Unit, read_units

MAX_EXTENSIONS = 1000
_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}

#: An extension's index, and for a table one of its columns.
_Entry = tuple[int, str | None]


def read_fits(path: Path, key: Key, named: bool) -> Labelled:
    fits = optional("astropy.io.fits", "data")
    with path.open("rb") as stream, decoding("a FITS file"):
        found = list(itertools.islice(read_units(fits, stream), MAX_EXTENSIONS + 1))
        if len(found) > MAX_EXTENSIONS:
            raise ContentError(f"has more than the limit of {MAX_EXTENSIONS:,} extensions.")
        index, column = _choose(found, key)
        unit = found[index]
        if column is not None:
            return Labelled(_column(fits, unit, column))
        values = _image(fits, unit)
        # The first two axes are the image's, whatever they measure.
        kinds = [str(unit.header.get(f"CTYPE{n}", "")) for n in range(values.ndim, 2, -1) if named]
        return Labelled(values, named_axes([*map(meaning, kinds)], values.shape))


def read_header(path: Path, key: Key) -> Any:
    """The whole header of the image that `read_fits` reads. None if the file is not plain FITS."""
    with path.open("rb") as stream:
        if stream.read(8) != b"SIMPLE  ":
            return None
        stream.seek(0)
        fits = optional("astropy.io.fits", "data")
        found = list(itertools.islice(read_units(fits, stream), MAX_EXTENSIONS))
        unit = found[_choose(found, key)[0]]
        stream.seek(unit.start)
        return fits.Header.fromstring(stream.read(unit.data_start - unit.start).decode("latin-1"))


def _image(fits: Any, unit: Unit) -> NDArray[Any]:
    check_size(unit.shape)
    header, data, count = unit.header, unit.data(), math.prod(unit.shape)
    scale, zero = header.pop("BSCALE", 1), header.pop("BZERO", 0)
    blank = header.pop("BLANK", None)
    if unit.is_compressed:
        blank = header.pop("ZBLANK", blank) if header["ZBITPIX"] > 0 else None
        _check_tiles(unit.opened(fits, data, disable_image_compression=True), count)
        stored = unit.opened(fits, data).data
    else:
        stored = np.frombuffer(data, _TYPES[header["BITPIX"]], count).reshape(unit.shape)
    if stored.dtype.str[1:] == "i8" and (scale, zero) == (1, 2**63):
        # As doubles, small unsigned values would be lost beside the offset.
        values = (stored.astype(np.uint64) ^ np.uint64(zero)).astype(np.float64)
    else:
        values = stored.astype(np.float64)
        values *= scale
        values += float(zero)
    if type(blank) is int and stored.dtype.kind in "iu":
        values[stored == blank] = np.nan
    return np.asarray(values)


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


def _column(fits: Any, unit: Unit, name: str) -> NDArray[Any]:
    if unit.header.get("GROUPS"):
        return np.array(unit.opened(fits, unit.data()).data[name])
    header, number = unit.header, unit.columns.index(name) + 1
    repeat, kind = _form(unit, name)
    if kind in "PQ":
        raise ContentError(f"the column {name!r} must have rows of equal length.")
    check_size([header["NAXIS2"], repeat])
    null, data = header.get(f"TNULL{number}"), unit.data()
    # Astropy would warn of odd names, and of nulls that do not suit their column.
    for other in range(1, header["TFIELDS"] + 1):
        header[f"TTYPE{other}"] = f"C{other}"
        if header["XTENSION"] != "TABLE":
            header.remove(f"TNULL{other}", ignore_missing=True)
    table = unit.opened(fits, data).data
    stored = table.view(np.ndarray)[f"C{number}"]
    if kind == "L":
        return np.where(stored == 0, np.nan, stored == ord("T"))
    values = np.array(table[f"C{number}"])
    if null is None or values.dtype.kind not in "iuf":
        return values
    if stored.dtype.kind == "S":  # A table in ASCII.
        stored, null = np.char.strip(stored), str(null).strip().encode()
    elif stored.dtype.kind == "f" or type(null) is not int:
        return values
    return np.where((stored == null).reshape(values.shape), np.nan, values)


def _form(unit: Unit, column: str) -> tuple[int, str]:
    """How many values a column has in each row, and the letter of their type."""
    form = str(unit.header.get(f"TFORM{unit.columns.index(column) + 1}", "")).strip().upper()
    _, repeat, rest = re.split(r"^([0-9]*)", form)
    return int(repeat or 1), rest[:1]


def _choose(units: list[Unit], key: Key) -> _Entry:
    """The one image, or the one column of a table, that `key` leaves."""
    entries: list[_Entry] = []
    for index, unit in enumerate(units):
        entries += [(index, None)] if unit.shape else [(index, name) for name in unit.columns]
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


def _is_plausible(unit: Unit, column: str | None) -> bool:
    """Whether it has numbers, and more than one."""
    if column is None:
        return math.prod(unit.shape) > 1
    repeat, kind = _form(unit, column)
    return kind != "A" and bool(unit.header["NAXIS2"] * repeat > 1)


def _matching(units: list[Unit], entries: list[_Entry], key: Key) -> list[_Entry]:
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


def _keys(units: list[Unit], entries: list[_Entry], shown: list[_Entry]) -> list[str]:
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
