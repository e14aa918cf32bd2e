"""The figures. They are drawn without pyplot, so they need no display and leave no state."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._common import _style
from ..._common._archive import atomic_file
from ..._common._checks import FloatArray
from . import study
from .study import Curve, Curves, Plans

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_OBJECTS = {"pair": "Two points", "line": "Uniform line"}
_SIZES = {"pair": "separation θ / σ", "line": "length θ / σ"}
_RECEIVERS = {
    "direct": "camera alone",
    "two_stage": "even split",
    "adaptive": "adaptive split",
    "self_aligning": "self-aligning (ours, not in the paper)",
}
_BUDGET = f"N = {study.PHOTONS:,.0f} photons"
_CAMERA: dict[str, Any] = {
    "color": "0.2",
    "marker": "x",
    "markersize": 7,
    "linewidth": 0.6,
    "zorder": 3,
}


def draw_plans(directory: Path, plans: Plans) -> None:
    _save(_predicted_error(plans), directory / "predicted_error.png")
    _save(_best_split(plans), directory / "optimal_alpha.png")


def draw_curves(directory: Path, curves: Curves) -> None:
    for source in study.SOURCES:
        _save(_simulated_error(source, curves), directory / f"error_{source}.png")
    _save(_receivers(curves), directory / "receivers.png")


def _predicted_error(plans: Plans) -> Figure:
    figure, panels = _figure(f"Predicted error of two stages, {_BUDGET}, no pointing error")
    for ax, (source, plan) in zip(panels, plans.items(), strict=True):
        for i, theta in enumerate(study.SCANNED_SIZES):
            ratio = plan.mse[i] / plan.quantum_bound[i]
            style: dict[str, Any] = _style.series(i) | {"markevery": (i, 6)}
            ax.plot(study.SCANNED_SPLITS, ratio, label=f"θ = {theta:g}σ", **style)
        ax.axhline(1, label="quantum bound", **_style.QUANTUM_BOUND)
        ax.set(title=_OBJECTS[source], xlabel="camera's share of the time α", xlim=(0, 1))
        _error_axis(ax, 30)
    return _with_legend(figure, 7)


def _best_split(plans: Plans) -> Figure:
    figure, panels = _figure(f"The split that minimises the predicted error, {_BUDGET}")
    for ax, (source, plan) in zip(panels, plans.items(), strict=True):
        for i, pointing_std in enumerate(study.POINTING):
            style: dict[str, Any] = _style.series(i) | {"markevery": (0.015 * i, 0.06)}
            ax.plot(study.PLANNED_SIZES, plan.best_split[i], label=_pointing(pointing_std), **style)
        ax.set(title=_OBJECTS[source], ylabel="camera's best share of the time α*", ylim=(0, 1.04))
        _size_axis(ax, source, "log")
    return _with_legend(figure, 4)


def _simulated_error(source: str, curves: Curves) -> Figure:
    figure, panels = _figure(f"{_OBJECTS[source]}: simulated error, {_BUDGET}", height=5.2)
    sizes = study.SIMULATED_SIZES
    views = [("Sub-Rayleigh", sizes <= 1, "log"), ("Super-Rayleigh", sizes >= 1, "linear")]
    for ax, (title, shown, scale) in zip(panels, views, strict=True):
        _draw_bounds(ax, source, sizes[shown])
        top = 0.0
        for key, curve in study.of_paper(curves, source).items():
            label, style = _RECEIVERS[key.receiver], _CAMERA
            if key.receiver != "direct":
                label += f", {_pointing(key.pointing_std)}"
                style = _style.series(study.POINTING.index(key.pointing_std))
            if key.receiver == "two_stage":
                style |= {"markerfacecolor": "white", "linestyle": ":"}
            top = max(top, _draw_errors(ax, curve, label, style, shown))
        ax.set_title(title)
        _size_axis(ax, source, scale)
        _error_axis(ax, 1.5 * top)
    handles, labels = panels[0].get_legend_handles_labels()
    # A blank entry after the bounds and the camera leaves one column to each pointing error.
    handles.insert(3, panels[0].plot([], [], " ")[0])
    labels.insert(3, " ")
    figure.legend(handles, labels, loc="outside lower center", ncols=6, fontsize="x-small")
    return figure


def _receivers(curves: Curves) -> Figure:
    figure, panels = _figure(f"Two points of unknown position, {_BUDGET}")
    top = 0.0
    for ax, pointing_std in zip(panels, study.COMPARED, strict=True):
        _draw_bounds(ax, "pair", study.SIMULATED_SIZES)
        styles = [
            _CAMERA,
            _style.series(1),
            _style.series(0),
            _style.series(2) | {"linewidth": 2.2},
        ]
        shown = study.compared(curves, pointing_std)
        for (key, curve), style in zip(shown.items(), styles, strict=True):
            top = max(top, _draw_errors(ax, curve, _RECEIVERS[key.receiver], style))
        error = f"Pointing error of {pointing_std:g}σ" if pointing_std else "No pointing error"
        ax.set_title(error)
        _size_axis(ax, "pair", "log")
    for ax in panels:
        _error_axis(ax, 1.5 * top)
    return _with_legend(figure, 3)


def _figure(title: str, height: float = 4.6) -> tuple[Figure, list[Axes]]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, height), layout="constrained")
    figure.suptitle(title)
    panels = [figure.add_subplot(1, 2, place) for place in (1, 2)]
    for ax in panels:
        ax.grid(color="0.9")
    return figure, panels


def _draw_bounds(ax: Axes, source: str, sizes: FloatArray) -> None:
    theta = np.geomspace(sizes[0], sizes[-1], 80)
    quantum, direct = study.bounds(source, theta)
    ax.axhline(1, label="quantum bound", **_style.QUANTUM_BOUND)
    ax.plot(theta, direct / quantum, label="camera's bound", **_style.DIRECT_BOUND)


def _draw_errors(
    ax: Axes, curve: Curve, label: str, style: dict[str, Any], shown: Any = slice(None)
) -> float:
    """Draws a curve over the quantum bound, and returns its highest value."""
    ratio, error = (
        np.nan_to_num([curve.mse, curve.mse_error])[:, shown] / curve.quantum_bound[shown]
    )
    ax.errorbar(study.SIMULATED_SIZES[shown], ratio, error, label=label, capsize=2, **style)
    return float(ratio.max())


def _size_axis(ax: Axes, source: str, scale: str) -> None:
    ax.set(xscale=scale, xlabel=_SIZES[source])
    ax.xaxis.set_major_formatter("{x:g}")


def _error_axis(ax: Axes, top: float) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    ax.set(yscale="log", ylim=(0.8, max(top, 2)), ylabel="mean squared error / quantum bound")
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if top > 20 else (1, 1.5, 2, 3, 5, 7)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(NullFormatter())


def _pointing(pointing_std: float) -> str:
    return rf"$\sigma_\mathrm{{S}}$ = {pointing_std:g}{'σ' if pointing_std else ''}"


def _with_legend(figure: Figure, columns: int) -> Figure:
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=columns, fontsize="small")
    return figure


def _save(figure: Figure, path: Path) -> None:
    with atomic_file(path) as file:
        figure.savefig(file, format="png", dpi=110)
