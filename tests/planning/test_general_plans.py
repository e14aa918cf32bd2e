"""Plans in the plane, and for instruments with uncertain values, noisy counters and a drift."""

import dataclasses

import numpy as np
import pytest
import random_instruments
from numpy.testing import assert_allclose
from plane_optics import AIRY, binned, gaussian_field

import subrayleigh as sr
from subrayleigh import Camera, Modes, Setup, Sorter, Uncertain

PLANE = sr.GaussianPSF2D(1.0)


def variance_of_size(means, point, priors, variance):
    """The Cramér–Rao bound on the first parameter, from central differences of the `means`."""
    point = np.array(point, dtype=float)
    steps = 1e-5 * np.eye(point.size)
    slopes = np.array([(means(*point + h) - means(*point - h)).ravel() / 2e-5 for h in steps])
    matrix = slopes / variance(means(*point)).ravel() @ slopes.T + np.diag(priors)
    return np.linalg.inv(matrix)[0, 0]


@pytest.mark.parametrize("seed", range(25))
def test_the_general_plan_matches_the_plain_one_where_both_hold(seed):
    setup, unit, rng = random_instruments.instrument(seed)
    # A drift far too small to matter takes the general route.
    general = dataclasses.replace(
        setup, sorter=dataclasses.replace(setup.sorter, drift_std=1e-9 * unit)
    )
    theta, photons = unit * rng.uniform(0.1, 2), 10 ** rng.uniform(4, 7)
    plan = sr.TwoStage(rng.uniform(0.1, 0.9))._plan()
    plain, other = (
        plan.information(item._instrument, theta / item._scale, photons, 0.0)
        for item in (setup, general)
    )
    assert other == pytest.approx(plain, rel=2e-3)


@pytest.mark.parametrize("angle", [0.0, 0.7, 2.0])
def test_a_noisy_cameras_plan_in_the_plane_is_the_bound_with_every_unknown_fitted(angle):
    noise = np.random.default_rng(1).uniform(0.5, 4, (15, 18))
    camera = Camera(0.8, (15, 18), background=Uncertain(6, 0.5), read_noise=noise, excess_noise=1.4)
    setup = Setup(sr.PointPair(Uncertain(0.2, 0.002)), sr.GaussianPSF2D((1.0, 1.3)), camera)
    xs, ys = 0.8 * (np.arange(18) - 8.5), 0.8 * (np.arange(15) - 7)

    def means(theta, turn, b, x0, y0, flux, background):
        def density(x, y):
            dx, dy = theta * np.cos(turn), theta * np.sin(turn)
            return sum(
                w * gaussian_field(x - x0 - u * dx, y - y0 - u * dy, 1.0, 1.3) ** 2
                for w, u in [(b, 1 - b), (1 - b, -b)]
            )

        return 1e5 * flux * binned(density, xs, ys, 0.8, order=5) + background

    bound = variance_of_size(
        means,
        [1.5, angle, 0.2, 0, 0, 1, 6],
        [0, 0, 0.002**-2, 0, 0, 0, 0.5**-2],
        lambda mean: 1.4**2 * mean + noise**2,
    )
    assert sr.predicted_mse(setup, 1.5, 1e5, 1, angle=angle) == pytest.approx(bound, rel=3e-3)


@pytest.mark.parametrize("dimensions", [1, 2])
@pytest.mark.parametrize(
    ("width", "sorter", "added"),
    [
        (Uncertain(1, 0.01), {}, lambda leak: (0.02 * leak) ** 2),
        (1, {"crosstalk": Uncertain(1e-5, 2e-6)}, lambda leak: 1e-5 / 1e8 + 2e-6**2),
        (1, {"dark_counts": Uncertain(1e3, 300)}, lambda leak: (1e3 + 300**2) / 1e16),
        (1, {"dead_time": 5e-5}, lambda leak: 2 * leak**2 * 5e-5),
    ],
    ids=["width", "crosstalk", "dark counts", "dead time"],
)
def test_each_nuisance_parameter_adds_its_own_variance_to_a_small_leak(
    dimensions, width, sorter, added
):
    psf = (sr.GaussianPSF, sr.GaussianPSF2D)[dimensions - 1](width)
    theta = 0.05
    leak = theta**2 / 16
    expected = (leak / 1e8 + added(leak)) * (8 / theta) ** 2
    found = sr.sorter_mse(Setup(psf=psf, sorter=Sorter(**sorter)), theta, 1e8, misalignment_std=0)
    assert found == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize("dimensions", [1, 2])
def test_each_axis_of_the_aim_leaks_and_a_drift_counts_as_a_third_of_its_variance(dimensions):
    psf = (sr.GaussianPSF, sr.GaussianPSF2D)[dimensions - 1](1.0)
    setup, theta, aim = (
        Setup(psf=psf, sorter=Sorter(drift_std=0.003)),
        0.05,
        0.002**2 + 0.003**2 / 3,
    )
    leak = theta**2 / 16 + dimensions * aim / 4
    expected = (leak / 1e8 + dimensions * 2 * (aim / 4) ** 2) * (8 / theta) ** 2
    found = sr.sorter_mse(setup, theta, 1e8, misalignment_std=0.002)
    assert found == pytest.approx(expected, rel=3e-3)


