"""Takes the numbers, the mask and the unit out of any library's array, without importing it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _units

Mask = NDArray[np.bool_]

#: NumPy allows no more axes, and a list that holds itself has no end.
DEEPEST = 32
_BARE = (int, float, complex, str, bytes, np.generic, type(None))


class Contents(NamedTuple):
    values: NDArray[Any]
    mask: Mask | None = None
    #: The name of a unit that could not be converted.
    unit: str | None = None


class MixedUnitsError(ValueError):
    """The items of a list have different units, which are its arguments."""


def is_array(value: object) -> bool:
    """Whether it is an array of any library, as opposed to a list or a number."""
    return not isinstance(value, (*_BARE, type)) and (
        hasattr(value, "__array__") or _from(value, "astropy", "NDData")
    )


def contents(name: str, value: Any, depth: int = 0) -> Contents:
    """It copies no array that needs no conversion. Ragged rows raise a ValueError."""
    if type(value) is np.ndarray and value.dtype.kind not in "OV":
        return Contents(value)
    if depth > DEEPEST:
        raise ValueError("too deeply nested")
    if isinstance(value, list | tuple):
        return _of_items(name, value, depth)
    if not is_array(value):
        return Contents(np.asarray(value))
    if _from(value, "pandas", "DataFrame"):
        return _of_table(name, value, depth)
    if _from(value, "astropy", "Table"):
        return _of_columns(name, list(value.itercols()), depth)
    if _from(value, "xarray", "Dataset"):
        return _of_dataset(name, dict(value.data_vars), depth)
    inner, mask, unit = _peeled(value)
    if inner is value:
        found = _of_numpy(name, np.asarray(value), depth)
    else:
        found = contents(name, inner, depth + 1)
    if mask is not None and mask is not np.ma.nomask and found.values.dtype.kind != "V":
        mask = np.broadcast_to(np.asarray(mask, dtype=bool), found.values.shape)
        found = found._replace(mask=mask if found.mask is None else mask | found.mask)
    return found if unit is None else _converted(name, found, unit)


def _from(value: object, library: str, *names: str) -> bool:
    return any(
        kind.__name__ in names and kind.__module__.partition(".")[0] == library
        for kind in type(value).__mro__
    )


def _peeled(value: Any) -> tuple[Any, Any, Any]:
    """What one wrapper holds, with the mask and the unit that it adds."""
    if isinstance(value, np.ma.MaskedArray):
        return value.data if _is_quantity(value.data) else np.asarray(value), value.mask, _of(value)
    if _from(value, "astropy", "Masked"):
        return value.unmasked, value.mask, None
    if _from(value, "astropy", "NDData"):
        return value.data, value.mask, value.unit
    if _from(value, "xarray", "DataArray", "Variable"):
        return value.data, None, None if _is_quantity(value.data) else value.attrs.get("units")
    if _from(value, "pandas", "Series", "Index"):
        return value.array, None, None
    if _from(value, "pandas", "BaseMaskedArray", "ArrowExtensionArray"):
        if value.dtype.kind in "iuf":
            return value.to_numpy(dtype=float, na_value=0), value.isna(), None
    elif hasattr(type(value), "magnitude"):
        return value.magnitude, None, value.units
    elif hasattr(type(value), "__dask_graph__"):
        return value.compute(), None, None
    return value, None, _of(value)


def _of(value: object) -> Any:
    """The unit of a subclass of NumPy's array."""
    if not isinstance(value, np.ndarray):
        return None
    return getattr(value, "unit", getattr(value, "units", None))


def _is_quantity(value: object) -> bool:
    return _of(value) is not None or hasattr(type(value), "magnitude")


def _converted(name: str, found: Contents, unit: Any) -> Contents:
    factor = _units.factor(name, unit)
    if factor is None:
        return found._replace(unit=str(unit))
    if factor == 1 or found.values.dtype.kind not in "iufc":
        return found
    wide = found.values.astype(np.result_type(found.values, float))
    return found._replace(values=np.asarray(wide * factor))


def _of_numpy(name: str, values: NDArray[Any], depth: int) -> Contents:
    if values.dtype.kind == "O" and any(is_array(item) for item in values.flat):
        return contents(name, values.tolist(), depth + 1)
    return Contents(values)


def _of_items(name: str, items: Any, depth: int) -> Contents:
    if _all_bare(items):
        return Contents(np.asarray(items))
    return _stacked([contents(name, item, depth + 1) for item in items], axis=0)


def _all_bare(items: Any) -> bool:
    """Whether it is a list of plain numbers, or a list of such lists."""
    kinds = set(map(type, items))
    if kinds <= {list, tuple}:
        kinds = {type(item) for row in items for item in row}
    return all(issubclass(kind, _BARE) for kind in kinds)


def _of_table(name: str, table: Any, depth: int) -> Contents:
    if all(isinstance(kind, np.dtype) for kind in table.dtypes):
        return _of_numpy(name, table.to_numpy(), depth)
    return _of_columns(name, [column for _, column in table.items()], depth)


def _of_dataset(name: str, variables: dict[str, Any], depth: int) -> Contents:
    columns = list(variables.values())
    if len(columns) == 1:
        return contents(name, columns[0], depth + 1)
    if len({column.dims for column in columns}) != 1 or columns[0].ndim != 1:
        raise ValueError(f"its variables {list(variables)} are no columns of one table. Pick one.")
    return _of_columns(name, columns, depth)


def _of_columns(name: str, columns: list[Any], depth: int) -> Contents:
    return _stacked([contents(name, column, depth + 1) for column in columns], axis=1)


def _stacked(parts: list[Contents], axis: int) -> Contents:
    units = sorted({part.unit for part in parts if part.unit is not None})
    if len(units) > 1:
        raise MixedUnitsError(*units)
    values, mask = np.stack([part.values for part in parts], axis), None
    if any(part.mask is not None for part in parts):
        clear = np.zeros(parts[0].values.shape, dtype=bool)
        mask = np.stack([clear if part.mask is None else part.mask for part in parts], axis)
    return Contents(values, mask, units[0] if units else None)
