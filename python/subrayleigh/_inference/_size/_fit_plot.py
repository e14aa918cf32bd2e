"""Draws a fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._common import _checks, _style
from ..._common._checks import FloatArray
from .._diagnostics._goodness import chance
from .._diagnostics._image_plot import Picture, draw_picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: With more channels their names would overlap.
_MOST_NAMED = 16
_POINTS = _style.series(0, linestyle="none", markersize=3)


@dataclass(frozen=True, eq=False, kw_only=True)
class Panel:
    """One device's counts and their model, in bins of `width` centred on `x`."""

    device: str
    x: FloatArray
    width: FloatArray
    observed: FloatArray
    expected: FloatArray
    deviation: FloatArray
    #: None if the data are too few for a test.
    p_value: float | None
    names: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Curve:
    """Logarithms of the likelihood and the posterior at `sizes`, and what was read from them."""

    sizes: FloatArray
    likelihood: FloatArray
    posterior: FloatArray | None
    theta: float
    interval: tuple[float, float]
    level: float
    rivals: tuple[float, ...]
    #: The wider interval that holds instead, if the model fits poorly.
    robust: tuple[float, float] | None


def plot_fit(picture: Picture | None, devices: Sequence[Panel], curve: Curve, ax: Any) -> Any:
    images = ["data", "model", "residuals"] if picture else []
    tests = [panel.device for panel in devices]
    below = [f"{device} residuals" for device in tests]
    names = [*images, *(name for pair in zip(tests, below, strict=True) for name in pair), "theta"]
    if ax is None:
        mosaic, ratios = [[*tests, "theta"], [*below, "theta"]], [2, 1]
        size = (4 * len(tests) + 4, 4.4)
        if picture:
            mosaic = [images, *([*row, "theta", "theta"][:3] for row in mosaic)]
            ratios, size = ([3, *ratios], (12, 7)) if tests else ([9, 4, 2], (12, 5.6))
        _, named = _checks.optional("matplotlib.pyplot", "plot").subplot_mosaic(
            mosaic, figsize=size, height_ratios=ratios, layout="constrained"
        )
        panels = [named[name] for name in names]
    elif np.ndim(ax) == 0:
        return _draw_likelihood(curve, _style.axes(ax))
    else:
        panels = [_style.axes(item) for item in np.ravel(ax)]
        if len(panels) != len(names):
            raise ValueError(f"ax must be one Axes or {len(names)} of them, got {len(panels)}.")
    if picture:
        draw_picture(picture, *panels[:3])
    for i, device in enumerate(devices):
        _draw_device(device, *panels[len(images) + 2 * i :][:2])
    _draw_likelihood(curve, panels[-1])
    return np.array(panels, dtype=object)


def _draw_device(test: Panel, ax: Axes, below: Axes) -> None:
    x, width, deviation, channels = test.x, test.width, test.deviation, len(test.names)
    if test.device == "camera":
        # Frames on different grids are separate curves.
        breaks = np.flatnonzero(np.diff(x) < 0) + 1
        curve = np.insert([x, test.expected / width], breaks, np.nan, axis=1)
        ax.plot(*curve, color=_style.COLOURS[3], label="model")
        ax.set(ylabel="counts per length unit")
        below.set(xlabel="position (length unit)")
        # Long, faint tails are cropped, unless the model misses them.
        bright = test.expected / width > 2e-3 * (test.expected / width).max()
        shown = x[bright | (np.abs(test.observed - test.expected) > 3 * deviation)]
        if 0 < 3 * np.ptp(shown if shown.size else 0) < np.ptp(x):
            below.set_xlim(shown.min() - 0.1 * np.ptp(shown), shown.max() + 0.1 * np.ptp(shown))
    else:
        several = x.size > channels
        half = 0.4 / channels if several else 0.4
        if several:
            x = (x + 0.5) / channels + 0.5
        ax.hlines(test.expected, x - half, x + half, _style.COLOURS[3], label="model", zorder=3)
        ax.set_yscale("symlog", linthresh=1)
        ax.set(ylabel="counts", ylim=(0, 3 * max(test.observed.max(), 1)))
        below.set(xlabel="aim, with its channels side by side" if several else "channel")
        below.locator_params(axis="x", integer=True, min_n_ticks=1)
        if not several and channels <= _MOST_NAMED:
            slant = 45 * (sum(map(len, test.names)) > 30)
            below.set_xticks(x, [_style.literal(name) for name in test.names], rotation=slant)
    ax.errorbar(x, test.observed / width, deviation / width, label="data", **_POINTS)
    ax.sharex(below)
    ax.tick_params(labelbottom=False)
    ax.set_title(test.device + ("" if test.p_value is None else f": {chance(test.p_value)}"))
    ax.legend(fontsize="small")
    below.axhspan(-2, 2, color="0.9")
    below.plot(x, (test.observed - test.expected) / deviation, **_POINTS)
    below.set(ylabel="residual / error")


def _draw_likelihood(fit: Curve, ax: Axes) -> Axes:
    theta, values = fit.sizes, fit.likelihood
    ax.axvspan(*fit.interval, color="0.9", label=f"{100 * fit.level:g}% interval")
    if fit.robust is not None:
        ax.axvspan(*fit.robust, color="#FBE9C6", label="robust interval", zorder=0)
    ax.plot(theta, values - values.max(), color=_style.COLOURS[0], label="likelihood")
    if fit.posterior is not None:
        values = fit.posterior
        ax.plot(theta, values - values.max(), "-.", color=_style.COLOURS[2], label="posterior")
    ax.axvline(fit.theta, color=_style.COLOURS[3], linestyle="--", label=f"θ = {fit.theta:.4g}")
    for i, rival in enumerate(fit.rivals):
        label = None if i else "rivals" if len(fit.rivals) > 1 else f"rival: {rival:.4g}"
        ax.axvline(rival, color=_style.COLOURS[1], linestyle=":", label=label)
    ax.set(xlabel="θ (length unit)", ylabel="log-likelihood", ylim=(-8, 0.5))
    ax.locator_params(axis="x", nbins=5)
    # Rivals can fill the whole panel, so the legend stands above it.
    ax.legend(fontsize="small", loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    return ax
