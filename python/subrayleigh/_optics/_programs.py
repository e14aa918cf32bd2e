"""What a programmable sorter may be, and the modes of one of its exposures."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._common import _checks, _uncertain
from .._common._uncertain import Uncertain
from ._modes import Modes
from ._psfs import PSF


def require_programmable(
    modes: Modes, basis: PSF | None, rotation: float | Uncertain, calibration: object
) -> None:
    if type(modes) is not Modes or len(modes.coefficients) < 2:
        raise ValueError(
            f"modes must be two or more rows of coefficients for a programmable sorter, got "
            f"{_checks.show(modes)}. Use Modes.first(n), with as many modes as it can mix."
        )
    if calibration or _uncertain.deviation(rotation) or (basis and basis._width_error()):
        raise ValueError(
            "programmable must be False for a sorter with a calibration or an Uncertain basis or "
            "rotation, got True. Those errors are known for the stated modes alone."
        )


def checked_modes(value: object) -> Modes | None:
    if value is not None and type(_checks.instance("modes", value, Modes, "a Modes")) is not Modes:
        raise ValueError(f"modes must be rows of coefficients, got {_checks.show(value)}.")
    return value if isinstance(value, Modes) else None


def program_rows(stated: Modes, programmable: bool, modes: Modes) -> Any:
    """The orthonormal rows of one exposure, over as many modes as the stated ones span."""
    if not programmable:
        raise ValueError(
            f"modes needs a programmable sorter, got {_checks.show(modes)}. Give "
            "Sorter(programmable=True), or leave modes out."
        )
    rows, (count, span) = modes._outputs()[0], np.shape(stated.coefficients)
    if len(rows) != count or rows.shape[1] > span or modes.remainder != stated.remainder:
        raise ValueError(
            f"modes must have the sorter's {count} rows, over at most its {span} modes, and "
            f"remainder={stated.remainder}, got shape {rows.shape} and remainder={modes.remainder}."
        )
    return np.pad(rows, ((0, 0), (0, span - rows.shape[1]))).tolist()
