"""Trials that choose among a library's candidates."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._common._checks import FloatArray
from .._optics._library import Library
from .._optics._scenes import Scene
from ._trials import Trials


def choice_columns(library: Library, truth: Scene, probabilities: FloatArray) -> dict[str, Any]:
    """The fields of `Trials` that follow from each trial's probabilities."""
    choices = np.where(np.isnan(probabilities[:, 0]), -1, probabilities.argmax(axis=1))
    true = library._index(truth)
    return {
        "choices": choices,
        "true_choices": np.full(choices.size, -1 if true is None else true),
        "estimates": np.append(library._summaries[1], math.nan)[choices],
    }


def shares_of_trials(library: Library, count: int) -> Iterator[tuple[Scene, int, int]]:
    """Each candidate with its first trial and its number of trials, in proportion to its prior."""
    ends = np.rint(count * np.cumsum(library._shares)).astype(int).tolist()
    for scene, first, end in zip(library.scenes, [0, *ends], ends, strict=False):
        if end > first:
            yield scene, first, end - first


def joined(parts: list[Trials]) -> Trials:
    """The trials of several truths as one result. Each keeps its error against its own truth."""
    arrays: dict[str, Any] = {
        field.name: np.concatenate([getattr(part, field.name) for part in parts])
        for field in dataclasses.fields(Trials)
        if isinstance(getattr(parts[0], field.name), np.ndarray)
    }
    arrays["errors"] = np.concatenate([np.abs(part.estimates - part.theta) for part in parts])
    mean = sum(part.theta * len(part) for part in parts) / len(arrays["errors"])
    return Trials(mean, parts[0].seed, **arrays)
