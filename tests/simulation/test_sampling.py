"""The bench's draws have the right distribution, and depend only on the seed, inputs and trial."""

import numpy as np
import pytest
from reference import paper_setup, plain
from scipy import special, stats

import subrayleigh as sr
from subrayleigh import _core
from subrayleigh._simulation._options import Options
from subrayleigh._simulation._simulate import run_trials

#: The chance of lying four standard errors out, to either side.
UNLIKELY = 2 * stats.norm.sf(4)
PAIR = sr.Setup()
RECEIVERS = [
    sr.DirectDetection(),
    sr.TwoStage(),
    sr.AdaptiveTwoStage(),
    sr.AlignedSorter(),
    sr.SelfAligning(),
]
every_receiver = pytest.mark.parametrize("receiver", RECEIVERS, ids=lambda r: type(r).__name__)
both_samplings = pytest.mark.parametrize("sampling", ["photons", "binned"])


def assert_uniform(u):
    """In the bulk, in each tail, and from one draw to the next."""
    assert stats.kstest(u, "uniform").pvalue > UNLIKELY
    tail = np.geomspace(10 / u.size, 0.45, 12)
    edges = np.r_[0, tail, 1 - tail[::-1], 1]
    assert stats.chisquare(np.histogram(u, edges)[0], u.size * np.diff(edges)).pvalue > UNLIKELY
    assert abs(np.corrcoef(u[1:], u[:-1])[0, 1]) < 4 / np.sqrt(u.size)


def assert_counts_follow(distribution, counts):
    """Each count is spread evenly over its step of the distribution function."""
    assert np.array_equal(counts, np.round(counts))
    low, high = distribution.cdf(counts - 1), distribution.cdf(counts)
    assert_uniform(low + (high - low) * np.random.default_rng(0).random(counts.size))


def dark_frame(seed, **noise):
    setup = sr.Setup(camera=sr.Camera(pixel=1.0, pixels=100_000, **noise))
    return sr.VirtualBench(setup, 0, 1e-20, seed=seed).expose(sr.Step("camera", 1.0)).counts


def fine_bins(theta, centroid, photons, seed):
    """One binned exposure of a pair: where its first bin is, and the counts."""
    scene = _core.Scene(theta, centroid, photons, True, 0.0, 0.0)
    bench = _core.Bench(PAIR._instrument, scene, (0, seed))
    counts = bench.frame(1.0)
    return bench.origin[0] + bench.frame_origin[0], counts


def results(trials):
    return np.array([trials.estimates, trials.centroids, trials.alpha])


@pytest.mark.parametrize(
    ("seed", "mean"),
    list(enumerate([1e-9, 1e-3, 0.3, 1, 4, 9.99, 10, 14.5, 60, 1e3, 1e6, 1e9, 1e12])),
)
def test_counts_are_poisson_at_every_mean(seed, mean):
    counts = dark_frame(seed, background=mean)
    assert abs(counts.mean() - mean) < 4 * np.sqrt(mean / counts.size)
    assert_counts_follow(stats.poisson(mean), counts)


@pytest.mark.parametrize(
    ("photons", "theta"), [(3, 2), (1e3, 0.3), (1e6, 1), (1e12, 4e-6), (1e12, 0.003), (1e12, 3)]
)
def test_the_sorters_counts_are_binomial_given_their_poisson_total(photons, theta):
    bench = sr.VirtualBench(PAIR, theta, photons, seed=1)
    step = sr.Step("sorter", 1.0, 0.0)
    kept, lost = np.array([bench.expose(step).counts for _ in range(3000)]).T
    assert_counts_follow(stats.poisson(photons), kept + lost)
    assert_counts_follow(stats.binom(kept + lost, -np.expm1(-(theta**2) / 16)), lost)


def test_read_noise_is_normal():
    assert_uniform(special.ndtr(dark_frame(2, read_noise=3.0) / 3))


@pytest.mark.parametrize(("source", "theta"), [("pair", 0), ("pair", 3), ("line", 5)])
def test_positions_follow_the_image(source, theta):
    bench = sr.VirtualBench(paper_setup(source, sigma=2), 2 * theta, 1e6, centroid=-8, seed=3)
    x = (bench.expose(sr.Step("camera", 0.5)).positions + 8) / 2
    assert abs(x.size - 5e5) < 4 * np.sqrt(5e5)
    nodes, weights = plain.emitters(source)
    assert_uniform(
        sum(w * special.ndtr(x - theta * s) for s, w in zip(nodes, weights, strict=True))
    )


def test_the_number_of_positions_is_poisson():
    bench = sr.VirtualBench(PAIR, 1, 70, seed=4)
    sizes = [bench.expose(sr.Step("camera", 0.1)).positions.size for _ in range(3000)]
    assert_counts_follow(stats.poisson(7), np.array(sizes))


def test_the_pointing_error_is_normal_and_drawn_once_a_trial():
    setup, step = paper_setup("pair", 0.1), sr.Step("sorter", 0.5, -1.0)

    def measured(bench):
        kept, lost = bench.expose(step).counts
        return 2 * np.sqrt(np.log1p(lost / kept)) - 1

    benches = [sr.VirtualBench(setup, 0, 1e12, seed=seed) for seed in range(1500)]
    first, second = np.array([[measured(bench), measured(bench)] for bench in benches]).T
    assert_uniform(special.ndtr(first / 0.1))
    assert second == pytest.approx(first, abs=2e-5)


