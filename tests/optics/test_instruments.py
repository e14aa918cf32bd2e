"""Each real part reduces to the ideal one, and does what its description says."""

from dataclasses import replace

import numpy as np
import numpy_optics as optics
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import subrayleigh as sr
from subrayleigh import Camera, Modes, Setup, Sorter

SIZES = np.array([0.003, 0.05, 0.3, 1.0, 2.0, 5.0])
EVEN = np.linspace(-10, 10, 161)
UNEVEN = 10 * np.sinh(np.linspace(-1.5, 1.5, 120)) / np.sinh(1.5)


def sampled_gaussian(x, shift=0.0, height=1.0):
    return sr.SampledPSF(x + shift, height * np.exp(-(x**2) / 4))


LIKE_IDEAL = {
    "sampled Gaussian": Setup(psf=sampled_gaussian(EVEN)),
    "uneven, shifted, negative": Setup(psf=sampled_gaussian(UNEVEN, shift=37.0, height=-5e3)),
    "two-point profile": Setup(sr.Profile([3.0, 4.0], [7, 7])),
    "vanishing noise": Setup(
        camera=Camera(0.01, 2400, background=1e-12, read_noise=1e-6, flat=np.ones(2400)),
        sorter=Sorter(crosstalk=1e-14, dark_counts=1e-9, efficiency=1 - 1e-9),
    ),
}
like_ideal = pytest.mark.parametrize("setup", LIKE_IDEAL.values(), ids=LIKE_IDEAL)


@like_ideal
def test_the_image_and_the_modes_have_their_closed_forms(setup):
    x, theta = np.linspace(-4, 4, 17)[:, None], SIZES
    image = (stats.norm.pdf(x - theta / 2) + stats.norm.pdf(x + theta / 2)) / 2
    assert_allclose(setup.image_density(x, theta), image, rtol=1e-3)
    many = replace(setup, sorter=replace(setup.sorter, modes=Modes.first(4)))
    poisson = stats.poisson.pmf(np.arange(4), theta[:, None] ** 2 / 16)
    assert_allclose(many.mode_probabilities(theta)[:, :4], poisson, rtol=1e-3, atol=1e-14)


@like_ideal
def test_the_information_has_its_closed_forms(setup):
    found, q = sr.fisher_information(setup, SIZES, photons=1e5), SIZES**2 / 16
    assert_allclose(found.quantum, 0.25, rtol=1e-3)
    assert_allclose(found.sorter, q / np.expm1(q) / 4, rtol=1e-3)
    x, h = np.linspace(-14, 14, 2801)[:, None], SIZES / 2
    left, right = stats.norm.pdf(x + h), stats.norm.pdf(x - h)
    direct = 0.01 * (((x - h) * right - (x + h) * left) ** 2 / (8 * (left + right))).sum(axis=0)
    assert_allclose(found.direct, direct, rtol=1e-3)


@like_ideal
def test_the_plan_is_the_ideal_one(setup):
    theta = np.array([0.03, 0.1, 0.5, 1.5, 4.0])
    arguments = {"misalignment_std": 0.01, "estimator": "exact"}
    assert_allclose(
        sr.sorter_mse(setup, theta[:4], 1e5, **arguments),
        sr.sorter_mse(Setup(), theta[:4], 1e5, **arguments),
        rtol=1e-3,
    )
    # Where the cubic gives way to exact inversion, the two differ a little.
    assert_allclose(
        sr.optimal_alpha(setup, theta, 1e5), sr.optimal_alpha(Setup(), theta, 1e5), atol=0.01
    )
    assert_allclose(
        sr.predicted_mse(setup, theta[:3], 1e5, 0.3),
        sr.predicted_mse(Setup(), theta[:3], 1e5, 0.3),
        rtol=1e-3,
    )


@like_ideal
@pytest.mark.parametrize("theta", [0.1, 1.0, 4.0])
def test_the_same_photons_give_the_ideal_estimate(setup, theta):
    bench = sr.VirtualBench(Setup(), theta, 2e4, seed=3)
    seen, counts = bench.expose(sr.Step("camera", 0.5)), bench.expose(sr.Step("sorter", 0.5, 0.01))
    ideal = sr.estimate(Setup(), [seen, counts])
    if setup.camera.pixel:
        binned, _ = np.histogram(seen.positions, 2400, (-12, 12))
        seen = sr.Frame(binned, origin=-11.995, duration=0.5)
    fit = sr.estimate(setup, [seen, counts])
    assert_allclose([fit.theta, *fit.interval], [ideal.theta, *ideal.interval], atol=1e-3)


