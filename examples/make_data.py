"""Simulates frame.csv, counts.csv, image.tif and scan.csv for the setup files beside it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import tifffile

import subrayleigh as sr

here = Path(__file__).parent
setup = sr.read_setup(here / "setup.toml")
bench = sr.VirtualBench(setup, theta=30.0, photons=100_000, centroid=12.5, seed=1)
frame = bench.expose(sr.Step("camera", 0.3, None))
counts = bench.expose(sr.Step("sorter", 0.7, 12.0))

note = f"Simulated raw values, one pixel a line. origin {frame.origin:g}, duration 0.3"
np.savetxt(here / "frame.csv", np.round(frame.counts).ravel(), fmt="%d", header=note)
note = "Simulated counts. axis 12, duration 0.7\nmode 0,mode 1,rest"
np.savetxt(here / "counts.csv", [counts.counts], fmt="%d", delimiter=",", header=note)

plane = sr.read_setup(here / "plane.toml")
bench = sr.VirtualBench(plane, theta=1.5, photons=100_000, centroid=(2.3, -1.2), angle=0.6, seed=1)
image = bench.expose(sr.Step("camera", 1.0))
tifffile.imwrite(here / "image.tif", np.round(image.counts).astype(np.uint16))

nominal = sr.read_setup(here / "converter.toml")
faults = {"crosstalk": 0.01, "efficiency": (0.7, 0.6, 0.5), "dark_counts": 300.0, "centre": 8.0}
converter = replace(nominal.sorter, basis=sr.GaussianPSF(160.0), **faults)
bench = sr.VirtualBench(replace(nominal, sorter=converter), theta=0.0, photons=1e7, seed=1)
rows = [[x, *bench.expose(sr.Step("sorter", 0.1, x)).counts] for x in range(-900, 901, 50)]
note = "Simulated counts of one point at zero. duration 0.1\naxis,HG0,HG1,HG2"
np.savetxt(here / "scan.csv", rows, fmt="%d", delimiter=",", header=note)
