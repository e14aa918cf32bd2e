"""A sweep's result in the forms that other programs read."""

from __future__ import annotations

import csv
import io
import json
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from .._common import _checks
from .._common._archive import PathLike, atomic_file
from .._common._description import to_data
from .data import SweepData

if TYPE_CHECKING:
    import pandas
    import xarray


DIMENSIONS = ("setup", "receiver", "theta", "photons")
STATISTICS = (
    "mse",
    "mse_error",
    "bias",
    "alpha",
    "failed",
    "coverage",
    "error_rate",
    "quantum_bound",
    "direct_bound",
    "sorter_bound",
)
_FORMULA_STARTS = ("=", "+", "-", "@")
_ROWS_AT_ONCE = 10_000


def statistics(result: SweepData) -> dict[str, NDArray[Any]]:
    """The four-dimensional arrays that this result has."""
    return {name: values for name in STATISTICS if (values := getattr(result, name)) is not None}


def columns(result: SweepData, rows: NDArray[np.intp]) -> dict[str, NDArray[Any]]:
    """Some rows of the table that has one for each point."""
    places = np.unravel_index(rows, result.mse.shape)
    axes = zip(_coordinates(result).items(), places, strict=True)
    return (
        {name: values[place] for (name, values), place in axes}
        | ({"scene": places[2]} if result.scenes else {})
        | {"trials": np.full(rows.size, result.trials)}
        | {name: values[places] for name, values in statistics(result).items()}
    )


def to_pandas(result: SweepData) -> pandas.DataFrame:
    frame = _checks.optional("pandas", "data").DataFrame(
        columns(result, np.arange(result.mse.size))
    )
    frame.attrs.update(_attributes(result))
    return frame


def to_xarray(result: SweepData) -> xarray.Dataset:
    scenes = {"scene": ("theta", np.arange(result.theta.size))} if result.scenes else {}
    dataset = _checks.optional("xarray", "data").Dataset(
        {name: (DIMENSIONS, values.copy()) for name, values in statistics(result).items()},
        coords=_coordinates(result) | scenes,
        attrs=_attributes(result),
    )
    return cast("xarray.Dataset", dataset)


def to_csv(result: SweepData, path: PathLike) -> None:
    size = result.mse.size
    with atomic_file(path) as file:
        for start in range(0, size, _ROWS_AT_ONCE):
            table = columns(result, np.arange(start, min(start + _ROWS_AT_ONCE, size)))
            cells = {name: values.tolist() for name, values in table.items()}
            for name in ("setup", "receiver"):
                cells[name] = [_as_text(label) for label in cells[name]]
            text = io.StringIO()
            writer = csv.writer(text)
            if start == 0:
                writer.writerow(cells)
            writer.writerows(zip(*cells.values(), strict=True))
            file.write(text.getvalue().encode(errors="backslashreplace"))


def _as_text(label: str) -> str:
    return f"'{label}" if label.lstrip().startswith(_FORMULA_STARTS) else label


def _coordinates(result: SweepData) -> dict[str, NDArray[Any]]:
    labels = [np.array(list(axis), dtype=object) for axis in (result.setups, result.receivers)]
    return dict(zip(DIMENSIONS, [*labels, result.theta.copy(), result.photons.copy()], strict=True))


def _attributes(result: SweepData) -> dict[str, Any]:
    """Values that netCDF can hold. The seed is text, since it may need 128 bits."""
    return {
        "trials": result.trials,
        "seed": str(result.seed),
        "options": json.dumps(to_data(result._options)),
        "builds": "; ".join(result.builds),
        **result._build._asdict(),
    }
