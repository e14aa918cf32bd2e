"""One CSV file for each picture, with the numbers that it shows."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..._common._archive import atomic_file
from . import study
from .study import Curves, Plans

Rows = Iterator[dict[str, object]]


def write_plans(directory: Path, plans: Plans) -> None:
    _write(directory / "predicted_error.csv", _predicted_errors(plans))
    _write(directory / "optimal_alpha.csv", _best_splits(plans))


def write_curves(directory: Path, curves: Curves, trials: int, seed: int) -> None:
    for source in study.SOURCES:
        shown = study.of_paper(curves, source)
        _write(directory / f"error_{source}.csv", _simulated_errors(shown, trials, seed))
    shown = {}
    for pointing_std in study.COMPARED:
        shown |= study.compared(curves, pointing_std)
    _write(directory / "receivers.csv", _simulated_errors(shown, trials, seed))


def _predicted_errors(plans: Plans) -> Rows:
    for source, plan in plans.items():
        for (i, j), mse in np.ndenumerate(plan.mse):
            yield _point(source, 0.0, study.SCANNED_SIZES[i]) | {
                "alpha": study.SCANNED_SPLITS[j],
                "predicted_mse": mse,
                "quantum_bound": plan.quantum_bound[i],
            }


def _best_splits(plans: Plans) -> Rows:
    for source, plan in plans.items():
        for (i, j), alpha in np.ndenumerate(plan.best_split):
            yield _point(source, study.POINTING[i], study.PLANNED_SIZES[j]) | {"alpha": alpha}


def _simulated_errors(curves: Curves, trials: int, seed: int) -> Rows:
    for key, curve in curves.items():
        direct_bound = study.bounds(key.source, study.SIMULATED_SIZES)[1]
        for i, theta in enumerate(study.SIMULATED_SIZES):
            yield _point(key.source, key.pointing_std, theta) | {
                "receiver": key.receiver,
                "trials": trials,
                "seed": seed,
                "mse": curve.mse[i],
                "mse_error": curve.mse_error[i],
                "alpha": curve.alpha[i],
                "quantum_bound": curve.quantum_bound[i],
                "direct_bound": direct_bound[i],
            }


def _point(source: str, pointing_std: float, theta: float) -> dict[str, object]:
    return {
        "source": source,
        "pointing_std": pointing_std,
        "photons": int(study.PHOTONS),
        "theta": theta,
    }


def _write(path: Path, rows: Rows) -> None:
    table, text = list(rows), io.StringIO()
    writer = csv.writer(text)
    writer.writerow(table[0])
    writer.writerows([str(cell) for cell in row.values()] for row in table)
    with atomic_file(path) as file:
        file.write(text.getvalue().encode())
