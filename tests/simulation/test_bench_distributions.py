"""The bench draws from the right distributions: in the plane, with real detectors and priors."""

import dataclasses

import numpy as np
import pytest
from plane_optics import AIRY, airy_field, binned, gaussian_field
from scipy import special, stats

import subrayleigh as sr
from subrayleigh import Camera, Setup, Sorter, Uncertain

UNLIKELY = 2 * stats.norm.sf(4)
CAMERA = sr.Step("camera", 1.0)
ROUND = sr.GaussianPSF2D(1.0)


def assert_follows(distribution, values):
    assert stats.kstest(values, distribution).pvalue > UNLIKELY


def assert_poisson(counts, means):
    lit = means > 20
    statistic = np.sum((counts[lit] - means[lit]) ** 2 / means[lit])
    assert lit.sum() > 10
    assert abs(statistic - lit.sum()) < 4 * np.sqrt(2 * lit.sum())


def pair(share, theta, angle, centroid):
    along = theta * np.array([np.cos(angle), np.sin(angle)])
    return [(share, centroid + (1 - share) * along), (1 - share, centroid - share * along)]


@pytest.mark.parametrize(
    ("psf", "field"),
    [
        (sr.AiryPSF(AIRY), airy_field),
        (sr.GaussianPSF2D((0.8, 1.5)), lambda x, y: gaussian_field(x, y, 0.8, 1.5)),
    ],
    ids=["airy", "gaussian"],
)
def test_an_image_is_poisson_about_the_light_on_each_pixel(psf, field):
    flat = np.random.default_rng(0).uniform(0.5, 1.5, (14, 19))
    camera = Camera(pixel=0.9, flat=flat, background=30, efficiency=0.7)
    setup = Setup(sr.PointPair(0.2), psf, camera)
    bench = sr.VirtualBench(setup, 3.0, 1e8, centroid=(1.2, -0.7), angle=2.0, seed=1)
    image = bench.expose(sr.Step("camera", 0.5))
    assert image.origin == pytest.approx((-9 * 0.9, -6.5 * 0.9))
    xs, ys = image.origin[0] + 0.9 * np.arange(19), image.origin[1] + 0.9 * np.arange(14)
    shares = sum(
        weight * binned(lambda x, y, at=at: field(x - at[0], y - at[1]) ** 2, xs, ys, 0.9)
        for weight, at in pair(0.2, 3.0, 2.0, np.array([1.2, -0.7]))
    )
    assert_poisson(image.counts, 0.5 * (0.7e8 * flat * shares + 30))


def test_positions_in_the_plane_follow_the_image_within_the_bins_too():
    setup = Setup(sr.PointPair(0.3), sr.GaussianPSF2D(2.0))
    bench = sr.VirtualBench(setup, 2.0, 2e6, centroid=(40.3, -7.1), angle=-1.0, seed=2)
    positions = bench.expose(CAMERA).positions / 2
    emitters = pair(0.3, 1.0, -1.0, np.array([20.15, -3.55]))
    for axis in (0, 1):
        edges = emitters[0][1][axis] + np.arange(-4, 4, 1 / 20)
        below = sum(weight * special.ndtr(edges - at[axis]) for weight, at in emitters)
        assert_poisson(np.histogram(positions[:, axis], edges)[0], 2e6 * np.diff(below))
    along = np.array([np.cos(1.0), -np.sin(1.0)])
    assert np.cov(positions.T) == pytest.approx(np.eye(2) + 0.21 * np.outer(along, along), abs=4e-3)
    assert abs(np.corrcoef(positions[1:, 1], positions[:-1, 1])[0, 1]) < 4 / np.sqrt(2e6)


def test_the_airy_tails_are_drawn_however_far_they_reach():
    bench = sr.VirtualBench(Setup(psf=sr.AiryPSF(AIRY)), 0.0, 2e5, seed=3)
    radii = np.hypot(*bench.expose(CAMERA).positions.T)
    edges = np.r_[np.arange(0.2, 10, 0.2), np.geomspace(10, 3000, 25)]
    beyond = special.j0(edges) ** 2 + special.j1(edges) ** 2
    assert_poisson(np.histogram(radii, edges)[0], -2e5 * np.diff(beyond))
    assert abs(radii.size - 2e5) < 4 * np.sqrt(2e5)


