"""Study files: the arguments of one sweep, in TOML."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

import numpy as np

from .._common import _checks
from .._optics._setup import Setup
from .._simulation._options import Options
from .._sweeps.store import checked_reuse
from ._common import existing_file, naming
from ._parts import build_part, build_prior_table
from ._setup_file import PARTS, build_setup, read_setup
from ._toml import MISPLACED, Entry, load

MAX_POINTS = 1_000_000

_OPTIONS = tuple(Options()._arguments())
_RUN_CHECKS: dict[str, Callable[[Any], Any]] = {
    "trials": _checks.trials,
    "seed": _checks.seed,
    "threads": _checks.threads,
    "reuse": checked_reuse,
    "progress": lambda value: _checks.flag("progress", value),
}
_KEYS = ("setups", "receivers", "theta", "photons", "store", *_RUN_CHECKS, *_OPTIONS)


def read_study(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The keyword arguments of `sweep` that a TOML file gives."""
    file = existing_file(path)
    with naming(file):
        study = load(file, _KEYS)
        entries = study.table(_KEYS, required=["receivers", "theta", "photons"])
        arguments = {key: _argument(key, entry) for key, entry in entries.items()}
        with study.blamed():
            for key in _RUN_CHECKS.keys() & arguments.keys():
                arguments[key] = _RUN_CHECKS[key](arguments[key])
            Options(**{key: arguments[key] for key in _OPTIONS if key in arguments})
    return {"setups": Setup(), **arguments}


def _argument(key: str, entry: Entry) -> Any:
    match key:
        case "setups":
            if "file" in entry or any(
                part in entry and not _is_setup(entry[part]) for part in PARTS
            ):
                return _setup(entry)
            return _several(entry, _setup)
        case "receivers":
            if isinstance(entry.value, str) or "type" in entry:
                return build_part("receiver", entry)
            return _several(entry, lambda item: build_part("receiver", item))
        case "theta" if "positions" in entry:
            return build_part("scene", entry)
        case "theta" if isinstance(entry.value, list) and any(
            isinstance(x, dict) for x in entry.value
        ):
            return _several(entry, lambda item: build_part("scene", item))
        case "theta" | "photons":
            return _axis(entry)
        case "assumed":
            return _setup(entry)
        case "stage":
            return build_part("stage", entry)
        case "prior":
            return build_prior_table(entry)
        case "store":
            return entry.path()
    return entry.value


def _is_setup(entry: Entry) -> bool:
    """Tells a setup that is labelled "camera", say, from the camera of a single setup."""
    return isinstance(entry.value, dict) and set(entry.value) <= {*PARTS, "file"}


def _several(entry: Entry, build: Callable[[Entry], Any]) -> Any:
    """A table gives labelled items, and an array gives a list."""
    if not isinstance(entry.value, dict | list) or not entry.value:
        raise entry.error(
            f"give one or more, each as [{entry.place}.LABEL], got {_checks.show(entry.value)}."
        )
    if isinstance(entry.value, list):
        return [build(entry[index]) for index in range(len(entry.value))]
    for label, item in entry.value.items():
        named_type = isinstance(item, str) and item[:1].isupper()
        if label in _KEYS and not (named_type or isinstance(item, dict)):
            raise entry.error(f"unknown key {label!r}. {MISPLACED}")
    return {label: build(entry[label]) for label in entry.value}


def _setup(entry: Entry) -> Setup:
    if "file" not in entry:
        return build_setup(entry)
    entries = entry.table([*PARTS, "file"])
    path = entries.pop("file").path()
    with entry.blamed():
        base = read_setup(path)
    changed = {kind: build_part(kind, part) for kind, part in entries.items()}
    with entry.blamed():
        return Setup(**{**base._arguments(), **changed})


def _axis(entry: Entry) -> _checks.FloatArray:
    """One number, an array, or a range of evenly or geometrically spaced points."""
    if "file" in entry or not isinstance(entry.value, dict):
        values = entry.data()
        with entry.blamed():
            listed = values if isinstance(values, list | np.ndarray) else [values]
            return _checks.array(entry.place, listed, ndim=1, low=0.0)
    entry.table(["start", "stop", "points", "spacing", "file"], ["start", "stop", "points"])
    given = entry.value
    with entry.blamed():
        points = _checks.integer("points", given["points"], low=2, high=MAX_POINTS)
        if _checks.choice("spacing", given.get("spacing", "linear"), ["linear", "log"]) == "log":
            start, stop = (_checks.positive(end, given[end]) for end in ("start", "stop"))
            return np.geomspace(start, stop, points, dtype=np.float64)
        start, stop = (_checks.real(end, given[end], low=0.0) for end in ("start", "stop"))
        return np.linspace(start, stop, points, dtype=np.float64)
