"""`fit_psf` on images drawn with NumPy alone, and on a microscope's bead."""

import bead
import numpy as np
import pytest
from plane_optics import AIRY, airy_field, binned, gaussian_field
from scipy import optimize
from scipy.stats import norm

import subrayleigh as sr

PIXEL, SHAPE, SIGMA = 0.5, (27, 35), 0.8
CAMERA = sr.Camera(PIXEL)
Y, X = (PIXEL * (np.arange(n) - n / 2) for n in SHAPE)


def gaussian(x, y):
    return gaussian_field(x, y, SIGMA, SIGMA)


def airy(x, y):
    return airy_field(x / SIGMA, y / SIGMA) / SIGMA


def images(photons, count, field=gaussian, background=0.0, flat=1.0, seed=1):
    rng = np.random.default_rng(seed)
    light = [
        binned(lambda x, y: field(x, y) ** 2, X - dx, Y - dy, PIXEL, order=4)
        for dx, dy in rng.uniform(-1.5, 1.5, (count, 2))
    ]
    return rng.poisson(photons * flat * np.array(light) + background)


def width_error(photons, count):
    """Each spot spends one photon on its place."""
    return SIGMA / np.sqrt(4 * count * (photons - 1))


@pytest.mark.parametrize(("photons", "count"), [(1e9, 2), (1e4, 5), (5, 300)])
def test_the_width_is_unbiased_however_dim_each_spot_is(photons, count):
    # Fitting each place would make five-photon spots 10% too narrow: 7 standard errors.
    psf = sr.fit_psf(CAMERA, [sr.Image(page) for page in images(photons, count)], uncertain=True)
    assert type(psf) is sr.GaussianPSF2D
    assert psf.sigma.value == pytest.approx(SIGMA, abs=4 * width_error(photons, count))
    assert 1 < psf.sigma.std / width_error(photons, count) < 2


def test_the_two_widths_are_the_maximum_of_the_poisson_likelihood():
    (counts,) = images(1e5, 1, lambda x, y: gaussian_field(x, y, 1.2, 0.6))

    def along(centres, totals):
        edges = np.r_[centres, centres[-1] + PIXEL] - PIXEL / 2

        def loss(point):
            return -totals @ np.log(np.diff(norm.cdf(edges, *point)) + 1e-300)

        start = [centres[totals.argmax()], 1.0]
        return optimize.minimize(loss, start, method="Nelder-Mead", options={"xatol": 1e-6}).x[1]

    expected = along(X, counts.sum(axis=0)), along(Y, counts.sum(axis=1))
    found = sr.fit_psf(CAMERA, counts, elliptical=True).sigma
    assert found == pytest.approx(expected, rel=0.05 / np.sqrt(2e5))


@pytest.mark.parametrize(("model", "field"), [(sr.GaussianPSF2D, gaussian), (sr.AiryPSF, airy)])
@pytest.mark.parametrize("background", [4.0, "fit"])
def test_maps_masks_and_excess_noise_leave_the_width_and_its_error_true(model, field, background):
    rng = np.random.default_rng(2)
    flat, gain, noise = rng.uniform(0.6, 1.4, (3, *SHAPE))
    flat[13, 17] = 0
    raw = rng.normal(rng.gamma(images(5000, 12, field, 4.0, flat)), noise) / gain + 100
    hidden = rng.uniform(size=raw.shape) < 0.05
    camera = sr.Camera(PIXEL, SHAPE, 0.8, background, noise, gain, 100, flat, excess_noise=2**0.5)
    psf = sr.fit_psf(camera, np.ma.array(raw + 1e4 * hidden, mask=hidden), model, uncertain=True)
    found, true = (psf.radius, AIRY * SIGMA) if model is sr.AiryPSF else (psf.sigma, SIGMA)
    assert found.value == pytest.approx(true, abs=3.5 * found.std)
    assert 2**0.5 < found.std / true / (width_error(5000, 12) / SIGMA) < 3


