"""Draws an image beside its model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..._common import _checks
from ..._common._checks import FloatArray
from ._goodness import chance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Shape = Literal["points", "line", "disk"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Picture:
    """Photo-electrons in square bins, with their model. One that was left out has no variance."""

    origin: tuple[float, float]
    pitch: float
    observed: FloatArray
    expected: FloatArray
    variance: FloatArray
    #: Of shape (n, 2): the emitters, the ends of a line, or points spread evenly round a disk.
    emitters: FloatArray
    shape: Shape
    #: None if the data are too few for a test.
    p_value: float | None


def draw_picture(picture: Picture, data: Axes, model: Axes, residuals: Axes) -> None:
    colours = _checks.optional("matplotlib.colors", "plot")
    unused = picture.variance == 0
    observed = np.ma.MaskedArray(picture.observed, unused)
    expected = np.ma.MaskedArray(picture.expected, unused)
    # The root of the deviance, which stays near normal where a bin expects less than a count.
    counted = np.ma.maximum(observed - expected + picture.variance, 1e-300)
    deviance = 2 * (counted * np.ma.log(counted / picture.variance) - counted + picture.variance)
    errors = np.sign(observed - expected) * np.ma.sqrt(np.ma.maximum(deviance, 0))

    # A root scale shows the rings and a faint companion beside a bright core.
    light = colours.PowerNorm(0.5, max(expected.min(), 0), max(observed.max(), expected.max()))
    most = max(4.0, float(np.abs(errors).max()))
    verdict = "" if picture.p_value is None else f": {chance(picture.p_value)}"
    (x, y), (rows, columns) = np.subtract(picture.origin, picture.pitch / 2), observed.shape
    extent = (x, x + columns * picture.pitch, y, y + rows * picture.pitch)
    across, down = _view(picture, expected, errors)
    colormaps = _checks.optional("matplotlib", "plot").colormaps
    for ax, title, values, scale, palette, unit in (
        (data, "data", observed, light, "cividis", "photo-electrons"),
        (model, "model", expected, light, "cividis", "photo-electrons"),
        (residuals, f"residuals{verdict}", errors, colours.Normalize(-most, most), "PuOr_r", "σ"),
    ):
        # White would pass for a residual of zero.
        shades = colormaps[palette].with_extremes(bad="0.55")
        image = ax.imshow(values, shades, scale, origin="lower", extent=extent)
        ax.figure.colorbar(image, ax=ax, label=unit, shrink=0.85)
        _mark_object(picture, ax)
        ax.set(title=title, xlabel="x (length unit)", xlim=across, ylim=down)
    data.set(ylabel="y (length unit)")
    data.legend(fontsize="small", loc="upper right")


def _view(picture: Picture, expected: FloatArray, errors: FloatArray) -> list[tuple[float, float]]:
    """The ranges of x and y. Empty sky is cropped, unless the model misses something there."""
    light = expected - expected.min()
    rows, columns = np.nonzero(
        np.ma.filled((light >= 2e-3 * light.max()) | (abs(errors) > 5), False)
    )
    margin = max(np.ptp(rows), np.ptp(columns)) // 4 + 3
    ranges = []
    for shown, size, first in zip((columns, rows), light.shape[::-1], picture.origin, strict=True):
        low, high = max(shown.min() - margin, 0), min(shown.max() + margin, size - 1)
        ranges.append((first + (low - 0.5) * picture.pitch, first + (high + 0.5) * picture.pitch))
    return ranges


def _mark_object(picture: Picture, ax: Axes) -> None:
    places = picture.emitters
    if picture.shape == "points":
        ax.plot(*places.T, "o", ms=4.5, mfc="white", mec="black", label="emitters")
        return
    if picture.shape == "disk":
        centre, turns = places.mean(axis=0), np.linspace(0, 2 * np.pi, 65)
        places = centre + np.hypot(*(places[0] - centre)) * np.c_[np.cos(turns), np.sin(turns)]
    edge = _checks.optional("matplotlib.patheffects", "plot").withStroke(
        linewidth=3, foreground="k"
    )
    ax.plot(*places.T, color="white", linewidth=1.2, path_effects=[edge], label=picture.shape)