@pytest.mark.parametrize("name", ["sampled Gaussian", "vanishing noise"])
def test_the_adaptive_receiver_has_the_ideal_error(name):
    real, ideal = (
        sr.simulate(setup, sr.AdaptiveTwoStage(), 0.2, 1e5, trials=400, seed=1)
        for setup in (LIKE_IDEAL[name], Setup())
    )
    assert abs(real.mse - ideal.mse) < 4 * np.hypot(real.mse_error, ideal.mse_error)
    assert abs(real.alpha.mean() - ideal.alpha.mean()) < 4 * ideal.alpha.std() * np.sqrt(2 / 400)


def test_an_unequal_profile_is_the_unequal_pair():
    pair, profile = Setup(sr.PointPair(0.2)), Setup(sr.Profile([0, 1], [8, 2]))
    x = np.linspace(-3, 3, 7)
    image = 0.8 * stats.norm.pdf(x + 0.4) + 0.2 * stats.norm.pdf(x - 1.6)
    assert_allclose(pair.image_density(x, 2.0), image, rtol=1e-9)
    assert_allclose(profile.image_density(x, 2.0), image, rtol=1e-9)


def test_a_dense_even_profile_is_the_line():
    dense = Setup(sr.Profile((np.arange(400) + 0.5) / 400, np.ones(400)))
    found, line = (sr.fisher_information(s, SIZES) for s in (dense, Setup(sr.UniformLine())))
    for name in ("quantum", "direct", "sorter"):
        assert_allclose(getattr(found, name), getattr(line, name), rtol=1e-3)


@pytest.mark.parametrize(
    "psf", [sr.GaussianPSF(), sr.SincPSF(2.0), sampled_gaussian(EVEN)], ids=type
)
def test_mode_one_overlaps_positively_with_an_emitter_on_the_positive_side(psf):
    setup = Setup(psf=psf, sorter=Sorter(Modes(np.array([[1, 1], [1, -1]]) / np.sqrt(2))))
    plus, minus, _ = setup.mode_probabilities(0.0, 0.3)
    assert plus > 0.5 > minus


@pytest.mark.parametrize("psf", [sr.SincPSF(2.0), sampled_gaussian(EVEN)], ids=type)
def test_drawn_photons_follow_the_image(psf):
    setup = Setup(sr.PointPair(0.3), psf)
    photons = sr.VirtualBench(setup, 1.5, 1e5, centroid=2, seed=1).expose(sr.Step("camera", 1.0))
    x, w = optics.emitters(setup.source)
    shares = optics.light_below(psf, photons.positions[:, None] - 2 - 1.5 * x) @ w
    assert stats.kstest(shares, "uniform").pvalue > 1e-4


def test_raw_frames_have_the_mean_and_the_variance_that_the_camera_describes():
    flat = np.linspace(0.7, 1.2, 9)
    camera = Camera(1.0, 9, 0.6, background=8, read_noise=3, gain=0.25, offset=50, flat=flat)
    setup = Setup(camera=camera)
    bench = sr.VirtualBench(setup, 1.0, 1000, centroid=0.4, seed=2)
    raw = np.array([bench.expose(sr.Step("camera", 0.5)).counts for _ in range(2000)])
    mean = 0.5 * (1000 * optics.pixel_shares(setup, 1.0, 0.4) + 8)
    scores = ((raw - 50) * 0.25 - mean) / np.sqrt(mean + 9)
    assert (raw < 50).any()
    assert np.abs(scores.mean(axis=0)).max() < 4 / np.sqrt(2000)
    assert np.abs(scores.var(axis=0) - 1).max() < 4 * np.sqrt(2 / 2000)


@pytest.mark.parametrize("flux", [1e3, 1e6, 1e9])
def test_the_flux_of_recorded_data_is_fitted(flux):
    setup = Setup(sr.PointPair(0.3), camera=Camera(0.5, 20), sorter=Sorter(Modes.first(3)))
    frame = sr.Frame(flux * optics.pixel_shares(setup, 1.3, 0.2), origin=-4.75)
    counts = sr.ModeCounts(0.37 * flux * optics.channel_shares(setup, 1.3, 0.1), axis=0.1)
    assert sr.estimate(setup, [frame, counts]).theta == pytest.approx(1.3, abs=0.1 / np.sqrt(flux))


