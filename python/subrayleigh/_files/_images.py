"""TIFF and FITS files, which need the `data` extra."""

from __future__ import annotations

import contextlib
import itertools
import logging
import math
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common._checks import optional, show
from ._common import ContentError, Key, check_size, decoding, listing, suggestion

MAX_PAGES = 100_000
MAX_EXTENSIONS = 1000


def read_tiff(path: Path, key: Key) -> NDArray[Any]:
    tifffile = optional("tifffile", "data")
    if isinstance(key, str):
        raise ContentError(f"key must be a page's index for a TIFF file, got {show(key)}.")
    # Without is_ome=False, metadata could send the reader to other files.
    with (
        decoding("a TIFF file"),
        _logged_errors_raised("tifffile"),
        tifffile.TiffFile(path, is_ome=False) as file,
    ):
        pages = len(file.pages)
        if key is not None:
            if key >= pages:
                raise ContentError(f"key must be a page from 0 to {pages - 1}, got {key}.")
            parts = [file.pages[key]]
        else:
            if pages > MAX_PAGES:
                raise ContentError(f"has {pages:,} pages, and the limit is {MAX_PAGES:,}.")
            parts = file.series
        if len(shapes := {part.shape for part in parts}) != 1:
            raise ContentError(
                f"holds images of the shapes {listing(sorted(shapes))}. Give a page's index as key."
            )
        if any(part.keyframe.samplesperpixel > 1 for part in parts):
            raise ContentError("is a colour image. Save the camera's raw values in greyscale.")
        check_size([len(parts), *parts[0].shape])
        images = [np.asarray(part.asarray()) for part in parts]
        return images[0] if len(images) == 1 else np.stack(images)


@contextlib.contextmanager
def _logged_errors_raised(name: str) -> Iterator[None]:
    """tifffile only logs that a stack is cut short, and returns the pages before the cut."""
    thread, errors = threading.get_ident(), []

    def keep(record: logging.LogRecord) -> bool:
        if record.thread == thread and record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return record.thread != thread

    logger = logging.getLogger(name)
    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)
    if errors:
        raise ValueError(errors[0])


def read_fits(path: Path, key: Key) -> NDArray[Any]:
    fits = optional("astropy.io.fits", "data")
    with path.open("rb") as stream, decoding("a FITS file"), fits.open(stream) as file:
        # A negative size in a damaged header would make the list of extensions endless.
        units = list(itertools.islice(file, MAX_EXTENSIONS + 1))
        if len(units) > MAX_EXTENSIONS:
            raise ContentError(f"has more than the limit of {MAX_EXTENSIONS:,} extensions.")
        unit, column = _pick_unit(units, key)
        if column is None:
            check_size(unit.shape)
            return np.array(unit.data)
        if any(mark in str(unit.columns[column].format) for mark in "PQ"):
            raise ContentError(f"the column {column!r} must have rows of equal length.")
        check_size([unit.header["NAXIS2"], math.ceil(unit.header["NAXIS1"] / 8)])
        return np.array(unit.data[column])


def _pick_unit(units: list[Any], key: Key) -> tuple[Any, str | None]:
    """The one image, or the one column of a table, that `key` leaves."""
    entries: list[tuple[int, str | None]] = []
    for index, unit in enumerate(units):
        if unit.is_image:
            entries += [(index, None)] if unit.shape else []
        elif hasattr(unit, "columns"):
            entries += [(index, name) for name in unit.columns.names]
    if not entries:
        raise ContentError("holds no image and no table.")
    wanted = key.casefold() if isinstance(key, str) else key
    found = [entry for entry in entries if entry[1] and entry[1].casefold() == wanted] or [
        (i, column) for i, column in entries if wanted in (None, i, units[i].name.casefold())
    ]
    if not found:
        names = [column or units[i].name or str(i) for i, column in entries]
        raise ContentError(f"has no data under the key {show(key)}. {suggestion(str(key), names)}")
    if len(found) > 1:
        unit_names = [unit.name for unit in units]
        choices = [
            column
            or (unit_names[i] if unit_names[i] and unit_names.count(unit_names[i]) == 1 else i)
            for i, column in found
        ]
        raise ContentError(f"holds several arrays. Give one as key: {listing(choices)}.")
    return units[found[0][0]], found[0][1]
