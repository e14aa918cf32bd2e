"""From records to a choice among a library's scenes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._common import _checks, _style
from ..._common._checks import FloatArray
from ..._common._points import Point, as_given
from ..._optics._library import core_library, library_of
from ..._optics._scenes import Scene
from ..._optics._setup import Setup, checked_setup
from .._data._evidence import Evidence, checked_records
from .._data._mishaps import fractional_counts, wrong_unit
from .._data._records import Exposure, ModeCounts
from .._diagnostics._goodness import MISFIT_LEVEL, chance
from .._outliers._checked import CheckedResult
from .._outliers._exclusions import checked_outliers, excluded
from .._outliers._set_aside import describe

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The most candidates that the text of a result lists.
_LISTED = 6
#: With fewer, the odds were found to be off by more than a fifth.
_FEW_PHOTONS = 20


def classify(
    setup: Setup,
    exposures: Iterable[Exposure],
    *,
    centroid: ArrayLike | None = None,
    outliers: Literal["drop", "keep"] = "drop",
) -> Classification:
    """Tells which of a `Library`'s scenes gave these records, and how sure that is.

    A candidate's probability is its prior times its likelihood, integrated over the place, the
    angle if the library may rotate, the aim and all that is `Uncertain`. Fluxes are fitted. The
    probabilities assume that one of the candidates is there: `warnings` says if none fits.

    centroid: where the centre of brightness is, if that is known.
    outliers: "drop" sets aside, with a warning, the hot pixels, cosmic rays and stray photons that
        no emitter could give. "keep" uses everything.

    >>> point, pair = sr.Scene([0.0]), sr.Scene([-0.3, 0.3])
    >>> setup = sr.Setup(sr.Library([point, pair]))
    >>> bench = sr.VirtualBench(setup, pair, 1e5, seed=1)
    >>> sr.classify(setup, bench.expose(sr.Step("camera", 1.0))).choice
    1
    """
    library_of(checked_setup(setup), "classify")
    records = checked_records(setup, exposures)
    known = None
    if centroid is not None:
        known = as_given(*setup._point("centroid", centroid), setup._dimensions)
    return Classification(setup, records, known, checked_outliers(outliers))


class Classification(CheckedResult):
    """What `classify` returns. Candidates go by their index in the library.

    >>> setup = sr.Setup(sr.Library([sr.Scene([0.0]), sr.Scene([-1.0, 1.0])]))
    >>> photons = np.random.default_rng(1).normal([-1.0, 1.0] * 50)
    >>> print(sr.classify(setup, sr.Photons(photons)).choice)
    1
    """

    def __init__(
        self, setup: Setup, records: tuple[Exposure, ...], known: Point | None, screen: bool
    ) -> None:
        self._setup, self._records = setup, records
        evidence = Evidence(setup, known)
        for record in records:
            evidence.add(record)
        core = evidence.core
        if not core.camera_lit and not core.sorter_lit:
            raise ValueError(
                "exposures must hold at least one photon, got none that can be used in "
                f"{_checks.show(list(records))}."
            )
        if not core.camera_lit and setup.sorter.modes.channels == 1:
            raise ValueError(
                "exposures must include a camera record for a sorter with one channel, got "
                f"{_checks.show(list(records))}. One count cannot tell shape from brightness."
            )
        told = None if known is None else evidence.inward(known)
        self._found = _core.classify(core, core_library(setup), told, float(screen))
        self._centroid = evidence.outward((self._found["values"]["x"], self._found["values"]["y"]))
        self._aside = excluded(evidence, records)
        self._warnings = tuple(self._find_warnings(core.camera_lit, known is not None))

    @property
    def choice(self) -> int:
        """The index of the likeliest candidate."""
        return int(self._found["choice"])

    @property
    def scene(self) -> Scene:
        """That candidate, as the library lists it."""
        return library_of(self._setup, "classify").scenes[self.choice]

    @property
    def probabilities(self) -> FloatArray:
        """Each candidate's posterior probability. One that is below 1e-9 is rough."""
        return np.exp(self.log_probabilities)

    @property
    def log_probabilities(self) -> FloatArray:
        """Their natural logarithms, which do not underflow."""
        return np.array(self._found["logs"])

    @property
    def centroid(self) -> Any:
        """Where the choice fits best: (x, y) in the plane."""
        return self._centroid

    @property
    def angle(self) -> float | None:
        """How far the choice is turned there. None if it may not turn, or if turning is unseen.

        A mirror image may fit as well.
        """
        period = self._found["period"]
        return float(self._found["values"]["angle"] % period) if period else None

    @property
    def pointing(self) -> Any:
        """At the start, the sorter saw the choice at its centroid plus this."""
        return self._aim_error("pointing")

    @property
    def drift(self) -> Any:
        """How far the sorter's axis moves in one trial."""
        return self._aim_error("drift")

    def to_dict(self) -> dict[str, Any]:
        """The whole result, as data for JSON."""
        return {
            "choice": self.choice,
            "probabilities": self.probabilities.tolist(),
            "centroid": np.asarray(self.centroid).tolist(),
            "angle": self.angle,
            **self._checks_as_data(),
        }

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws each candidate's probability, on a logarithmic scale."""
        ax = _style.axes(ax)
        shares = self.probabilities
        ax.bar(np.arange(shares.size), shares, log=True, color=_style.COLOURS[0])
        ax.locator_params(axis="x", integer=True)
        lowest = 10.0 ** math.floor(math.log10(max(shares.min(), 1e-8)) - 0.5)
        ax.set(xlabel="Candidate", ylabel="Probability", ylim=(lowest, 1))
        return ax

    def _title(self) -> str:
        return f"Candidate {self.choice} is the likeliest of {self.probabilities.size}"

    def _rows(self) -> list[tuple[str, str]]:
        order = np.argsort(-self.log_probabilities, kind="stable")[:_LISTED]
        rows = [(f"candidate {k}", _probability(self._found["logs"][k])) for k in order]
        rows += self._test_rows()
        return rows

    def _aim_error(self, name: str) -> Any:
        x, y = (self._found["values"][f"{name}_{axis}"] * self._setup._scale for axis in "xy")
        return as_given(x, y, self._setup._dimensions)

    def _find_warnings(self, camera_lit: bool, placed: bool) -> Iterator[str]:
        time = sum(item._lasts for item in self._records if not isinstance(item, ModeCounts))
        seen = self._found["values"]["photons"] * self._setup.camera.efficiency * time
        if camera_lit and seen < _FEW_PHOTONS:
            yield (
                f"The camera has only about {seen:.0f} photons, so the probabilities are rough. "
                "The integral over the place takes its likelihood as normal."
            )
        misfits = {
            name: test for name, test in self.goodness.items() if test.p_value < MISFIT_LEVEL
        }
        yield from wrong_unit(self._setup, self._records, "camera" in misfits)
        yield from fractional_counts("exposures", self._setup.camera, self._records)
        yield from describe("exposures", self._records, self._aside)
        for device, test in misfits.items():
            yield (
                f"None of the candidates fits the {device}'s records: the likeliest has chi2/dof = "
                f"{test.statistic:.1f}/{test.dof}, {chance(test.p_value)}. The probabilities only "
                "rank them. Add candidates, check the setup, or use estimate_scene."
            )
        if camera_lit and not self._found["located"]:
            yield "The camera shows no object above its noise, so the choice rests on little."
        if not camera_lit and not placed:
            yield (
                "No camera record fixes the place, and a sorter alone can take a shift for a size. "
                "Add a camera record, or give centroid."
            )


def _probability(log: float) -> str:
    if log > -1e-3:
        return f"1 - {-log:.1e}" if log < -1e-9 else "above 1 - 1e-9"
    return f"{math.exp(log):.3g}" if log > math.log(1e-9) else "below 1e-9"
