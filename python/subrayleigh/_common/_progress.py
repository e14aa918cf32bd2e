"""A progress bar for long runs, shown only where a person is watching."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from . import _checks
from ._forks import IMPORTING

_QUIET_SECONDS = 1.0


@contextlib.contextmanager
def progress_bar(
    total: int, progress: bool | None, unit: str = "trial"
) -> Iterator[Callable[[int], None]]:
    """Yields a function that takes the number done so far.

    With `progress=None` the bar appears after a second, on a terminal or in a notebook.
    """
    wanted = _watched() if progress is None else _checks.flag("progress", progress)
    start = time.monotonic() + (_QUIET_SECONDS if progress is None else 0.0)
    bar: Any = None

    def report(done: int) -> None:
        nonlocal bar
        if bar is not None:
            bar.update(done - bar.n)
        elif wanted and sys.stderr is not None and time.monotonic() >= start:
            with IMPORTING:
                from tqdm import tqdm

            bar = tqdm(total=total, initial=done, unit=unit, unit_scale=True)

    try:
        yield report
    finally:
        if bar is not None:
            bar.close()


def _watched() -> bool:
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())
