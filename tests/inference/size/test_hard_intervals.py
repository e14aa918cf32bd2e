"""Setups on which one branch, or one degree of freedom, gives a tight and wrong interval."""

import math

import coverage_cases
import numpy as np
import plane_cases
import pytest
from scipy import special, stats

import subrayleigh as sr

ORDERS = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
SIDE, PITCH = 20, 0.8
CORNER = (-PITCH * (SIDE - 1) / 2,) * 2


def emitters(theta, angle, share=0.5, centre=(0.0, 0.0)):
    arm = theta * np.array([math.cos(angle), math.sin(angle)])
    return [(centre + (1 - share) * arm, share), (centre - share * arm, 1 - share)]


def channels(points, modes, sigma=1.0):
    """A displaced Gaussian fills the Hermite–Gauss orders of each axis as a Poisson count."""
    x, y = np.transpose(ORDERS[:modes])
    shares = 0
    for place, weight in points:
        a, b = (place / sigma) ** 2 / 4
        shares += weight * a**x * b**y * math.exp(-a - b) / special.gamma([x + 1, y + 1]).prod(0)
    return np.append(shares, max(1 - shares.sum(), 0))


def pixels(points, sigma=1.0):
    edges = PITCH * (np.arange(SIDE + 1) - SIDE / 2)
    image = 0
    for place, weight in points:
        across, down = np.diff(special.ndtr((edges[:, None] - place) / sigma), axis=0).T
        image += weight * np.outer(down, across)
    return image


def plane(modes, sigma=1.0, share=0.5, pointing=0.0):
    sorter = sr.Sorter(sr.Modes.binary() if modes == 1 else sr.Modes.first(modes), pointing)
    camera = sr.Camera(PITCH, (SIDE, SIDE))
    return sr.Setup(sr.PointPair(share), sr.GaussianPSF2D(sigma), camera, sorter)


def exact_counts(shares, photons):
    return sr.ModeCounts(np.round(photons * shares), axis=(0, 0))


def holds(fit, theta):
    return fit.interval[0] <= theta <= fit.interval[1]


def most_failures(trials, chance):
    """More than this happen once in a thousand seeds."""
    return stats.binom.isf(1e-3, trials, chance)


