"""The data files of `estimate` and `calibrate`: their flags, and the exposures that they hold."""

from __future__ import annotations

import argparse
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import subrayleigh as sr

from .._common._caller import warn
from .._common._checks import FloatArray
from .._inference._data._records import Exposure
from ._summing import summable
from ._values import number, point

if TYPE_CHECKING:
    from .._files._labelled import Labelled

_OWN_OPTION = {"origin": ("frame", "image"), "axis": ("counts",), "modes": ("counts",)}
#: A table with fewer columns than this, and more rows, is a list of records and not an image.
_FEWEST_PIXELS = 8
_CHANNEL = re.compile(r"\b(?:(?:mode|channel|ch)[ _]?([0-9]+)|rest|remainder)\b", re.IGNORECASE)


@dataclass
class DataFile:
    kind: str
    path: Path
    options: dict[str, Any] = field(default_factory=dict)


class _NewFile(argparse.Action):
    def __call__(self, _: Any, arguments: Any, value: Any, flag: str | None = None) -> None:
        arguments.files = [*arguments.files, DataFile(self.dest, value)]


class _FileOption(argparse.Action):
    def __call__(self, parser: Any, arguments: Any, value: Any, flag: str | None = None) -> None:
        last = arguments.files[-1] if arguments.files else None
        kinds = _OWN_OPTION.get(self.dest, ())
        if last is None or (kinds and last.kind not in kinds):
            named = " or ".join(f"--{kind}" for kind in kinds) or "data"
            parser.error(f"{flag} must follow the {named} file it is for")
        elif self.dest in last.options:
            parser.error(f"{flag} is given twice for {last.path}")
        else:
            last.options[self.dest] = value


def add_arguments(parser: argparse.ArgumentParser, *, scan: bool = False) -> None:
    parser.set_defaults(files=[])
    files = parser.add_argument_group("data files (give any number of each)")
    for flag, text in {
        "--positions": "photon positions from an ideal camera",
        "--frame": "raw pixel values in one dimension; rows are summed",
        "--image": "raw pixel values in the plane; the images of a stack are summed",
        "--counts": "sorter counts, one for each channel; rows are summed",
    }.items():
        files.add_argument(flag, action=_NewFile, type=Path, metavar="FILE", help=text)
    if scan:
        text = "a sorter's scan: each row has the axis, as X or X,Y, and then each channel's value"
        files.add_argument("--scan", action=_NewFile, type=Path, metavar="FILE", help=text)
    details = parser.add_argument_group("details (each is for the file before it)")

    def add(flag: str, **options: Any) -> None:
        details.add_argument(flag, action=_FileOption, **options)

    add("--origin", type=point, metavar="X[,Y]", help="the centre of the first pixel")
    add("--axis", type=point, metavar="X[,Y]", help="where the sorter was told to point")
    add("--modes", type=Path, metavar="FILE", help="a programmable sorter's rows of coefficients")
    add("--duration", type=number, metavar="T", help="the exposure time of each row or image (1)")
    add("--start", type=number, metavar="T", help="when it began (as the file before it ended)")
    add("--key", type=_key, help="the column, page, array or path/to/array to read")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--frames", choices=["first", "last"], help="a stack's axis of frames (last for MATLAB)")
    add("--select", type=_choices, metavar="AXIS=N", help="one channel, colour, depth or position")


def _key(text: str) -> str | int:
    return int(text) if text.isascii() and text.isdigit() else text


def _choices(text: str) -> dict[str, int]:
    pairs = [re.fullmatch(r"\s*(\w+)\s*=\s*([0-9]+)\s*", part) for part in text.split(",")]
    choices = {pair[1]: int(pair[2]) for pair in pairs if pair}
    if len(choices) != len(pairs):
        raise argparse.ArgumentTypeError(
            f"must be like channel=1 or depth=0,channel=1, got {text!r}"
        )
    return choices


def check_flags(arguments: argparse.Namespace) -> None:
    files: list[DataFile] = arguments.files
    if not files:
        arguments.misuse("give data with --positions, --frame, --image or --counts")
    # A lone frame can have its own coordinates. Beside any other position, it cannot.
    placed = len(files) > 1 or arguments.centroid is not None
    for file in files:
        if file.kind == "counts" and "axis" not in file.options:
            arguments.misuse(f"--counts {file.path} needs --axis, where the sorter pointed")
        if file.kind in _OWN_OPTION["origin"] and placed and "origin" not in file.options:
            arguments.misuse(f"--{file.kind} {file.path} needs --origin, the centre of its pixel 0")


