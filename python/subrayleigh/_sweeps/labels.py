"""Names for the setups and receivers of a sweep. They are for display, and decide no result."""

from __future__ import annotations

import inspect
import numbers
from collections import Counter
from collections.abc import Iterable, Mapping, Set
from typing import TypeVar

from .._common import _checks
from .._common._description import Description
from .._common._frozen_array import FrozenArray
from .._optics._modes import Modes
from .._optics._setup import Setup
from .._receivers._own_policy import OwnPolicy
from .._receivers._policies import checked_receiver
from .._receivers._receiver import Receiver

D = TypeVar("D")

_LONGEST_VALUE = 30


def labelled(name: str, value: object, kind: type[D], example: str) -> dict[str, D]:
    """One description, a list of them or a dict of them, as a dict from label to description."""
    if isinstance(value, kind):
        value = [value]
    if isinstance(value, str | bytes | Set) or not isinstance(value, Iterable):
        raise TypeError(
            f"{name} must be {example}, a list of them or a dict from label to one, "
            f"got {_checks.show(value)}."
        )
    pairs = list(value.items() if isinstance(value, Mapping) else enumerate(value))
    if not pairs:
        raise ValueError(f"{name} must not be empty, got {_checks.show(value)}.")
    items = [
        _checks.instance(f"{name}[{_checks.show(key)}]", item, kind, example) for key, item in pairs
    ]
    if isinstance(value, Mapping):
        return dict(zip(_given_labels(name, value), items, strict=True))
    return dict(zip(default_labels(items), items, strict=True))


def _given_labels(name: str, keys: Iterable[object]) -> list[str]:
    labels = []
    for key in keys:
        if not isinstance(key, str | numbers.Real):
            raise TypeError(f"{name} must have text or numbers as labels, got {_checks.show(key)}.")
        labels.append(str(key))
    label, count = Counter(labels).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{name} must have labels that differ as text, got {label!r} twice.")
    return labels


def default_labels(items: Iterable[object]) -> list[str]:
    """Names each after its arguments, and numbers those that come out alike."""
    seen: Counter[str] = Counter()
    distinct = []
    for label in map(_brief, items):
        seen[label] += 1
        distinct.append(label if seen[label] == 1 else f"{label} #{seen[label]}")
    return distinct


def _brief(value: object) -> str:
    """A repr without the arguments that are at their defaults, and without long tables."""
    if isinstance(value, Setup):
        plain = Setup()._arguments()
        parts = [_brief(part) for name, part in value._arguments().items() if part != plain[name]]
        return ", ".join(parts) or "Setup()"
    if isinstance(value, Receiver) and isinstance(own := checked_receiver(value), OwnPolicy):
        return repr(own)
    if isinstance(value, Description) and not isinstance(value, Modes | FrozenArray):
        parameters = inspect.signature(type(value)).parameters
        changed = [
            f"{name}={_brief(item)}"
            for name, item in value._arguments().items()
            if item != parameters[name].default
        ]
        return f"{type(value).__name__}({', '.join(changed)})"
    text = f"{value:.6g}" if isinstance(value, float) else repr(value)
    return text if len(text) <= _LONGEST_VALUE else "..."
