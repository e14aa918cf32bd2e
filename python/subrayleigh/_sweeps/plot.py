"""The picture of a sweep: errors with their error bars, and the bounds as lines."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .._common import _checks, _style
from .._common._checks import FloatArray
from .choices import library_in, scene_weights
from .data import SweepData

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


#: With more entries than this, the legend moves out of the curves' way.
_LEGEND_INSIDE = 7
_LEGEND_MOST = 22


def draw(
    result: SweepData, ax: Axes | None, setup: object, receiver: object, photons: object
) -> Axes:
    setups, receivers = list(result.setups), list(result.receivers)
    chosen = [
        _choose("setup", None if setup is None else str(setup), setups),
        _choose("receiver", None if receiver is None else str(receiver), receivers),
        _choose(
            "photons",
            None if photons is None else _checks.photons(photons),
            result.photons.tolist(),
        ),
    ]
    if result.error_rate is not None:
        return _draw_error_rates(result, result.error_rate, ax, chosen)
    against_photons = result.theta.size == 1 and len(chosen[2]) > 1
    along = result.photons if against_photons else result.theta
    order = np.argsort(along)
    x = along[order]
    if against_photons:
        chosen[2] = [0]
    names = [setups, receivers, [f"N = {budget:g}" for budget in result.photons]]
    named = [axis for axis in range(3) if len(chosen[axis]) > 1] or [1]

    own_figure, ax = ax is None, _style.axes(ax)
    curves = []
    for number, place in enumerate(itertools.product(*chosen)):
        curve: Any = (*place[:2], 0, order) if against_photons else (*place[:2], order, place[2])
        curves.append(curve)
        ax.errorbar(
            x,
            result.mse[curve],
            yerr=np.nan_to_num(result.mse_error[curve]),
            label=_style.literal(", ".join(names[axis][place[axis]] for axis in named)),
            capsize=2,
            **_style.series(number),
        )
    errors = np.array([result.mse[curve] for curve in curves])
    quantum = [result.quantum_bound[curve] for curve in curves]
    _draw_bounds(ax, x, quantum, "quantum bound", _style.QUANTUM_BOUND)
    if x[0] > 0 and x[-1] >= 10 * x[0]:
        ax.set_xscale("log")
    ax.set_yscale("log", nonpositive="clip")
    # The camera's bound diverges for small objects, and must not squash the rest.
    ceiling = 30 * max(np.nanmax(errors, initial=0.0), np.max(quantum))
    direct = [result.direct_bound[curve] for curve in curves]
    _draw_bounds(ax, x, direct, "camera's bound", _style.DIRECT_BOUND)
    if ax.get_autoscaley_on() and ax.get_ylim()[1] > ceiling:
        ax.set_ylim(top=ceiling, auto=None)

    size = "extent of the scene" if result.scenes else "size θ"
    ax.set_xlabel("mean photon number N" if against_photons else f"{size} (length unit)")
    ax.set_ylabel("mean squared error (length unit²)")
    _draw_legend(ax, own_figure)
    return ax


def _draw_error_rates(
    result: SweepData, rates: FloatArray, ax: Axes | None, chosen: list[list[int]]
) -> Axes:
    """Each is the mean over the scenes, under the priors. A zero is drawn as an upper limit."""
    order = np.array(sorted(chosen[2], key=result.photons.__getitem__))
    x, names = result.photons[order], [list(result.setups), list(result.receivers)]
    named = [axis for axis in range(2) if len(chosen[axis]) > 1] or [1]
    own_figure, ax = ax is None, _style.axes(ax)
    quantum, direct, lowest = [], [], 1.0
    for number, place in enumerate(itertools.product(*chosen[:2])):
        library = library_in(result.setups[names[0][place[0]]], result._options)
        if library is None:
            continue
        weights = scene_weights(library, result.scenes or ())
        own, best, camera = (
            np.nan_to_num(values[place][:, order])
            for values in (rates, result.quantum_bound, result.direct_bound)
        )
        quantum.append(weights @ best)
        direct.append(weights @ camera)
        mean, single = weights @ own, float(weights @ weights) / result.trials
        error = np.sqrt(weights**2 @ (own * (1 - own)) / result.trials)
        # With no error in n trials, the rate is below 3 / n at a level of 95%.
        shown = np.where(mean > 0, mean, 3 * single)
        ax.errorbar(
            x,
            shown,
            yerr=np.where(mean > 0, error, shown / 2),
            uplims=mean == 0,
            label=_style.literal(", ".join(names[axis][place[axis]] for axis in named)),
            capsize=2,
            **_style.series(number),
        )
        lowest = min(lowest, single)
    _draw_bounds(ax, x, quantum, "quantum Chernoff bound", _style.QUANTUM_BOUND)
    _draw_bounds(ax, x, direct, "camera's Chernoff bound", _style.DIRECT_BOUND)
    ax.set(xscale="log", xlabel="mean photon number N", ylabel="error rate", ylim=(lowest / 5, 1))
    ax.set_yscale("log", nonpositive="clip")
    _draw_legend(ax, own_figure)
    return ax


def _choose(name: str, wanted: object, values: Sequence[object]) -> list[int]:
    if wanted is None:
        return list(range(len(values)))
    if wanted not in values:
        raise ValueError(
            f"{name} must be one of the sweep's, {_checks.show(values)}, "
            f"got {_checks.show(wanted)}."
        )
    return [values.index(wanted)]


def _draw_bounds(
    ax: Axes, x: FloatArray, bounds: list[FloatArray], label: str, style: dict[str, Any]
) -> None:
    """Draws each distinct bound once, under one entry of the legend."""
    known = label in ax.get_legend_handles_labels()[1]
    for bound in np.unique(bounds, axis=0):
        finite = np.isfinite(bound)
        if not finite.any():
            continue
        keywords: dict[str, Any] = style | {"label": None if known else label, "zorder": 1.5}
        if finite.sum() == 1:
            keywords |= {"marker": "_", "markersize": 14}
        ax.plot(x, np.where(finite, bound, np.nan), **keywords)
        known = True


def _draw_legend(ax: Axes, own_figure: bool) -> None:
    handles, labels = ax.get_legend_handles_labels()
    keywords: dict[str, Any] = {"fontsize": "small"}
    if len(labels) > _LEGEND_MOST:
        keywords["title"] = f"the first {_LEGEND_MOST} of {len(labels)}"
    outside = own_figure and len(labels) > _LEGEND_INSIDE
    if outside:
        keywords |= {"loc": "upper left", "bbox_to_anchor": (1.0, 1.0)}
    legend = ax.legend(handles[:_LEGEND_MOST], labels[:_LEGEND_MOST], **keywords)
    if outside:
        figure = cast("Figure", ax.figure)
        figure.set_figwidth(figure.get_figwidth() + legend.get_window_extent().width / figure.dpi)