@pytest.mark.parametrize("trials", [40, pytest.param(300, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("modes", "sigma", "pointing", "theta", "camera_photons", "sorter_photons"),
    [
        (6, 1.0, 0, 0.12, 800, 2e5),
        (1, (0.8, 1.5), 0, 0.04, 3e6, 3e6),
        (3, 1.0, 0.03, 0.04, 2e7, 2e7),
    ],
    ids=["six modes, aimed exactly", "an elliptical PSF", "a pointing error near the size"],
)
def test_the_interval_covers(modes, sigma, pointing, theta, camera_photons, sorter_photons, trials):
    rng, setup, misses = np.random.default_rng(trials), plane(modes, sigma, pointing=pointing), 0
    for angle in rng.uniform(0, np.pi, trials):
        image = rng.poisson(camera_photons * pixels(emitters(theta, angle), sigma))
        seen = emitters(theta, angle, centre=rng.normal(0, pointing, 2))
        counts = rng.poisson(sorter_photons * channels(seen, modes, sigma))
        records = [sr.Image(image, origin=CORNER), sr.ModeCounts(counts, axis=(0, 0))]
        misses += not holds(sr.estimate(setup, records), theta)
    assert misses <= most_failures(trials, 0.05)


@pytest.mark.parametrize("deviations", [2.0, 2.6, 3.2])
@pytest.mark.parametrize("direction", [0.5, 1.0])
def test_a_pair_that_can_turn_explains_a_pointing_error_on_both_axes(deviations, direction):
    """So a point is as unlikely as a normal error of that length in the plane."""
    offset = 0.05 * deviations * np.array([math.cos(direction), math.sin(direction)])
    counts = exact_counts(channels([(offset, 1.0)], 3), 1e6)
    fit = sr.estimate(plane(3, pointing=0.05), counts, centroid=(0, 0))
    assert fit.p_value == pytest.approx(stats.chi2.sf(deviations**2, 2), rel=0.15)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("psf", [sr.SincPSF(3.6), sr.AiryPSF(3.83)], ids=["slit", "airy"])
def test_an_ideal_camera_would_have_seen_a_distant_twin(psf, seed):
    setup = sr.Setup(psf=psf)
    photons = sr.VirtualBench(setup, 0.1, 45, seed=seed).expose(sr.Step("camera", 1.0))
    assert sr.estimate(setup, photons).interval[1] < 4
    curve = sr.log_likelihood(setup, photons, np.array([0.1, 110, 120, 131, 200]))
    assert 2 * (curve[0] - curve[1:].max()) > stats.chi2.isf(1e-3, 1)


@pytest.mark.parametrize("seed", [30108, 30111, 30213, 30306])
def test_the_likelihood_has_no_jumps_where_many_counts_tie_the_aim_to_the_angle(seed):
    _, case, _, _ = plane_cases.draw(seed)
    data, known = (case.setup(), case.records()), {"centroid": case.centroid, "angle": case.angle}
    curve = sr.log_likelihood(
        *data, np.linspace(*sr.estimate(*data, **known).interval, 60), **known
    )
    assert np.abs(np.diff(curve, 2)).max() < 1.5


def test_a_sorter_alone_follows_the_bright_emitter_after_the_faint_one_has_left():
    setup = sr.Setup(sr.PointPair(0.95), sr.SincPSF(3.6), sorter=sr.Sorter(sr.Modes.first(4)))
    counts = sr.ModeCounts(np.round(1e3 * setup.mode_probabilities(97.0)), axis=0)
    assert holds(sr.estimate(setup, counts, centroid=0), 97.0)


@pytest.mark.parametrize("theta", [9.0, 16.0, 45.0])
def test_the_likelihood_follows_an_airy_patterns_rings_far_from_the_axis(theta):
    def shares(size):
        return plane_cases.mode_shares("airy", 6, *emitters(size, 0.4)[0][0])

    setup = sr.Setup(psf=sr.AiryPSF(plane_cases.AIRY), sorter=sr.Sorter(sr.Modes.first(6)))
    counts, sizes = exact_counts(shares(theta), 1e6), theta + np.linspace(-1, 1, 9)
    found = sr.log_likelihood(setup, counts, sizes, centroid=(0, 0), angle=0.4)
    expected = np.array([counts.counts @ np.log(shares(size)) for size in sizes])
    assert found - found[4] == pytest.approx(expected - expected[4], rel=1e-3, abs=1e-3)


def test_one_count_behind_an_ellipse_leaves_every_size_that_some_angle_fits():
    sigma = (0.8, 1.5)
    shares = channels(emitters(0.9, 1.0), 1, sigma)
    fit = sr.estimate(plane(1, sigma), exact_counts(shares, 2e6), centroid=(0, 0))
    along_axes = 4 * np.array(sigma) * math.sqrt(-math.log(shares[0]))
    assert fit.interval == pytest.approx(along_axes, rel=0.01)
    assert any("angle=" in warning for warning in fit.warnings)


@pytest.mark.parametrize("theta", [0.5, 1.8])
def test_a_sorter_alone_does_not_rule_out_the_size_that_fits_exactly(theta):
    counts = exact_counts(channels(emitters(theta, 0.7), 6), 2e5)
    assert holds(sr.estimate(plane(6), counts), theta)


def test_a_fitted_share_leaves_a_wide_faint_companion_open():
    counts = exact_counts(channels(emitters(17.0, 0.9, 0.07), 3), 5e4)
    assert holds(sr.estimate(plane(3, share="fit"), counts, centroid=(0, 0)), 17.0)


@pytest.mark.parametrize("angle", [0.2, 0.8, 1.3])
def test_a_sorter_alone_finds_the_maximum_of_a_wide_pair(angle):
    sigma = (0.9, 1.4)
    setup = plane(3, sigma, share=0.06)
    counts = exact_counts(channels(emitters(12.0, angle, 0.06), 3, sigma), 2e6)
    found = sr.estimate(setup, counts, centroid=(0, 0)).theta
    at_fit, at_truth = sr.log_likelihood(setup, counts, [found, 12.0], centroid=(0, 0))
    assert at_truth < at_fit + 1


def test_the_likelihood_at_one_size_does_not_depend_on_the_others_in_the_call():
    counts, sizes = exact_counts(channels(emitters(1.9, 0.6), 6), 2e5), [1.65, 1.7, 1.9, 0.4]
    alone = [sr.log_likelihood(plane(6), counts, size) for size in sizes]
    assert sr.log_likelihood(plane(6), counts, sizes) == pytest.approx(alone, abs=1e-6)


def test_a_mirrored_position_is_named_and_its_error_is_that_of_the_counts():
    counts = exact_counts(channels(emitters(0.0, 0.0, centre=(0.5, -0.3)), 6), 2e5)
    fit = sr.estimate(plane(6), counts, bounds=(0, 1e-6))
    assert np.abs(fit.centroid) == pytest.approx([0.5, 0.3], abs=1e-3)
    assert any("centroid from its mirror image" in warning for warning in fit.warnings)
    # The modes reach the quantum bound on a position, sigma over the root of the photons.
    assert [fit.errors["x"], fit.errors["y"]] == pytest.approx([2e5**-0.5] * 2, rel=0.1)


def test_an_emccds_noise_is_not_a_companion():
    rng, point, trials = np.random.default_rng(4), pixels(emitters(0.0, 0.0)), 60
    camera = sr.Camera(PITCH, (SIDE, SIDE), background=0.03, read_noise=0.1, excess_noise=2**0.5)
    setup = sr.Setup(sr.PointPair(0.004), sr.GaussianPSF2D(1.0), camera)
    electrons = rng.poisson(2500 * point + 0.03, (trials, SIDE, SIDE))
    images = rng.normal(rng.gamma(electrons), 0.1)
    alarms = sum(sr.estimate(setup, sr.Image(image)).p_value < 0.01 for image in images)
    assert alarms <= most_failures(trials, 0.01)


@pytest.mark.parametrize("seed", range(4))
def test_a_faint_companion_behind_a_slit_is_at_the_maximum(seed):
    sorter = sr.Sorter(pointing_std=0.13, crosstalk=2e-3)
    setup = sr.Setup(sr.PointPair(0.99), sr.SincPSF(3.6), sorter=sorter)
    bench = sr.VirtualBench(setup, 1.65, 3e5, centroid=0.5, seed=seed, sampling="binned")
    run = sr.Controller(setup, sr.AdaptiveTwoStage(checks=5), 3e5)
    for step in run:
        run.record(bench.expose(step))
    at_fit, at_truth = sr.log_likelihood(setup, run.exposures, [run.estimate().theta, 1.65])
    assert at_truth < at_fit + 1


@pytest.mark.slow
def test_many_sparse_records_of_a_true_model_are_no_misfit():
    rng, runs, flagged = np.random.default_rng(6), 10, 0
    setup = sr.Setup(sorter=sr.Sorter(crosstalk=1e-3))
    for _ in range(runs):
        records = [sr.Photons(rng.normal(rng.choice([-0.2, 0.2], 40_000)))]
        for axis in rng.normal(0, 0.1, 1200):
            kept = np.exp(-((axis + np.array([-0.2, 0.2])) ** 2) / 4).mean()
            kept += 1e-3 * (1 - 2 * kept)
            counts = rng.poisson([40 * kept, 40 * (1 - kept)])
            records.append(sr.ModeCounts(counts, axis=axis, duration=1e-3))
        flagged += sr.estimate(setup, records).goodness["sorter"].p_value < 0.005
    assert flagged <= most_failures(runs, 0.005)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 20))]
)
def test_a_fit_in_the_plane_reaches_the_maximum_of_a_dense_search(seed):
    _, shortfall, _ = plane_cases.run(seed)
    assert shortfall <= 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_drawn_setup_covers_and_raises_few_false_alarms(seed):
    trials = 60
    assert round(trials * (1 - coverage_cases.coverage(seed, trials))) <= most_failures(
        trials, 0.05
    )
    assert round(trials * coverage_cases.false_alarms(seed, trials)) <= most_failures(trials, 0.01)


