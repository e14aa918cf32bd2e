"""Closed forms from the literature on two incoherent points."""

import numpy as np
import numpy_optics
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import subrayleigh as sr

SIZES = np.array([1e-6, 1e-3, 0.1, 0.5, 1.0, 2.0, 4.0, 9.0])
sigmas = pytest.mark.parametrize("sigma", [1.0, 250.0, 1e-7])


@sigmas
def test_a_gaussian_pair_has_the_same_quantum_information_at_every_size(sigma):
    found = sr.fisher_information(sr.Setup(psf=sr.GaussianPSF(sigma)), SIZES * sigma)
    assert_allclose(found.quantum, 1 / (4 * sigma**2), rtol=1e-9)


@sigmas
def test_hermite_gauss_modes_fill_as_a_poisson_distribution(sigma):
    setup = sr.Setup(psf=sr.GaussianPSF(sigma), sorter=sr.Sorter(sr.Modes.first(12)))
    found, distribution = (
        setup.mode_probabilities(SIZES * sigma),
        stats.poisson(SIZES[:, None] ** 2 / 16),
    )
    assert_allclose(found[:, :12], distribution.pmf(np.arange(12)), rtol=1e-9)
    assert_allclose(found[:, 12:], distribution.sf(11), rtol=1e-6)


@sigmas
def test_the_aligned_binary_sorter_has_its_closed_form_information(sigma):
    q = SIZES**2 / 16
    found = sr.fisher_information(sr.Setup(psf=sr.GaussianPSF(sigma)), SIZES * sigma)
    assert_allclose(found.sorter, q / np.expm1(q) / (4 * sigma**2), rtol=1e-8)


@pytest.mark.parametrize("width", [1.0, 250.0, 1e-7])
def test_a_pair_behind_a_slit_has_the_quantum_information_of_its_bandwidth(width):
    found = sr.fisher_information(sr.Setup(psf=sr.SincPSF(width)), SIZES * width)
    assert_allclose(found.quantum, np.pi**2 / (3 * width**2), rtol=1e-9)


def unequal_pair_matrix(theta, b, sigma=1.0):
    """The quantum information over the midpoint, the separation and the share b."""
    p, v = 1 / (4 * sigma**2), np.exp(-(theta**2) / (8 * sigma**2))
    s = theta * v * p
    return 4 * np.array(
        [
            [p - 4 * b * (1 - b) * s**2, (b - 0.5) * p, v * s],
            [(b - 0.5) * p, p / 4, 0],
            [v * s, 0, (1 - v**2) / (4 * b * (1 - b))],
        ]
    )


@pytest.mark.parametrize(("theta", "b"), [(0.4, 0.3), (2.0, 0.9), (5.0, 0.5)])
def test_the_unequal_pairs_matrix_follows_from_its_density_operator(theta, b):
    def state(midpoint, size, share):
        fields = numpy_optics.overlaps(sr.GaussianPSF(), midpoint + size * np.r_[-0.5, 0.5], 40)
        return fields.T @ np.diag([1 - share, share]) @ fields

    at = np.array([0.0, theta, b])
    values, vectors = np.linalg.eigh(state(*at))
    slopes = [vectors.T @ (state(*at + h) - state(*at - h)) @ vectors for h in 1e-5 * np.eye(3)]
    sums = values[:, None] + values
    kept = np.array(slopes)[:, sums > 1e-12] / 2e-5
    assert_allclose(
        2 * kept / sums[sums > 1e-12] @ kept.T, unequal_pair_matrix(theta, b), atol=1e-7
    )


@sigmas
@pytest.mark.parametrize("b", [0.001, 0.1, 0.3, 0.5, 0.85])
def test_an_unequal_pair_has_the_matrixs_information_at_a_fixed_centre_of_brightness(b, sigma):
    direction = np.array([0.5 - b, 1, 0])
    expected = [direction @ unequal_pair_matrix(t, b, sigma) @ direction for t in SIZES * sigma]
    found = sr.fisher_information(sr.Setup(sr.PointPair(b), sr.GaussianPSF(sigma)), SIZES * sigma)
    assert_allclose(found.quantum, expected, rtol=1e-7)


def leaky_resolution(leakage, photons):
    setup = sr.Setup(sorter=sr.Sorter(crosstalk=leakage))
    return optimize.brentq(
        lambda t: t * np.sqrt(photons * sr.fisher_information(setup, t).sorter) - 1, 1e-5, 1
    )


def test_leakage_of_a_thousandth_limits_ten_million_photons_to_the_published_size():
    assert leaky_resolution(1e-3, 1e7) == pytest.approx(0.008962, abs=5e-7)


@pytest.mark.parametrize(("leakage", "photons"), [(1e-3, 1e9), (1e-4, 1e10), (1e-5, 1e12)])
def test_with_leakage_the_resolution_falls_as_the_fourth_root_of_the_photons(leakage, photons):
    expected = np.sqrt(8) * (leakage / photons) ** 0.25
    assert leaky_resolution(leakage, photons) == pytest.approx(expected, rel=2e-3)
    setup = sr.Setup(sorter=sr.Sorter(crosstalk=leakage))
    assert sr.smallest_size(setup, sr.AlignedSorter(), photons) == pytest.approx(expected, rel=2e-3)
