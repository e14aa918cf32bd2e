"""What holds for every instrument, checked on random ones."""

import numpy as np
import numpy_optics as optics
import pytest
from numpy.testing import assert_allclose
from random_instruments import RECEIVERS, instrument, pick

import subrayleigh as sr


def scanned(setup):
    return not setup.sorter.modes.coefficients


def sizes(rng, unit, count):
    return unit * 10 ** rng.uniform(-3, 0.8, count)


@pytest.mark.parametrize("seed", range(100))
def test_probabilities_add_up_and_no_information_exceeds_the_quantum_one(seed):
    setup, unit, rng = instrument(seed)
    theta, offsets = sizes(rng, unit, 3), unit * np.array([[0], [0.01], [rng.normal()], [-9]])
    shares = setup.mode_probabilities(np.r_[0, theta], offsets)
    assert (shares >= 0).all()
    assert (shares.sum(axis=-1) <= 1 + 1e-6).all()
    if setup.sorter.modes.remainder:
        assert_allclose(shares.sum(axis=-1), 1, atol=1e-12)

    x = np.linspace(-30, 30, 1201) * unit
    places, weights = optics.emitters(setup.source)
    inside = np.diff(optics.light_below(setup.psf, x[[0, -1], None] - theta[0] * places) @ weights)
    density = setup.image_density(x, theta[0])
    assert (density >= 0).all()
    assert density.sum() * 0.05 * unit == pytest.approx(inside[0], abs=1e-4)

    found = sr.fisher_information(
        setup, theta, misalignment=offsets, photons=10 ** rng.uniform(2, 8)
    )
    assert (found.direct >= 0).all()
    assert (found.sorter >= 0).all()
    assert (found.direct <= setup.camera.efficiency * found.quantum * (1 + 1e-6)).all()
    # A scan is a measurement: its noise can add a little.
    slack = 0.02 if scanned(setup) else 1e-6
    assert (found.sorter <= setup.sorter.efficiency * found.quantum * (1 + slack)).all()


@pytest.mark.parametrize("seed", range(100, 160))
def test_every_instrument_has_a_plan(seed):
    setup, unit, rng = instrument(seed)
    theta, photons = np.r_[0, sizes(rng, unit, 2)], 10 ** rng.uniform(1, 8)
    alpha = sr.optimal_alpha(setup, theta, photons)
    assert ((alpha > 0) & (alpha <= 1)).all()
    assert (sr.predicted_mse(setup, theta, photons, alpha) >= 0).all()
    assert (sr.sorter_mse(setup, theta, photons, misalignment_std=0.02 * unit) >= 0).all()
    receiver = pick(rng, *RECEIVERS)
    best = sr.fisher_information(setup, theta[1], photons=photons).quantum
    needed = sr.photons_needed(setup, receiver, theta[1], 0.1 * theta[1])
    assert needed * best * (0.1 * theta[1]) ** 2 >= 0.98
    assert sr.smallest_size(setup, receiver, photons) > 0


def receiver_for(setup, seed):
    receiver = RECEIVERS[seed % len(RECEIVERS)]
    lone = setup.sorter.modes.channels == 1 and isinstance(receiver, sr.AlignedSorter)
    return sr.TwoStage() if lone else receiver


#: Faint emitters that lie, or could lie, off the sensor.
HARD = [1120, 1126]


@pytest.mark.parametrize("seed", [*range(200, 280), *HARD])
def test_every_instrument_is_simulated_run_and_analysed(seed):
    setup, unit, rng = instrument(seed)
    receiver, photons = receiver_for(setup, seed), 10 ** rng.uniform(3.5, 6)
    theta = pick(rng, 0.0, *sizes(rng, unit, 4))
    centroid = 0.0 if isinstance(receiver, sr.AlignedSorter) else rng.uniform(-1, 1) * unit
    method = pick(rng, "ml", "ml", "posterior_mean")

    options = {"centroid": centroid, "seed": seed}
    trials = sr.simulate(setup, receiver, theta, photons, trials=3, method=method, **options)
    assert np.isfinite([trials.estimates, trials.centroids, trials.alpha]).all()
    assert ((trials.alpha >= 0) & (trials.alpha <= 1 + 1e-12)).all()

    bench = sr.VirtualBench(setup, theta, photons, **options)
    run = sr.Controller(setup, receiver, photons)
    for step in run:
        run.record(bench.expose(step))
    assert sum(record.duration for record in run.exposures) == pytest.approx(1)
    fit = run.estimate(level=1 - 1e-6)
    assert np.isfinite([fit.theta, fit.centroid, fit.p_value, *fit.interval]).all()
    assert fit.interval[0] <= min(theta, fit.theta)
    assert fit.interval[1] >= max(theta, fit.theta)
    assert all(test.p_value > 1e-6 for test in fit.goodness.values())
    assert "nan" not in repr(fit)

    known = 0.0 if isinstance(receiver, sr.AlignedSorter) else None
    others = np.r_[fit.theta, theta, 0, sizes(rng, unit, 3)]
    heights = sr.log_likelihood(setup, run.exposures, others, centroid=known)
    assert not np.isnan(heights).any()
    assert heights[0] >= heights.max() - 0.01


@pytest.mark.filterwarnings("ignore:.*saw no photon")
@pytest.mark.parametrize("seed", range(300, 330))
def test_a_handful_of_photons_gives_an_estimate_or_a_counted_failure(seed):
    setup, unit, rng = instrument(seed)
    theta, photons = sizes(rng, unit, 1)[0], 10 ** rng.uniform(-0.5, 1.5)
    trials = sr.simulate(setup, receiver_for(setup, seed), theta, photons, trials=3, seed=seed)
    assert np.isfinite(trials.estimates).sum() == 3 - trials.failed
    assert np.isfinite(trials.alpha).all()
    if setup.camera.background > 5 and trials.alpha.min() > 0.1:
        assert trials.failed == 0


EXTREMES = {
    "one pixel holds all": sr.Setup(camera=sr.Camera(100, 3)),
    "no aim": sr.Setup(sorter=sr.Sorter(pointing_std=10)),
    "swapped channels": sr.Setup(sorter=sr.Sorter(crosstalk=1)),
    "drowned": sr.Setup(
        camera=sr.Camera(0.5, 30, background=1e14), sorter=sr.Sorter(dark_counts=1e14)
    ),
    "blind": sr.Setup(camera=sr.Camera(efficiency=1e-12), sorter=sr.Sorter(efficiency=1e-12)),
    "faint companion": sr.Setup(sr.PointPair(1e-9), sorter=sr.Sorter(sr.Modes.first(2))),
    "most modes": sr.Setup(sorter=sr.Sorter(sr.Modes.first(64))),
}


@pytest.mark.parametrize("setup", EXTREMES.values(), ids=EXTREMES)
def test_an_instrument_at_the_limits_has_a_plan(setup):
    assert np.isfinite(list(vars(sr.fisher_information(setup, 0.5, photons=1e5)).values())).all()
    assert 0 < sr.optimal_alpha(setup, 0.5, 1e5) <= 1
    assert sr.predicted_mse(setup, 0.5, 1e5, 0.5) > 0
