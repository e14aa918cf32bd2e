"""Draws a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from . import _checks, _style
from ._checks import FloatArray
from ._fit import Fit, chance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = _style.series(0, linestyle="none", markersize=3)


def plot_fit(fit: Fit, ax: Any) -> Any:
    tests = fit._tests
    count = 2 * len(tests) + 1
    if ax is None:
        pyplot = _checks.optional("matplotlib.pyplot", "plot")
        mosaic = [[*tests, "theta"], [*(f"{device} residuals" for device in tests), "theta"]]
        _, named = pyplot.subplot_mosaic(
            mosaic, figsize=(4 * len(tests) + 4, 4.4), height_ratios=(2, 1), layout="constrained"
        )
        panels = [named[row[i]] for i in range(len(tests)) for row in mosaic] + [named["theta"]]
    elif np.ndim(ax) == 0:
        return _draw_likelihood(fit, _style.axes(ax))
    else:
        panels = [_style.axes(item) for item in np.ravel(ax)]
        if len(panels) != count:
            raise ValueError(f"ax must be one Axes or {count} of them, got {len(panels)}.")
    for i, device in enumerate(tests):
        _draw_device(fit, device, panels[2 * i], panels[2 * i + 1])
    _draw_likelihood(fit, panels[-1])
    return np.array(panels, dtype=object)


def _draw_device(fit: Fit, device: str, ax: Axes, below: Axes) -> None:
    test, deviation = fit._tests[device], np.sqrt(fit._tests[device].variance)
    x: FloatArray
    if device == "camera":
        x = fit._analysis.evidence.outward(0.0) + (test.left + test.right) / 2 * fit._scale
        width = (test.right - test.left) * fit._scale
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
        channels = fit._problem.setup.sorter.modes.channels
        x, width = np.arange(test.observed.size, dtype=float), np.ones(test.observed.size)
        ax.hlines(test.expected, x - 0.4, x + 0.4, color=_style.COLOURS[3], label="model")
        ax.set_yscale("symlog", linthresh=1)
        ax.set(ylabel="counts", ylim=(0, 3 * max(test.observed.max(), 1)))
        below.set(xlabel="channel" if x.size == channels else "channel, axis by axis")
        if x.size <= 30:
            below.set_xticks(x, [str(i % channels) for i in range(x.size)])
    ax.errorbar(x, test.observed / width, deviation / width, label="data", **_POINTS)
    ax.sharex(below)
    ax.tick_params(labelbottom=False)
    ax.set_title(device + (f": {chance(test.p_value)}" if test.dof > 0 else ""))
    ax.legend(fontsize="small")
    below.axhspan(-2, 2, color="0.9")
    below.plot(x, (test.observed - test.expected) / deviation, **_POINTS)
    below.set(ylabel="residual / error")


def _draw_likelihood(fit: Fit, ax: Axes) -> Axes:
    low, high = fit.interval
    most, margin = fit._problem.setup._instrument.max_theta * fit._scale, 0.5 * (high - low)
    grid = np.linspace(max(low - margin, 0), min(high + margin, most), 300)
    theta = np.union1d(grid, [fit.theta])
    values = fit._analysis.log_likelihood(theta / fit._scale)
    ax.axvspan(low, high, color="0.9", label=f"{100 * fit.level:g}% interval")
    ax.plot(theta, values - values.max(), color=_style.COLOURS[0], label="likelihood")
    if fit._prior is not None:
        with np.errstate(divide="ignore"):
            values = values + np.log(np.interp(theta, *fit._prior, left=0, right=0))
        ax.plot(theta, values - values.max(), "-.", color=_style.COLOURS[2], label="posterior")
    ax.axvline(fit.theta, color=_style.COLOURS[3], linestyle="--", label=f"θ = {fit.theta:.4g}")
    ax.set(xlabel="θ (length unit)", ylabel="log-likelihood", ylim=(-8, 0.5))
    ax.legend(fontsize="small", loc="lower center")
    return ax
