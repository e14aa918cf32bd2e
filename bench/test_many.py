"""Tables of many fits, beside Picasso, and what grows with the records.

`pip install ".[bench]"` has Picasso.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import spots

import subrayleigh as sr


def picasso_fit(images):
    """Its Poisson fit of a round Gaussian, with five unknowns. The starts are not timed."""
    gaussfit = pytest.importorskip("picasso.fitting.gaussfit")
    from picasso.fitting.seeds import initial_parameters_gauss

    values = images.astype(np.float32)
    starts = initial_parameters_gauss(values, spots.SIDE, spherical=True)
    return lambda: gaussfit.fit_spots(gaussfit.SPHERICAL, values, starts, mle=True)[0]


def test_one_emitter_against_picasso(ratio, report):
    images, centres = spots.draw(10_000, seed=101)
    peer = picasso_fit(images)

    def ours():
        return sr.estimate_many(spots.ONE, images, threads=1)

    assert (ours().positions[:, 0] - centres).std() < 1.01 * (peer()[:, 1:3] - centres).std()
    report(ratio(ours, peer), "times", 0.5)


@pytest.mark.parametrize("theta", [0.0, 1.5, 3.0])
def test_a_pair_against_picasso(ratio, report, theta):
    images, _ = spots.draw(2000, seed=102, theta=theta)
    peer = picasso_fit(images)
    peer()
    report(ratio(lambda: sr.estimate_many(spots.PAIR, images, threads=1), peer), "times", 6)


def test_spots_on_two_threads_against_one(ratio, report):
    images, _ = spots.draw(40_000, seed=103)

    def on(threads):
        return lambda: sr.estimate_many(spots.ONE, images, threads=threads)

    report(ratio(on(2), on(1), rounds=5), "times", 1 / 1.8)


def growth_in_kilobytes(benchmark, before, work):
    """Of the peak memory of a new process."""
    peak = "int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    code = (
        f"import sys; sys.path.append({str(Path(spots.__file__).parent)!r})\n"
        f"import numpy as np, spots, subrayleigh as sr\n{before}\nstart = {peak}\n"
        f"{work}\nprint({peak} - start)"
    )
    if sys.platform != "linux":
        pytest.skip("it reads /proc")
    command = [sys.executable, "-c", code]
    return int(benchmark.pedantic(subprocess.check_output, (command,), rounds=1))


def test_memory_of_a_million_spots(benchmark, report):
    before = "images = np.tile(spots.draw(1000, 104)[0], (1000, 1, 1))"
    work = "table = sr.estimate_many(spots.ONE, images)"
    report(growth_in_kilobytes(benchmark, before, work) / 1000, "MB", 200)


def test_memory_of_a_kept_fit(benchmark, report):
    before = (
        "images = spots.draw(1000, 105, theta=1.0, side=11)[0]\n"
        "sr.estimate(spots.PAIR, sr.Image(images[0])).to_dict()"
    )
    work = (
        "fits = [sr.estimate(spots.PAIR, sr.Image(image)) for image in images]\n"
        "rows = [fit.to_dict() for fit in fits]"
    )
    report(growth_in_kilobytes(benchmark, before, work) / 1000, "kB", 30)


def drifting(count):
    sorter = sr.Sorter(pointing_std=0.03, drift_std=0.03, crosstalk=1e-3)
    setup = sr.Setup(
        psf=sr.GaussianPSF2D(), camera=sr.Camera(0.5, (32, 32), background=1.0), sorter=sorter
    )
    bench = sr.VirtualBench(setup, 0.5, 1e6, seed=1, angle=0.4)
    steps = [sr.Step("camera", 0.5), *count * [sr.Step("sorter", 0.5 / count, (0, 0))]]
    return setup, [bench.expose(step) for step in steps]


def shifted(count):
    setup = sr.Setup(psf=sr.GaussianPSF2D(), camera=sr.Camera(0.5, (32, 32), background=1.0))
    bench = sr.VirtualBench(setup, 1.0, 1e6, seed=1, angle=0.4)
    frames = [bench.expose(sr.Step("camera", 1 / count)) for _ in range(count)]
    return setup, [
        sr.Image(frame.counts, origin=np.add(frame.origin, 0.01 * i / count), duration=1 / count)
        for i, frame in enumerate(frames)
    ]


@pytest.mark.parametrize("count", [1000, 10_000])
@pytest.mark.parametrize("records", [drifting, shifted])
def test_ten_times_the_records(ratio, report, records, count):
    many, few = records(count), records(count // 10)
    times = ratio(lambda: sr.estimate(*many).interval, lambda: sr.estimate(*few).interval, 2)
    report(times, "times", 15)
