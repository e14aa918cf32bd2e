"""One estimation problem, laid out in the core."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ... import _core
from ..._common import _checks
from ..._common._checks import FloatArray
from ..._common._forks import Lock
from ..._common._points import Point
from ..._optics._modes import ScannedModes
from ..._optics._setup import Setup
from .._data._evidence import Evidence
from .._data._records import Exposure, ModeCounts
from ._bounds import Bounds, core_bounds


@dataclass(frozen=True)
class Problem:
    """Checked records, and what is assumed of them."""

    setup: Setup
    records: tuple[Exposure, ...]
    paper: bool
    centroid: Point | None
    angle: float | None = None
    bounds: Bounds | None = None
    #: Whether outliers are set aside. A fit from before the screen keeps its result.
    screen: bool = False


class Analysis:
    """The core works without the GIL and keeps scratch space: hold `lock` while it is shared."""

    def __init__(self, problem: Problem, *, general: bool = False) -> None:
        """With `general` it never takes the fast path, which is tested against it."""
        self.lock = Lock()
        setup = paper_form(problem.setup) if problem.paper else problem.setup
        self.evidence = Evidence(setup, problem.centroid)
        for record in problem.records:
            self.evidence.add(record)
        known = None if problem.centroid is None else self.evidence.inward(problem.centroid)
        sizes = core_bounds(problem.setup, problem.bounds)
        self.assumed = _core.Assumptions(problem.paper, known, problem.angle, *sizes, general)
        core = self.evidence.core
        if not core.camera_lit and not core.sorter_lit:
            raise ValueError(
                "exposures must hold at least one photon, got none that can be used in "
                f"{_checks.show(list(problem.records))}."
            )
        if lone_channel(self.evidence, problem.records):
            raise ValueError(
                "exposures must include a camera record for a sorter with one channel, got "
                f"{_checks.show(list(problem.records))}. One count cannot tell size from "
                "brightness."
            )

    def log_likelihood(self, sizes: FloatArray) -> FloatArray:
        with self.lock:
            return _core.log_likelihood(self.evidence.core, self.assumed, sizes)

    def estimate(self, prior: _core.Prior | None, sets: int = 0) -> _core.Estimate:
        """With `sets`, it sets outliers aside for good. So many share the false alarms."""
        return _core.Estimate(self.evidence.core, self.assumed, prior, sets)


def lone_channel(evidence: Evidence, records: tuple[Exposure, ...]) -> bool:
    """Whether all that was seen is one count, which cannot tell size from brightness."""
    if evidence.core.camera_lit or evidence.setup.sorter.modes.channels > 1:
        return False
    return len({record.axis for record in records if isinstance(record, ModeCounts)}) == 1


def paper_form(setup: Setup) -> Setup:
    """The setup as the paper's likelihood takes it, with any scan exact. Raises if it has none."""
    if isinstance(scan := setup.sorter.modes, ScannedModes) and scan.errors is None:
        exact = ScannedModes(scan.offsets, scan.counts, 0.0)
        setup = replace(setup, sorter=replace(setup.sorter, modes=exact))
    if not _core.is_plain(setup._instrument):
        raise ValueError(
            "likelihood must be 'exact' in the plane, or with an Uncertain value, a fitted "
            "brightness, a drift_std, real light or a real sorter, got 'paper'. The paper's form "
            "has none of them."
        )
    return setup


def checked_likelihood(value: object) -> str:
    return _checks.choice("likelihood", value, ["exact", "paper"])
