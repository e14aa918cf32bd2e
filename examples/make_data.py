"""Simulates frame.csv and counts.csv for the instrument in setup.toml."""

from pathlib import Path

import numpy as np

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
