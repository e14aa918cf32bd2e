"""What all descriptions share: they are frozen values that convert to plain data and back."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Callable
from typing import Any, ClassVar

_BUILDERS: dict[str, Callable[..., Description]] = {}


class Description:
    """Base of the frozen dataclasses that describe an instrument or a receiver."""

    #: Fields that the first release did not have, with their defaults. Plain data leaves them out
    #: at those, so that an old value keeps its digest, and a sweep over it its seeds.
    _later: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls, *, abstract: bool = False) -> None:
        if not abstract:
            _BUILDERS.setdefault(cls.__name__, cls._rebuild)

    @classmethod
    def _rebuild(cls, **arguments: Any) -> Description:
        """The inverse of `_arguments`."""
        return cls(**arguments)

    def _set(self, **fields: object) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def _arguments(self) -> dict[str, Any]:
        """The keyword arguments that rebuild this description."""
        assert dataclasses.is_dataclass(self)
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __repr__(self) -> str:
        stated = (f"{name}={item!r}" for name, item in self._stated().items())
        return f"{type(self).__name__}({', '.join(stated)})"

    def _stated(self) -> dict[str, Any]:
        """`_arguments`, without the later ones that are at their defaults."""
        return {
            name: item
            for name, item in self._arguments().items()
            if name not in self._later or item != self._later[name]
        }

    def __reduce__(self) -> tuple[Callable[[Any], Any], tuple[Any]]:
        return from_data, (to_data(self),)


def to_data(value: Any) -> Any:
    """A description as JSON-ready data, with every argument of the first release spelt out."""
    if isinstance(value, Description):
        arguments = {name: to_data(item) for name, item in value._stated().items()}
        return {"type": type(value).__name__, **arguments}
    if isinstance(value, tuple):
        return [to_data(item) for item in value]
    return value


def from_data(data: Any) -> Any:
    """The inverse of `to_data`. It validates as the constructors do."""
    if not isinstance(data, dict):
        return data
    kind = data.get("type")
    if isinstance(kind, str) and kind not in _BUILDERS:
        # A description registers as its module loads, which the use of its name sets off.
        for name in (kind, f"_{kind}"):
            getattr(sys.modules["subrayleigh"], name, None)
    if not isinstance(kind, str) or kind not in _BUILDERS:
        raise ValueError(f"type must name a part or a receiver, got {kind!r}.")
    return _BUILDERS[kind](**{k: from_data(item) for k, item in data.items() if k != "type"})


def frozen(values: Any) -> Any:
    """A NumPy array as nested tuples of floats, which compare and hash."""
    if values.ndim == 1:
        return tuple((values + 0.0).tolist())
    return tuple(frozen(row) for row in values)
