"""Kinds of value that several commands take."""

from __future__ import annotations

import argparse
import math


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"must be a finite number such as 0.5, got {text!r}")
    return value


def whole(text: str) -> int:
    """A whole number, which may be written as 1e4."""
    try:
        return int(text)
    except ValueError:
        if not (value := number(text)).is_integer():
            raise argparse.ArgumentTypeError(f"must be a whole number, got {text!r}") from None
        return int(value)
