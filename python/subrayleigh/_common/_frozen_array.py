"""A large array as a part of a description."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._description import Description

#: The hash reads about this many entries, however many there are.
_HASHED = 1021
_STORED_AS = {"real": "<f8", "complex": "<c16"}


class FrozenArray(Description):
    """A read-only real or complex array that compares by value. `numpy.asarray` gives its entries.

    It takes over the array that it is given, which must be finite and which nothing else may hold.
    """

    _values: NDArray[Any]
    _hash: int

    def __init__(self, values: NDArray[Any]) -> None:
        # Zeros of either sign are equal, so they must be stored and hashed alike.
        values += 0.0
        values.flags.writeable = False
        sample = values.ravel()[:: values.size // _HASHED | 1]
        self._set(_values=values, _hash=hash((values.shape, sample.real.tobytes())))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self._values.shape)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self._values, dtype) if copy else np.asarray(self._values, dtype)

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, index: Any) -> Any:
        return self._values[index]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._values)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FrozenArray):
            return NotImplemented
        return self is other or (
            self._hash == other._hash and np.array_equal(self._values, other._values)
        )

    def __repr__(self) -> str:
        small = self._values.size <= 12
        return repr(self._values.tolist()) if small else f"<array of shape {self.shape}>"

    def _arguments(self) -> dict[str, Any]:
        kind = "complex" if np.iscomplexobj(self._values) else "real"
        raw = np.ascontiguousarray(self._values, _STORED_AS[kind]).tobytes()
        return {"kind": kind, "shape": self.shape, "entries": base64.b64encode(raw).decode()}

    @classmethod
    def _rebuild(cls, **arguments: Any) -> FrozenArray:
        shape = tuple(arguments["shape"])
        raw = base64.b64decode(arguments["entries"], validate=True)
        values = np.frombuffer(raw, _STORED_AS[arguments["kind"]])
        if values.size != math.prod(shape) or not np.isfinite(values).all():
            raise ValueError(f"an array of shape {shape} must hold that many finite entries.")
        return cls(values.reshape(shape).astype(values.dtype.newbyteorder("=")))
