"""`fit_psf` sets aside what `estimate` would, although it starts without a PSF."""

import bead
import numpy as np
import pytest
from scipy.stats import norm

import subrayleigh as sr


def spot(centre, sigma=4.0, pixels=61):
    return np.diff(norm.cdf(np.arange(pixels + 1) - pixels / 2, centre, sigma))


@pytest.mark.parametrize("sigma", [4.0, 1.0])
@pytest.mark.parametrize(
    ("place", "extra"), [((1, 44), 600), ((2, 31), 2500), ((0, 5), 30), ((slice(None), 50), 60_000)]
)
def test_a_calibration_is_that_with_the_spoilt_pixels_masked(place, extra, sigma):
    frames = np.random.default_rng(1).poisson([1e4 * spot(c, sigma) + 1 for c in (-1.6, 0.4, 2)])
    mask = np.zeros(frames.shape, dtype=bool)
    mask[place] = True
    camera = sr.Camera(1, background=1)
    with pytest.warns(
        RuntimeWarning, match=rf"{mask.sum()} pixel.* {place[1]} of frames\["
    ) as said:
        psf = sr.fit_psf(camera, frames + extra * mask)
    assert said[0].filename == __file__
    assert psf == sr.fit_psf(camera, np.ma.array(frames, mask=mask))


def test_a_ray_across_an_image_is_set_aside_unless_it_is_to_be_kept():
    shares = [np.outer(spot(c, 2, 25), spot(-c, 2, 25)) for c in (0.3, -1)]
    images = np.random.default_rng(2).poisson(5e3 * np.array(shares) + 2)
    images[1, range(14, 20), range(3, 9)] += 500
    camera = sr.Camera(1, (25, 25), background="fit")
    with pytest.warns(RuntimeWarning, match=r"6 pixels .*\(14, 3\), "):
        assert sr.fit_psf(camera, images).sigma == pytest.approx(2, abs=0.05)
    with pytest.warns(RuntimeWarning, match="Misfit|Other sources") as said:
        sr.fit_psf(camera, images, outliers="keep")
    assert not any("set aside" in str(warning.message) for warning in said)


def test_rates_in_place_of_counts_get_a_warning():
    with pytest.warns(RuntimeWarning, match=r"frames\[0\] are not whole"):
        sr.fit_psf(sr.Camera(1), np.random.default_rng(0).poisson(1e4 * spot(0)) / 0.3)


def test_stray_photons_do_not_widen_a_calibration():
    clean = np.random.default_rng(3).normal(0, 3, 2000)
    with pytest.warns(RuntimeWarning, match="3 photons"):
        psf = sr.fit_psf(sr.Camera(), sr.Photons(np.r_[clean, 40, -55, 90]))
    assert psf.sigma == pytest.approx(clean.std(), rel=2e-3)


@pytest.mark.parametrize(
    "shares",
    [spot(0, 0.35), spot(0), np.sinc((np.arange(61) - 30) / 7) ** 2 / 7],
    ids=["within a pixel", "plain", "with wings"],
)
@pytest.mark.filterwarnings("ignore:Misfit")  # No Gaussian has those wings.
def test_many_clean_frames_give_the_same_bits_and_no_outliers(shares):
    frames = np.random.default_rng(4).poisson(100 * shares, (150, 61))
    assert sr.fit_psf(sr.Camera(1), frames) == sr.fit_psf(sr.Camera(1), frames, outliers="keep")


@bead.needed
@pytest.mark.parametrize("model", [sr.GaussianPSF2D, sr.AiryPSF])
def test_what_no_simple_psf_explains_of_a_real_bead_stays_a_misfit(model):
    planes = bead.stack()[11:14, 103:154, 106:157]
    camera = sr.Camera(1, background="fit")
    setup = sr.Setup(psf=bead.rough_psf(camera, planes[1:], model), camera=camera)
    fit = sr.estimate(setup, sr.Image(planes[0] + np.roll(planes[1], (2, 3), (0, 1))))
    assert fit.outliers == {}
    assert fit.warnings[0].startswith("Misfit")