def read_exposure(file: DataFile, setup: sr.Setup) -> Exposure:
    try:
        found = _read(file, setup)
    except ValueError as error:
        message = re.sub(r"decimal=('[.,]')", r"--decimal \1", str(error))
        raise ValueError(re.sub(r"select=\{'(\w+)': 0\}", r"--select \1=0", message)) from None
    duration, start = file.options.get("duration", 1.0), file.options.get("start")
    origin = file.options.get("origin", 0.0)
    try:
        if file.kind == "positions":
            return sr.Photons(_positions(found, setup), duration=duration, start=start)
        values = summable(found, file.kind, file.path, vouched="frames" in file.options)
        if file.kind == "frame":
            rows = _pixel_rows(values, setup)
            setup._point("--origin", origin)
            return sr.Frame(rows, origin=origin, duration=duration, start=start)
        if file.kind == "image":
            return sr.Image(_images(values, setup), origin=origin, duration=duration, start=start)
        rows, axis = _channel_rows(values, setup), file.options["axis"]
        _check_channel_order(found, file.path)
        modes = _modes(file.options["modes"], setup) if "modes" in file.options else None
        return sr.ModeCounts(rows, axis=axis, duration=duration, start=start, modes=modes)
    except ValueError as error:
        raise ValueError(f"{file.path}: {error}") from None


def read_counts(file: DataFile, setup: sr.Setup) -> list[sr.ModeCounts]:
    """The records of a scan, one for each row, or else the one record of a file of counts."""
    if file.kind == "counts":
        record = read_exposure(file, setup)
        assert isinstance(record, sr.ModeCounts)
        return [record]
    found, places, channels = _read(file, setup), setup._dimensions, setup.sorter.modes.channels
    try:
        if found.values.ndim != 2 or found.values.shape[1] != places + channels:
            raise ValueError(
                f"a scan must have {places + channels} columns: {places} for the axis, and then "
                f"the sorter's {channels} channels, got shape {found.values.shape}."
            )
        _check_channel_order(found, file.path)
        duration = file.options.get("duration", 1.0)
        return [
            sr.ModeCounts(row[places:], axis=row[:places].squeeze(), duration=duration)
            for row in found.values
        ]
    except ValueError as error:
        raise ValueError(f"{file.path}: {error}") from None


def _read(file: DataFile, setup: sr.Setup) -> Labelled:
    from .._files._array import read_labelled
    from .._files._tables._cells import AmbiguousComma

    key, decimal, select = map(file.options.get, ("key", "decimal", "select"))
    try:
        return read_labelled(file.path, key, decimal, file.options.get("frames", "auto"), select)
    except AmbiguousComma:
        # A lone "9871,129" cannot be one number if the sorter has two channels.
        if file.kind == "counts":
            found = read_labelled(file.path, key, ".", select=select)
            if found.values.shape == (setup.sorter.modes.channels,):
                return found
        raise


def _modes(path: Path, setup: sr.Setup) -> sr.Modes:
    """Complex coefficients have their imaginary parts in as many further columns."""
    rows, stated = np.atleast_2d(sr.read_array(path)), setup.sorter.modes
    if rows.shape[1] == 2 * (span := np.shape(stated.coefficients)[-1]):
        return sr.Modes(rows[:, :span] + 1j * rows[:, span:], stated.remainder)
    return sr.Modes(rows, stated.remainder)


def _positions(found: Labelled, setup: sr.Setup) -> FloatArray:
    values = found.values
    if setup.camera.pixel is not None:
        flag = "--frame" if setup._dimensions == 1 else "--image"
        raise ValueError(f"--positions is for a camera without pixels. Give raw values as {flag}.")
    if setup._dimensions == 2:
        if values.ndim > 2 or values.shape[-1:] != (2,):
            raise ValueError(f"positions must be two columns, x and y, got shape {values.shape}.")
        return found.in_order("x", "y").reshape(-1, 2)
    if values.size != max(values.shape, default=1):
        raise ValueError(
            f"positions must be one column, got shape {values.shape}. Pick one with --key."
        )
    return values.ravel()


