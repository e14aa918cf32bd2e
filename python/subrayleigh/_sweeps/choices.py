"""What a sweep over a `Library` adds: the error rate, its Chernoff bounds, and their plot."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from .. import _core
from .._common._checks import FloatArray
from .._optics._library import Library
from .._optics._scenes import Scene
from .._optics._setup import Setup
from .._planning._chernoff import exponents
from .._simulation._options import Options

#: A rival that may turn is held at the least favourable of so many angles.
_ANGLES = 24


def library_in(setup: Setup, options: Options) -> Library | None:
    """The library that a trial chooses from, if it does."""
    source = (options.assumed or setup).source
    return source if isinstance(source, Library) else None


def error_rate(setup: Setup, options: Options, truth: Any, right: Any) -> Any:
    """From the share of right choices. NaN unless the truth is one of a library's candidates."""
    library = library_in(setup, options)
    return 1 - right if library and library._index(truth) is not None else right * math.nan


def chernoff_bounds(
    setup: Setup, library: Library, scenes: tuple[Scene, ...], photons: FloatArray
) -> FloatArray:
    """Over (kind, scene, photons): half the sum of exp(-N xi) over the scene's rivals.

    N is Poisson, the centroids coincide on the sorter's axis, and nothing is uncertain.
    """
    centred = [np.array(scene._emitters(setup, centred=True)) for scene in library.scenes]
    terms: dict[tuple[int, int], FloatArray] = {}
    bounds = np.full((3, len(scenes), photons.size), math.nan)
    for i, own in enumerate(map(library._index, scenes)):
        if own is None:
            continue
        pairs = [(min(own, k), max(own, k)) for k in range(len(centred)) if k != own]
        for a, b in itertools.filterfalse(terms.__contains__, pairs):
            rival = _most_alike(setup, centred[a], centred[b]) if library.rotate else centred[b]
            found = exponents(setup, centred[a].tolist(), rival.tolist(), photons)
            terms[a, b] = np.exp(photons * np.expm1(-found)) / 2
        bounds[:, i] = np.minimum(sum(terms[pair] for pair in pairs), 1 - 1 / len(centred))
    return bounds


def _most_alike(setup: Setup, first: FloatArray, second: FloatArray) -> FloatArray:
    def turned(angle: float) -> FloatArray:
        places = (second[:, :2] @ [1, 1j]) * np.exp(1j * angle)
        return np.column_stack([places.real, places.imag, second[:, 2:]])

    def distance(angle: float) -> float:
        return _core.quantum_exponent(setup._instrument, first.tolist(), turned(angle).tolist())

    step = 2 * math.pi / _ANGLES
    coarse = min(step * np.arange(_ANGLES), key=distance)
    return turned(min(coarse + step * np.linspace(-0.5, 0.5, 9), key=distance))


def scene_weights(library: Library, scenes: tuple[Scene, ...]) -> FloatArray:
    """Each swept scene's part in the mean error rate: its prior, or none if it is no candidate."""
    shares = np.array([0 if k is None else library._shares[k] for k in map(library._index, scenes)])
    return np.asarray(shares / (shares.sum() or math.nan))
