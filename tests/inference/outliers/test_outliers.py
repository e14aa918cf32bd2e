"""What the model cannot explain is set aside, and nothing else is."""

import pickle

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.special import j1
from scipy.stats import norm

import subrayleigh as sr

X = (np.arange(81) - 40) * 0.25
SLIT = 2 * np.pi / np.sqrt(3)


def spot(centre=0.0, sigma=1.0, x=X):
    half = (x[1] - x[0]) / 2
    return norm.cdf(x + half, centre, sigma) - norm.cdf(x - half, centre, sigma)


def pair(theta, x=X):
    return (spot(-theta / 2, x=x) + spot(theta / 2, x=x)) / 2


def plane_pair(theta, size=49, pixel=0.5, angle=0.6):
    x = (np.arange(size) - size // 2) * pixel
    dx, dy = theta / 2 * np.cos(angle), theta / 2 * np.sin(angle)
    return sum(np.outer(spot(s * dy, x=x), spot(s * dx, x=x)) for s in (-1, 1)) / 2


def photons(rng, count, theta, share=0.5):
    return rng.normal(size=count) + theta * (rng.random(count) < share)


def listed(fit):
    return {i: indices.tolist() for i, indices in fit.outliers.items()}


def line(source=None, **camera):
    return sr.Setup(source or sr.PointPair(), camera=sr.Camera(0.25, **camera))


def plane(source=None, pixel=0.5, **camera):
    return sr.Setup(source or sr.PointPair(), sr.GaussianPSF2D(1.0), sr.Camera(pixel, **camera))


@pytest.mark.parametrize(
    ("extra", "background"),
    [
        ({75: 5}, 0),
        ({0: 1, 80: 2}, 0),
        ({44: 400}, 0),
        ({60: 3e4}, 10),
        ({0: 3e4}, 10),
        ({9: 80, 38: 500, 70: 200}, "fit"),
        ({52: 700, 53: 900, 54: 400}, 10),
    ],
    ids=["strays", "edges", "on the spot", "hot", "hot at the edge", "several", "a wide ray"],
)
@pytest.mark.parametrize("source", [sr.PointPair(), sr.UniformLine(), sr.PointPair(0.1)], ids=repr)
def test_the_fit_of_a_spoilt_frame_is_that_with_the_spoilt_pixels_masked(extra, background, source):
    setup = line(source, background=background)
    counts = np.random.default_rng(1).poisson(1e4 * pair(0.8) + 10 * (background != 0)) * 1.0
    counts[list(extra)] += list(extra.values())
    fit = sr.estimate(setup, sr.Frame(counts))
    masked = sr.estimate(setup, sr.Frame(np.ma.array(counts, mask=np.isin(range(81), list(extra)))))
    assert listed(fit) == {0: list(extra)}
    assert (fit.theta, fit.interval) == (masked.theta, masked.interval)
    assert fit.warnings[1:] == masked.warnings
    assert f"{', '.join(map(str, extra))} of exposures[0]" in fit.warnings[0]
    assert fit.warnings[0].startswith(f"Outliers: {len(extra)} pixel")


@pytest.mark.parametrize("source", [sr.PointPair(), sr.UniformLine()], ids=repr)
@pytest.mark.parametrize(
    ("count", "strays"),
    [(100, [20.0]), (100, [9, 9.4, 10, 10.1, 11]), (10_000, [-150, -9, 12, 40, 200])],
)
def test_strays_do_not_draw_an_emitter_to_them(source, count, strays):
    setup, clean = sr.Setup(source), photons(np.random.default_rng(2), count, 1.0)
    fit = sr.estimate(setup, [sr.Photons(clean[:50]), sr.Photons(np.r_[strays, clean[50:]])])
    assert listed(fit) == {1: list(range(len(strays)))}
    assert fit.theta == pytest.approx(sr.estimate(setup, sr.Photons(clean)).theta, rel=1e-4)


def test_a_clump_of_photons_on_the_spot_leaves_no_dent():
    clean = photons(np.random.default_rng(3), 100_000, 1.0)
    fit = sr.estimate(sr.Setup(), sr.Photons(np.r_[clean, np.full(3000, 0.52)]))
    assert fit.outliers[0].size == pytest.approx(3000, abs=200)
    assert fit.theta == pytest.approx(sr.estimate(sr.Setup(), sr.Photons(clean)).theta, abs=0.004)
    assert len(fit.warnings) == 1


def test_hot_pixels_and_a_track_are_set_aside_in_an_image():
    image = np.random.default_rng(4).poisson(3e4 * plane_pair(1.5) + 5)
    spoilt = np.zeros(image.shape, dtype=bool)
    spoilt[[0, 25, 40], [0, 26, 7]] = spoilt[range(5, 12), range(30, 37)] = True
    spoilt[44:46, 40:42] = True
    setup = plane(background="fit")
    fit = sr.estimate(setup, sr.Image(image + 800 * spoilt))
    assert listed(fit) == {0: np.argwhere(spoilt).tolist()}
    assert fit.theta == sr.estimate(setup, sr.Image(np.ma.array(image, mask=spoilt))).theta
    assert "(0, 0), (5, 30)" in fit.warnings[0]
    assert "and 9 more" in fit.warnings[0]


def test_a_hot_pixel_does_not_hide_a_faint_object_in_a_large_image():
    rng = np.random.default_rng(5)
    image = rng.poisson(3.0, (700, 700))
    image[30:79, 600:649] += rng.poisson(3000 * plane_pair(3))
    image[650, 20] = image[100, 560] = 50_000
    fit = sr.estimate(plane(background=3), sr.Image(image))
    assert listed(fit) == {0: [[100, 560], [650, 20]]}
    assert fit.theta == pytest.approx(3, abs=0.2)


@pytest.mark.parametrize("source", [sr.PointPair(), sr.UniformDisk(), sr.PointPair(0.4)], ids=repr)
def test_stray_photons_are_set_aside_in_the_plane(source):
    rng = np.random.default_rng(6)
    clean = np.c_[photons(rng, 500, 2.0), rng.normal(size=500)] + 1000
    strays = np.array([[12, 3], [-20, 30], [0, -9]]) + 1000
    setup = plane(source, pixel=None)
    fit = sr.estimate(setup, sr.Photons(np.r_[strays[:2], clean, strays[2:]]))
    assert listed(fit) == {0: [0, 1, 502]}
    assert fit.theta == pytest.approx(sr.estimate(setup, sr.Photons(clean)).theta, rel=1e-4)


def test_a_third_source_in_the_plane_is_no_stray():
    positions = np.random.default_rng(6).normal(size=(500, 2))
    positions[:30, 0] += 18
    fit = sr.estimate(plane(pixel=None), sr.Photons(positions))
    assert fit.outliers == {}
    assert fit.warnings[0].startswith("Misfit")


def test_a_hot_pixel_on_an_airy_ring_is_set_aside():
    x = np.arange(-7.0, 8)
    fine = airy((x[:, None] + [-1 / 3, 0, 1 / 3]).ravel()).reshape(15, 3, 15, 3).sum(axis=(1, 3))
    image = np.random.default_rng(6).poisson(1e5 * fine)
    image[3, 10] += 20_000
    fit = sr.estimate(sr.Setup(psf=sr.AiryPSF(3.8317), camera=sr.Camera(1)), sr.Image(image))
    assert listed(fit) == {0: [[3, 10]]}
    assert fit.theta < 0.3


def test_a_warm_pixel_is_found_in_the_sum_of_the_frames_on_its_grid():
    rng = np.random.default_rng(7)
    warm = rng.poisson(300 * pair(1) + 20 + 12 * (np.arange(81) == 66), (20, 81))
    other = sr.Frame(rng.poisson(300 * np.roll(pair(1), -8) + 20), origin=2.0)
    records = [sr.ModeCounts([282, 18], axis=10.0), other, *map(sr.Frame, warm)]
    assert listed(sr.estimate(line(background=20), records)) == {i: [66] for i in range(2, 22)}


@pytest.mark.parametrize("source", [sr.PointPair(0.001), sr.PointPair("fit")], ids=repr)
@pytest.mark.parametrize("strays", [[], [-60.0], [200.0, 230.0]], ids=str)
def test_a_faint_distant_companion_is_kept(source, strays):
    rng = np.random.default_rng(8)
    positions = np.r_[strays, rng.normal(size=4000), rng.normal(25, size=4)]
    fit = sr.estimate(sr.Setup(source), sr.Photons(positions))
    assert listed(fit) == ({0: list(range(len(strays)))} if strays else {})
    assert fit.theta == pytest.approx(25, abs=1.5)


def test_a_hot_pixel_is_not_taken_for_a_faint_companion():
    image = np.random.default_rng(9).poisson(1e5 * (0.99 * spot(-3) + 0.01 * spot(-1)) + 1)
    image[65] += 1000
    fit = sr.estimate(line(sr.PointPair(0.01), background=1), sr.Frame(image))
    assert listed(fit) == {0: [65]}
    assert fit.theta == pytest.approx(2, abs=0.3)


def airy(x):
    r = np.hypot(*np.meshgrid(x, x)) + 1e-9
    return (2 * j1(r) / r) ** 2 / (4 * np.pi) * (x[1] - x[0]) ** 2


def test_the_tails_of_a_slit_and_of_an_airy_pattern_are_kept():
    for psf in sr.SincPSF(SLIT), sr.AiryPSF(3.83):
        setup = sr.Setup(psf=psf)
        for seed, count in enumerate([30, 300, 3e4]):
            record = sr.VirtualBench(setup, 1.0, count, seed=seed).expose(sr.Step("camera", 1))
            assert sr.estimate(setup, record).outliers == {}


MISFITS = {
    "a slit": lambda rng: np.sinc(X / SLIT) ** 2 / SLIT / 4,
    "a narrow PSF": lambda rng: spot(sigma=0.6),
    "a halo": lambda rng: 0.95 * spot() + 0.05 * spot(sigma=2.5),
    "a third source": lambda rng: 0.9 * pair(1) + 0.1 * spot(8),
    "a background": lambda rng: 0.8 * pair(1) + 0.2 / 81,
    "an uneven flat field": lambda rng: pair(1) * rng.normal(1, 0.1, 81),
}


@pytest.mark.parametrize("count", [3e4, 1e7])
@pytest.mark.parametrize("shares", MISFITS.values(), ids=MISFITS)
def test_a_misfit_is_not_trimmed(shares, count):
    rng = np.random.default_rng(10)
    fit = sr.estimate(line(), sr.Frame(rng.poisson(count * shares(rng))))
    assert fit.outliers == {}
    assert fit.warnings[0].startswith("Misfit")


@pytest.mark.parametrize("count", [2e3, 1e6])
def test_rings_that_the_psf_lacks_are_not_trimmed(count):
    image = np.random.default_rng(11).poisson(count * airy(X[::2] * 2))
    fit = sr.estimate(plane(pixel=1.0), sr.Image(image))
    assert fit.outliers == {}
    assert fit.warnings[0].startswith("Misfit")


@pytest.mark.parametrize(("size", "blur"), [(25, 1.5), (49, 0.7)])
def test_a_halo_and_filled_rings_are_not_trimmed_from_a_fitted_background(size, blur):
    x = (np.arange(size) - size // 2) * 0.8
    shares = 0.85 * gaussian_filter(airy(x), blur) + 0.15 * gaussian_filter(airy(x), 5)
    image = np.random.default_rng(11).poisson(1e6 * shares + 400)
    setup = sr.Setup(psf=sr.AiryPSF(3.83), camera=sr.Camera(0.8, background="fit"))
    fit = sr.estimate(setup, sr.Image(image))
    assert fit.outliers == {}
    assert fit.warnings[0].startswith("Misfit")


def test_a_hot_pixel_is_found_in_an_image_that_also_misfits():
    rng = np.random.default_rng(12)
    counts = rng.poisson(1e6 * pair(1) * rng.normal(1, 0.05, 81))
    counts[48] += 40_000
    fit = sr.estimate(line(), sr.Frame(counts))
    assert listed(fit) == {0: [48]}
    assert fit.warnings[1].startswith("Misfit")


def test_a_spot_within_one_pixel_is_no_hot_pixel():
    counts = np.random.default_rng(13).poisson(1e4 * pair(9, x=X * 16 + 0.5) + 2)
    assert sr.estimate(sr.Setup(camera=sr.Camera(4, background=2)), sr.Frame(counts)).outliers == {}


def test_the_long_tail_of_an_emccd_is_no_outlier():
    rng = np.random.default_rng(14)
    setup = plane(background=0.02, read_noise=0.1, excess_noise=2**0.5)
    for _ in range(5):
        image = rng.gamma(rng.poisson(500 * plane_pair(3) + 0.02)) + rng.normal(0, 0.1, (49, 49))
        assert sr.estimate(setup, sr.Image(image)).outliers == {}


def test_the_screen_can_be_turned_off_and_a_pickle_keeps_the_choice():
    counts = np.round(1e4 * pair(0.5))
    clean = sr.estimate(line(), sr.Frame(counts))
    assert clean.to_dict() == sr.estimate(line(), sr.Frame(counts), outliers="keep").to_dict()
    counts[75] += 5
    kept, dropped = (sr.estimate(line(), sr.Frame(counts), outliers=x) for x in ("keep", "drop"))
    assert kept.theta > clean.theta + 0.1 > dropped.theta + 0.099
    assert kept.outliers == {}
    for fit in kept, dropped:
        assert pickle.loads(pickle.dumps(fit)).to_dict() == fit.to_dict()
    with pytest.raises(ValueError, match="outliers must be one of 'drop', 'keep', got False"):
        sr.estimate(line(), sr.Frame(counts), outliers=False)


@pytest.mark.parametrize("outliers", ["keep", "drop"])
def test_the_log_likelihood_is_the_one_that_the_estimate_maximises(outliers):
    record = sr.Photons(np.r_[photons(np.random.default_rng(15), 3000, 1.0), 15.0])
    theta = sr.estimate(sr.Setup(), record, outliers=outliers).theta
    sizes = theta + np.array([-0.01, 0, 0.01])
    assert sr.log_likelihood(sr.Setup(), record, sizes, outliers=outliers).argmax() == 1


@pytest.mark.parametrize("seed", range(4))
def test_an_uneven_offset_is_not_trimmed(seed):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(1e6 * pair(1)) + rng.normal(0, np.hypot(20, 200), 81)
    assert sr.estimate(line(background="fit", read_noise=20), sr.Frame(counts)).outliers == {}


@pytest.mark.parametrize("seed", range(20))
def test_a_hot_pixel_at_the_edge_is_not_the_flank_of_an_object_beyond_it(seed):
    counts = np.random.default_rng(seed).poisson(1e4 * pair(0.8) + 10) * 1.0
    counts[0] += 3e4
    assert listed(sr.estimate(line(sr.UniformLine(), background=10), sr.Frame(counts))) == {0: [0]}
