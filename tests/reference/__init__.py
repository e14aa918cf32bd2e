"""Reference values from a separate NumPy implementation. In one dimension the PSF width is 1.

values.json: information, outcome sums, best splits and estimates from given data, by direct
    quadrature and brute-force maximisation.
plane.json: mode probabilities and Fisher matrices in the plane, for the PSFs that it names, by
    quadrature over the pupil and finite differences.
monte_carlo.csv: the simulated error over the quantum bound, with its standard error, at default
    settings and with the camera binned at 1/16. Its mean_alpha is a guide only.
"""

import csv
import json
from pathlib import Path

import subrayleigh as sr

_HERE = Path(__file__).parent

VALUES = json.loads((_HERE / "values.json").read_text())
PLANE = json.loads((_HERE / "plane.json").read_text())
MONTE_CARLO = [
    {key: cell if key in ("source", "receiver") else float(cell) for key, cell in row.items()}
    for row in csv.DictReader((_HERE / "monte_carlo.csv").read_text().splitlines())
]


def paper_setup(source, pointing_std=0.0, sigma=1.0):
    """The paper's instrument, for "pair" or "line". `pointing_std` is in units of `sigma`."""
    return sr.Setup(
        source={"pair": sr.PointPair, "line": sr.UniformLine}[source](),
        psf=sr.GaussianPSF(sigma),
        sorter=sr.Sorter(pointing_std=pointing_std * sigma),
    )