def test_so_are_the_tails_of_a_slit():
    bench = sr.VirtualBench(Setup(psf=sr.SincPSF(np.pi)), 0.0, 4e5, seed=4)
    distances = np.abs(bench.expose(CAMERA).positions)
    edges = np.r_[np.arange(0.02, 10, 0.05), np.geomspace(10, 2000, 25)]
    within = 2 / np.pi * (special.sici(2 * edges)[0] - np.sin(edges) ** 2 / edges)
    assert_poisson(np.histogram(distances, edges)[0], 4e5 * np.diff(within))


@pytest.mark.parametrize("pixels", [40_000, (200, 200)], ids=["line", "plane"])
def test_gain_offset_and_read_noise_act_pixel_by_pixel(pixels):
    gain, offset, noise = (np.random.default_rng(seed).uniform(0.5, 5, pixels) for seed in range(3))
    camera = Camera(pixel=1.0, gain=gain, offset=100 * offset, read_noise=noise)
    setup = Setup(psf=ROUND if camera.pixels != 40_000 else sr.GaussianPSF(), camera=camera)
    raw = sr.VirtualBench(setup, 0, 1e-20, seed=5).expose(CAMERA).counts
    assert_follows("norm", ((raw - 100 * offset) * gain / noise).ravel())


@pytest.mark.parametrize(("mean", "factor"), [(0.3, 2**0.5), (5, 1.1), (1e12, 2**0.5), (2, 3)])
def test_excess_noise_multiplies_each_electron_by_a_gamma_variate(mean, factor):
    camera = Camera(pixel=1.0, pixels=50_000, background=mean, excess_noise=factor)
    values = sr.VirtualBench(Setup(camera=camera), 0, 1e-20, seed=6).expose(CAMERA).counts
    random, spread = np.random.default_rng(0), factor**2 - 1
    own = random.gamma(random.poisson(mean, values.size) / spread, spread)
    assert stats.ks_2samp(values, own).pvalue > UNLIKELY
    squares = (values - mean) ** 2
    assert abs(squares.mean() - factor**2 * mean) < 4 * squares.std() / np.sqrt(values.size)


def dead_time_counts(rate, dead_time, exposures):
    bench = sr.VirtualBench(Setup(sorter=Sorter(dead_time=dead_time)), 0, rate, seed=7)
    step = sr.Step("sorter", 1.0, 0.0)
    return np.array([bench.expose(step).counts[0] for _ in range(exposures)])


@pytest.mark.parametrize(("rate", "dead_time"), [(3, 0.09), (40, 0.03), (2000, 1e-4)])
def test_a_counter_with_a_dead_time_counts_as_one_followed_event_by_event(rate, dead_time):
    counts = dead_time_counts(rate, dead_time, 3000)
    waits = dead_time + np.random.default_rng(0).exponential(1 / rate, 3100 * (rate + 1))
    own = np.histogram(np.cumsum(waits), np.arange(10, 3011))[0]
    assert stats.ks_2samp(counts, own).pvalue > UNLIKELY
    assert abs(counts.mean() - rate / (1 + rate * dead_time)) < 4 * counts.std() / np.sqrt(3000)


def test_its_mean_and_variance_hold_at_a_trillion_photons():
    counts = dead_time_counts(1e12, 1e-12, 2000)
    assert_follows("norm", (counts - 1e12 / 2) / np.sqrt(1e12 / 8))


def test_a_swamped_counter_gives_records_that_can_be_analysed():
    assert dead_time_counts(1e9, 0.01, 200).tolist() == [99] * 200


UNCERTAIN = Setup(
    sr.PointPair(Uncertain(0.2, 0.3)),
    sr.GaussianPSF(Uncertain(2.0, 0.2)),
    Camera(pixel=0.8, pixels=41, background=Uncertain(100, 80)),
    Sorter(
        sr.Modes.first(2),
        pointing_std=0.3,
        crosstalk=Uncertain(0.01, 0.02),
        dark_counts=Uncertain(1e5, 4e4),
        drift_std=0.5,
    ),
)
UNCERTAIN_PLANE = Setup(
    UNCERTAIN.source,
    sr.AiryPSF(Uncertain(7.0, 0.7)),
    Camera(pixel=1.5, pixels=(11, 13), background=Uncertain(100, 80)),
    UNCERTAIN.sorter,
)


