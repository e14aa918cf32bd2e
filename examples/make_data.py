"""Simulates frame.csv and counts.csv for setup.toml, and image.tif for plane.toml."""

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
