"""An array with what its file says of its axes and columns, and the choices that this allows."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common import _checks
from ._common import ContentError

#: What varies along one axis, with its value at each place. Pages can differ in several things.
Axis = dict[str, NDArray[Any]]
Choices = dict[str | int, int]

_POINT = r"(?:pos|c|cent(?:er|re|roid))?{}(?:pos\w*|c|m|cent\w+|coord\w*|pix\w*|px|[num]m)?"
#: The words that files use for each thing.
_WORDS = {
    "x": _POINT.format("x") + "|col(?:umn)?s?",
    "y": _POINT.format("y") + "|rows?",
    "time": "t|time|frames?|utc",
    "channel": "c|ch|channels?|bands?|wave(?:length)?s?|awav|lambda|freq(?:uency)?|stokes",
    "colour": "colou?rs?|rgb",
    "depth": "z|depth|focus",
    "position": "pos(?:ition)?s?|tiles?",
    "theta": "theta|θ",
    "density": "density",
}
_AXES = ("time", "channel", "colour", "depth", "position", "y", "x")


@dataclass(frozen=True)
class Labelled:
    values: NDArray[Any]
    #: One for each axis, or none at all.
    axes: Sequence[Axis] = ()
    #: A table's header rows, with a cell for each column.
    headers: Sequence[Sequence[str]] = ()
    #: Whether MATLAB or Octave wrote it.
    from_matlab: bool = False

    @property
    def names(self) -> list[list[str]]:
        """What varies along each axis."""
        axes = self.axes or [{}] * self.values.ndim
        return [[name for name, at in axis.items() if (at != at[:1]).any()] for axis in axes]

    def transposed(self, order: Sequence[int]) -> Labelled:
        axes = [self.axes[axis] for axis in order] if self.axes else ()
        return replace(self, values=self.values.transpose(order), axes=axes)

    def selected(self, choices: Choices) -> Labelled:
        """An axis of which one place is left is dropped."""
        values, axes = self.values, list(self.axes or [{}] * self.values.ndim)
        wanted: dict[int, NDArray[np.bool_]] = {}
        for name, index in choices.items():
            axis = next((i for i, found in enumerate(axes) if name in (i, *found)), None)
            if axis is None:
                raise ContentError(
                    f"select names the axis {name!r}, but the array has {self.layout()}. Give one "
                    "of those, by its name or its number from 0."
                )
            at = axes[axis][name] if isinstance(name, str) else np.arange(values.shape[axis])
            if index >= len(distinct := np.unique(at)):
                raise ContentError(
                    f"select[{name!r}] must be from 0 to {len(distinct) - 1}, got {index}."
                )
            wanted[axis] = wanted.get(axis, True) & (at == distinct[index])
        for axis in sorted(wanted, reverse=True):
            if not len(places := np.flatnonzero(wanted[axis])):
                raise ContentError(f"holds no values at select={choices}. Choose another place.")
            values = values.take(places[0] if len(places) == 1 else places, axis)
            axes[axis] = {name: at[places] for name, at in axes[axis].items()}
            if len(places) == 1:
                del axes[axis]
        return Labelled(np.asarray(values), axes) if choices else self

    def layout(self) -> str:
        """The axes, for a message."""
        sides = zip(self.names, self.values.shape, strict=True)
        shown = (f"{' and '.join(names) or 'unnamed'}: {side}" for names, side in sides)
        return f"the axes ({', '.join(shown)})"

    def in_order(self, first: str, second: str) -> NDArray[Any]:
        """Two columns, swapped if a header names them the other way round."""
        for cells in self.headers if self.values.shape[-1:] == (2,) else ():
            named = [meaning(cell, (first, second)) for cell in cells]
            if named == [second, first]:
                return self.values[..., ::-1]
            if len(named) == 2 and (named[0] == second or named[1] == first):
                raise ContentError(
                    f"its columns must be {first} and {second}, got the header "
                    f"{_checks.show(list(cells))}. Name them so, in either order."
                )
        return self.values


def meaning(label: str, among: Sequence[str] = _AXES) -> str:
    """What a label such as "PosX (µm)" stands for, or "" if that is not clear."""
    words = [word.lower() for word in re.findall(r"[A-Z]?[a-zθ]+|[A-Z]+(?![a-z])", label[:200])]
    found = [name for name in among if any(re.fullmatch(_WORDS[name], word) for word in words)]
    # "x position" is an x.
    found = [name for name in found if name != "position"] or found
    return found[0] if len(found) == 1 else ""


def named_axes(names: Sequence[str], shape: Sequence[int]) -> list[Axis]:
    """`names` are for the first axes, and "" leaves one unnamed."""
    pairs = zip([*names, *[""] * len(shape)], shape, strict=False)
    return [{name: np.arange(length)} if name else {} for name, length in pairs]


def checked_choices(select: object) -> Choices:
    if select is None:
        return {}
    if not isinstance(select, Mapping):
        raise TypeError(
            f"select must be a dict such as {{'channel': 0}}, got {_checks.show(select)}."
        )
    choices: Choices = {}
    for axis, index in select.items():
        name = int(axis) if str(axis).isdecimal() else meaning(str(axis)) or str(axis)
        if name in choices:
            raise ValueError(f"select must name each axis once, got {_checks.show(select)}.")
        choices[name] = _checks.integer(f"select[{axis!r}]", index, low=0, high=10**9)
    return choices
