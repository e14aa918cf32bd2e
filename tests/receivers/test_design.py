"""Plans for real instruments, and the designer's answers, hold up in simulation."""

import numpy as np
import pytest
import random_instruments
from numpy.testing import assert_allclose

import subrayleigh as sr
from subrayleigh import Camera, Modes, Setup, Sorter

HOPELESS = {
    "crosstalk": Sorter(crosstalk=0.3),
    "coin toss": Sorter(crosstalk=0.5),
    "dark counts": Sorter(dark_counts=1e5),
    "loss": Sorter(efficiency=1e-3, dark_counts=10),
    "many leaky modes": Sorter(Modes.first(5), crosstalk=0.6),
    "an empty mode": Sorter(Modes.binary(6), dark_counts=1),
}
REAL = Setup(
    camera=Camera(0.5, 30, 0.8, background=20, read_noise=2),
    sorter=Sorter(Modes.first(3), crosstalk=0.002, dark_counts=10, efficiency=0.7),
)
LEAKY = Setup(sorter=Sorter(crosstalk=0.003))
CASES = [
    (Setup(), sr.DirectDetection()),
    (Setup(), sr.TwoStage(0.3)),
    (Setup(sr.UniformLine()), sr.AdaptiveTwoStage()),
    (Setup(sr.PointPair(0.3), sorter=Sorter(Modes.first(4))), sr.TwoStage()),
    (Setup(psf=sr.GaussianPSF(1.5), sorter=LEAKY.sorter), sr.AlignedSorter()),
    (LEAKY, sr.AdaptiveTwoStage()),
    (REAL, sr.DirectDetection()),
    (REAL, sr.TwoStage()),
    (REAL, sr.AdaptiveTwoStage()),
]


@pytest.mark.parametrize("sorter", HOPELESS.values(), ids=HOPELESS)
def test_the_plan_stays_on_the_camera_when_the_sorter_cannot_win(sorter):
    setup, theta = Setup(sorter=sorter), np.array([0.0, 1e-3, 0.1, 0.5, 2.0])
    information = sr.fisher_information(setup, theta[1:], photons=1e5)
    assert (information.sorter < information.direct).all()
    assert (sr.optimal_alpha(setup, theta, 1e5) == 1).all()
    for size in (0.05, 0.5):
        trials = sr.simulate(setup, sr.AdaptiveTwoStage(), size, 1e5, trials=40, seed=1)
        assert_allclose(trials.alpha, 1)


def test_a_noisy_camera_makes_a_leaky_sorter_worth_using():
    sorter = Sorter(crosstalk=0.15)
    assert sr.optimal_alpha(Setup(sorter=sorter), 0.8, 1e5) == 1
    noisy = Setup(camera=Camera(0.5, 30, background=5000), sorter=sorter)
    assert sr.optimal_alpha(noisy, 0.8, 1e5) < 0.5


@pytest.mark.parametrize("setup", [REAL, LEAKY, Setup(sr.PointPair(0.2), camera=Camera(1.0))])
def test_the_best_split_has_the_error_predicted_and_beats_the_camera(setup):
    alpha = sr.optimal_alpha(setup, 0.4, 1e5)
    predicted = sr.predicted_mse(setup, 0.4, 1e5, [alpha, alpha / 2, 2 * alpha, 1.0])
    assert predicted.argmin() == 0
    trials = sr.simulate(setup, sr.TwoStage(alpha), 0.4, 1e5, trials=1000, seed=2)
    assert abs(trials.mse - predicted[0]) < 4 * trials.mse_error
    assert trials.mse < predicted[-1] / 3


@pytest.mark.parametrize(("setup", "receiver"), CASES)
def test_the_photons_needed_give_the_error_asked_for(setup, receiver):
    photons = sr.photons_needed(setup, receiver, 0.5, 0.015)
    trials = sr.simulate(setup, receiver, 0.5, photons, trials=800, seed=3)
    assert abs(trials.mse - 0.015**2) < 4 * trials.mse_error


@pytest.mark.parametrize(("setup", "receiver"), CASES)
def test_the_smallest_size_has_the_relative_error_asked_for(setup, receiver):
    theta = sr.smallest_size(setup, receiver, 1e5, relative_error=0.04)
    trials = sr.simulate(setup, receiver, theta, 1e5, trials=800, seed=4)
    assert abs(trials.mse - (0.04 * theta) ** 2) < 4 * trials.mse_error


def test_the_ideal_answers_have_their_closed_forms():
    setup, photons = Setup(psf=sr.GaussianPSF(250.0)), np.array([1e8, 1e12])
    sorter, camera = sr.AlignedSorter(), sr.DirectDetection()
    assert_allclose(sr.smallest_size(setup, sorter, photons), 500 / photons**0.5, rtol=1e-3)
    assert_allclose(
        sr.smallest_size(setup, camera, photons), 250 * (8 / photons) ** 0.25, rtol=1e-3
    )
    assert_allclose(sr.photons_needed(setup, sorter, 2.5, [0.5, 0.05]), [1e6, 1e8], rtol=1e-3)
    assert sr.photons_needed(setup, camera, 2.5, 0.25) == pytest.approx(8e10, rel=1e-3)


@pytest.mark.parametrize("receiver", [sr.TwoStage(), sr.AdaptiveTwoStage(), sr.SelfAligning()])
def test_the_two_answers_invert_each_other(receiver):
    theta = sr.smallest_size(REAL, receiver, 1e6, relative_error=0.1)
    assert sr.photons_needed(REAL, receiver, theta, 0.1 * theta) == pytest.approx(1e6, rel=1e-3)


def test_what_cannot_be_reached_is_infinite():
    assert sr.photons_needed(Setup(), sr.DirectDetection(), 0.0, 0.1) == np.inf
    assert sr.photons_needed(Setup(), sr.TwoStage(), 0.1, 1e-9) == np.inf
    assert sr.smallest_size(Setup(sorter=HOPELESS["coin toss"]), sr.AlignedSorter(), 1e6) == np.inf
    blurred = Setup(sorter=Sorter(pointing_std=0.1))
    assert sr.photons_needed(blurred, sr.AlignedSorter(), 0.1, 0.001) == np.inf


def test_the_answers_broadcast():
    needed = sr.photons_needed(Setup(), sr.TwoStage(), [[0.2], [0.4]], [0.01, 0.02, 0.03])
    assert needed.shape == (2, 3)
    assert needed[1, 2] == sr.photons_needed(Setup(), sr.TwoStage(), 0.4, 0.03)
    assert isinstance(sr.smallest_size(Setup(), sr.TwoStage(), 1e4), float)


@pytest.mark.parametrize("seed", range(12))
def test_the_closed_form_for_a_symmetric_object_gives_the_general_plan(seed):
    rng = np.random.default_rng(seed)
    blur = random_instruments.psf(rng, 1.0)
    sorter = Sorter(pointing_std=rng.uniform(0, 0.3), crosstalk=0.01 * rng.random() ** 4)
    theta, photons = 0.02 * 100 ** rng.random(), 10 ** rng.uniform(3, 8)
    closed, general = (
        sr.error_budget(Setup(sr.PointPair(b), blur, sorter=sorter), sr.TwoStage(), theta, photons)
        for b in (0.5, 0.5 + 1e-9)
    )
    assert closed.error == pytest.approx(general.error, rel=1e-4)
