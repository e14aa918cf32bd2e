"""The look that all plots share. It survives colour blindness and a grey printer."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

from . import _checks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: From Okabe and Ito's palette, ordered so that neighbours also differ in lightness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7")
#: One more than the colours, so that 42 series pass before a pair comes again.
MARKERS = ("o", "s", "^", "D", "v", "P", "X")

QUANTUM_BOUND: dict[str, Any] = {"color": "black", "linestyle": "-", "linewidth": 1.4}
DIRECT_BOUND: dict[str, Any] = {"color": "0.4", "linestyle": "--", "linewidth": 1.2}


def series(index: int, **changes: Any) -> dict[str, Any]:
    """Keywords for `plot` or `errorbar` that set the `index`-th series apart, even in grey."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "markersize": 4.5,
        "linewidth": 1.0,
        **changes,
    }


def axes(ax: Axes | None = None) -> Axes:
    """`ax` itself, or the axes of a new figure."""
    if ax is None:
        pyplot = _checks.optional("matplotlib.pyplot", "plot")
        return cast("Axes", pyplot.subplots(layout="constrained")[1])
    kind = _checks.optional("matplotlib.axes", "plot").Axes
    return cast("Axes", _checks.instance("ax", ax, kind, "a Matplotlib Axes or None"))


def literal(text: str) -> str:
    """A user's label, safe from Matplotlib's reading of a leading underscore and of bad maths."""
    if text.count("$") > 1:
        try:
            _checks.optional("matplotlib.mathtext", "plot").MathTextParser("path").parse(text)
        except ValueError:
            text = text.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text
