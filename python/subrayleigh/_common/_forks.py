"""Caches and locks that cannot hang the child of a fork, which lacks the thread that held them."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

_Value = TypeVar("_Value")

#: Seconds between two looks at who holds a lock. A live holder has signed it long before.
_PATIENCE = 1.0

#: Hold it for a late import. A fork waits for it, since a half-loaded module stays locked.
IMPORTING = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=IMPORTING.acquire,
        after_in_parent=IMPORTING.release,
        after_in_child=IMPORTING.release,
    )


class cached_property(Generic[_Value]):
    """As that of `functools`, without the lock that all instances share in Python 3.11."""

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> _Value:
        if instance is None:
            return self  # type: ignore[return-value]
        # If two threads race, both get the first one's value.
        value: _Value = vars(instance).setdefault(self._name, self._compute(instance))
        return value


class Lock:
    """A re-entrant lock on one object. If a fork caught the object half changed, it raises."""

    def __init__(self) -> None:
        self._lock, self._process = threading.RLock(), os.getpid()

    def __enter__(self) -> None:
        while not self._lock.acquire(timeout=_PATIENCE):
            if self._process != os.getpid():
                raise RuntimeError(
                    "Another thread was using this object when the process forked, so the child "
                    "cannot use it. Make the object in the child, or fork while it is idle."
                )
        self._process = os.getpid()

    def __exit__(self, *error: object) -> None:
        self._lock.release()
