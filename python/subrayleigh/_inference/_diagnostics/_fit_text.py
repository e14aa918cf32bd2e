"""A fit as a person reads it, at a prompt or in a notebook."""

from __future__ import annotations

import html
import math
from collections.abc import Sequence

Row = tuple[str, str]


def length(value: float, spread: float) -> str:
    """`value` to the third digit of `spread`, however small that is."""
    places = 2 - math.floor(math.log10(spread))
    if not (value := round(value, places)):
        return "0"
    power = math.floor(math.log10(abs(value)))
    if -3 <= places <= 6 or 0 <= power < 6:
        return f"{value:.{max(places, 0)}f}"
    return f"{value:.{min(max(places + power, 0), 16)}e}"


def as_text(title: str, rows: Sequence[Row], warnings: Sequence[str]) -> str:
    lines = [f"  {name:<13} {value}" for name, value in rows]
    return "\n".join([title, *lines, *(f"  WARNING: {text}" for text in warnings)])


def as_html(title: str, rows: Sequence[Row], warnings: Sequence[str]) -> str:
    left = 'style="text-align:left"'
    alarm = 'style="text-align:left;background:#ffd9b3;color:black"'
    cells = [(left, *row) for row in rows] + [(alarm, "Warning", text) for text in warnings]
    body = "".join(
        f"<tr><th {style}>{name}</th><td {style}>{html.escape(value)}</td></tr>"
        for style, name, value in cells
    )
    return f"<table><caption>{title}</caption>{body}</table>"
