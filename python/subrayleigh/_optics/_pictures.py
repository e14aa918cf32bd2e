"""Pictures of a PSF and of the modes adapted to it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from .._common import _checks, _style
from .._common._checks import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_MODES = 15
_SAMPLES = 201


class Waves(NamedTuple):
    """A field as the sum of amplitude[row, column] * exp(i (kx[column] x + ky[row] y))."""

    kx: FloatArray
    ky: FloatArray
    amplitude: NDArray[Any]
    #: How far from zero a picture should reach.
    reach: float
    zernike: bool = False

    @property
    def places(self) -> FloatArray:
        return np.linspace(-self.reach, self.reach, _SAMPLES)


def frequencies(top: float, count: int = 192) -> FloatArray:
    """The centres of even cells from -top to top."""
    return np.asarray((2 * np.arange(count) + 1 - count) * (top / count))


def mode_fields(waves: Waves, count: int) -> NDArray[Any]:
    """The first modes at `places`, as [mode, row, column], each of unit power."""
    power = np.abs(waves.amplitude) ** 2
    kx, ky = np.meshgrid(waves.kx * waves.reach, waves.ky * waves.reach)
    k = (kx + 1j * ky) - np.average(kx + 1j * ky, weights=power)
    terms = _leading_terms(k, count, waves.zernike)
    basis, triangle = np.linalg.qr(np.stack([(t * waves.amplitude).ravel() for t in terms], axis=1))
    spectra = (basis * np.sign(np.diag(triangle).real)).T.reshape(count, *power.shape)
    for axis in (waves.kx, waves.ky):
        spectra *= math.sqrt((axis[1] - axis[0]) / (2 * math.pi)) if axis.size > 1 else 1.0
    rows = waves.places if waves.ky.size > 1 else np.zeros(1)
    down, across = (
        np.exp(1j * np.outer(rows, waves.ky)),
        np.exp(1j * np.outer(waves.kx, waves.places)),
    )
    return np.asarray(down @ spectra @ across)


def _leading_terms(k: NDArray[Any], count: int, zernike: bool) -> list[NDArray[Any]]:
    """The polynomials in kx + i ky that give the modes when they are made orthonormal."""
    terms: list[NDArray[Any]] = []
    for n in range(count):
        if len(terms) >= count:
            break
        if zernike:
            for m in sorted(abs(m) for m in range(-n, n + 1, 2)):
                whole = (-1j) ** n * np.abs(k) ** (n - m)
                terms.append(whole * ((k**m).real if m == 0 or len(terms) % 2 else (k**m).imag))
        else:
            orders = range(n + 1 if len(k) > 1 else 1)
            terms += [(-1j) ** n * k.real ** (n - m) * k.imag**m for m in orders]
    return terms[:count]


def plot_intensity(waves: Waves, ax: Axes | None) -> Axes:
    ax = _style.axes(ax)
    light = np.abs(mode_fields(waves, 1)[0]) ** 2
    if len(light) == 1:
        ax.plot(waves.places, light[0], color=_style.COLOURS[0])
        ax.set(xlabel="x", ylabel="density of photons", xlim=(-waves.reach, waves.reach))
        return ax
    norm = _checks.optional("matplotlib.colors", "plot").LogNorm(1e-4 * light.max(), clip=True)
    image = ax.imshow(light, origin="lower", extent=_extent(waves), cmap="cividis", norm=norm)
    ax.figure.colorbar(image, ax=ax, label="density of photons")
    ax.set(xlabel="x", ylabel="y")
    return ax


def plot_modes(waves: Waves, count: int) -> Figure:
    fields = mode_fields(waves, count)
    # A constant phase means nothing, so take out that of the field's brightest point.
    fields /= np.exp(1j * np.angle(fields[0].flat[np.abs(fields[0]).argmax()]))
    real = np.abs(fields.imag).max() < 1e-3 * np.abs(fields).max()
    values, label = (
        (fields.real, "amplitude") if real else (np.abs(fields), "size of the amplitude")
    )
    columns = count if count <= 4 else 3 if count <= 9 else 5
    rows = math.ceil(count / columns)
    figure, grid = _checks.optional("matplotlib.pyplot", "plot").subplots(
        rows,
        columns,
        figsize=(2.1 * columns + 1, 2.1 * rows + 0.5),
        layout="compressed",
        sharex=True,
        sharey=True,
        squeeze=False,
    )
    for unused in grid.flat[count:]:
        unused.remove()
    top = np.abs(values).max()
    colours = {"cmap": "RdBu_r", "vmin": -top} if real else {"cmap": "cividis", "vmin": 0}
    plane = waves.ky.size > 1
    for index, (ax, mode) in enumerate(zip(grid.flat, values, strict=False)):
        if plane:
            image = ax.imshow(mode, origin="lower", extent=_extent(waves), vmax=top, **colours)
        else:
            ax.plot(waves.places, mode[0], color=_style.COLOURS[0])
        ax.set_title(f"mode {index}", fontsize="medium")
        if index + columns >= count:
            ax.set_xlabel("x")
            ax.tick_params(labelbottom=True)
        if index % columns == 0:
            ax.set_ylabel("y" if plane else label)
    if plane:
        figure.colorbar(image, ax=list(grid.flat[:count]), label=label)
    return cast("Figure", figure)


def _extent(waves: Waves) -> tuple[float, float, float, float]:
    edge = waves.reach * _SAMPLES / (_SAMPLES - 1)
    return -edge, edge, -edge, edge
