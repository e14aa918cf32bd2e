"""Real instruments against Cramér–Rao bounds that plain NumPy computes."""

from dataclasses import replace

import numpy as np
import numpy_optics as optics
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import subrayleigh as sr
from subrayleigh import Camera, Modes, PointPair, Profile, Setup, SincPSF, Sorter, UniformLine

X = np.linspace(-14, 14, 281)
COMA = sr.SampledPSF(X, np.exp(-(X**2) / 4) + 0.3 * np.exp(-((X - 1.5) ** 2) / 6))
RINGED = sr.SampledPSF(X, np.sinc(X / 3) * np.exp(-(X**2) / 10))
TRIPLE = Profile([-0.5, 0.1, 0.5], [1, 3, 2])
FLAT = np.where(np.arange(32) == 13, 0.0, 1 + 0.2 * np.sin(np.arange(32)))
ROOT = np.sqrt(0.5)
PLUS_MINUS = Modes([[ROOT, ROOT], [ROOT, -ROOT]])
MIXING = [[0.97, 0.02, 0.0], [0.01, 0.95, 0.04], [0.02, 0.03, 0.96]]
LOSSY = Modes(np.eye(3), remainder=False)

#: Each with a size at which both estimators are regular at PHOTONS.
INSTRUMENTS = {
    "ideal line": (Setup(UniformLine()), 1.5),
    "unequal pair": (Setup(PointPair(0.2), sorter=Sorter(Modes.first(3))), 1.0),
    "profile, pixels": (Setup(TRIPLE, camera=Camera(0.5), sorter=Sorter(Modes.binary(1))), 1.0),
    "slit": (Setup(psf=SincPSF(2.0)), 0.6),
    "slit, small sensor": (Setup(UniformLine(), SincPSF(2), Camera(0.4, 12), Sorter(LOSSY)), 1.2),
    "asymmetric psf": (Setup(PointPair(0.7), COMA, sorter=Sorter(Modes.first(4))), 1.0),
    "ringed psf": (Setup(TRIPLE, RINGED, Camera(0.3, 60, background=5), Sorter(PLUS_MINUS)), 1.5),
    "coarse pixels": (Setup(camera=Camera(2.0, 8), sorter=Sorter(Modes.binary(2))), 2.5),
    "lossy": (Setup(camera=Camera(efficiency=0.3), sorter=Sorter(efficiency=0.4)), 0.8),
    "background": (
        Setup(camera=Camera(0.4, 40, background=3000), sorter=Sorter(dark_counts=[500, 8000])),
        1.0,
    ),
    "read noise, gain": (
        Setup(
            UniformLine(),
            camera=Camera(0.4, 40, read_noise=60, gain=2.5, offset=100),
            sorter=Sorter(crosstalk=0.03),
        ),
        2.0,
    ),
    "flat, matrix": (
        Setup(camera=Camera(0.4, flat=FLAT), sorter=Sorter(Modes.first(2), crosstalk=MIXING)),
        0.9,
    ),
    "superpositions": (
        Setup(PointPair(0.3), camera=Camera(0.5, 7), sorter=Sorter(PLUS_MINUS)),
        1.5,
    ),
    "scan": (Setup(camera=Camera(1.0), sorter=Sorter(optics.scan_of(Modes.first(2)))), 1.0),
    "lossy scan": (
        Setup(TRIPLE, SincPSF(3), Camera(0.7), Sorter(optics.scan_of(LOSSY, SincPSF(3)), 0, 0.01)),
        1.5,
    ),
    "everything": (
        Setup(
            PointPair(0.35),
            SincPSF(3.0),
            Camera(0.5, 32, 0.7, background=40, read_noise=8, gain=0.5, offset=-20, flat=FLAT),
            Sorter(Modes.first(5), crosstalk=0.01, dark_counts=30, efficiency=0.6),
        ),
        1.0,
    ),
}
SCANNED = {"scan": Modes.first(2), "lossy scan": LOSSY}
PHOTONS = 2e5
#: The mean squared error then has a standard error of 2.6%, and 10% is 3.9 of those.
TRIALS = 3000
each_instrument = pytest.mark.parametrize("name", INSTRUMENTS)


def simulated(setup, receiver, theta, photons=PHOTONS, trials=TRIALS, **options):
    return sr.simulate(setup, receiver, theta, photons, trials=trials, seed=5, **options).mse


@pytest.mark.slow
@each_instrument
def test_the_camera_reaches_its_bound_with_centroid_and_flux_unknown(name):
    setup, theta = INSTRUMENTS[name]
    bound = optics.bound(optics.camera_information(setup, theta, PHOTONS, centroid=0.13))
    mse = simulated(setup, sr.DirectDetection(), theta, centroid=0.13)
    assert mse == pytest.approx(bound, rel=0.1)


@pytest.mark.slow
@each_instrument
def test_the_aligned_sorter_reaches_its_bound_with_the_flux_unknown(name):
    setup, theta = INSTRUMENTS[name]
    matrix = optics.sorter_information(setup, theta, PHOTONS, modes=SCANNED.get(name))
    mse = simulated(setup, sr.AlignedSorter(0.13), theta, centroid=0.13)
    assert mse == pytest.approx(optics.bound(matrix[:2, :2]), rel=0.1)


