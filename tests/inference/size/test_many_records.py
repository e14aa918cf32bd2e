"""Fits of very many records, and very many fits."""

import numpy as np
import pytest
import spots

import subrayleigh as sr

PLANE = sr.Setup(psf=sr.GaussianPSF2D(), camera=sr.Camera(0.5, (24, 24), background=1.0))


def test_dim_frames_with_their_own_origins_give_the_fit_of_their_sum():
    bench = sr.VirtualBench(PLANE, 3.0, 1500, seed=1, angle=0.4)
    frames = [bench.expose(sr.Step("camera", 1 / 300)) for _ in range(300)]
    moved = [
        sr.Image(frame.counts, origin=np.add(frame.origin, 1e-9 * i), duration=frame.duration)
        for i, frame in enumerate(frames)
    ]
    apart, summed = sr.estimate(PLANE, moved), sr.estimate(PLANE, frames)
    assert apart.interval == pytest.approx(summed.interval, abs=0.05 * summed.errors["theta"])
    assert not apart.outliers


def test_many_read_outs_of_an_aim_that_hardly_drifts_give_the_fit_of_their_sum():
    def setup(drift):
        sorter = sr.Sorter(pointing_std=0.03, drift_std=drift, crosstalk=1e-3)
        return sr.Setup(psf=PLANE.psf, camera=PLANE.camera, sorter=sorter)

    bench = sr.VirtualBench(setup(0), 0.5, 1e6, seed=1, angle=0.4)
    steps = [sr.Step("camera", 0.5), *200 * [sr.Step("sorter", 0.5 / 200, (0, 0))]]
    records = [bench.expose(step) for step in steps]
    apart, summed = sr.estimate(setup(1e-6), records), sr.estimate(setup(0), records)
    assert apart.theta == pytest.approx(summed.theta, abs=0.05 * summed.errors["theta"])


def test_an_early_fit_gives_up_its_working_memory_and_still_answers():
    images = [sr.Image(image) for image in spots.draw(40, 1, theta=2.0)[0]]
    fits = [sr.estimate(spots.PAIR, image) for image in images]
    assert fits[0].theta == sr.estimate(spots.PAIR, images[0]).theta
    assert ["_solution" in vars(fit) for fit in (fits[0], fits[-1])] == [False, True]
    assert fits[0].to_dict() == sr.estimate(spots.PAIR, images[0]).to_dict()
    fits[0].errors.clear()
    assert fits[0].errors


@pytest.mark.slow
def test_ten_thousand_drifting_read_outs_give_the_estimate_of_their_sums():
    sorter = sr.Sorter(pointing_std=0.03, drift_std=0.03, crosstalk=1e-3)
    setup = sr.Setup(psf=PLANE.psf, camera=PLANE.camera, sorter=sorter)
    bench = sr.VirtualBench(setup, 0.5, 1e6, seed=2, angle=0.4)
    image = bench.expose(sr.Step("camera", 0.5))
    many = [bench.expose(sr.Step("sorter", 0.5 / 10_000, (0, 0))) for _ in range(10_000)]
    sums = np.reshape([record.counts for record in many], (50, -1, 2)).sum(1)
    few = [sr.ModeCounts(counts, axis=(0, 0), duration=0.5 / 50) for counts in sums]
    apart, summed = sr.estimate(setup, [image, *many]), sr.estimate(setup, [image, *few])
    assert apart.theta == pytest.approx(summed.theta, abs=0.1 * summed.errors["theta"])


def test_the_likelihood_of_a_thousand_drifting_read_outs_is_smooth():
    sorter = sr.Sorter(pointing_std=0.03, drift_std=0.03, crosstalk=1e-3)
    camera = sr.Camera(0.5, (32, 32), background=1.0)
    setup = sr.Setup(psf=PLANE.psf, camera=camera, sorter=sorter)
    bench = sr.VirtualBench(setup, 0.5, 1e6, seed=1, angle=0.4)
    steps = [sr.Step("camera", 0.5), *1000 * [sr.Step("sorter", 0.5 / 1000, (0, 0))]]
    values = sr.log_likelihood(setup, map(bench.expose, steps), np.linspace(0.48, 0.51, 7))
    assert np.ptp(values) < 10
    assert (np.diff(values, 2) < 0).all()


def test_frames_at_one_origin_add_up_in_any_order():
    setup = sr.Setup(psf=sr.GaussianPSF2D(), camera=sr.Camera(0.5, (24, 24), background=1.0))
    bench = sr.VirtualBench(setup, 1.0, 1e5, seed=1)
    counts = [bench.expose(sr.Step("camera", 1 / 6)).counts for _ in range(6)]
    turns = [sr.Image(counts[i], origin=(0.01 * (i % 3), 0), duration=1 / 6) for i in range(6)]
    sums = [
        sr.Image(counts[i] + counts[i + 3], origin=(0.01 * i, 0), duration=1 / 3) for i in range(3)
    ]
    assert sr.estimate(setup, turns).theta == pytest.approx(sr.estimate(setup, sums).theta)