@pytest.mark.parametrize("seed", range(12))
def test_intervals_of_a_small_lopsided_pair_are_nested(seed):
    """It fits about as well when turned round, and the two fits merge only at zero size."""
    setup = sr.Setup(sr.PointPair(0.3), sr.GaussianPSF2D())
    photons = sr.VirtualBench(setup, 0.4, 1e4, seed=seed).expose(sr.Step("camera", 1.0))
    levels = np.linspace(0.6, 0.99, 14)
    low, high = np.transpose([sr.estimate(setup, photons, level=p).interval for p in levels])
    assert np.all(np.diff(low) <= 0)
    assert np.all(np.diff(high) > 0)


@pytest.mark.parametrize("seed", range(8))
def test_an_ideal_camera_rules_out_a_line_whose_photons_it_would_have_seen(seed):
    """A line of 60 widths would send some five sixths of its photons far from all that came."""
    setup = sr.Setup(sr.UniformLine(), sr.AiryPSF(3.83))
    photons = sr.VirtualBench(setup, 1.5, 16, seed=seed).expose(sr.Step("camera", 1.0))
    assert sr.estimate(setup, photons, level=0.99999).interval[1] < 60


def test_two_fits_off_the_sensor_do_not_average_to_one_on_it():
    """Either emitter may be the spot, which puts the other off the sensor."""
    camera = sr.Camera(1.1, 15, background=3.8, read_noise=0.8)
    setup = sr.Setup(sr.PointPair(0.03), camera=camera)
    frame = sr.Frame([0, 5, 6, 2, 4, 5, 8, 14, 18, 10, 1, 3, 5, 2, 5])
    curve = sr.log_likelihood(setup, frame, [0.0, *np.arange(11, 16, 0.5)])
    assert np.all(curve[1:] < curve[0] - 10)
