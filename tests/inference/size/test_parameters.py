"""A fit tells all that it found."""

import numpy as np
import pytest

import subrayleigh as sr

CAMERA = {"pixel": 50.0, "pixels": (21, 21), "efficiency": 0.6}


def test_the_covariance_is_the_scatter_of_the_parameters():
    true = sr.Setup(sr.PointPair(0.3), sr.GaussianPSF2D(90.0), sr.Camera(**CAMERA, background=8.0))
    psf = sr.GaussianPSF2D(sr.Uncertain(90.0, 40.0))
    told = sr.Setup(sr.PointPair("fit"), psf, sr.Camera(**CAMERA, background="fit"))
    fits = []
    for seed in range(300):
        bench = sr.VirtualBench(true, 250.0, 4e4, centroid=(20, -10), angle=1.0, seed=seed)
        fits.append(sr.estimate(told, bench.expose(sr.Step("camera", 0.5))))
    truth = {"theta": 250, "angle": 1, "x": 20, "y": -10, "brightness": 0.3}
    truth |= {"photons": 4e4, "background": 8, "width": 90}
    assert list(fits[0].parameters) == list(fits[0].errors) == list(truth)
    assert np.sqrt(np.diag(fits[0].covariance)) == pytest.approx(list(fits[0].errors.values()))
    assert (fits[0].photons, fits[0].background) == tuple(
        fits[0].parameters[name] for name in ("photons", "background")
    )
    errors = np.array([list(fit.parameters.values()) for fit in fits]) - list(truth.values())
    root = np.linalg.cholesky(np.mean([fit.covariance for fit in fits], axis=0))
    whitened = np.linalg.solve(root, errors.T)
    # Four standard errors of a variance from 300 draws.
    assert whitened @ whitened.T / 300 == pytest.approx(np.eye(8), abs=4 * np.sqrt(2 / 300))


def test_a_sorter_alone_gives_the_photons_before_its_losses():
    setup = sr.Setup(sorter=sr.Sorter(efficiency=0.25, dark_counts=400.0))
    counts = sr.ModeCounts([50_200, 700], axis=0, duration=0.5)
    fit = sr.estimate(setup, counts, centroid=0)
    assert fit.photons == pytest.approx((50_900 - 400) / 0.25 / 0.5, rel=1e-4)
    assert (list(fit.parameters), fit.background) == (["theta"], 0)


def test_a_simulated_trial_is_screened_and_saturates_as_its_replay_does():
    """The ceiling is not stated, so the analysis must find it in both."""
    true = sr.Setup(camera=sr.Camera(0.3, 61, gain=0.5, offset=100, saturation=4095))
    told = sr.Setup(camera=sr.Camera(0.3, 61, gain=0.5, offset=100))
    trials = sr.simulate(true, sr.DirectDetection(), 1.0, 3e4, trials=3, seed=1, assumed=told)
    for trial, theta in enumerate(trials.estimates):
        frame = sr.VirtualBench(true, 1.0, 3e4, seed=1, trial=trial).expose(sr.Step("camera", 1))
        fit = sr.estimate(told, frame)
        assert any("Saturated" in text for text in fit.warnings)
        assert theta == pytest.approx(fit.theta, abs=0.01 * fit.errors["theta"])