@pytest.mark.parametrize("photons", [1e4, 1e6])
def test_noise_in_a_scan_does_not_pass_for_information(photons):
    offsets, true = np.linspace(-4, 4, 81), Setup(sorter=Sorter(Modes.first(2), crosstalk=0.01))
    shares = np.array([optics.channel_shares(true, 0.0, d) for d in offsets])
    counts = np.random.default_rng(0).poisson(photons * shares, (10, *shares.shape))
    setups = [Setup(sorter=Sorter(Modes.from_scan(offsets, scan))) for scan in counts]
    exact, *found = (sr.fisher_information(s, [0.2, 0.5, 1, 2]).sorter for s in [true, *setups])
    # The standard error of the count in the null, on which a small object's information rests.
    error = 1 / np.sqrt(photons * shares[40, 1:].min())
    assert np.sqrt(np.mean((found / exact - 1) ** 2, axis=0)).max() < 2 * error


@pytest.mark.parametrize("seed", range(6))
def test_a_perfect_null_in_a_scan_stays_below_the_quantum_bound(seed):
    offsets, true = np.linspace(-6, 6, 97), Setup(sorter=Sorter(Modes.first(3)))
    counts = np.random.default_rng(seed).poisson(1e6 * true.mode_probabilities(0, offsets))
    setup = Setup(sorter=Sorter(Modes.from_scan(offsets, counts)))
    found = sr.fisher_information(setup, np.geomspace(1e-5, 1, 60), misalignment=[[0], [1e-3]])
    assert found.sorter.max() == pytest.approx(0.25, rel=0.02)


def test_assuming_the_truth_changes_nothing():
    setup = Setup(camera=Camera(0.5, 30, background=2), sorter=Sorter(crosstalk=0.01))
    plain, told = (
        sr.simulate(setup, sr.TwoStage(), 0.5, 1e4, trials=20, seed=1, assumed=assumed)
        for assumed in (None, replace(setup))
    )
    assert np.array_equal(plain.estimates, told.estimates)


def assert_centred_on(trials, expected):
    error = trials.estimates.std() / np.sqrt(len(trials))
    assert abs(trials.estimates.mean() - expected) < 4 * error


@pytest.mark.parametrize(
    ("true", "told", "leak"),
    [
        (Sorter(crosstalk=0.01), Sorter(), lambda p: 0.01 + 0.98 * p),
        (Sorter(), Sorter(crosstalk=0.01), lambda p: (p - 0.01) / 0.98),
        (Sorter(dark_counts=1e4), Sorter(), lambda p: (p + 0.01) / 1.02),
    ],
)
def test_a_wrong_sorter_calibration_gives_the_bias_that_inversion_predicts(true, told, leak):
    options = {"trials": 300, "seed": 1, "assumed": Setup(sorter=told)}
    trials = sr.simulate(Setup(sorter=true), sr.AlignedSorter(), 0.8, 1e6, **options)
    assert_centred_on(trials, 4 * np.sqrt(-np.log1p(-leak(-np.expm1(-(0.8**2) / 16)))))


def test_a_wrong_psf_width_rescales_the_sorters_estimate():
    told = Setup(psf=sr.GaussianPSF(2.2))
    options = {"trials": 300, "seed": 1, "centroid": 5.0, "assumed": told}
    trials = sr.simulate(Setup(psf=sr.GaussianPSF(2)), sr.AlignedSorter(5.0), 0.8, 1e6, **options)
    assert_centred_on(trials, 0.88)


@pytest.mark.parametrize(
    "told",
    [
        Setup(psf=sr.GaussianPSF(0.97), camera=Camera(0.5, 24, background=500, offset=100)),
        Setup(camera=Camera(0.5, 24, background=500, offset=60, gain=1.1)),
        Setup(camera=Camera(0.52, 24, background=400, offset=100)),
        Setup(sr.UniformLine(), camera=Camera(0.5, 24, background=500, offset=100)),
    ],
)
def test_a_wrong_camera_calibration_gives_the_estimate_of_the_mean_frame(told):
    true = Setup(camera=Camera(0.5, 24, background=500, offset=100))
    mean = sr.Frame(1e6 * optics.pixel_shares(true, 1.0, 0.3) + 600)
    options = {"trials": 200, "seed": 1, "centroid": 0.3, "assumed": told}
    trials = sr.simulate(true, sr.DirectDetection(), 1.0, 1e6, **options)
    assert_centred_on(trials, sr.estimate(told, [mean]).theta)
    assert abs(trials.bias) > trials.estimates.std()
