"""Writes the setup file that `read_setup` reads back as the same setup."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._common._archive import atomic_file
from .._common._description import Description
from .._common._frozen_array import FrozenArray
from .._common._uncertain import Uncertain
from .._optics._light import Spectrum
from .._optics._setup import Setup
from ._toml import MAX_BYTES, VERSION

#: The descriptions that a method builds, and that a file knows by its name.
_METHODS = {
    "GroupedModes": "Modes.grouped",
    "ParityModes": "Modes.parity",
    "FieldModes": "Modes.from_fields",
    "ScannedModes": "Modes.from_scan",
}


def write_setup(setup: Setup, path: Path) -> None:
    """Every array is written inline, so that the file stands alone."""
    text = "\n".join([f"version = {VERSION}", *_lines("", setup._stated()), ""]).encode()
    if len(text) > MAX_BYTES:
        raise ValueError(
            f"{path} would take {len(text):,} bytes, and a setup file can hold {MAX_BYTES:,}. "
            "Calibrate in Python, where a setup can be pickled."
        )
    with atomic_file(path) as file:
        file.write(text)


def _lines(place: str, table: Mapping[str, Any]) -> list[str]:
    parts = {key: item for key, item in table.items() if _is_part(item)}
    given = {key: item for key, item in table.items() if key not in parts and item is not None}
    lines = [f"{key} = {_value(item)}" for key, item in given.items()]
    for key, part in parts.items():
        lines += ["", f"[{place}{key}]", *_lines(f"{place}{key}.", _table(part))]
    return lines


def _is_part(value: object) -> bool:
    inline = Uncertain, FrozenArray, Mapping
    return isinstance(value, Description) and not isinstance(value, inline)


def _table(part: Description) -> dict[str, Any]:
    name = type(part).__name__
    band = isinstance(part, Spectrum) and part.width is not None
    return {"type": "Spectrum.band" if band else _METHODS.get(name, name), **part._stated()}


def _value(value: Any) -> str:
    if isinstance(value, FrozenArray):
        array = np.asarray(value)
        parts = {"real": array.real.tolist(), "imag": array.imag.tolist()}
        return _value(parts if np.iscomplexobj(array) else parts["real"])
    if isinstance(value, Description) and not isinstance(value, Mapping):
        return _value(value._arguments() if isinstance(value, Uncertain) else _table(value))
    if isinstance(value, Mapping):
        pairs = (f"{key} = {_value(item)}" for key, item in value.items() if item is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        items = list(map(_value, value))
        if value and isinstance(value[0], list | tuple | str):
            return "[\n" + "".join(f"  {item},\n" for item in items) + "]"
        return f"[{', '.join(items)}]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
