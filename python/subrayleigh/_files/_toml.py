"""Loads a TOML file, and gives its values a place that errors can name."""

from __future__ import annotations

import contextlib
import re
import tomllib
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._common._checks import show
from ._array import read_labelled
from ._common import ContentError, suggestion
from ._text import UNDECODED, open_text

#: Version 2 added the plane, uncertain values and complex arrays. Version 3 added `reuse` and
#: `select`. Neither changed a meaning.
VERSION = 3
MAX_BYTES = 2**24
MISPLACED = "It belongs at the top of the file, above the first [table]."


@dataclass(frozen=True)
class Entry:
    """A value in a TOML file."""

    value: Any
    #: Its dotted key, which is empty for the whole file.
    place: str
    #: Where the files that it names are looked for.
    folder: Path
    #: The keys of the file's top level, to recognise one that has slipped into a table.
    top_keys: Collection[str]

    def __contains__(self, key: str) -> bool:
        return isinstance(self.value, dict) and key in self.value

    def __getitem__(self, key: str | int) -> Entry:
        place = f"{self.place}[{key}]" if isinstance(key, int) else f"{self.place}.{key}"
        return replace(self, value=self.value[key], place=place.removeprefix("."))

    def error(self, message: str) -> ContentError:
        return ContentError(f"in {self.place}: {message}" if self.place else message)

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        """Puts this place in front of what a constructor or another reader refuses."""
        try:
            yield
        except OSError as error:
            raise self.error(f"{error.filename}: {error.strerror}.") from None
        except (TypeError, ValueError) as error:
            raise self.error(str(error)) from None

    def table(self, allowed: Collection[str], required: Collection[str] = ()) -> dict[str, Entry]:
        """The entries of a table whose keys are all known."""
        if not isinstance(self.value, dict):
            raise ContentError(f"{self.place} must be a table, got {show(self.value)}.")
        for key in self.value:
            if key not in allowed:
                advice = MISPLACED if key in self.top_keys else suggestion(key, allowed)
                raise self.error(f"unknown key {show(key)}. {advice}")
        for key in required:
            if key not in self.value:
                raise self.error(f"the key {key!r} is missing.")
        return {key: self[key] for key in self.value}

    def path(self) -> Path:
        if not isinstance(self.value, str) or not self.value:
            raise ContentError(f"{self.place} must be a path in quotes, got {show(self.value)}.")
        return self.folder / Path(self.value).expanduser()

    def data(self, columns: tuple[str, str] | None = None) -> Any:
        """The value itself, or for `{ file = ... }` the array in that file.

        `columns` is the order that two columns must have, whichever their header gives.
        """
        if isinstance(self.value, list) and _holds_flag(self.value):
            raise ContentError(f"{self.place} must hold numbers, got {show(self.value)}.")
        if not isinstance(self.value, dict):
            return self.value
        path = self.table(["file", "key", "decimal", "select"], required=["file"])["file"].path()
        key, decimal, select = map(self.value.get, ("key", "decimal", "select"))
        with self.blamed():
            found = read_labelled(path, key, decimal, select=select, named=bool(select))
            return found.in_order(*columns) if columns else found.values


def load(path: Path, keys: Collection[str]) -> Entry:
    """The top level of a file, without its version, which is checked first."""
    with open_text(path, MAX_BYTES) as stream:
        text = stream.read()
    document = _parse(text)
    if not document:
        raise ContentError(f"holds no settings. For all the defaults, write version = {VERSION}.")
    version = document.pop("version", VERSION)
    if type(version) is not int or version < 1:
        raise ContentError(f"version must be a whole number from 1 up, got {show(version)}.")
    if version > VERSION:
        raise ContentError(
            f"has version {version}, and this release reads up to version {VERSION}. "
            "Upgrade subrayleigh."
        )
    return Entry(document, "", path.parent, [*keys, "version"])


def _parse(text: str) -> dict[str, Any]:
    lines = text.split("\n")
    for number, line in enumerate(lines, start=1):
        if UNDECODED in line.partition("#")[0]:
            raise ContentError(f"line {number} has bytes that are not UTF-8. Save it as UTF-8.")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ContentError("is nested too deeply to be read as TOML.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = lines[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        raise ContentError(f"is not valid TOML: {error}: {show(line)}.{_advice(line)}") from None


def _advice(line: str) -> str:
    """The likely cause of a syntax error."""
    causes = {
        r"[^\S \t]": " It has a no-break or other special space: type a plain one.",
        r"[“”‘’]": " It has curly quotes: type straight ones.",
        r"−": " It has a typographic minus sign: type a hyphen.",
        r"\\": " Write a path with forward slashes.",
        r"=\s*-?\d+,\d": " Write numbers with a decimal point and no thousands separator.",
        r"=\s*-?(\.\d|\d+\.(?!\d))": " Write a digit on each side of the decimal point.",
        r"=\s*[A-Za-z]": " Put text in quotes, and write true and false in lower case.",
    }
    code = line.partition("#")[0]
    return next((advice for form, advice in causes.items() if re.search(form, code)), "")


def _holds_flag(values: list[Any]) -> bool:
    """NumPy would take true for 1 in a list of numbers."""
    return any(_holds_flag(item) if type(item) is list else type(item) is bool for item in values)
