"""What the results for scenes and for libraries say alike of their own trustworthiness."""

from __future__ import annotations

import abc
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from .._data._records import Exposure
from .._diagnostics import _fit_text
from .._diagnostics._goodness import Goodness, chance
from ._set_aside import Aside, as_indexed


class CheckedResult(abc.ABC):
    _found: dict[str, Any]
    _records: Sequence[Exposure]
    _aside: Aside
    _warnings: tuple[str, ...]

    @property
    def goodness(self) -> dict[str, Goodness]:
        """A test of the model for "camera" and for "sorter", where each has data enough."""
        tests = {device: Goodness(*self._found[device]) for device in ("camera", "sorter")}
        return {device: test for device, test in tests.items() if test.dof > 0}

    @property
    def outliers(self) -> Aside:
        """What was set aside, as in `Fit.outliers`."""
        return as_indexed(self._records, self._aside)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every reason found to distrust the result."""
        return self._warnings

    def __repr__(self) -> str:
        return _fit_text.as_text(self._title(), self._rows(), self.warnings)

    def _repr_html_(self) -> str:
        return _fit_text.as_html(self._title(), self._rows(), self.warnings)

    @abc.abstractmethod
    def _title(self) -> str: ...

    @abc.abstractmethod
    def _rows(self) -> list[tuple[str, str]]: ...

    def _test_rows(self) -> list[tuple[str, str]]:
        return [
            (f"{device} fit", f"chi2/dof = {test.statistic:.1f}/{test.dof}, {chance(test.p_value)}")
            for device, test in self.goodness.items()
        ]

    def _checks_as_data(self) -> dict[str, Any]:
        return {
            "goodness": {device: asdict(test) for device, test in self.goodness.items()},
            "outliers": {str(i): indices.tolist() for i, indices in self.outliers.items()},
            "warnings": list(self.warnings),
        }
