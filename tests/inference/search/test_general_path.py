"""Each fast path against the general one, and the general integral against quadrature."""

import dataclasses

import numpy as np
import pytest
import random_instruments
from random_instruments import maybe, pick

import subrayleigh as sr
from subrayleigh._inference._size._analysis import Analysis, Problem


def recorded(setup, receiver, theta, photons, seed):
    sampling = "binned" if setup.camera.pixel is None else "auto"
    bench = sr.VirtualBench(setup, theta, photons, seed=seed, sampling=sampling)
    run = sr.Controller(setup, receiver, photons)
    for step in run:
        run.record(bench.expose(step))
    return tuple(run.exposures)


def assert_both_paths_agree(setup, records, expected):
    """The general side integrates by Laplace's method and saddle points, not by quadrature."""
    problem = Problem(setup, records, False, None)
    fast, general = (Analysis(problem, general=flag).estimate(None) for flag in (False, True))
    assert (fast.path, general.path) == (expected, "general")
    ends = np.square(general.confidence(0.95)[:2])
    # In theta squared, the interval is about four standard errors wide.
    np.testing.assert_allclose(np.square(fast.confidence(0.95)[:2]), ends, atol=0.02 * np.ptp(ends))
    exact = Analysis(problem, general=True).log_likelihood(np.array([general.theta, fast.theta]))
    near = abs(fast.theta**2 - general.theta**2) < 0.01 * np.ptp(ends)
    # On a flat top, a slight error in height decides the place.
    assert near or exact[0] - exact[1] < 0.01


def line_case(seed, source):
    """A setup of any kind whose camera shows the object plainly, so that the fast path is safe."""
    setup, unit, rng = random_instruments.instrument(seed)
    noise = {"background": maybe(rng, 0.1, 30), "read_noise": maybe(rng, 0.5, 5)}
    camera = pick(rng, sr.Camera(), sr.Camera(rng.uniform(0.2, 0.6) * setup._scale, 101, **noise))
    sorter = dataclasses.replace(setup.sorter, pointing_std=maybe(rng, 0.003, 0.04) * setup._scale)
    setup = sr.Setup(source(rng), setup.psf, camera, sorter)
    receiver = pick(rng, sr.DirectDetection(), sr.TwoStage(), sr.TwoStage(0.2))
    theta, photons = unit * 0.02 * 150 ** rng.random(), 2e4 * 1e3 ** rng.random()
    return setup, recorded(setup, receiver, theta, photons, seed)


@pytest.mark.parametrize("seed", range(60))
def test_the_fast_path_on_a_line_gives_the_general_answer(seed):
    case = line_case(seed, lambda rng: pick(rng, sr.PointPair(), sr.UniformLine()))
    assert_both_paths_agree(*case, "fast")


@pytest.mark.parametrize("seed", range(100, 130))
def test_quadrature_on_a_line_gives_the_general_answer(seed):
    case = line_case(seed, lambda rng: sr.PointPair(rng.uniform(0.05, 0.45)))
    assert_both_paths_agree(*case, "quadrature")


@pytest.mark.parametrize("seed", range(40))
def test_reusing_the_cameras_expansions_in_the_plane_gives_the_exact_answer(seed):
    rng = np.random.default_rng(seed)
    source = pick(rng, sr.PointPair(), sr.PointPair(0.1), sr.UniformLine(), sr.UniformDisk())
    width = pick(rng, 1.0, 1.0, sr.Uncertain(1.0, 0.01))
    psf = pick(rng, sr.GaussianPSF2D(width), sr.GaussianPSF2D((1.0, 1.3)), sr.AiryPSF(3.8))
    camera = sr.Camera(0.7, (20, 22), background=maybe(rng, 0.1, 30), read_noise=maybe(rng, 0.5, 5))
    sorter = sr.Sorter(pick(rng, sr.Modes.binary(), sr.Modes.first(3)), maybe(rng, 0.003, 0.1))
    setup = sr.Setup(source, psf, camera, sorter)
    receiver = pick(rng, sr.DirectDetection(), sr.TwoStage())
    theta, photons = 0.02 * 200 ** rng.random(), 300 * 1e5 ** rng.random()
    assert_both_paths_agree(setup, recorded(setup, receiver, theta, photons, seed), "cached")


@pytest.mark.parametrize("receiver", [sr.TwoStage(), sr.SelfAligning()], ids=type)
@pytest.mark.parametrize(
    ("pointing", "theta", "tolerance"),
    [(0, 0.02, 0.02), (0.01, 0, 0.06), (0.01, 0.2, 0.2), (0.1, 0.02, 0.4)],
)
def test_the_integral_over_the_aim_matches_quadrature(receiver, pointing, theta, tolerance):
    """An uncertainty too small to matter is enough to leave the quadrature."""
    setup = sr.Setup(sorter=sr.Sorter(pointing_std=pointing))
    uncertain = dataclasses.replace(setup, psf=sr.GaussianPSF(sr.Uncertain(1, 1e-7)))
    for seed in range(6):
        records = recorded(setup, receiver, theta, 1e5, seed)
        sizes = np.linspace(*sr.estimate(setup, records).interval, 9)
        exact, general = (sr.log_likelihood(s, records, sizes) for s in (setup, uncertain))
        assert np.ptp((exact - general)[exact > exact.max() - 3]) < tolerance
