"""Rates given as counts, and lengths in two units, get a warning that names the cause."""

import numpy as np
import pytest
from scipy.stats import norm

import subrayleigh as sr

RNG = np.random.default_rng(0)


def shares(pixels, sigma):
    return np.diff(norm.cdf(np.arange(pixels + 1) - pixels / 2, 0.2, sigma))


def said(setup, record, word, **options):
    return any(word in text for text in sr.estimate(setup, record, **options).warnings)


@pytest.mark.parametrize(
    ("psf", "pixel", "record"),
    [
        (sr.GaussianPSF(130), 0.16, sr.Frame(RNG.poisson(1e4 * shares(15, 1)))),
        (sr.GaussianPSF(130), 0.16, sr.Frame(RNG.poisson(1e4 * shares(2048, 1)))),
        (sr.GaussianPSF(130), 0.16, sr.Frame(RNG.poisson(400 * shares(2048, 4)))),
        (sr.GaussianPSF(0.13), 6.5, sr.Frame(RNG.poisson(1e4 * shares(41, 2)))),
        (sr.GaussianPSF(130), None, sr.Photons(RNG.normal(0, 0.13, 40))),
        (sr.GaussianPSF(0.13), None, sr.Photons(RNG.normal(0, 130, 2000))),
        (sr.AiryPSF(50), 0.16, sr.Image(RNG.poisson(1e4 * np.outer(*[shares(31, 1)] * 2)))),
        (sr.GaussianPSF2D(13), 0.16, sr.Image(RNG.poisson(1e4 * np.outer(*[shares(99, 1)] * 2)))),
        (sr.GaussianPSF2D(130), None, sr.Photons(RNG.normal(0, 0.13, (500, 2)))),
    ],
    ids=range(9),
)
def test_lengths_in_two_units_are_named_first(psf, pixel, record):
    fit = sr.estimate(sr.Setup(psf=psf, camera=sr.Camera(pixel)), record)
    assert "one unit" in fit.warnings[0]
    assert fit.outliers == {}


def test_a_wide_object_and_a_hot_pixel_are_no_matter_of_units():
    wide = sr.Photons(RNG.uniform(-60, 60, 3000) + RNG.normal(size=3000))
    assert not said(sr.Setup(sr.UniformLine()), wide, "unit")
    counts = RNG.poisson(1e4 * shares(401, 40)) + 5000 * (np.arange(401) == 9)
    assert not said(sr.Setup(psf=sr.GaussianPSF(50), camera=sr.Camera(1)), sr.Frame(counts), "unit")


COUNTS = RNG.poisson(1e4 * shares(21, 1.2))


@pytest.mark.parametrize(
    ("camera", "record", "whole"),
    [
        ({}, sr.ModeCounts([99437.3, 561.9], axis=0), False),
        ({}, sr.ModeCounts([99437, 562], axis=0), True),
        ({}, sr.Frame(COUNTS / 0.7), False),
        ({}, sr.Frame(COUNTS / COUNTS.sum()), False),
        ({"gain": 0.7, "offset": 0.25}, sr.Frame(np.float32(COUNTS / 0.7 + 0.25)), True),
        ({"gain": 0.7}, sr.Frame(np.round(COUNTS / 0.7)), True),
        ({"read_noise": 1}, sr.Frame(COUNTS + RNG.normal(size=21)), True),
    ],
    ids=range(7),
)
def test_counts_that_are_not_whole_get_a_warning(camera, record, whole):
    assert said(sr.Setup(camera=sr.Camera(1, **camera)), record, "not whole") != whole
