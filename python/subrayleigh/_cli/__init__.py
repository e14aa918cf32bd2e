"""The `subrayleigh` command. Whatever goes wrong, it says so in one line."""

from __future__ import annotations

import contextlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

from ._parser import UsageError, parse

FAILED, MISUSED, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command, and returns its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors != "backslashreplace":
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _run(sys.argv[1:] if argv is None else argv)
        if sys.stdout:
            sys.stdout.flush()
    except UsageError as error:
        return _fail(MISUSED, str(error))
    except KeyboardInterrupt:
        return _fail(INTERRUPTED, "interrupted.")
    except BrokenPipeError:
        return _fail(PIPE_CLOSED, "the output pipe was closed.")
    except OSError as error:
        named = error.filename is not None and error.strerror
        return _fail(FAILED, f"{error.filename}: {error.strerror}." if named else str(error))
    except (ValueError, TypeError, ImportError) as error:
        return _fail(FAILED, str(error))
    except Exception as error:
        return _fail(FAILED, f"{type(error).__name__}: {error}")
    return 0


def _run(argv: Sequence[str]) -> None:
    try:
        arguments = parse(argv)
    except SystemExit:  # --help and --version have printed their text.
        return
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _say("warning", str(message))
        arguments.run(arguments)


def _say(kind: str, message: str) -> None:
    with contextlib.suppress(OSError):
        print(f"subrayleigh: {kind}: {' '.join(message.splitlines())}", file=sys.stderr)


def _fail(status: int, message: str) -> int:
    _say("error", message)
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            # Python flushes again on exit, and would report the same failure at length.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    return status
