"""The picture of a run: where the sorter was aimed, and where it should have been."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from .._common import _checks, _style
from .._common._checks import FloatArray
from .._common._points import Point

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@runtime_checkable
class Bench(Protocol):
    """What the picture needs of a `VirtualBench`."""

    @property
    def truth(self) -> Mapping[str, Any]: ...


class Turn(NamedTuple):
    """One exposure. The camera's have no axis."""

    start: float
    end: float
    axis: tuple[float, float] | None


class Path(NamedTuple):
    """The command that is on target at time t is `aim` - `drift` * t. Each has an entry an axis."""

    aim: FloatArray
    drift: FloatArray

    def at(self, times: FloatArray) -> FloatArray:
        return self.aim - np.outer(times, self.drift)


def path(centroid: Point, pointing: Point, drift: Point) -> Path:
    return Path(np.atleast_1d(np.add(centroid, pointing)), np.atleast_1d(drift))


def true_path(bench: object, dimensions: int) -> Path:
    if not isinstance(bench, Bench):
        raise TypeError(f"bench must be a VirtualBench or None, got {_checks.show(bench)}.")
    found = path(*(bench.truth[name] for name in ("centroid", "pointing", "drift")))
    if found.aim.size != dimensions:
        raise ValueError(f"bench must have the dimension of the run's setup, got {bench}.")
    return found


def draw(turns: Sequence[Turn], found: Path, true: Path | None, ax: Axes | None) -> Axes:
    ax = _style.axes(ax)
    span = np.array([min(turn.start for turn in turns), max(turn.end for turn in turns)])
    for i, (start, end) in enumerate(_camera_spells(turns)):
        ax.axvspan(start, end, color="0.92", linewidth=0, label=None if i else "camera")
    aimed = [turn for turn in turns if turn.axis is not None]
    times = np.array([turn[:2] for turn in aimed])
    commands = np.array([turn.axis for turn in aimed])[:, : found.aim.size]
    plane = found.aim.size == 2
    # In the plane the two coordinates can lie far apart, and each is drawn about its own start.
    zero = found.aim if plane else 0.0
    paths = [line.at(span) for line in (found, true) if line is not None]
    shown = np.concatenate([*paths, _main_commands(times, commands, found)]) - zero
    margin = 0.3 * np.ptp(shown) or 1.0
    low, high = shown.min() - margin, shown.max() + margin
    for k, name in enumerate(["x, ", "y, "] if plane else [""]):
        colour, steps = _style.COLOURS[3 * k], (commands - zero)[:, k]
        ax.hlines(steps, *times.T, color=colour, linewidth=4, alpha=0.5, label=f"{name}commanded")
        for beyond, edge, marker in ((steps > high, high, "^"), (steps < low, low, "v")):
            middles = times[beyond].mean(axis=1)
            label = f"{name}off the scale" if marker == "^" and beyond.any() else None
            look = _style.series(k, color=colour, marker=marker, linestyle="none", clip_on=False)
            ax.plot(middles, np.full(middles.size, edge), label=label, **look)
        look = _style.series(k, color=colour, linewidth=1.6, clip_on=False)
        ax.plot(span, (found.at(span) - zero)[:, k], label=f"{name}estimated", **look)
        if true is not None:
            look = {"color": "black", "linewidth": 1.2, "linestyle": ("--", ":")[k]}
            ax.plot(span, (true.at(span) - zero)[:, k], label=f"{name}true", **look)
    ax.set_ylim(low, high)
    what = "aim, from the estimated one at time 0" if plane else "aim"
    ax.set(xlim=tuple(span), xlabel="time (whole trials)", ylabel=f"{what} (length unit)")
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    return ax


def _main_commands(times: FloatArray, commands: FloatArray, found: Path) -> FloatArray:
    """Those nearest the path that fill half of the time. Dithers would dwarf it if shown whole."""
    order = np.argsort(np.linalg.norm(commands - found.at(times.mean(axis=1)), axis=1))
    spent = np.cumsum(np.diff(times)[order])
    return np.asarray(commands[order[: np.searchsorted(spent, spent[-1] / 2) + 1]])


def _camera_spells(turns: Sequence[Turn]) -> list[tuple[float, float]]:
    """Camera exposures that follow each other are one spell."""
    spells: list[tuple[float, float]] = []
    for start, end, axis in turns:
        if axis is None:
            joined = spells and abs(spells[-1][1] - start) < 1e-9
            spells.append((spells.pop()[0] if joined else start, end))
    return spells
