"""`subrayleigh estimate-many`."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

import subrayleigh as sr

from ._outputs import check_outputs
from ._records import _key
from ._values import angle, bounds, number, point

SUMMARY = "fit each image of a stack by itself, and write a table"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("setup", type=Path, help="a TOML setup file")
    add("stack", type=Path, help="raw values: an image, or on a line a row, for each fit")
    add("--out", type=Path, metavar="FILE", help="the CSV file to write (the standard output)")
    add("--origins", type=Path, metavar="FILE", help="x and y of each image's first pixel (0)")
    add("--key", type=_key, help="the array or path/to/array to read")
    add("--frames", choices=["first", "last"], help="the stack's axis of frames (last for MATLAB)")
    add("--duration", type=number, metavar="T", help="the exposure time of each image (1)")
    add("--level", type=number, default=0.95, metavar="P", help="the intervals' level (0.95)")
    add("--centroid", type=point, metavar="X[,Y]", help="the centroid, if it is known")
    add("--angle", type=angle, metavar="A", help="the angle in radians, if it is known")
    add("--bounds", type=bounds, metavar="LOW,HIGH", help="search only these sizes")
    add("--outliers", choices=["drop", "keep"], default="drop", help="hot pixels and rays (drop)")
    add("--threads", type=int, metavar="N", help="(all that OpenMP allows)")


def run(arguments: argparse.Namespace) -> None:
    setup = sr.read_setup(arguments.setup)
    inputs = filter(None, [arguments.setup, arguments.stack, arguments.origins])
    check_outputs({"--out": arguments.out}, inputs)
    passed = ("duration", "level", "centroid", "angle", "bounds", "outliers", "threads")
    table = sr.estimate_many(
        setup,
        _read_stack(arguments),
        origins=arguments.origins and _read_origins(arguments.origins, setup),
        **{name: getattr(arguments, name) for name in passed},
    )
    if arguments.out is None:
        sys.stdout.writelines(table._csv())
    else:
        table.to_csv(arguments.out)
        print(table)


def _read_stack(arguments: argparse.Namespace) -> Any:
    """A NumPy file stays on the disk. NaN marks a blank pixel, as it does in FITS."""
    from .._files._array import read_labelled

    path, frames = arguments.stack, arguments.frames or "auto"
    if path.suffix == ".npy" and frames != "last" and arguments.key is None:
        try:
            return _Blanked(np.load(path, mmap_mode="r"))
        except (ValueError, EOFError):
            pass  # The general reader says what is wrong with it.
    return _Blanked(read_labelled(path, arguments.key, None, frames).values)


class _Blanked:
    """An array whose NaNs are masked as it is read."""

    def __init__(self, values: Any) -> None:
        self._values, self.shape = values, values.shape

    def __array__(self) -> Any:
        return np.asarray(self._values)

    def __getitem__(self, index: Any) -> Any:
        part = np.asarray(self._values[index])
        return np.ma.MaskedArray(part, np.isnan(part)) if part.dtype.kind == "f" else part


def _read_origins(path: Path, setup: sr.Setup) -> Any:
    from .._files._array import read_labelled

    found = read_labelled(path)
    return found.values.ravel() if setup._dimensions == 1 else found.in_order("x", "y")
