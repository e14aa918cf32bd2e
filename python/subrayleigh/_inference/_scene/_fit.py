"""The result of `estimate_scene`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import _core
from ..._common import _checks
from ..._common._checks import FloatArray
from ..._common._points import as_given
from ..._optics._scenes import Scene, emitters_of
from ..._optics._setup import Setup
from .._data._evidence import Evidence
from .._data._mishaps import fractional_counts, wrong_unit
from .._data._records import Exposure
from .._diagnostics import _fit_text
from .._diagnostics._goodness import MISFIT_LEVEL
from .._outliers._checked import CheckedResult
from .._outliers._exclusions import excluded
from .._outliers._set_aside import describe
from ._plot import Drawing, draw_scene
from ._warnings import scene_warnings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OF_AN_EMITTER = re.compile(r"[xyzw]\d+")


class SceneFit(CheckedResult):
    """What `estimate_scene` returns. Emitters are numbered from the brightest.

    >>> setup = sr.Setup(sr.Emitters(2))
    >>> bench = sr.VirtualBench(setup, sr.Scene([-2.0, 2.0], [1, 3]), 1e5, seed=1)
    >>> print(sr.estimate_scene(setup, bench.expose(sr.Step("camera", 1.0))).positions.round(1))
    [ 2. -2.]
    """

    def __init__(self, setup: Setup, records: tuple[Exposure, ...], level: float, screen: bool):
        self._setup, self._records, self._level = setup, records, level
        source = emitters_of(setup, "estimate_scene")
        evidence = Evidence(setup)
        for record in records:
            evidence.add(record)
        if not evidence.core.camera_lit and not evidence.core.sorter_lit:
            raise ValueError(
                "exposures must hold at least one photon, got none that can be used in "
                f"{_checks.show(list(records))}."
            )
        self._found = _core.estimate_scene(evidence.core, source._query(), level, float(screen))
        self._axes = source._axes(setup)
        self._origin = np.append(evidence.outward(0.0), [0.0, 0.0])[:3]
        self._aside = excluded(evidence, records)
        self._warnings = (*self._mishaps(), *scene_warnings(source, self._found, evidence.core))

    @property
    def count(self) -> int:
        return len(self._found["emitters"])

    @property
    def scene(self) -> Scene:
        """The emitters that were found, ready to be simulated or bounded."""
        return self._as_scene(self._found["emitters"])

    @property
    def positions(self) -> FloatArray:
        """Of shape (n,), (n, 2) or (n, 3), in the coordinates of the records."""
        return self.scene.positions.copy()

    @property
    def weights(self) -> FloatArray:
        """Each emitter's share of the light."""
        return self.scene.weights

    @property
    def position_errors(self) -> FloatArray:
        """The standard errors of `positions`."""
        variances = np.diagonal(self._position_covariances(), axis1=1, axis2=2)
        errors: FloatArray = np.sqrt(variances).reshape(self.positions.shape)
        return errors

    @property
    def centroid(self) -> Any:
        """The centre of brightness: (x, y) in the plane."""
        x, y = self.scene._centroid.tolist()
        return as_given(x, y, self._setup._dimensions)

    @property
    def pointing(self) -> Any:
        """At the start, the sorter saw each emitter at its position plus this."""
        return self._aim_error("pointing")

    @property
    def drift(self) -> Any:
        """How far the sorter's axis moves in one trial."""
        return self._aim_error("drift")

    @property
    def photons(self) -> float:
        """What all the emitters send in unit time, before any loss."""
        return float(self._found["photons"])

    @property
    def background(self) -> float:
        """Photo-electrons per pixel and unit time, as stated or as fitted."""
        return float(self._found["background"])

    @property
    def level(self) -> float:
        return self._level

    @property
    def parameters(self) -> dict[str, float]:
        """Every unknown by name: "x0", "y0", "z0", "w0", "x1" and so on, and then the others."""
        names = self._found["names"]
        values = dict(zip(names, (self._units() * self._found["values"]).tolist(), strict=True))
        for name in filter(_OF_AN_EMITTER.fullmatch, names):
            values[name] += dict(zip("xy", self._origin.tolist(), strict=False)).get(name[0], 0.0)
        return values

    @property
    def errors(self) -> dict[str, float]:
        """The standard error of each of `parameters`, from the curvature at the maximum."""
        deviations = np.sqrt(np.maximum(np.diag(self.covariance), 0)).tolist()
        return dict(zip(self._found["names"], deviations, strict=True))

    @property
    def covariance(self) -> FloatArray:
        """Of `parameters`, in their order. The shares add up to one, so it is singular in them."""
        matrix: FloatArray = self._found["covariance"] * np.outer(self._units(), self._units())
        return matrix

    @property
    def rivals(self) -> tuple[Scene, ...]:
        """Other scenes of this count that the data do not rule out at `level`, likeliest first."""
        return tuple(self._as_scene(emitters) for emitters, _ in self._found["rivals"])

    @property
    def unresolved(self) -> tuple[tuple[int, ...], ...]:
        """Each group of emitters whose places the data do not tell apart."""
        return tuple(map(tuple, self._found["unresolved"]))

    def to_dict(self) -> dict[str, Any]:
        """The whole result, as data for JSON."""
        return {
            "count": self.count,
            "positions": self.positions.tolist(),
            "weights": self.weights.tolist(),
            "level": self.level,
            "photons": self.photons,
            "background": self.background,
            "parameters": self.parameters,
            "errors": self.errors,
            "covariance": self.covariance.tolist(),
            "rivals": [rival._arguments() for rival in self.rivals],
            "unresolved": [list(group) for group in self.unresolved],
            **self._checks_as_data(),
        }

    def plot(self, ax: Axes | None = None, *, truth: Scene | None = None) -> Axes:
        """Draws the emitters with their error ellipses at `level`, and any rivals and `truth`.

        On a line it draws each emitter's share against its place. Depths stand in the labels.
        """
        if truth is not None:
            _checks.instance("truth", truth, Scene, "a Scene")._emitters(self._setup, "truth")
        errors = self.errors
        drawing = Drawing(
            scene=self.scene,
            covariances=self._position_covariances(),
            weight_errors=np.array([errors.get(f"w{j}", 0.0) for j in range(self.count)]),
            level=self.level,
            rivals=self.rivals,
            truth=truth,
        )
        return draw_scene(drawing, ax)

    def _title(self) -> str:
        return f"Maximum-likelihood scene of {self.count} emitter{'s' * (self.count > 1)}"

    def _rows(self) -> list[tuple[str, str]]:
        values, errors = self.parameters, self.errors

        def shown(name: str) -> str:
            spread = 10 * max(errors[name], 1e-13 * abs(values[name]), 1e-300)
            value, error = (_fit_text.length(x[name], spread) for x in (values, errors))
            return f"{name[0]} = {value} ± {error}"

        rows = [
            (f"emitter {j}", ", ".join(shown(a + str(j)) for a in "xyzw" if a + str(j) in values))
            for j in range(self.count)
        ]
        rows += self._test_rows()
        return rows

    def _aim_error(self, name: str) -> Any:
        x, y = (self.parameters.get(f"{name}_{axis}", 0.0) for axis in "xy")
        return as_given(x, y, self._setup._dimensions)

    def _units(self) -> FloatArray:
        scale, others = self._setup._scale, self._setup._units
        return np.array(
            [
                (1.0 if name[0] == "w" else scale)
                if _OF_AN_EMITTER.fullmatch(name)
                else others[name]
                for name in self._found["names"]
            ]
        )

    def _position_covariances(self) -> FloatArray:
        """One matrix for each emitter."""
        names, matrix = self._found["names"], self.covariance
        starts = (names.index(f"x{j}") for j in range(self.count))
        return np.array([matrix[i : i + self._axes, i : i + self._axes] for i in starts])

    def _as_scene(self, emitters: Any) -> Scene:
        table = np.array(emitters)
        places = (self._origin + table[:, :3] * self._setup._scale)[:, : self._axes]
        light = np.maximum(table[:, 3], 2e-15 * table[:, 3].max())
        return Scene(places[:, 0] if self._axes == 1 else places, light)

    def _mishaps(self) -> Iterator[str]:
        test = self.goodness.get("camera")
        yield from wrong_unit(
            self._setup, self._records, bool(test and test.p_value < MISFIT_LEVEL)
        )
        yield from fractional_counts(
            "exposures", self._setup.camera, self._records, analogue=self._setup.sorter._analogue
        )
        yield from describe("exposures", self._records, self._aside)
