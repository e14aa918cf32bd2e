"""A small object in an image of 2048 by 2048 pixels, from the raw values to the printed fit."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import subrayleigh as sr

SIDE, PLACE = 2048, (1432, 632)
CASES = ["clean", "masked", "spoilt", "maps"]


def scene(case):
    """A pair two pixels apart. "spoilt" adds 200 hot pixels, a ray and a warm patch."""
    rng = np.random.default_rng(1)
    electrons = np.empty((SIDE, SIDE), np.float32)
    for row in electrons:
        row[:] = rng.poisson(5, SIDE) + rng.normal(0, 2, SIDE)
    photons = rng.normal(PLACE, 1.5, (100_000, 2)) + rng.choice([-1, 1], (100_000, 1)) * [0.8, 0.6]
    np.add.at(electrons, tuple(np.rint(photons).astype(int).T[::-1]), 1)
    hot = np.zeros((SIDE, SIDE), bool)
    hot.flat[rng.choice(hot.size, 200)] = True
    if case == "spoilt":
        electrons[hot] += 2000
        electrons[range(620, 628), range(1436, 1444)] += 500
        electrons[650:653, 1415:1418] += 22
    offset, noise = 100.0, 2.0
    if case == "maps":
        offset, noise = (rng.uniform(x, 1.02 * x, hot.shape) for x in (offset, noise))
    camera = sr.Camera(1, background="fit", read_noise=noise, gain=0.5, offset=offset)
    raw = np.rint(2 * electrons + offset).astype(np.uint16)
    setup = sr.Setup(psf=sr.GaussianPSF2D(1.5), camera=camera)
    return setup, np.ma.array(raw, mask=hot) if case == "masked" else raw


def fit(setup, raw):
    found = sr.estimate(setup, sr.Image(raw))
    assert found.theta == pytest.approx(2, abs=0.06)
    assert found.centroid == pytest.approx(PLACE, abs=0.03)
    return repr(found)


@pytest.mark.parametrize("case", CASES)
def test_large_image_against_its_logarithm(ratio, report, case):
    setup, raw = scene(case)
    values = np.asarray(raw, dtype=float)
    report(ratio(lambda: fit(setup, raw), lambda: np.log(values), rounds=5), "times", 30)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
@pytest.mark.parametrize("case", CASES)
def test_memory_of_a_process_that_fits_a_large_image(benchmark, report, case):
    def status():
        return subprocess.check_output([sys.executable, __file__, case], text=True)

    kilobytes = benchmark.pedantic(status, rounds=1).split("VmHWM:")[1].split()[0]
    report(1024 * float(kilobytes) / 1e6, "MB", 500)


if __name__ == "__main__":
    fit(*scene(sys.argv[1]))
    print(Path("/proc/self/status").read_text())
