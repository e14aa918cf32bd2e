"""Estimates from images that NumPy draws."""

import dataclasses

import bead
import numpy as np
import pytest
from drawn_records import CENTRES, PIXEL, SIDE, draw, emitters, spot
from plane_optics import AIRY
from scipy import optimize, special

import subrayleigh as sr

CAMERA = sr.Camera(PIXEL, (SIDE, SIDE), background=10.0)
PSFS = {"gaussian": sr.GaussianPSF2D(1.0), "airy": sr.AiryPSF(AIRY)}


def means(setup, theta, angle, x, y, photons):
    points = emitters(theta, angle, np.array([x, y]), setup.source.brightness)
    light = sum(w * spot(setup.psf, 1.0, place) for place, w in points)
    return photons * light + setup.camera.background


def bound(setup, theta, photons):
    """Cramér and Rao's deviation of the size, by differences."""
    at = np.array([theta, 0.4, 0.1, -0.2, photons])
    steps = np.diag(1e-5 * np.maximum(at, 1))
    slopes = [
        (means(setup, *(at + h)) - means(setup, *(at - h))).ravel() / (2 * h.sum()) for h in steps
    ]
    return np.sqrt(np.linalg.inv(slopes / means(setup, *at).ravel() @ np.transpose(slopes))[0, 0])


def trials(setup, theta, draws, seed):
    """Rows of the estimate, whether its interval holds, and the pull of its angle."""
    rng = np.random.default_rng(seed)
    for _ in range(draws):
        records, angle = draw(setup, theta, 2e4, rng)
        fit = sr.estimate(setup, records)
        turn = (fit.angle - angle + np.pi / 2) % np.pi - np.pi / 2
        yield fit.theta, fit.interval[0] <= theta <= fit.interval[1], turn / fit.errors["angle"]


@pytest.mark.parametrize(("psf", "share"), [("gaussian", 0.25), ("airy", 0.5)])
def test_a_resolved_pair_is_measured_at_the_bound(psf, share):
    setup = sr.Setup(sr.PointPair(share), PSFS[psf], CAMERA)
    found, held, pulls = np.transpose(list(trials(setup, 2.0, 400, seed=1)))
    assert np.sqrt(np.mean((found - 2) ** 2)) == pytest.approx(bound(setup, 2.0, 2e4), rel=0.15)
    assert held.mean() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 400)
    assert pulls.std() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("psf", PSFS)
def test_intervals_hold_down_to_a_single_point(psf):
    setup = sr.Setup(psf=PSFS[psf], camera=CAMERA)
    held = [row[1] for i, theta in enumerate([0, 0.2, 0.4]) for row in trials(setup, theta, 120, i)]
    assert np.mean(held) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 360)


@pytest.mark.parametrize("seed", range(8))
def test_the_estimate_is_the_top_that_scipy_finds_from_the_truth(seed):
    rng = np.random.default_rng(seed)
    setup = sr.Setup(sr.PointPair(0.01 * 50 ** rng.random()), list(PSFS.values())[seed % 2], CAMERA)
    truth = [rng.uniform(2, 5), rng.uniform(0, 6), *rng.uniform(-1, 1, 2), 1e5]
    counts = rng.poisson(means(setup, *truth))

    def residuals(at):
        model = means(setup, *at)
        return (np.sign(counts - model) * np.sqrt(2 * special.kl_div(counts, model))).ravel()

    top = optimize.least_squares(residuals, truth, x_scale="jac").x
    fit = sr.estimate(setup, sr.Image(counts, origin=(CENTRES[0],) * 2))
    # The estimate is integrated over the rest, which moves it by a little.
    found = dict(
        zip(["theta", "angle", "x", "y"], [fit.theta, fit.angle, *fit.centroid], strict=True)
    )
    for name, expected in zip(found, top, strict=False):
        assert (
            abs(found[name] - expected % (2 * np.pi) if name == "angle" else found[name] - expected)
            < 0.15 * fit.errors[name]
        )


def test_the_angle_of_a_close_unequal_pair_is_right_or_its_half_turn_is_named():
    setup, rng = sr.Setup(sr.PointPair(0.2), PSFS["gaussian"], CAMERA), np.random.default_rng(2)
    flipped = silent = 0
    for _ in range(100):
        records, angle = draw(setup, 0.4, 1e5, rng)
        fit = sr.estimate(setup, records)
        flipped += (wrong := np.cos(fit.angle - angle) < 0)
        silent += wrong and "mirror image" not in " ".join(fit.warnings)
    assert flipped > 8
    assert silent < 5


def test_two_first_order_modes_cannot_tell_an_angle_from_its_mirror_image():
    setup = sr.Setup(psf=PSFS["gaussian"], sorter=sr.Sorter(sr.Modes.first(3)))
    counts = np.round(1e6 * setup.mode_probabilities(0.3, angle=0.6))
    fit = sr.estimate(setup, sr.ModeCounts(counts, axis=(0, 0)), centroid=(0, 0))
    assert abs(np.cos(fit.angle)) == pytest.approx(np.cos(0.6), abs=0.01)
    assert f"mirror image, {np.pi - fit.angle:.2f}"[:-1] in " ".join(fit.warnings)


def test_a_small_object_in_a_large_image_is_fitted_as_in_its_own_corner():
    setup, rng = sr.Setup(sr.PointPair(0.05), PSFS["gaussian"], CAMERA), np.random.default_rng(3)
    (small,), _ = draw(setup, 4.0, 3e4, rng)
    counts = rng.poisson(10.0, (500, 700))
    counts[400 : 400 + SIDE, 123 : 123 + SIDE] = small.counts
    wide = dataclasses.replace(setup, camera=sr.Camera(PIXEL, counts.shape, background=10.0))
    origin = (CENTRES[0] - 123 * PIXEL, CENTRES[0] - 400 * PIXEL)
    whole, part = sr.estimate(wide, sr.Image(counts, origin=origin)), sr.estimate(setup, small)
    np.testing.assert_allclose(
        [whole.theta, *whole.interval, *whole.centroid],
        [part.theta, *part.interval, *part.centroid],
        atol=0.05 * part.errors["theta"],
    )


@bead.needed
@pytest.mark.parametrize("uncertain", [False, True])
def test_pairs_made_from_a_bead_come_out_within_a_quarter_of_a_pixel(uncertain):
    psf = bead.rough_psf(bead.CAMERA, [bead.part(11), bead.part(12)], uncertain=uncertain)
    setup = sr.Setup(psf=psf, camera=bead.CAMERA)
    for move, true in [((0, 0), 0.13), ((1, 1), 1.29), ((2, 1), 2.11), ((3, 2), 3.48)]:
        fit = sr.estimate(setup, sr.Image([bead.part(11), bead.part(12, *move)]))
        assert fit.robust_interval[0] < true < fit.robust_interval[1]
        assert true < 1 or fit.theta == pytest.approx(true, abs=0.25)


def test_light_where_the_model_has_none_is_a_misfit():
    setup = sr.Setup(psf=PSFS["gaussian"], camera=sr.Camera(1.0, (12, 12)))
    assert "Misfit" in repr(sr.estimate(setup, sr.Image(np.ones((12, 12)))))
    lit = sr.Image(np.pad(np.full((2, 2), 100), 5))
    assert "Misfit" in repr(sr.estimate(setup, lit, centroid=(500, 0)))