def test_a_fitted_background_costs_what_its_bound_says():
    camera = Camera(0.5, 12, background=3000)
    setup, told = Setup(camera=camera), Setup(camera=replace(camera, background="fit"))
    known, fitted = (
        optics.bound(optics.camera_information(setup, 1.2, PHOTONS, fit_background=fit))
        for fit in (False, True)
    )
    assert fitted > 1.5 * known
    mse = simulated(setup, sr.DirectDetection(), 1.2, assumed=told)
    assert mse == pytest.approx(fitted, rel=0.1)


def test_a_sorter_that_sees_its_pointing_error_reaches_the_bound_with_that_unknown():
    setup = Setup(sorter=Sorter(PLUS_MINUS, pointing_std=0.02))
    matrix = optics.sorter_information(setup, 2.0, PHOTONS) + np.diag([0, 0, 0.02**-2])
    assert simulated(setup, sr.AlignedSorter(), 2.0) == pytest.approx(optics.bound(matrix), rel=0.1)


def test_read_noise_far_above_the_shot_noise_still_meets_the_gaussian_bound():
    setup = Setup(camera=Camera(0.5, 30, read_noise=300))
    bound = optics.bound(optics.camera_information(setup, 2.0, PHOTONS))
    assert simulated(setup, sr.DirectDetection(), 2.0) == pytest.approx(bound, rel=0.1)


@each_instrument
def test_channel_probabilities_match_the_overlap_integrals(name):
    setup, theta = INSTRUMENTS[name]
    for offset in (0.0, 0.3, -1.7):
        expected = optics.channel_shares(setup, theta, offset, SCANNED.get(name))
        tolerance = 1e-4 if name in SCANNED else 1e-7
        assert_allclose(setup.mode_probabilities(theta, offset), expected, atol=tolerance)


@each_instrument
def test_fisher_information_matches_finite_differences(name):
    setup, theta = INSTRUMENTS[name]
    found = sr.fisher_information(setup, theta, misalignment=0.2, photons=PHOTONS)
    sorter = optics.sorter_information(setup, theta, PHOTONS, 0.2, SCANNED.get(name))
    assert found.sorter * PHOTONS == pytest.approx(sorter[0, 0], rel=1e-3)
    if name == "slit":
        # Exact positions have no window here, and the tails hold information out to 1000 widths.
        setup = replace(setup, camera=Camera(0.02, 400_000))
    camera = optics.camera_information(setup, theta, PHOTONS)
    assert found.direct * PHOTONS == pytest.approx(camera[0, 0], rel=1e-3)
    assert found.quantum == pytest.approx(optics.quantum_information(setup, theta, 12), rel=1e-5)


@each_instrument
def test_the_predicted_error_of_the_camera_alone_is_its_bound(name):
    setup, theta = INSTRUMENTS[name]
    bound = optics.bound(optics.camera_information(setup, theta, PHOTONS))
    assert sr.predicted_mse(setup, theta, PHOTONS, 1.0) == pytest.approx(bound, rel=5e-3)


def test_behind_a_slit_the_adaptive_receiver_is_within_half_again_of_the_quantum_bound():
    mse = simulated(Setup(psf=SincPSF(1.0)), sr.AdaptiveTwoStage(), 0.1, 1e5, trials=1000)
    assert 0.85 < mse * 1e5 * np.pi**2 / 3 < 1.5


@pytest.mark.slow
@pytest.mark.parametrize("theta", [0.3, 0.6, 1.0, 2.0, 3.5, 5.0])
def test_ten_modes_reach_the_quantum_bound_of_a_pair(theta):
    mse = simulated(Setup(sorter=Sorter(Modes.first(10))), sr.AlignedSorter(), theta, 1e5)
    assert mse == pytest.approx(4 / 1e5, rel=0.1)


def exact_weight(mean, noise):
    """The information on its mean in a Poisson count with normal noise added."""
    count, value = np.arange(130), np.arange(-6 * noise, 125, noise / 3)
    joint = stats.norm.pdf(value[:, None], count, noise) * stats.poisson.pmf(count, mean)
    return ((joint @ (count / mean - 1)) ** 2 / (joint.sum(axis=1) + 1e-300)).sum() * noise / 3


@pytest.mark.parametrize("noise", [0.15, 0.5, 1.0, 3.0])
def test_the_shifted_poisson_model_of_read_noise_loses_little_at_a_few_photons_a_pixel(noise):
    setup, at = Setup(camera=Camera(0.5, 40, read_noise=noise)), np.array([3.0, 0.0, 1.0])

    def mean(size, centre, flux):
        return flux * 300 * optics.pixel_shares(setup, size, centre) + 1e-9

    slopes = np.array([(mean(*at + h) - mean(*at - h)) / 2e-4 for h in 1e-4 * np.eye(3)])
    bound = optics.bound(slopes * [exact_weight(m, noise) for m in mean(*at)] @ slopes.T)
    assert sr.predicted_mse(setup, 3.0, 300, 1.0) == pytest.approx(bound, rel=0.01)
    assert simulated(setup, sr.DirectDetection(), 3.0, 300) == pytest.approx(bound, rel=0.1)
