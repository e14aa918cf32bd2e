"""Output files. They are checked before the work starts, so that a typo wastes none of it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from .._common._checks import optional


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[Path]) -> None:
    """`outputs` maps each flag to its file."""
    taken = {os.path.realpath(path) for path in inputs}
    for flag, path in outputs.items():
        if path is None:
            continue
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"{flag} must name a file in a folder that exists, got {str(path)!r}.")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise ValueError(f"{flag} must name a file that can be written, got {str(path)!r}.")
        if os.path.realpath(path) in taken:
            raise ValueError(f"{flag} would overwrite {str(path)!r}, which this command also uses.")
        taken.add(os.path.realpath(path))
        if flag in ("--plot", "--budget"):
            _check_picture(flag, path)


def _check_picture(flag: str, path: Path) -> None:
    formats = optional("matplotlib.backend_bases", "plot").FigureCanvasBase.filetypes
    if path.suffix[1:].lower() not in formats:
        raise ValueError(f"{flag} must end in a format such as .png or .pdf, got {str(path)!r}.")


def save_plot(draw: Callable[[], object], path: Path) -> None:
    """Writes the new figure that `draw` makes. It needs no display."""
    optional("matplotlib", "plot").use("agg")
    pyplot = optional("matplotlib.pyplot", "plot")
    draw()
    try:
        pyplot.savefig(path, dpi=150)
    finally:
        pyplot.close()
