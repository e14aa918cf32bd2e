"""A wavefront's Zernike coefficients."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from typing import Any

from .._common import _checks, _uncertain
from .._common._description import Description
from .._common._uncertain import Uncertain

#: All polynomials up to the tenth order.
MAX_NOLL = 66
MAX_RADIANS = 10.0


class Aberrations(Description, Mapping[int, float | Uncertain]):
    """A read-only mapping from a Noll index to radians rms."""

    _terms: dict[int, float | Uncertain]

    def __init__(self, terms: object) -> None:
        if terms is None:
            terms = {}
        if not isinstance(terms, Mapping):
            raise TypeError(
                "aberrations must map Noll indices to radians rms, such as {7: 0.2}, got "
                f"{_checks.show(terms)}."
            )
        radians = functools.partial(_checks.real, low=-MAX_RADIANS, high=MAX_RADIANS)
        checked = {
            noll_index(index): _uncertain.checked(f"aberrations[{index}]", value, radians)
            for index, value in terms.items()
        }
        self._set(_terms=dict(sorted(checked.items())))

    def __getitem__(self, index: int) -> float | Uncertain:
        return self._terms[index]

    def __iter__(self) -> Iterator[int]:
        return iter(self._terms)

    def __len__(self) -> int:
        return len(self._terms)

    def __hash__(self) -> int:
        return hash(tuple(self._terms.items()))

    def __repr__(self) -> str:
        return repr(self._terms)

    def _arguments(self) -> dict[str, Any]:
        return {f"Z{index}": value for index, value in self._terms.items()}

    @classmethod
    def _rebuild(cls, **arguments: Any) -> Aberrations:
        return cls({int(name.removeprefix("Z")): value for name, value in arguments.items()})


def noll_index(value: object) -> int:
    index = _checks.integer("each Noll index of aberrations", value, low=-(2**62), high=MAX_NOLL)
    if index < 4:
        raise ValueError(
            f"aberrations must have Noll indices from 4, which is defocus, got {index}. Piston "
            "changes nothing, and a tilt is the object's position."
        )
    return index
