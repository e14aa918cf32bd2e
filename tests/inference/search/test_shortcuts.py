"""Lines from their ends, folded tails and the short rule over the aim, against plain sums."""

import numpy as np
import numpy_optics as optics
import pytest
from scipy import special

import subrayleigh as sr

X = np.linspace(-13, 13, 417)
PSFS = [
    sr.GaussianPSF(),
    sr.SincPSF(3.6),
    sr.SampledPSF(X, np.exp(-(X**2) / 4) + 0.3 * np.exp(-((X - 1) ** 2) / 5)),
]
#: One width, which is the core's unit of length.
SLIT = sr.SincPSF(2 * np.pi / 3**0.5)


def shares(psf, places, weights, edges):
    return np.diff(optics.light_below(psf, edges[:, None] - places) @ weights)


def line(length, order=400):
    nodes, weights = special.roots_legendre(order)
    return length * nodes / 2, weights / 2


def name(psf):
    return type(psf).__name__


@pytest.mark.parametrize("psf", PSFS, ids=name)
@pytest.mark.parametrize(("length", "pitch"), [(0.3, 0.7), (4, 0.11), (90, 2.3), (200, 0.9)])
def test_a_line_is_drawn_and_fitted_as_the_sum_of_its_emitters(psf, length, pitch):
    pixels = int((1.1 * length + 14) / pitch)
    setup = sr.Setup(sr.UniformLine(), psf, sr.Camera(pitch, pixels, background=1e3))
    places, weights = line(length)
    edges = pitch * (np.arange(pixels + 1) - pixels / 2)
    means = 1e12 * shares(psf, 0.37 + places, weights, edges) + 1e3
    bench = sr.VirtualBench(setup, length, 1e12, centroid=0.37, seed=1)
    counts = bench.expose(sr.Step("camera", 1.0)).counts
    assert abs(np.sum((counts - means) ** 2 / means) - pixels) < 4 * np.sqrt(2 * pixels)
    fit = sr.estimate(setup, [sr.Frame(means, origin=edges[0] + pitch / 2)])
    assert abs(fit.theta - length) < 0.1 * np.ptp(fit.interval)
    assert fit.centroid == pytest.approx(0.37, abs=1e-6)


@pytest.mark.parametrize("far", [-25, 25])
def test_both_tails_of_a_line_keep_their_digits(far):
    positions, sizes = np.r_[np.linspace(-3, 3, 50), far], np.array([3.0, 6.0, 9.0])
    setup = sr.Setup(sr.UniformLine())
    found = sr.log_likelihood(setup, [sr.Photons(positions)], sizes, centroid=0, outliers="keep")
    x = -abs(positions)[:, None]
    wanted = np.log((special.ndtr(x + sizes / 2) - special.ndtr(x - sizes / 2)) / sizes).sum(axis=0)
    assert np.ptp(found - wanted) < 1e-4


@pytest.mark.parametrize(
    ("source", "theta"),
    [
        (sr.PointPair(), 0.01),
        (sr.PointPair(), 0.1),
        (sr.PointPair(), 1.5),
        (sr.PointPair(0.03), 60),
        (sr.UniformLine(), 0.3),
        (sr.UniformLine(), 20),
    ],
)
def test_folding_a_slits_tails_keeps_the_size_and_98_per_cent_of_the_information(source, theta):
    setup, photons = sr.Setup(source, SLIT), 1e12
    bench = sr.VirtualBench(setup, theta, photons, seed=3, sampling="binned")
    record = bench.expose(sr.Step("camera", 1.0))
    edges = record.origin + record.pitch * (np.arange(record.counts.size + 1) - 0.5)
    places, weights = optics.emitters(source)

    def mean(size):
        return photons * shares(SLIT, size * places, weights, edges)

    slopes = (mean(1.001 * theta) - mean(0.999 * theta)) / (0.002 * theta)
    deviation = np.sum(slopes**2 / mean(theta)) ** -0.5
    clean = sr.BinnedPhotons(np.rint(mean(theta)), origin=record.origin, pitch=record.pitch)
    sizes = np.sqrt(theta**2 + 2 * theta * deviation * np.array([-3, 0, 3]))
    below, top, above = sr.log_likelihood(setup, [clean], sizes, centroid=0)
    assert 0.98 < (2 * top - below - above) / 9 < 1.001
    assert abs(above - below) / 6 < 0.02


@pytest.mark.parametrize("seed", range(8))
def test_the_integral_over_the_aim_matches_a_fine_grid(seed):
    rng = np.random.default_rng(seed)
    pointing, photons = 10 ** rng.uniform(-3, -1.6), 10 ** rng.uniform(3, 6)
    setup = sr.Setup(sorter=sr.Sorter(pointing_std=pointing))
    theta, axes = 10 ** rng.uniform(-1.5, 0), [0.0, 0.4, -0.4][: 1 + 2 * (seed % 2)]
    bench = sr.VirtualBench(setup, theta, photons, seed=seed)
    records = [bench.expose(sr.Step("sorter", 0.3, axis)) for axis in axes]
    sizes = np.sqrt(theta**2 + 4 * theta / np.sqrt(photons) * np.linspace(0, 3, 7))
    aims = pointing * np.linspace(-9, 9, 4001)[:, None]
    logs = -((aims / pointing) ** 2) / 2
    for record in records:
        leak = sum(-np.expm1(-((aims - record.axis + s * sizes) ** 2) / 4) / 2 for s in (-0.5, 0.5))
        logs = logs + record.counts[0] * np.log1p(-leak) + record.counts[1] * np.log(leak)
    found = sr.log_likelihood(setup, records, sizes, centroid=0, outliers="keep")
    assert np.ptp(found - special.logsumexp(logs, axis=0)) < 2e-4


@pytest.mark.parametrize("psf", PSFS[:2], ids=name)
@pytest.mark.parametrize(("length", "offset"), [(0.3, 0.05), (2.0, -1.5), (9.0, 3.0), (70.0, 33.0)])
def test_the_general_path_fits_a_lines_size_and_aim_from_its_mean_counts(psf, length, offset):
    setup = sr.Setup(sr.UniformLine(), psf, sorter=sr.Sorter(sr.Modes.first(4), 0.01))
    places, weights = line(length)
    records = []
    for axis in (-offset, offset, offset + 0.7):
        chances = weights @ optics.overlaps(psf, places - axis, 4) ** 2
        records.append(sr.ModeCounts(np.rint(1e12 * np.r_[chances, 1 - chances.sum()]), axis=axis))
    bounds = 0.98 * length, 1.01 * length
    fit = sr.estimate(setup, records, centroid=0, bounds=bounds, outliers="keep")
    assert abs(fit.theta - length) < 0.05 * np.ptp(fit.interval) < 1e-5 * length