@pytest.mark.parametrize("source", ["pair", "line"])
def test_the_bins_lose_at_most_a_thousandth_of_the_information(source):
    counts = fine_bins(0, 0, 1e12, 5)[1]
    variance = np.cov(np.arange(counts.size), aweights=counts, ddof=0)
    pitch = 1 / np.sqrt(variance - 1 / 12)
    assert pitch == pytest.approx(1 / 16, rel=1e-5)
    nodes, weights = plain.emitters(source)
    for theta in (0.01, 0.1, 1, 3, 10):
        # By symmetry, twice the left half, where the distribution function keeps its digits.
        z = -pitch * np.arange(220, -1, -1)[:, None] - theta * nodes
        shares = np.diff(special.ndtr(z) @ weights)
        slopes = np.diff(stats.norm.pdf(z) @ (nodes * weights))
        kept = (
            2
            * np.sum(slopes**2 / shares)
            / sr.fisher_information(paper_setup(source), theta).direct
        )
        assert 0.999 < kept < 1


def test_binned_counts_are_poisson_about_the_image():
    first, counts = fine_bins(2, 0.3, 1e12, 6)
    edges = first - 0.3 + (np.arange(counts.size + 1) - 0.5) / 16
    means = 1e12 * np.diff(special.ndtr(edges - 1) + special.ndtr(edges + 1)) / 2
    lit = means > 100
    statistic = np.sum((counts[lit] - means[lit]) ** 2 / means[lit])
    assert abs(statistic - lit.sum()) < 4 * np.sqrt(2 * lit.sum())


@pytest.mark.parametrize("centroid", [0.0, 0.37])
def test_the_grid_of_bins_lies_anywhere_whatever_the_centroid(centroid):
    firsts = np.array([fine_bins(0.1, centroid, 10, seed)[0] for seed in range(2000)])
    assert_uniform((firsts - centroid) * 16 % 1)


@pytest.mark.parametrize("photons", [30, 1e5, 1e12])
def test_bins_locate_the_centroid_no_better_than_photons_can(photons):
    trials = sr.simulate(
        PAIR, sr.DirectDetection(), 0, photons, trials=2000, seed=7, sampling="binned"
    )
    squares = trials.centroids**2 * (photons - 1)
    assert abs(squares.mean() - 1) < 4 * squares.std() / np.sqrt(squares.size)


@pytest.mark.parametrize(("photons", "sampling"), [(1999, "photons"), (2000, "binned")])
def test_the_default_sampling_follows_a_fixed_rule(photons, sampling):
    point = PAIR, sr.TwoStage(), 0.5, photons
    chosen = sr.simulate(*point, trials=10, seed=8, sampling=sampling)
    assert np.array_equal(results(sr.simulate(*point, trials=10, seed=8)), results(chosen))


@every_receiver
@both_samplings
def test_a_trial_is_the_same_whatever_the_threads_the_batch_and_the_number_of_trials(
    receiver, sampling
):
    point = paper_setup("pair", 0.02), receiver, 0.3, 1e4
    whole = results(sr.simulate(*point, trials=120, seed=9, sampling=sampling, threads=1))
    for threads, trials in [(2, 120), (3, 41), (2, 1)]:
        part = sr.simulate(*point, trials=trials, seed=9, sampling=sampling, threads=threads)
        assert np.array_equal(results(part), whole[:, :trials])
    for first, count in [(77, 30), (119, 1)]:
        batch = run_trials(*point, Options(sampling=sampling), 9, first, count, 1)
        assert np.array_equal(results(batch), whole[:, first : first + count])


def test_a_drawn_seed_is_kept_and_repeats_the_run():
    point = PAIR, sr.TwoStage(), 0.5, 1e4
    first, second = (sr.simulate(*point, trials=10) for _ in range(2))
    assert first.seed != second.seed
    assert np.array_equal(results(sr.simulate(*point, trials=10, seed=first.seed)), results(first))


@pytest.mark.parametrize("other", [1, 2**32, 2**64, 2**127])
def test_different_seeds_share_no_trials(other):
    point = PAIR, sr.DirectDetection(), 2, 1e4
    a, b = (sr.simulate(*point, trials=500, seed=seed).estimates for seed in (0, other))
    assert np.unique([a, b]).size == 1000
    assert abs(np.corrcoef(a, b)[0, 1]) < 4 / np.sqrt(500)


@both_samplings
@pytest.mark.parametrize("receiver", RECEIVERS[:3], ids=lambda r: type(r).__name__)
def test_a_centroid_ten_million_widths_away_loses_no_accuracy(receiver, sampling):
    point = paper_setup("pair", 0.02), receiver, 0.3, 1e4
    near, far = (
        sr.simulate(*point, trials=100, seed=10, sampling=sampling, centroid=shift + 0.375)
        for shift in (0, 1e7)
    )
    assert far.estimates == pytest.approx(near.estimates, abs=1e-3 * np.sqrt(near.mse))
    assert far.centroids - 1e7 == pytest.approx(near.centroids, abs=1e-6)


def test_nor_does_it_at_a_trillion_photons():
    point = PAIR, sr.TwoStage(), 0.003, 1e12
    trials = sr.simulate(*point, trials=1000, seed=11, centroid=1e7 + 0.123)
    assert abs(trials.mse - 8e-12) < 4 * trials.mse_error
