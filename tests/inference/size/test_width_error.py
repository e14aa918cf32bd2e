"""The error that `fit_psf` gives a width, on spots drawn with NumPy alone."""

import numpy as np
import pytest
from scipy.stats import norm

import subrayleigh as sr

SIGMA, CAMERA = 1.7, sr.Camera(0.5)
EDGES = 0.5 * np.arange(-30, 31)


def shares(rng, count, scatter=0.0):
    widths = SIGMA * (1 + scatter * rng.normal(size=(count, 1)))
    return np.diff(norm.cdf(EDGES, rng.uniform(-2, 2, (count, 1)), widths)), widths.ravel()


def width(raw, camera=CAMERA):
    return sr.fit_psf(camera, raw, uncertain=True).sigma


@pytest.mark.parametrize(("photons", "count"), [(1e9, 1), (1e4, 1), (1e4, 30), (5, 400)])
def test_steady_spots_have_the_error_of_their_photons(photons, count):
    rng = np.random.default_rng(1)
    raw = rng.poisson(photons * shares(rng, count)[0])
    found = width(raw)
    assert found.value == sr.fit_psf(CAMERA, raw).sigma
    # Each spot spends one photon on its place, and the pixels add their own variance.
    expected = (SIGMA + 0.5**2 / 12 / SIGMA) / np.sqrt(2 * count * (photons - 1))
    # The scatter of 30 frames has a relative error of 0.13.
    assert 0.97 < found.std / expected < (1.03 if count == 1 else 1.4)


@pytest.mark.filterwarnings("ignore:Misfit")  # No one width fits all the frames.
def test_a_width_that_varies_has_its_scatter_as_its_error():
    rng = np.random.default_rng(2)
    light, widths = shares(rng, 12, scatter=0.03)
    found = width(rng.poisson(1e6 * light))
    assert found.std == pytest.approx(widths.std(ddof=1), rel=0.1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Misfit")
def test_noise_that_the_camera_does_not_declare_widens_the_error():
    rng = np.random.default_rng(3)
    light = 1e6 * shares(rng, 1)[0]
    uneven = rng.poisson(light * rng.normal(1, 0.1, (100, light.size)))
    found = [sr.fit_psf(CAMERA, row, uncertain=True, outliers="keep").sigma for row in uneven]
    spread = np.std([item.value for item in found])
    assert spread > 10 * SIGMA / np.sqrt(2e6)
    # Fitting the place, the flux and the width takes up a part of the misfit.
    assert 0.7 < np.sqrt(np.mean([item.std**2 for item in found])) / spread < 1.25


@pytest.mark.slow
@pytest.mark.parametrize("excess", [1.0, np.sqrt(2)], ids=["CCD", "EMCCD"])
def test_two_errors_hold_the_true_width_on_a_noisy_camera(excess):
    rng = np.random.default_rng(4)
    camera = sr.Camera(0.5, background="fit", read_noise=1.5, excess_noise=excess)
    pulls = []
    for _ in range(150):
        counts = rng.poisson(3000 * shares(rng, 3)[0] + 10)
        raw = rng.normal(counts if excess == 1 else rng.gamma(counts), 1.5)
        found = width(raw, camera)
        pulls.append((found.value - SIGMA) / found.std)
    assert abs(np.mean(pulls)) < 4 / np.sqrt(150)
    assert 0.75 < np.std(pulls) < 1 + 2 / np.sqrt(2 * 150)


def test_a_slit_gets_the_error_of_its_fisher_information():
    fine = (np.arange(1200) - 599.5) / 40

    def light(w):
        values = (np.sinc(fine / w) ** 2).reshape(60, -1).sum(axis=1)
        return values / values.sum()

    information = 1e5 * np.sum(((light(3.001) - light(2.999)) / 0.002) ** 2 / light(3))
    raw = np.random.default_rng(5).poisson(1e5 * light(3))
    found = sr.fit_psf(CAMERA, raw, sr.SincPSF, uncertain=True).width
    assert found.std == pytest.approx(information**-0.5, rel=0.05)


def test_a_shape_without_a_width_cannot_be_uncertain():
    with pytest.raises(ValueError, match="single width, got SampledPSF"):
        sr.fit_psf(CAMERA, np.ones(9), sr.SampledPSF, uncertain=True)