def _require_pixels(flag: str, setup: sr.Setup) -> None:
    if setup.camera.pixel is None:
        raise ValueError(
            f"{flag} needs a camera with pixels. Give the pitch as pixel in the setup."
        )
    suited = "--frame" if setup._dimensions == 1 else "--image"
    if flag != suited:
        raise ValueError(
            f"{flag} does not suit the setup's {type(setup.psf).__name__}, which sets the "
            f"dimension. Give the file as {suited}, or change the PSF."
        )


def _images(values: FloatArray, setup: sr.Setup) -> FloatArray:
    """One image or a stack. NaN marks a blank pixel, as it does in FITS."""
    _require_pixels("--image", setup)
    pixels = setup.camera._shape
    if values.ndim < 2 or pixels not in (None, values.shape[-2:]):
        wanted = (
            "the camera's {} rows and {} columns".format(*pixels) if pixels else "rows and columns"
        )
        advice = " Say where the stack has its frames with --frames." * (values.ndim > 2)
        raise ValueError(f"an image must have {wanted}, got shape {values.shape}.{advice}")
    stack = values.reshape(-1, *values.shape[-2:])
    if min(stack.shape[1:]) > 3 and (_is_numbering(stack[0, 0]) or _is_numbering(stack[0, :, 0])):
        raise ValueError("its first row or column is a numbering. Save the raw values alone.")
    blank = np.isnan(stack)
    return np.ma.MaskedArray(stack, blank) if blank.any() else stack


def _pixel_rows(values: FloatArray, setup: sr.Setup) -> FloatArray:
    _require_pixels("--frame", setup)
    rows, pixels = _rows(values), setup.camera.pixels
    columns = rows.shape[1]
    if columns != pixels if pixels else columns < min(len(rows), _FEWEST_PIXELS):
        raise ValueError(
            f"a frame must have a column for each of the camera's {f'{pixels} ' if pixels else ''}"
            f"pixels, got shape {values.shape}. "
            + (
                "Say where the stack has its frames with --frames."
                if values.ndim > 2
                else "If one column holds the values, pick it with --key."
            )
        )
    if len(rows) > 1 and (_is_numbering(rows[0]) or (len(rows) > 3 and _is_numbering(rows[:, 0]))):
        raise ValueError("its first row or column is a numbering. Save the raw values alone.")
    return rows


def _channel_rows(values: FloatArray, setup: sr.Setup) -> FloatArray:
    channels = setup.sorter.modes.channels
    rows = values.reshape(-1, 1) if channels == 1 and values.ndim < 2 else _rows(values)
    if rows.shape[1] != channels:
        raise ValueError(
            f"counts must have a column for each of the sorter's {channels} channels, got shape "
            f"{values.shape}. If one column holds them, pick it with --key."
        )
    if len(rows) > 1 and channels > 1 and _is_numbering(rows[:, 0]):
        raise ValueError(
            "its first column seems to number the rows. Pick the counts with --key or, if it does "
            "hold counts, give the sums in one row."
        )
    if (rows < 0).any() and not setup.sorter._analogue:
        raise ValueError(f"counts must be at least 0, got {rows.min():g}.")
    return rows


def _check_channel_order(found: Labelled, path: Path) -> None:
    """Only a warning, as a sorter's channels may be its modes in any order."""
    for cells in found.headers:
        names = filter(None, (_CHANNEL.search(cell) for cell in cells))
        places = [float(name[1] or "inf") for name in names]
        if places != sorted(places):
            warn(
                f"{path}: its header has the order {', '.join(cells)}, but its columns are taken "
                "as the sorter's channels from the first to the last. Reorder or rename them."
            )


def _is_numbering(values: FloatArray) -> bool:
    """Whether these are labels that were saved with the data, and would be summed into it."""
    return bool(values[0] in (0, 1) and (values[1:] - values[:-1] == 1).all())


def _rows(values: FloatArray) -> FloatArray:
    """Any array as rows along its last axis. A single column is one row."""
    if values.size == max(values.shape, default=1):
        return values.reshape(1, -1)
    return values.reshape(-1, values.shape[-1])
