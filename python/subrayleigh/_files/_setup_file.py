"""Setup files: one instrument, described in TOML."""

from __future__ import annotations

import os

from .._optics._setup import Setup
from ._common import existing_file, naming
from ._parts import build_argument
from ._toml import Entry, load

PARTS = ("source", "psf", "camera", "sorter", "spectrum", "focus", "jitter_std")


def read_setup(path: str | os.PathLike[str]) -> Setup:
    """The `Setup` that a TOML file describes.

    Its tables are [source], [psf], [camera], [sorter], [spectrum] and [focus], and `jitter_std`
    stands above them. In each, `type` names the class and the other keys are its arguments; what is
    left out keeps its default. An array is written inline, or as
    `{ file = "flat.csv", key = "response" }` with a path relative to the TOML file. An `Uncertain`
    is written as `{ value = 100.0, std = 1.0 }`, and aberrations as `{ 4 = 0.1, 7 = -0.2 }`.

    >>> type(sr.read_setup("examples/setup.toml").psf).__name__
    'GaussianPSF'
    """
    file = existing_file(path)
    with naming(file):
        return build_setup(load(file, keys=()))


def build_setup(entry: Entry) -> Setup:
    parts = {kind: build_argument(kind, part) for kind, part in entry.table(PARTS).items()}
    with entry.blamed():
        return Setup(**parts)
