"""Builds descriptions from TOML tables. Types and keys are the names that Python uses."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .._common._checks import FloatArray, positional, show
from .._common._uncertain import Uncertain
from .._optics._camera import Camera
from .._optics._image_psf import ImagePSF
from .._optics._library import Library
from .._optics._light import Focus, Spectrum
from .._optics._modes import Modes
from .._optics._plane_psfs import AiryPSF, GaussianPSF2D, PupilPSF, SampledPSF2D
from .._optics._psfs import GaussianPSF, SampledPSF, SincPSF
from .._optics._scenes import Emitters, Scene
from .._optics._sorter import Sorter
from .._optics._sorter_calibration import SorterCalibration
from .._optics._sources import PointPair, Profile, UniformDisk, UniformLine
from .._receivers._adaptive_design import AdaptiveDesign
from .._receivers._policies import (
    AdaptiveTwoStage,
    AlignedSorter,
    DirectDetection,
    SelfAligning,
    TwoStage,
)
from .._simulation._stage import Stage
from ._common import listing, suggestion
from ._toml import Entry

#: The builders of each kind of part. But for a receiver, the first is the default.
_BUILDERS: dict[str, list[Callable[..., Any]]] = {
    "source": [PointPair, UniformLine, UniformDisk, Profile, Emitters, Library],
    "psf": [
        GaussianPSF,
        SincPSF,
        SampledPSF,
        GaussianPSF2D,
        AiryPSF,
        PupilPSF,
        SampledPSF2D,
        ImagePSF,
    ],
    "camera": [Camera],
    "spectrum": [Spectrum, Spectrum.band],
    "focus": [Focus],
    "sorter": [Sorter],
    "modes": [
        Modes.binary,
        Modes.first,
        Modes,
        Modes.grouped,
        Modes.parity,
        Modes.from_fields,
        Modes.from_scan,
    ],
    "calibration": [SorterCalibration],
    "stage": [Stage],
    "scene": [Scene],
    "law": [Uncertain],
    "receiver": [
        DirectDetection,
        TwoStage,
        AdaptiveTwoStage,
        AlignedSorter,
        SelfAligning,
        AdaptiveDesign,
    ],
}
PRIOR_COLUMNS = ("theta", "density")
_COMPLEX_PARTS = (("real", "imag"), ("modulus", "phase"))


def build_part(kind: str, entry: Entry) -> Any:
    """A part from its table, or from the bare name of its type."""
    builders = {builder.__qualname__: builder for builder in _BUILDERS[kind]}
    table = {"type": entry.value} if isinstance(entry.value, str) else entry.value
    if not isinstance(table, dict):
        raise entry.error(f"a {kind} must be a table or a type's name, got {show(table)}.")
    if kind == "receiver" and "type" not in table:
        raise entry.error(f"the key 'type' is missing. Choose from {listing(builders)}.")
    name = table.get("type", next(iter(builders)))
    if not isinstance(name, str) or name not in builders:
        near = f"{kind.title()}.{name}" if kind in ("modes", "spectrum") else str(name)
        raise entry.error(f"unknown type {show(name)}. {suggestion(near, builders)}")
    parameters = inspect.signature(builders[name]).parameters
    for other, builder in builders.items():
        for key in inspect.signature(builder).parameters:
            if key in table and key not in parameters:
                raise entry.error(f'{name} has no key {key!r}. Did you mean type = "{other}"?')
    required = [key for key, item in parameters.items() if item.default is item.empty]
    given = Entry(table, entry.place, entry.folder, entry.top_keys)
    entries = given.table([*parameters, "type"], required)
    arguments = {key: _argument(key, item) for key, item in entries.items() if key != "type"}
    with entry.blamed():
        return builders[name](**arguments)


def build_argument(key: str, entry: Entry) -> Any:
    """A part if the key names a kind of them, and else a number or an `Uncertain`."""
    return build_part(key, entry) if key in _BUILDERS else _argument(key, entry)


def build_prior_table(entry: Entry) -> tuple[Any, Any]:
    """A prior from its two arrays, or from one file that has them as columns."""
    if "file" in entry:
        values = entry.data(PRIOR_COLUMNS)
        with entry.blamed():
            return prior_columns(values)
    arrays = entry.table(["theta", "density", "file"], required=["theta", "density"])
    return arrays["theta"].data(), arrays["density"].data()


def prior_columns(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    if values.ndim != 2 or values.shape[1] != 2:
        raise ValueError(
            f"a prior's file must have two columns, theta and density, got shape {values.shape}."
        )
    return values[:, 0], values[:, 1]


def _argument(key: str, entry: Entry) -> Any:
    if key in ("modes", "calibration"):
        return build_part(key, entry)
    if key == "scenes" and isinstance(entry.value, list):
        return [build_part("scene", entry[index]) for index in range(len(entry.value))]
    if key == "basis":
        return build_part("psf", entry)
    if key in ("groups", "channel_names", "warnings"):
        return entry.value
    if key == "aberrations" and isinstance(entry.value, dict):
        return {
            int(name) if name.isdecimal() else name: _argument(name, entry[name])
            for name in entry.value
        }
    if key == "prior":
        return build_prior_table(entry)
    if "value" in entry or "std" in entry:
        return build_part("law", entry)
    if any(name in entry for names in _COMPLEX_PARTS for name in names):
        return _complex_array(entry)
    values = entry.data(("x", "y") if key in ("positions", "offsets") else None)
    # A file with one row or column is read as a vector, and these must be matrices.
    if "file" in entry and values.ndim == 1 and key in ("coefficients", "fields", "counts"):
        return values[None, :] if key != "counts" else values[:, None]
    return values


def _complex_array(entry: Entry) -> Any:
    """From two real arrays: its real and imaginary parts, or modulus and phase in radians."""
    names = next(names for names in _COMPLEX_PARTS if any(name in entry for name in names))
    given = {name: part.data() for name, part in entry.table(names, required=names).items()}
    with entry.blamed():
        first, second = (positional(name, given[name], ndim=None) for name in names)
        if first.shape != second.shape:
            raise ValueError(
                f"{' and '.join(names)} must have one shape, got {first.shape} and {second.shape}."
            )
    return first + 1j * second if "real" in names else first * np.exp(1j * second)
