"""The search is global: wrong peaks, rivals and bounds."""

import numpy as np
import numpy_optics
import pytest
import search_cases
from scipy.special import ndtr

import subrayleigh as sr

SEEDS = [*range(5), *(pytest.param(block, marks=pytest.mark.slow) for block in range(5, 20))]


def pair_means(share, theta, centroid, edges):
    x = edges - centroid
    return (1 - share) * np.diff(ndtr(x + share * theta)) + share * np.diff(
        ndtr(x - (1 - share) * theta)
    )


@pytest.mark.parametrize("block", SEEDS)
def test_no_dense_search_finds_a_higher_maximum(block):
    for seed in range(10 * block, 10 * block + 10):
        assert search_cases.run(seed)[1] <= 0.5, seed


@pytest.mark.parametrize("seed", [741, 939, 4325, 4594, 4637])
def test_nor_for_faint_objects_edges_and_spikes(seed):
    assert search_cases.run(seed)[1] <= 0.5


@pytest.mark.slow
def test_intervals_hold_for_any_object_and_instrument():
    held = [search_cases.run(seed, search=False)[2] for seed in range(200, 600)]
    assert np.mean(held) > 0.93


def test_a_faint_and_distant_companion_is_found_in_the_background():
    setup = sr.Setup(sr.PointPair(0.001), camera=sr.Camera(0.5, 128, background=2.0))
    means = 5e4 * pair_means(0.001, 20.0, 0.0, (np.arange(129) - 64) / 2) + 2
    for counts in np.random.default_rng(0).poisson(means, (40, 128)):
        assert sr.estimate(setup, sr.Frame(counts, origin=-31.75)).theta == pytest.approx(20, abs=1)


def test_a_wide_unequal_pair_is_found_through_a_slit():
    setup = sr.Setup(sr.PointPair(0.05), sr.SincPSF(3.6))
    trials = sr.simulate(setup, sr.DirectDetection(), 15.0, 1e4, trials=40, seed=1, level=0.95)
    assert np.all(abs(trials.estimates - 15) < 0.5)


@pytest.fixture(scope="module")
def twofold():
    """Three pixels fit two sizes exactly."""
    setup = sr.Setup(sr.PointPair(0.25), camera=sr.Camera(3.0, 3))
    counts = np.round(1e6 * pair_means(0.25, 2.5, 0.37, np.arange(-4.5, 5, 3)))
    return setup, sr.Frame(counts, origin=-3.0)


def test_a_rival_is_listed_spanned_named_and_fits_as_well(twofold):
    setup, frame = twofold
    fit = sr.estimate(setup, frame)
    sizes = np.array([fit.theta, *fit.rivals])
    assert fit.rivals
    assert min(abs(sizes - 2.5)) < 0.02
    assert fit.interval[0] < sizes.min() < sizes.max() < fit.interval[1]
    assert f"{fit.rivals[0]:.4g}" in " ".join(fit.warnings)
    assert "rivals" in repr(fit)
    places = np.linspace(-4, 4, 4001)[:, None]
    for size in sizes:
        shares = pair_means(0.25, size, places, np.arange(-4.5, 5, 3))
        gaps = shares / shares.sum(1, keepdims=True) - frame.counts / frame.counts.sum()
        assert abs(gaps).max(1).min() < 2e-3


def test_bounds_choose_between_rivals(twofold):
    fit = sr.estimate(*twofold, bounds=(2.4, 2.6))
    assert fit.theta == pytest.approx(2.5, abs=0.02)
    assert not fit.rivals


@pytest.mark.parametrize("psf", [sr.GaussianPSF(7.0), sr.GaussianPSF2D(7.0)], ids=type)
@pytest.mark.parametrize(("bounds", "end"), [((0, 5.0), 5.0), ((9.0, np.inf), 9.0)])
def test_an_estimate_on_a_bound_is_flagged(psf, bounds, end):
    setup = sr.Setup(psf=psf)
    record = sr.VirtualBench(setup, 7.0, 3e4, seed=1).expose(sr.Step("camera", 1.0))
    fit = sr.estimate(setup, record, bounds=bounds)
    assert fit.theta == end
    assert bounds[0] <= fit.interval[0] <= fit.interval[1] <= bounds[1]
    assert "boundary that bounds sets" in " ".join(fit.warnings)


@pytest.mark.parametrize("bounds", [(2, 1), (-1, 1), (0, np.nan), (1,), 3.0, (300, 400)])
def test_bad_bounds_are_refused_by_name(twofold, bounds):
    with pytest.raises((ValueError, TypeError), match="bounds"):
        sr.estimate(*twofold, bounds=bounds)


def test_sizes_that_leave_the_sensor_do_not_carry_off_the_posterior_mean():
    setup = sr.Setup(camera=sr.Camera(0.5, 20, background=5))
    means = 1e3 * pair_means(0.5, 1.0, 3.5, (np.arange(21) - 10) / 2) + 5
    for counts in np.random.default_rng(0).poisson(means, (15, 20)):
        fit = sr.estimate(setup, sr.Frame(counts, origin=-4.75), method="posterior_mean")
        assert fit.theta < 2 or "The prior decides" in " ".join(fit.warnings)


def test_a_sorter_alone_finds_a_companion_that_is_gone_before_the_bulk_moves():
    setup = sr.Setup(sr.PointPair(1e-4), sorter=sr.Sorter(sr.Modes.first(8)))
    counts = np.round(1e6 * numpy_optics.channel_shares(setup, 4.4, 0.0))
    fit = sr.estimate(setup, sr.ModeCounts(counts, axis=0), centroid=0)
    assert fit.theta == pytest.approx(4.4, abs=0.1)


@pytest.mark.parametrize("shape", [(200,), (30, 30)])
def test_noise_alone_seldom_limits_the_size(shape):
    line, rng = len(shape) == 1, np.random.default_rng(1)
    psf, record = (sr.GaussianPSF(), sr.Frame) if line else (sr.GaussianPSF2D(), sr.Image)
    setup = sr.Setup(psf=psf, camera=sr.Camera(0.7, background=10.0))
    fits = [sr.estimate(setup, record(rng.poisson(10, shape))) for _ in range(20)]
    assert sum(fit.interval == (0, 256) for fit in fits) >= 17