def test_camera_and_sorter_together_calibrate_a_width_that_neither_can_alone():
    setup = Setup(psf=sr.GaussianPSF(Uncertain(1, 0.05)))
    x = np.linspace(-9, 9, 361)

    def means(theta, width):
        image = sum(np.exp(-(((x - u * theta) / width) ** 2) / 2) for u in (0.5, -0.5))
        kept = np.exp(-((theta / width) ** 2) / 16)
        return 5e5 * np.r_[image / image.sum(), kept, 1 - kept]

    bound = variance_of_size(means, [1, 1], [0, 0.05**-2], lambda mean: mean)
    assert sr.predicted_mse(setup, 1.0, 1e6, 0.5) == pytest.approx(bound, rel=5e-3)
    alone = sr.predicted_mse(setup, 1.0, 1e6, 1), sr.sorter_mse(setup, 1.0, 1e6, misalignment_std=0)
    assert min(alone) > 20 * bound


def test_a_small_disk_shows_its_size_in_the_mean_squared_radius():
    # That has the variance 4 / N, and grows as theta^2 / 8. The bins cost 1%.
    found = sr.predicted_mse(Setup(sr.UniformDisk(), PLANE), 0.1, 1e10, 1)
    assert found == pytest.approx(1.01 * 4 / 1e10 * 64 / (4 * 0.1**2), rel=5e-3)


@pytest.mark.parametrize("psf", [PLANE, sr.AiryPSF(AIRY)], ids=["Gaussian", "Airy"])
def test_the_best_split_in_the_plane_is_least_and_a_round_instrument_has_no_best_angle(psf):
    setup = Setup(psf=psf)
    alpha = sr.optimal_alpha(setup, 0.3, 1e5, angle=[0.0, 0.5, 2.0])
    assert_allclose(alpha, alpha[0], rtol=0.02)
    errors = sr.predicted_mse(setup, 0.3, 1e5, alpha[0] * np.array([1, 0.7, 1.4]))
    assert errors.argmin() == 0
    assert 4e-5 < errors[0] < 1.3 * 4e-5


def test_the_designers_answers_take_the_angle():
    setup = Setup(psf=sr.GaussianPSF2D((1.0, 2.0)), sorter=Sorter(Modes.first(3)))
    angles, told = np.array([0, np.pi / 2]), sr.AlignedSorter()
    assert_allclose(sr.smallest_size(setup, told, 1e8, angle=angles), [2e-4, 4e-4], rtol=1e-3)
    assert_allclose(sr.photons_needed(setup, told, 0.02, 1e-3, angle=angles), [4e6, 16e6], 1e-3)
    with pytest.raises(ValueError, match="angle must be 0"):
        sr.optimal_alpha(Setup(), 0.1, 1e5, angle=1.0)


def test_a_sweeps_bounds_allow_for_an_uncertain_width():
    setup, theta = Setup(psf=sr.GaussianPSF(Uncertain(1, 0.01))), np.array([0.05, 0.1])
    photons = np.array([1e4, 1e6])
    result = sr.sweep(setup, sr.DirectDetection(), theta, photons, trials=2, seed=1)
    theta = theta[:, None]
    # The image's variance is width^2 + theta^2 / 4, and the leak is (theta / 4 width)^2.
    assert_allclose(result.direct_bound[0, 0], (8 / photons + 16 * 0.01**2) / theta**2, rtol=0.02)
    assert_allclose(result.sorter_bound[0, 0], 4 / photons + (0.01 * theta) ** 2, rtol=0.01)


def test_the_error_budget_divides_independent_causes_as_they_add():
    sorter = Sorter(pointing_std=0.003, dark_counts=Uncertain(500, 300))
    setup = Setup(psf=sr.GaussianPSF(Uncertain(2.0, 0.04)), sorter=sorter)
    budget = sr.error_budget(setup, sr.AlignedSorter(), 0.1, 1e7)
    leak, stray = 0.05**2 / 16, 0.0015**2 / 4
    # The width stretches the stray light too, and the two causes share that part evenly.
    both = 0.04**2 * stray * (2 * leak + stray)
    parts = {
        "photon noise": (leak + 500 / 1e7) / 1e7,
        "width": (0.04 * leak) ** 2 + both / 2,
        "dark_counts": (300 / 1e7) ** 2,
        "pointing": stray / 1e7 + 2 * stray**2 + both / 2,
    }
    total = sum(parts.values())
    assert budget.error == pytest.approx(2 * total**0.5 * 8 / 0.05, rel=2e-3)
    assert budget.shares == pytest.approx({k: part / total for k, part in parts.items()}, rel=0.01)
    assert "dark_counts" in repr(budget)


@pytest.mark.parametrize(
    "receiver", [sr.DirectDetection(), sr.TwoStage(), sr.AdaptiveTwoStage(), sr.SelfAligning()]
)
def test_the_error_budget_has_every_cause_and_the_error_of_the_other_plans(receiver):
    setup = Setup(
        sr.PointPair(Uncertain(0.3, 0.01)),
        sr.GaussianPSF2D(Uncertain(1, 0.01)),
        Camera(1.0, (12, 12), background=Uncertain(20, 2)),
        Sorter(Modes.first(3), 0.05, Uncertain(1e-3, 2e-4), Uncertain(9, 3), drift_std=0.03),
    )
    budget = sr.error_budget(setup, receiver, 0.6, 1e5, angle=1.0)
    assert len(budget.shares) == 8
    assert min(budget.shares.values()) >= 0
    assert sum(budget.shares.values()) == pytest.approx(1)
    needed = sr.photons_needed(setup, receiver, 0.6, budget.error, angle=1.0)
    assert needed == pytest.approx(1e5, rel=0.05)


def test_a_receiver_that_learns_nothing_has_no_error_budget():
    with pytest.raises(ValueError, match="learns nothing"):
        sr.error_budget(Setup(sorter=Sorter(crosstalk=0.5)), sr.AlignedSorter(), 0.3, 1e5)
    with pytest.raises(ValueError, match="theta"):
        sr.error_budget(Setup(), sr.TwoStage(), 0.0, 1e5)
