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


def angle(text: str) -> float:
    if abs(value := number(text)) > 6.3:
        raise argparse.ArgumentTypeError(
            f"must be in radians, within one turn, got {text!r}. For {value:g} degrees, give "
            f"{math.radians(value):.4f}"
        )
    return value


def point(text: str) -> float | tuple[float, float]:
    """X, or X,Y in the plane."""
    parts = text.split(",")
    if len(parts) > 2:
        raise argparse.ArgumentTypeError(f"must be X, or X,Y in the plane, got {text!r}")
    return (number(parts[0]), number(parts[1])) if len(parts) == 2 else number(text)


def bounds(text: str) -> tuple[float, float]:
    low, comma, high = text.partition(",")
    if not comma:
        raise argparse.ArgumentTypeError(f"must be LOW,HIGH such as 0,50, got {text!r}")
    return number(low), math.inf if high == "inf" else number(high)


def whole(text: str) -> int:
    """A whole number, which may be written as 1e4."""
    try:
        return int(text)
    except ValueError:
        if not (value := number(text)).is_integer():
            raise argparse.ArgumentTypeError(f"must be a whole number, got {text!r}") from None
        return int(value)
