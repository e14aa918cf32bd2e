"""The named things in a file of several, and the one that a key, or no key, asks for."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from .._common._checks import show
from ._common import ContentError, Key, TooLarge, check_size, listing, suggestion

MAX_ITEMS = 10_000
MAX_DEPTH = 32


@dataclass(frozen=True)
class Numbers:
    """Real numbers that have not been read yet."""

    #: With slashes between the names of the groups, structs or cells that hold it.
    path: str
    shape: Sequence[int]
    load: Callable[[], NDArray[Any]]
    #: Whether it only labels an axis of another array.
    is_axis: bool = False
    #: Reads what the file calls its first axes.
    labels: Callable[[], list[str]] = list

    @property
    def size(self) -> int:
        return math.prod(self.shape)


@dataclass(frozen=True)
class Other:
    """Anything else. `reason` goes on from its name, and says why it is not read."""

    path: str
    reason: str
    #: Whether it is mere text, and so cannot be the data.
    is_text: bool = False
    #: Whether it stands for numbers that are kept out of reach.
    is_rival: bool = False


Item = Numbers | Other


def text_item(path: str) -> Other:
    return Other(path, "must hold real numbers, got text.", is_text=True)


def complex_item(path: str) -> Other:
    return Other(path, "must hold real numbers, got complex ones. Save the two parts apart.")


def foreign_item(path: str, kind: str) -> Other:
    return Other(
        path,
        f"must be a full numeric array, got {kind}. Save its numbers as an array of their own.",
    )


def check_extent(items: int, path: str) -> None:
    if items > MAX_ITEMS:
        raise TooLarge(
            f"has more than the limit of {MAX_ITEMS:,} entries to choose from. Give an array's "
            "whole path as key."
        )
    if path.count("/") > MAX_DEPTH:
        raise TooLarge(f"is nested deeper than the limit of {MAX_DEPTH}.")


def load_chosen(items: Sequence[Item], key: Key, noun: str) -> NDArray[Any]:
    item = choose(items, key, noun)
    check_size(item.shape)
    return item.load()


def choose(items: Sequence[Item], key: Key, noun: str) -> Numbers:
    """`key` is a whole path, its start or its end. What it leaves must be one plausible array."""
    found = items if key is None else _matching(items, str(key))
    if key is not None and not found:
        advice = suggestion(str(key), [item.path for item in items]) if items else "It is empty."
        raise ContentError(f"has no {noun} {show(key)}. {advice}")
    if key is not None and len(found) == 1:
        return _readable(found[0], noun)
    numbers = [item for item in found if isinstance(item, Numbers)]
    rivals = [item for item in found if isinstance(item, Other) and item.is_rival]
    plausible = [item for item in numbers if item.size > 1]
    arrays: list[Item] = [*([item for item in plausible if not item.is_axis] or plausible), *rivals]
    if len(arrays) == 1:
        return _readable(arrays[0], noun)
    if arrays:
        choices = listing(item.path for item in arrays)
        raise ContentError(f"holds several {noun}s. Give one as key: {choices}.")
    # A single value beside anything but text is a setting, such as the exposure time.
    rest = [item for item in found if not (isinstance(item, Other) and item.is_text)]
    if len(rest) == 1 and "/" not in rest[0].path:
        return _readable(rest[0], noun)
    others = [item for item in rest if isinstance(item, Other)]
    message = f"has no {noun} of real numbers"
    if singles := [item.path for item in numbers if item.size == 1]:
        message += f" but single values, which need a key: {listing(singles)}."
    else:
        message += f"; it holds {listing(item.path for item in found) or 'nothing'}."
    if others:
        message += f" The {noun} {show(others[0].path)} {others[0].reason}"
    raise ContentError(message)


def prefer_top_level(items: Sequence[Item], key: Key) -> Key:
    """The only array among a workspace's variables, if no struct or cell holds one as large."""
    arrays = [item for item in items if isinstance(item, Numbers) and item.size > 1]
    top = [item for item in arrays if "/" not in item.path]
    if key is None and len(top) == 1 and sum(item.size >= top[0].size for item in arrays) == 1:
        return top[0].path
    return key


def _matching(items: Sequence[Item], key: str) -> list[Item]:
    path = key.strip("/")
    return (
        [item for item in items if item.path == key][:1]
        or [item for item in items if item.path == path][:1]
        or [item for item in items if not path or item.path.startswith(f"{path}/")]
        or [item for item in items if f"/{path}/" in f"{item.path}/"]
    )


def _readable(item: Item, noun: str) -> Numbers:
    if isinstance(item, Other):
        raise ContentError(f"the {noun} {show(item.path)} {item.reason}")
    return item
