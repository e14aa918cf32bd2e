"""A digest of a user's object, which changes with any code or value that it refers to.

It follows classes, functions, defaults, closures and the globals that the bytecode loads. Installed
libraries count by name and version. It cannot see the files that the code reads.
"""

from __future__ import annotations

import contextlib
import dis
import functools
import hashlib
import importlib
import math
import os
import sys
import sysconfig
from collections.abc import Iterator
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

#: A name that is loaded only to call one of these is a log, which decides nothing.
_APPENDERS = ("append", "extend")
#: Python's own entries in a class. Some come and go as it is used or pickled.
_BOOKKEEPING = {"_abc_impl", "_is_protocol"}


def code_digest(value: object) -> str:
    """Alike in every process that runs the same code under one version of Python."""
    first = value[0] if isinstance(value, list) else type(value)
    return _Walk(first.__module__.partition(".")[0]).digest(value).hex()


def attributes(value: object) -> dict[str, Any]:
    """Those of an instance, in slots too. NumPy's numbers become Python's."""
    state = object.__getstate__(value)
    parts: Any = state if isinstance(state, tuple) else [state]
    found = {key: item for part in parts for key, item in (part or {}).items()}
    return {
        key: item.item() if isinstance(item, np.number) else item for key, item in found.items()
    }


def is_literal(value: object) -> bool:
    """Whether it cannot change, and its repr rebuilds it."""
    if type(value) is tuple:
        return all(map(is_literal, value))
    if type(value) is float:
        return math.isfinite(value)
    return value is None or type(value) in (bool, int, str)


class _Walk:
    def __init__(self, package: str) -> None:
        #: The receiver's own package is followed even if it is installed.
        self._package = package
        self._known: dict[int, tuple[object, bytes]] = {}

    def digest(self, value: Any) -> bytes:
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return _hashed([value if type(value) is bytes else ascii(value).encode()])
        if id(value) not in self._known:
            # A reference back to it counts as empty. The entry keeps it alive, and its id its own.
            self._known[id(value)] = value, b""
            self._known[id(value)] = value, _hashed([self.digest(x) for x in self._parts(value)])
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple):
            return [type(value).__name__, *value]
        if type(value) is dict:
            return list(value.items())
        if isinstance(value, set | frozenset):
            return sorted(map(self.digest, value))
        if isinstance(value, CodeType):
            names = value.co_names, value.co_varnames, value.co_argcount
            return [value.co_code, value.co_exceptiontable, value.co_consts, names]
        if isinstance(value, ModuleType):
            return [self._library(value.__name__)]
        if isinstance(value, type | FunctionType):
            if (library := self._library(value.__module__)) is not None:
                return [library, value.__name__, getattr(value, "__wrapped__", None)]
            return self._class(value) if isinstance(value, type) else self._function(value)
        return self._instance(value)

    def _class(self, kind: type) -> list[Any]:
        members = {
            name: member
            for name, member in sorted(vars(kind).items())
            if name not in _BOOKKEEPING
            and (not name.startswith("__") or isinstance(member, FunctionType))
        }
        return [kind.__name__, kind.__bases__, members]

    def _function(self, function: FunctionType) -> list[Any]:
        code, scope = function.__code__, {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):
                scope[name] = cell.cell_contents
        read, imported, mentioned = _names(code)
        scope = function.__globals__ | scope
        used = [(name, scope[name]) for name in read if name in scope]
        for name in imported:
            with contextlib.suppress(ImportError):
                used.append((name, importlib.import_module(name, scope.get("__package__"))))
        # The list grows as it is read, which follows a chain of modules.
        for _, module in used:
            if isinstance(module, ModuleType) and self._library(module.__name__) is None:
                found = [(name, vars(module)[name]) for name in mentioned if name in vars(module)]
                listed = {(name, id(item)) for name, item in used}
                used += [(name, item) for name, item in found if (name, id(item)) not in listed]
        return [code, function.__defaults__, function.__kwdefaults__, used]

    def _instance(self, value: Any) -> list[Any]:
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return [value.dtype.str, value.shape, np.ma.filled(value).tobytes()]
        if callable(value) or isinstance(value, classmethod):
            for name in ("__wrapped__", "py_func"):
                if hasattr(value, name):
                    return [getattr(value, name)]
        if hasattr(type(value), "quick_fit"):
            return [type(value), attributes(value)]
        try:
            state = value.__reduce_ex__(4)
        except Exception:  # What cannot be pickled, such as a lock or a device, counts by its type.
            return [type(value)]
        parts = [state] if isinstance(state, str) else state
        return [type(value), *(list(x) if isinstance(x, Iterator) else x for x in parts)]

    def _library(self, module: str | None) -> str | None:
        """Its name and version, or None for the user's own code."""
        package = (module or "").partition(".")[0]
        if package == "subrayleigh":
            return package
        loaded = sys.modules.get(package)
        path = os.path.realpath(getattr(loaded, "__file__", None) or "")
        installed = package in sys.stdlib_module_names or path.startswith(_library_folders())
        if not installed or package in (self._package, "__main__", "__mp_main__"):
            return None
        return f"{package} {getattr(loaded, '__version__', '')}"


@functools.cache
def _library_folders() -> tuple[str, ...]:
    listed = [path for path in sys.path if path.endswith(("site-packages", "dist-packages"))]
    return tuple(map(os.path.realpath, [sysconfig.get_path("platlib"), *listed]))


def _names(code: CodeType) -> tuple[list[str], list[str], list[str]]:
    """The outer names that some code reads, the modules that it imports, and all that it names."""
    read, written, imported, mentioned = set(), set(), set(), set()
    pending = [code]
    while pending:
        inner = pending.pop()
        pending += [item for item in inner.co_consts if isinstance(item, CodeType)]
        mentioned |= set(inner.co_names)
        steps = [step for step in dis.get_instructions(inner) if step.opname != "EXTENDED_ARG"]
        for i, step in enumerate(steps[:-1]):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF"):
                if steps[i + 1].argval not in _APPENDERS:
                    read.add(step.argval)
            elif step.opname in ("STORE_GLOBAL", "STORE_DEREF"):
                written.add(step.argval)
            elif step.opname == "IMPORT_NAME":
                imported.add("." * (steps[i - 2].argval or 0) + step.argval)
    # What the code assigns itself is its state, and no setting.
    return sorted(read - written), sorted(imported), sorted(mentioned)


def _hashed(parts: list[bytes]) -> bytes:
    return hashlib.blake2b(b"".join(parts), digest_size=16).digest()
