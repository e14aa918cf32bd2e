"""Runs the study, and writes all that comes of it."""

from __future__ import annotations

from ..._common import _checks
from ..._common._archive import PathLike, checked_path
from . import claims, pictures, study, tables


def reproduce(out: PathLike, trials: int, seed: int) -> None:
    """Writes each figure to the directory `out`, as PNG and CSV, and prints the claims."""
    directory = checked_path("out", out)
    trials, seed = _checks.trials(trials), _checks.seed(seed)
    _checks.optional("matplotlib.figure", "plot")
    if directory.exists() and not directory.is_dir():
        raise ValueError(f"out must be a directory, got the file {_checks.show(str(directory))}.")
    directory.mkdir(parents=True, exist_ok=True)

    # These come first, so that a directory that takes no files shows before the long part.
    plans = study.plan()
    tables.write_plans(directory, plans)
    pictures.draw_plans(directory, plans)

    print(
        f"N = {study.PHOTONS:,.0f} photons, {trials:,} trials a point, seed {seed}. Lengths are in "
        "PSF widths,\nerrors are mean squared errors, and +- is one standard error.",
        flush=True,
    )
    curves = study.simulate(trials, seed)
    tables.write_curves(directory, curves, trials, seed)
    pictures.draw_curves(directory, curves)
    print(claims.report(plans, curves))
    print(f"\nThe pictures and their tables are in {directory}.")
