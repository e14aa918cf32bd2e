"""Draws emitters with their errors."""

from __future__ import annotations

import math
import statistics
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._common import _style
from ..._common._checks import FloatArray
from ..._optics._scenes import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_RIVALS = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Drawing:
    scene: Scene
    #: Of each emitter's coordinates.
    covariances: FloatArray
    weight_errors: FloatArray
    level: float
    rivals: tuple[Scene, ...]
    truth: Scene | None


def draw_scene(drawing: Drawing, ax: Axes | None) -> Axes:
    ax = _style.axes(ax)
    scene = drawing.scene
    label = f"emitters, with {100 * drawing.level:g}% errors"
    if scene._axes == 1:
        z = statistics.NormalDist().inv_cdf((1 + drawing.level) / 2)
        across, up = z * np.sqrt(drawing.covariances[:, 0, 0]), z * drawing.weight_errors
        ax.vlines(scene.positions, 0, scene.weights, color=_style.COLOURS[0], linewidth=0.6)
        ax.errorbar(
            scene.positions, scene.weights, up, across, ls="", label=label, **_style.series(0)
        )
        ax.set(ylabel="share of the light", ylim=(0, min(1.3 * scene.weights.max(), 1.05)))
    else:
        _ellipses(drawing, ax)
        ax.plot(*_points(scene), ls="", label=label, **_style.series(0, markersize=3.5))
        ax.set(ylabel="y (length unit)")
        ax.set_aspect("equal", adjustable="datalim")
        ax.margins(0.25)
    for i, rival in enumerate(drawing.rivals[:_MOST_RIVALS], start=1):
        ax.plot(*_points(rival), ls="", mfc="none", label=f"rival {i}", **_style.series(i))
    if drawing.truth is not None:
        ax.plot(*_points(drawing.truth), "+", color="black", markersize=9, label="truth")
    ax.set(xlabel="x (length unit)")
    ax.legend(fontsize="small")
    return ax


def _points(scene: Scene) -> Any:
    return (scene.positions, scene.weights) if scene._axes == 1 else scene.positions.T[:2]


def _ellipses(drawing: Drawing, ax: Axes) -> None:
    turns = np.linspace(0, 2 * np.pi, 97)
    circle = math.sqrt(-2 * math.log1p(-drawing.level)) * np.array([np.cos(turns), np.sin(turns)])
    scene = drawing.scene
    for j, (place, matrix) in enumerate(zip(scene.positions, drawing.covariances, strict=True)):
        variances, ways = np.linalg.eigh(matrix[:2, :2])
        outline = place[:2, None] + ways * np.sqrt(np.maximum(variances, 0)) @ circle
        ax.fill(*outline, facecolor=_style.COLOURS[0] + "26", edgecolor=_style.COLOURS[0])
        text = f"{j}: {100 * scene.weights[j]:.2g}%" if len(scene) > 1 else "0"
        if scene._axes == 3:
            text += f", z = {place[2]:.3g} ± {math.sqrt(matrix[2, 2]):.2g}"
        ax.annotate(text, place[:2], xytext=(7, 7), textcoords="offset points", fontsize="small")
