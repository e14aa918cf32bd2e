"""A burst or a few stray counts of a sorter are set aside, and its signal never is."""

import math
import pickle

import numpy as np
import pytest

import subrayleigh as sr

PSFS = {1: sr.GaussianPSF(), 2: sr.GaussianPSF2D(1.0)}


def camera(dimensions, theta=0.2):
    rng = np.random.default_rng(0)
    positions = rng.normal(size=(2000, dimensions))
    positions[:, 0] += theta * rng.choice([-0.5, 0.5], 2000)
    return sr.Photons(positions.squeeze(), duration=0.2)


def binary(leaks, total=5000, **options):
    return [sr.ModeCounts([total - k, k], axis=0, duration=0.1, **options) for k in leaks]


def listed(fit):
    return {i: indices.tolist() for i, indices in fit.outliers.items()}


@pytest.mark.parametrize("drift", [0, 0.05])
@pytest.mark.parametrize("dimensions", [1, 2])
def test_the_fit_with_a_burst_is_that_without_its_record(dimensions, drift):
    setup = sr.Setup(psf=PSFS[dimensions], sorter=sr.Sorter(drift_std=drift))
    records = [camera(dimensions), *binary([12, 15, 9, 200, 14, 11])]
    later = [binary([k], start=start)[0] for k, start in ((14, 0.6), (11, 0.7))]
    fit, clean = sr.estimate(setup, records), sr.estimate(setup, records[:4] + later)
    assert listed(fit) == {4: [0, 1]}
    assert fit.interval == pytest.approx(clean.interval, rel=1e-6)
    assert "1 sorter record was set aside" in fit.warnings[0]
    assert "exposures[4]" in fit.warnings[0]
    assert pickle.loads(pickle.dumps(fit)).theta == fit.theta
    assert sr.estimate(setup, records, outliers="keep").theta > 1.5 * clean.theta


@pytest.mark.parametrize(
    "records",
    [
        binary([10, 12, 300]),
        binary([round(30 * (k + 0.5) ** 2) for k in range(5)]),
        binary([10, 12, 9, 300, 310] * 6),
        binary([10, 12, 9, 11]) + binary([200], total=100_000),
        binary([10, 12, 9, 11]) + binary([12], total=50),
    ],
    ids=["too few to tell", "a drift", "two states", "a flare", "a blink"],
)
def test_a_change_of_the_source_or_the_aim_is_no_burst(records):
    assert sr.estimate(sr.Setup(), [camera(1), *records]).outliers == {}


def test_a_controller_screens_as_estimate_does():
    run = sr.Controller(sr.Setup(), sr.DirectDetection(), 2000)
    run.record(sr.Photons(np.r_[camera(1).positions, 30.0]))
    assert listed(run.estimate()) == {0: [2000]}
    assert run.estimate(outliers="keep").theta > run.estimate().theta + 0.1


def hermite_gauss(theta, photons):
    q = theta**2 / 16
    shares = [math.exp(-q) * q**k / math.factorial(k) for k in range(5)]
    return np.round(photons * np.r_[shares, 1 - sum(shares)])


def test_stray_counts_in_dark_channels_do_not_move_the_size():
    setup, counts = sr.Setup(sorter=sr.Sorter(sr.Modes.first(5))), hermite_gauss(0.1, 1e5)
    record = sr.ModeCounts(counts + np.array([0, 0, 0, 2, 0, 3]), axis=0)
    fit = sr.estimate(setup, record, centroid=0)
    assert listed(fit) == {0: [3, 5]}
    assert fit.theta == pytest.approx(4 * math.sqrt(counts[1] / counts.sum()), rel=1e-3)
    assert "5 counts were set aside" in fit.warnings[0]
    assert "channel 3 of exposures[0] (HG3); channel 5" in fit.warnings[0]
    assert sr.estimate(setup, record, centroid=0, outliers="keep").theta > 1.1 * fit.theta


def test_stray_counts_are_set_aside_in_the_plane():
    setup = sr.Setup(psf=PSFS[2], sorter=sr.Sorter(sr.Modes.first(6)))
    fit, clean = (
        sr.estimate(setup, [camera(2), sr.ModeCounts([20_000, 50, 0, 0, 0, 0, k], axis=0)])
        for k in (4, 0)
    )
    assert listed(fit) == {1: [6]}
    assert fit.theta == clean.theta


def test_crosstalk_that_was_not_stated_stays_a_misfit():
    setup = sr.Setup(sorter=sr.Sorter(sr.Modes.first(5)))
    fit = sr.estimate(setup, sr.ModeCounts(hermite_gauss(0.1, 1e5) + 6, axis=0), centroid=0)
    assert fit.outliers == {}
    assert fit.warnings[0].startswith("Misfit")


def test_the_few_counts_of_a_faint_distant_companion_are_kept():
    setup = sr.Setup(sr.PointPair(1e-4), sorter=sr.Sorter(sr.Modes.first(8)))
    record = sr.ModeCounts([50_000, 0, 0, 1, 1, 2, 0, 1, 0], axis=0)
    fit = sr.estimate(setup, [camera(1, theta=0), record])
    assert fit.outliers == {}
    assert fit.theta == pytest.approx(2 * math.sqrt(24 / 5), abs=0.2)
