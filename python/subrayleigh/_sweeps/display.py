"""A sweep's result as a person reads it, at a prompt or in a notebook."""

from __future__ import annotations

import html

import numpy as np

from .._common import _checks
from .._simulation._options import Options
from .data import SweepData
from .tables import columns

_MOST_ROWS = 20
_LONGEST_LABEL = 40
_OF_A_SIZE = ("mse", "mse_error", "bias")
_FORMATS = {
    "scene": "d",
    "theta": ".4g",
    "photons": "g",
    "error_rate": ".3g",
    "mse": ".3e",
    "mse_error": ".1e",
    "quantum_bound": ".3e",
    "bias": ".2e",
    "alpha": ".3f",
    "coverage": ".3f",
    "failed": "d",
}


def as_text(result: SweepData, most_rows: int = _MOST_ROWS) -> str:
    rows = _cells(result, most_rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if place < 2 else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]
    return "\n".join([*_summary(result), *_warnings(result), *lines])


def as_html(result: SweepData) -> str:
    def row(tag: str, cells: list[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    head, *body = _cells(result, _MOST_ROWS)
    summary = "<br/>".join(map(html.escape, _summary(result)))
    warnings = "".join(f"<p><strong>{html.escape(line)}</strong></p>" for line in _warnings(result))
    return (
        f"<div><p>{summary}</p>{warnings}<table><thead>{row('th', head)}</thead>"
        f"<tbody>{''.join(row('td', cells) for cells in body)}</tbody></table></div>"
    )


def _summary(result: SweepData) -> list[str]:
    setups, receivers, theta, photons = result.mse.shape
    defaults = Options()._arguments()
    changed = [
        f", {name}={_checks.show(value)}"
        for name, value in result.options.items()
        if value != defaults[name]
    ]
    return [
        f"SweepResult over (setup: {setups}, receiver: {receivers}, theta: {theta}, "
        f"photons: {photons})",
        f"trials={result.trials}, seed={result.seed}{''.join(changed)}; "
        + " and ".join(result.builds),
    ]


def _warnings(result: SweepData) -> list[str]:
    if not result.failed.any():
        return []
    return [
        f"Warning: {result.failed.sum():,} trials, at {np.count_nonzero(result.failed):,} of "
        f"{result.failed.size:,} points, have no estimate and are left out of mse."
    ]


def _cells(result: SweepData, most_rows: int) -> list[list[str]]:
    """The heading, then every row, or the first and last few."""
    size, half = result.mse.size, most_rows // 2
    shown = np.arange(size) if size <= most_rows else np.r_[:half, size - half : size]
    table = columns(result, shown)
    cells = {name: [_short(label) for label in table[name]] for name in ("setup", "receiver")}
    for name, spec in _FORMATS.items():
        if name in table and (result.error_rate is None or name not in _OF_A_SIZE):
            cells[name] = [format(value, spec) for value in table[name].tolist()]
    rows = [list(row) for row in zip(*cells.values(), strict=True)]
    if size > most_rows:
        rows.insert(half, ["..."] * len(cells))
    return [list(cells), *rows]


def _short(label: str) -> str:
    label, half = " ".join(label.split()), _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[: half - 3]}...{label[-half:]}"