def test_each_trial_draws_its_own_truth_from_normal_priors_cut_to_their_ranges():
    stage = sr.Stage(drift=(1.0, -2.0))
    truths = [
        sr.VirtualBench(UNCERTAIN_PLANE, 1, 1, seed=8, trial=k, stage=stage).truth
        for k in range(1500)
    ]
    drawn = {name: np.array([truth[name] for truth in truths]) for name in truths[0]}
    for name, mean, std, high in [
        ("brightness", 0.2, 0.3, 1),
        ("radius", 7.0, 0.7, np.inf),
        ("background", 100, 80, np.inf),
        ("crosstalk", 0.01, 0.02, 1),
        ("dark_counts", 1e5, 4e4, np.inf),
    ]:
        assert_follows(
            stats.truncnorm(-mean / std, (high - mean) / std, mean, std).cdf, drawn[name]
        )
    assert_follows(stats.uniform(0, 2 * np.pi).cdf, drawn["angle"])
    assert_follows("norm", drawn["pointing"].ravel() / 0.3)
    assert_follows("norm", (drawn["drift"] - (1.0, -2.0)).ravel() / 0.5)
    columns = np.column_stack([v for name, v in drawn.items() if name not in ("theta", "centroid")])
    assert np.abs(np.corrcoef(columns.T) - np.eye(10)).max() < 4 / np.sqrt(1500)


def test_a_prior_far_wider_than_its_range_is_drawn_too():
    setup = Setup(sr.PointPair(Uncertain(0.1, 1.0)))
    shares = [sr.VirtualBench(setup, 1, 1, seed=k).truth["brightness"] for k in range(1500)]
    assert_follows(stats.truncnorm(-0.1, 0.9, 0.1, 1.0).cdf, shares)


def made_certain(setup, truth):
    def certain(part):
        drawn = {field.name for field in dataclasses.fields(part)} & truth.keys()
        return dataclasses.replace(part, **{name: truth[name] for name in drawn})

    return Setup(*map(certain, (setup.source, setup.psf, setup.camera, setup.sorter)))


@pytest.mark.parametrize("setup", [UNCERTAIN, UNCERTAIN_PLANE], ids=["line", "plane"])
def test_the_data_are_those_of_an_instrument_with_the_values_drawn(setup):
    plane = setup is UNCERTAIN_PLANE
    centroid, axis = ((0.4, -0.3), (0.1, 0.2)) if plane else (0.4, 0.1)
    for trial in range(4):
        bench = sr.VirtualBench(setup, 1.5, 1e9, centroid=centroid, seed=9, trial=trial)
        truth = bench.truth
        known, angle = made_certain(setup, truth), truth.get("angle", 0.0)
        bright = sr.VirtualBench(known, 1.5, 1e14, centroid=centroid, angle=angle, seed=0)
        light = (bright.expose(CAMERA).counts - truth["background"]) / 1e5
        frame = bench.expose(sr.Step("camera", 0.25))
        assert_poisson(frame.counts, 0.25 * (light + truth["background"]))

        times = np.linspace(0.25, 1, 401)[1::2]
        misses = (
            np.add(centroid, truth["pointing"]) - axis - np.multiply.outer(times, truth["drift"])
        )
        chances = known.mode_probabilities(1.5, misses, angle).mean(axis=0)
        means = 0.75 * (1e9 * chances + truth["dark_counts"])
        counts = bench.expose(sr.Step("sorter", 0.75, axis)).counts
        assert np.abs((counts - means) / np.sqrt(means)).max() < 4


@pytest.mark.parametrize("photons", [1500, 1e5])
def test_positions_have_the_width_and_brightness_drawn(photons):
    setup = Setup(UNCERTAIN.source, sr.GaussianPSF(Uncertain(2.0, 0.5)))
    for trial in range(3):
        bench = sr.VirtualBench(setup, 9.0, photons, centroid=3.0, seed=10, trial=trial)
        x, truth = bench.expose(sr.Step("camera", 1e5 / photons)).positions, bench.truth
        emitters = pair(truth["brightness"], 9.0, 0.0, 3.0)
        below = sum(weight * special.ndtr((x - at[0]) / truth["sigma"]) for weight, at in emitters)
        assert_follows("uniform", below)


def test_each_move_errs_on_both_axes():
    setup = Setup(psf=ROUND, sorter=Sorter(sr.Modes.first(3)))
    bench = sr.VirtualBench(setup, 0, 1e12, stage=sr.Stage(move_std=0.05), seed=11)
    axes = [(-1.0 - 1e-12 * k, -1.0) for k in range(800)]
    counts = np.array([bench.expose(sr.Step("sorter", 1.0, axis)).counts for axis in axes])
    errors = 2 * np.sqrt(counts[:, 1:3] / counts[:, :1]) - 1
    assert_follows("norm", errors.ravel() / 0.05)
    assert abs(np.corrcoef(errors.T)[0, 1]) < 4 / np.sqrt(800)
