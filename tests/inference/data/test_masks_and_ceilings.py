"""Masked entries leave no dent in a sum of rows, and a ceiling is found at any height."""

import numpy as np
import pytest
from scipy.stats import norm

import subrayleigh as sr
from subrayleigh._inference._data._evidence import sum_rows


def shares(theta, pixel=0.25, pixels=81):
    edges = (np.arange(pixels + 1) - pixels / 2) * pixel
    return np.diff(norm.cdf(edges - theta / 2) + norm.cdf(edges + theta / 2)) / 2


def fit(counts, **camera):
    return sr.estimate(sr.Setup(camera=sr.Camera(0.25, **camera)), sr.Frame(counts), level=0.999)


@pytest.mark.parametrize("background", [0, 30, "fit"])
@pytest.mark.parametrize("lost", ["the brightest", "a dark one", "one in twenty"])
def test_masked_pixels_of_an_image_leave_no_dent_in_its_line(background, lost):
    rng = np.random.default_rng(1)
    image = rng.poisson(1e6 * np.outer(shares(0, 0.5, 25), shares(1)) + 30 * (background != 0))
    mask = rng.random(image.shape) < 0.05 * (lost == "one in twenty")
    mask[0 if lost == "a dark one" else 12, 40] = True
    whole, found = (fit(x, background=background) for x in (image, np.ma.array(image, mask=mask)))
    assert found.theta == pytest.approx(whole.theta, abs=0.01)
    assert np.ptp(found.interval) < 1.2 * np.ptp(whole.interval)
    assert found.warnings == ()


def test_a_masked_pixel_of_a_tilted_pair_leaves_no_dent():
    x = (np.arange(81) - 40) * 0.25
    spot = norm.pdf(x[::2, None] - 1.5) * norm.pdf(x - 1)
    image = np.ma.array(np.round(1e7 * (spot + spot[::-1, ::-1]) / 16))
    whole = fit(image).theta
    image[23, 46] = np.ma.masked
    assert fit(image).theta == pytest.approx(whole, abs=1e-3)


def test_read_outs_that_are_alike_count_one_each():
    rng = np.random.default_rng(2)
    mask = rng.random((30, 81)) < 0.1
    frame = sr.Frame(np.ma.array(rng.poisson(1e3 * shares(1), mask.shape), mask=mask))
    assert sum_rows(sr.Camera(0.25), frame).reads.tolist() == (~mask).sum(axis=0).tolist()


@pytest.mark.parametrize(
    ("ceiling", "shift", "offset", "photons"),
    [
        (4095, 16, 0, 4.6e4),
        (16383, 4, 0, 1.72e5),
        (4095, 16, -1600, 4.6e4),
        (3000, 1, 100, 3.4e4),
        (52_317, 1, 0, 5.8e5),
        (300, 1, 0, 5e3),
        (4095, 1 / 4095, 0, 4.6e4),
    ],
)
def test_a_ceiling_is_found_at_any_height(ceiling, shift, offset, photons):
    electrons = np.random.default_rng(1).poisson(photons * shares(0.5))
    found = fit(np.minimum(electrons, ceiling) * shift + offset, gain=1 / shift, offset=offset)
    assert found.warnings == (f"Saturated pixels were left out: {np.sum(electrons >= ceiling)}.",)
    assert found.interval[0] < 0.5 < found.interval[1]


def test_a_ceiling_is_found_in_the_plane():
    electrons = np.random.default_rng(3).poisson(6e5 * np.outer(shares(0), shares(0.5)))
    sums = sum_rows(sr.Camera(0.25), sr.Image(np.minimum(electrons, 5000)))
    assert sums.saturated == np.sum(electrons >= 5000) > 2


def test_a_pixel_stuck_at_the_last_value_does_not_hide_a_lower_ceiling():
    electrons = np.random.default_rng(3).poisson(4e4 * shares(0.5))
    raw = np.minimum(electrons, 3000)
    raw[3] = 65_535
    assert fit(raw).warnings == (f"Saturated pixels were left out: {np.sum(raw >= 3000)}.",)


def test_noise_is_seldom_taken_for_a_ceiling():
    rng, found = np.random.default_rng(4), 0
    for _ in range(3000):
        mean = 10 ** rng.uniform(1, 6) * shares(rng.uniform(0, 5)) + 10 ** rng.uniform(-2, 3)
        gain = rng.choice([1 / 16, 1, 3])
        raw = np.round(rng.poisson(mean, (rng.choice([1, 5]), 81)) / gain)
        found += sum_rows(sr.Camera(0.25, gain=gain), sr.Frame(raw)).saturated > 0
    assert found <= 6


def test_the_ties_of_a_symmetric_image_without_noise_are_no_ceiling():
    line = shares(3, pixels=80)
    for record in sr.Image(np.round(1e8 * np.outer(line, line))), sr.Frame([1e6 * line] * 5):
        assert sum_rows(sr.Camera(0.25), record).saturated == 0