def test_a_spot_in_the_corner_of_a_large_image_gives_what_its_part_gives():
    (small,) = images(1e5, 1, background=9.0)
    large = np.random.default_rng(3).poisson(9.0, (300, 400))
    large[-SHAPE[0] :, : SHAPE[1]] = small
    camera = sr.Camera(PIXEL, background=9.0)
    found = [sr.fit_psf(camera, sr.Image(counts)).sigma for counts in (small, large)]
    assert found[1] == pytest.approx(found[0], abs=0.01 * width_error(1e5, 1))


def test_exact_positions_give_their_pooled_deviations():
    rng = np.random.default_rng(4)
    lists = [rng.normal((50.0 * i, -3.0), (2.0, 1.4), (500, 2)) for i in range(4)]
    pooled = np.sqrt(np.mean([x.var(axis=0, ddof=1) for x in lists], axis=0))
    found = sr.fit_psf(sr.Camera(), [*map(sr.Photons, lists), sr.Photons([])], elliptical=True)
    assert found.sigma == pytest.approx(pooled, rel=0.4 / np.sqrt(2 * 2000))


def comet(x, y):
    """Lopsided and askew, so that a swap or a mirroring of the axes would show."""
    return gaussian(x, y) + 0.3 * gaussian_field(x - 1.2, y + 0.5, 0.7, 0.9)


def ringed(x, y):
    return airy(x, y) * np.exp(-(x**2 + y**2) / 25)


@pytest.mark.parametrize(
    ("field", "background"), [(comet, 5.0), pytest.param(ringed, 0.0, marks=pytest.mark.slow)]
)
def test_a_sampled_shape_recovers_the_field_with_its_signs(field, background):
    camera = sr.Camera(PIXEL, background="fit" if background else 0.0)
    psf = sr.fit_psf(camera, images(2e5, 3, field, background), sr.SampledPSF2D)
    found = np.asarray(psf.amplitude)
    grid = np.array(np.meshgrid(*[psf.step * (np.arange(len(found)) - len(found) // 2)] * 2))
    centres = [(grid * f**2).sum(axis=(1, 2)) / (f**2).sum() for f in (found, field(*grid))]
    true = field(*(grid + (centres[1] - centres[0])[:, None, None]))
    # Each of up to 150 coefficients takes about 1/4n from the overlap, and BIC leaves out more.
    assert 1 - np.vdot(found, true) ** 2 / np.vdot(found, found) / np.vdot(true, true) < 300 / 6e5


@pytest.mark.slow
@bead.needed
def test_a_beads_shape_separates_pairs_made_from_other_planes():
    psf = bead.rough_psf(
        bead.CAMERA, [bead.part(10), bead.part(13)], sr.SampledPSF2D, uncertain=True
    )
    for move, true in [((1, 1), 1.29), ((2, 1), 2.11), ((3, 2), 3.48)]:
        fit = sr.estimate(
            sr.Setup(psf=psf, camera=bead.CAMERA), sr.Image([bead.part(11), bead.part(12, *move)])
        )
        assert fit.theta == pytest.approx(true, abs=0.25)
        assert fit.robust_interval[0] < true < fit.robust_interval[1]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((CAMERA, sr.Image(np.eye(9)), sr.GaussianPSF), {}, "must be one-dimensional"),
        ((CAMERA, sr.Frame(np.ones(9)), sr.AiryPSF), {}, "must be two-dimensional"),
        ((CAMERA, [sr.Image(np.eye(9)), sr.Frame(np.ones(9))]), {}, r"frames\[1\] must be two"),
        ((CAMERA, np.eye(9), sr.AiryPSF), {"elliptical": True}, "needs model=GaussianPSF2D"),
        ((CAMERA, np.eye(9)), {"elliptical": True, "uncertain": True}, "single width"),
        ((CAMERA, sr.Image(np.pad([[1000]], 4))), {}, "narrower"),
        ((CAMERA, sr.Image(np.full((9, 9), 500))), {}, "wider"),
        ((sr.Camera(PIXEL, SHAPE, background="fit"), images(0, 3, background=9)), {}, "stands out"),
    ],
)
def test_what_cannot_calibrate_is_refused(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        sr.fit_psf(*arguments, **options)
