"""Every block's Jacobian against finite differences."""

import dataclasses

import numpy as np
import pytest
from plane_optics import AIRY
from random_nuisances import real_instrument
from sorter_cases import binary_response

import subrayleigh as sr
from subrayleigh import _core


def random_point(setup, rng):
    """Values for all parameters, away from their priors' means, and the unknown ones' steps."""
    at, steps = [], {}
    for k, (name, mean, deviation, _) in enumerate(_core.parameter_table(setup._instrument)):
        spread = min(deviation, 0.3)
        at.append(mean + spread * rng.uniform(0.1, 0.6))
        if name == "theta":
            at[-1] = spread = 10 ** rng.uniform(-1.5, 1)
        if deviation and name not in ("photons", "background"):
            steps[k] = name, 1e-4 * spread
        elif deviation:
            steps[k] = None
    return np.array(at), steps


def assert_jacobian_holds(setup, rng):
    at, steps = random_point(setup, rng)
    rows, columns = (1, 40) if setup._dimensions == 1 else (9, 11)
    timing = rng.uniform(0, 0.5, 2)

    def table(values):
        return np.array(_core.jacobian(setup._instrument, values, rows, columns, *timing))

    whole = table(at)
    for row, (k, case) in zip(whole, steps.items(), strict=True):
        if case is None:
            continue
        name, step = case
        move = step * np.eye(at.size)[k]
        expected = (table(at + move)[0] - table(at - move)[0]) / (2 * step)
        for part in (slice(rows * columns), slice(rows * columns, None)):
            # Rounding limits a difference to about 1e-15 of the means.
            tolerance = 2e-5 * abs(expected[part]).max() + 1e-14 * whole[0][part].max() / step
            assert row[part] == pytest.approx(expected[part], abs=tolerance), name


def draw(seed):
    setup, _, rng = real_instrument(seed, 1e5)
    if seed % 5 == 0:
        sorter = dataclasses.replace(setup.sorter, dark_counts=sr.Uncertain(30.0, 10.0))
        setup = dataclasses.replace(setup, source=sr.PointPair("fit"), sorter=sorter)
    return setup, rng


@pytest.mark.parametrize("seed", range(100))
def test_the_jacobian_is_that_of_the_means(seed):
    assert_jacobian_holds(*draw(seed))


def test_the_draws_reach_every_block_in_both_dimensions():
    for first in (0, 1):
        setups = [draw(seed)[0] for seed in range(first, 100, 2)]
        tables = (_core.parameter_table(setup._instrument) for setup in setups)
        unknown = {row[0] for table in tables for row in table if row[2]}
        assert unknown >= {
            "brightness",
            "width",
            "pointing_x",
            "drift_x",
            "crosstalk",
            "dark_counts",
        }


@pytest.mark.parametrize("kind", ["calibration", "placement", "scan", "plane scan"])
def test_the_errors_of_a_sorter_s_response_have_their_jacobian(kind):
    rng, width = np.random.default_rng(5), sr.Uncertain(1.0, 0.03)
    psf = sr.GaussianPSF(width) if kind == "scan" else sr.GaussianPSF2D(width)
    sorter = sr.Sorter(sr.Modes.first(2), crosstalk=0.02, basis=sr.GaussianPSF2D(1.1), rotation=0.2)
    if kind == "calibration":
        factor = rng.normal(0, 0.003, (17, 17))
        errors = sr.SorterCalibration(factor @ factor.T, mirror=-0.4)
        sorter = dataclasses.replace(sorter, calibration=errors, centre=(0.1, 0.2), dark_counts=1)
    elif kind == "placement":
        basis, turn = sr.GaussianPSF2D(sr.Uncertain(1.1, 0.05)), sr.Uncertain(0.2, 0.1)
        sorter = dataclasses.replace(sorter, basis=basis, rotation=turn)
    else:
        places = rng.uniform(-4, 4, (150, psf._dimensions))
        counts = rng.poisson(1e3 * binary_response(places))
        sorter = sr.Sorter(sr.Modes.from_scan(places.squeeze(), counts), crosstalk=0.02)
    assert_jacobian_holds(sr.Setup(psf=psf, sorter=sorter), rng)


def test_the_covariance_of_many_unknowns_is_that_of_the_jacobian():
    """With so many, the core multiplies the columns in tiles."""
    terms = {j: sr.Uncertain(0.1 * np.cos(j), 0.05) for j in range(4, 18)}
    camera = sr.Camera(0.9, (19, 19), background=3.0)
    setup = sr.Setup(sr.PointPair(0.3), sr.AiryPSF(AIRY, aberrations=terms), camera)
    table = _core.parameter_table(setup._instrument)
    truth = {"theta": 2.0**2, "angle": 0.7}
    at = [truth.get(name, mean) for name, mean, *_ in table]
    light, *slopes = np.array(_core.jacobian(setup._instrument, at, 19, 19, 0, 1))[:, : 19**2]
    means, jacobian = 1e6 * light + 3, np.array([light, *(1e6 * np.array(slopes))])
    priors = [deviation**-2 for _, _, deviation, _ in table if deviation]
    expected = np.linalg.inv(jacobian / means @ jacobian.T + np.diag(priors))
    fit = sr.estimate(setup, sr.Image(means.reshape(19, 19)))
    found = list(fit.errors.values())[-len(terms) :]
    assert found == pytest.approx(np.sqrt(np.diag(expected))[-len(terms) :], rel=0.01)
