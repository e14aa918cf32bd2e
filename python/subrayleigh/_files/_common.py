"""What all readers share: the limits, and the form of their errors."""

from __future__ import annotations

import contextlib
import difflib
import errno
import math
import os
import stat
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._common._archive import system_fault
from .._common._checks import show

Key = str | int | None

#: Checked against what a file declares, before anything is decompressed or allocated.
MAX_VALUES = 50_000_000
MAX_TEXT_BYTES = 2**30
#: For what can be measured only by unpacking it: a gzip file, a workbook, a struct's other fields.
MAX_UNPACKED_BYTES = 2**28


class ContentError(ValueError):
    """Something wrong inside a file. `naming` puts the file's name in front of it."""


class TooLarge(ContentError):
    """A sound file, or a part of one, that is over a limit."""


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except ContentError as error:
        error.args = (f"{path}: {error}",)
        raise
    except OSError as error:
        if error.errno and error.filename is None:
            error.filename = str(path)
        raise


@contextlib.contextmanager
def decoding(kind: str) -> Iterator[None]:
    """Turns the many ways in which a library fails on a damaged file into one.

    A failing disk says nothing about the file, and keeps its own error. A library's warnings are
    left alone, since the filters that could hide them are shared by all threads.
    """
    try:
        with np.errstate(all="ignore"):
            yield
    except (ContentError, ImportError):
        raise
    except MemoryError as error:
        raise ContentError(f"asks for more memory than is free to be read as {kind}.") from error
    except Exception as error:
        if (fault := system_fault(error)) and fault.errno:
            raise OSError(fault.errno, os.strerror(fault.errno)) from error
        reason = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise ContentError(f"cannot be read as {kind}, and may be damaged: {reason}.") from error


def existing_file(path: object) -> Path:
    """The path of an ordinary file. A pipe or a device could block for ever."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name, got {show(path)}.")
    file = Path(os.path.expanduser(os.fsdecode(path)))
    status = file.stat()
    if stat.S_ISDIR(status.st_mode):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(file))
    if not stat.S_ISREG(status.st_mode):
        raise ContentError(f"{file}: is not an ordinary file. Save the data to one first.")
    if status.st_size == 0:
        raise ContentError(f"{file}: is empty.")
    return file


def check_size(shape: Sequence[int], remedy: str = "Crop or split the data.") -> None:
    if (count := math.prod(map(int, shape))) > MAX_VALUES:
        raise TooLarge(f"holds {count:,} values, and the limit is {MAX_VALUES:,}. {remedy}")


def check_unpacked(size: int, remedy: str) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise TooLarge(
            f"would unpack to {size:,} bytes, and the limit is {MAX_UNPACKED_BYTES:,}. {remedy}"
        )


def is_real(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "biuf"


def listing(names: Iterable[object]) -> str:
    """Names for a message, without flooding it."""
    shown = [show(name) for name in names]
    return ", ".join(shown[:20]) + (f" and {len(shown) - 20:,} more" if len(shown) > 20 else "")


def suggestion(word: str, options: Iterable[str]) -> str:
    """A sentence that offers the nearest option, or else all of them."""
    folded = {option.casefold(): option for option in options}
    if near := difflib.get_close_matches(word.casefold()[:200], folded, n=1):
        return f"Did you mean {folded[near[0]]!r}?"
    return f"Choose from {listing(folded.values())}." if folded else "It takes none."
