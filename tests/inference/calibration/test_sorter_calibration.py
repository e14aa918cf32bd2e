"""`fit_sorter` against a converter in plain NumPy, and the intervals that follow from it."""

import pickle
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy_converter import SIX, Converter, cross, hermite_gauss
from sorter_cases import STAR, converter_draws

import subrayleigh as sr


def fitted(device, places=STAR, photons=1e9, **options):
    return sr.fit_sorter(device.nominal(), device.scan(places, photons), **options)


@pytest.mark.parametrize("photodiodes", [False, True])
def test_every_fitted_number_lies_within_its_errors_of_the_truth(photodiodes):
    device = Converter(np.random.default_rng(1), photodiodes, centre=(0.1, -0.2))
    sorter = fitted(device, photons=1e9 * len(STAR))
    errors, true = sorter.calibration.errors, device.efficiency[:, None] * device.crosstalk
    found = np.array(sorter.efficiency)[:, None] * sorter.crosstalk
    scores = [
        np.log(sorter.basis.sigma / device.waist) / errors["waist"],
        (sorter.rotation - device.turn) / errors["rotation"],
        *np.subtract(sorter.centre, device.centre) / errors["centre"],
        *(sorter.dark_counts - device.dark) / errors["dark_counts"],
        *(found - true * found[0, 0] / true[0, 0]).flat[1:] / errors["transfer"].flat[1:],
    ]
    assert np.abs(scores).max() < 4
    assert 0.6 < np.std(scores) < 1.4
    assert (sorter.calibration.warnings, max(sorter.efficiency)) == ((), 1)


def test_a_known_source_gives_absolute_efficiencies():
    device = Converter(np.random.default_rng(2))
    sorter = sr.fit_sorter(device.nominal(), device.scan(STAR, 1e9), photons=1e9 / len(STAR))
    np.testing.assert_allclose(sorter.efficiency, device.efficiency, rtol=0.01)
    np.testing.assert_allclose(
        np.array(sorter.crosstalk)[:, :3], device.crosstalk[:, :3], atol=2e-3
    )


def test_a_centred_cross_admits_what_it_cannot_see():
    sorter = fitted(Converter(np.random.default_rng(3)), cross())
    mirror, unseen = sorter.calibration.warnings
    assert ("mirror image" in mirror, "efficiency of HG11" in unseen) == (True, True)
    turns = sorted([sorter.rotation, sorter.rotation + sorter.calibration.mirror])
    np.testing.assert_allclose(turns, [-0.07, 0.07], atol=0.03)


def test_a_sorter_that_keeps_all_light_needs_a_dark_record():
    true = sr.Setup(sorter=sr.Sorter(sr.Modes.first(2), crosstalk=0.01, dark_counts=50))
    bench = sr.VirtualBench(true, 0.0, 1e7, seed=1)
    scan = [bench.expose(sr.Step("sorter", 1.0, axis=x)) for x in np.linspace(-3, 3, 21)]
    assert "source blocked" in sr.fit_sorter(true, scan).calibration.warnings[0]
    known = sr.fit_sorter(true, scan, dark=sr.ModeCounts([500] * 3, axis=0, duration=10))
    assert known.calibration.warnings == ()
    np.testing.assert_allclose(known.calibration.errors["dark_counts"], 501**0.5 / 10, rtol=0.01)


def test_a_line_with_errors_in_its_moves_calibrates_the_modes_along_it():
    rng = np.random.default_rng(4)
    device, places = Converter(rng), np.c_[np.sort(rng.uniform(-3, 3, 60)), np.zeros(60)]
    scan = device.scan(places + rng.normal(0, 0.01, places.shape), 1e8)
    scan = [replace(one, axis=-place) for one, place in zip(scan, places, strict=True)]
    dark = sr.ModeCounts(device.read(device.dark), axis=0)
    nominal = replace(device.nominal(), sorter=sr.Sorter(SIX, move_std=0.01))
    setup = replace(nominal, sorter=replace(sr.fit_sorter(nominal, scan, dark=dark), move_std=0))
    assert setup.sorter.calibration.p_value > 0.01
    low, high = sr.estimate(setup, device.measure(0.6, 0, 1e7), centroid=(0, 0), angle=0).interval
    assert 0.55 < low < 0.6 < high < 0.65


def test_a_source_that_flickers_is_noticed():
    device = Converter(np.random.default_rng(5), centre=(0.1, 0.1))
    flux = 1e7 * device.rng.normal(1, 0.02, (len(STAR), 1))
    rows = device.read(device.means(STAR, flux))
    scan = [sr.ModeCounts(row, axis=-place) for row, place in zip(rows, STAR, strict=True)]
    sorter = sr.fit_sorter(device.nominal(), scan)
    assert "not steady" in sorter.calibration.warnings[0]
    assert abs(np.log(sorter.basis.sigma / 1.07)) < 4 * sorter.calibration.errors["waist"] < 0.05


def test_a_wrong_model_is_warned_of_and_widens_the_errors():
    device = Converter(np.random.default_rng(6))
    scan, right = device.scan(STAR * [1.0, 1.1], 1e9), fitted(device).calibration
    scan = [replace(one, axis=-place) for one, place in zip(scan, STAR, strict=True)]
    with pytest.warns(RuntimeWarning, match="Misfit.*most of all in HG"):
        wrong = sr.fit_sorter(device.nominal(), scan).calibration
    assert wrong.errors["waist"] > 5 * right.errors["waist"]


@pytest.mark.parametrize("kind", ["slit", "airy", "fields"])
def test_other_psfs_and_measured_fields_are_calibrated_too(kind):
    def setup(waist, **faults):
        if kind == "fields":
            x = np.linspace(-12, 12, 97)
            modes = sr.Modes.from_fields([hermite_gauss(n, x, waist) for n in range(3)], 0.25)
            return sr.Setup(sorter=sr.Sorter(modes, **faults))
        form = sr.SincPSF if kind == "slit" else sr.AiryPSF
        sorter = sr.Sorter(sr.Modes.first(3), basis=form(4 * waist), **faults)
        return sr.Setup(psf=form(4.0), sorter=sorter)

    true = setup(1.06, crosstalk=0.01, dark_counts=50)
    places = STAR[::2] if kind == "airy" else np.linspace(-3, 3, 31)
    bench = sr.VirtualBench(true, 0.0, 1e7, seed=7)
    scan = [bench.expose(sr.Step("sorter", 1.0, axis=place)) for place in places]
    dark = sr.ModeCounts([50] * true.sorter.modes.channels, axis=0)
    found = replace(true, sorter=sr.fit_sorter(setup(1.0), scan, dark=dark))
    assert found.sorter.calibration.p_value > 1e-3
    np.testing.assert_allclose(found.mode_probabilities(1), true.mode_probabilities(1), atol=2e-3)


def test_the_calibration_enters_plans_simulations_and_pickles():
    device = Converter(np.random.default_rng(8))
    setup = replace(device.nominal(), sorter=fitted(device, photons=1e6))
    assert pickle.loads(pickle.dumps(setup)) == setup
    exact = replace(setup, sorter=replace(setup.sorter, calibration=None))
    point = sr.AlignedSorter(), 0.3, 1e7
    planned, ideal = (sr.error_budget(one, *point, angle=0.4) for one in (setup, exact))
    assert planned.shares["calibration"] > 0.9
    assert planned.error > 3 * ideal.error
    trials = sr.simulate(setup, *point, angle=0.4, trials=30, seed=1, threads=1)
    assert np.sqrt(trials.mse) == pytest.approx(planned.error, rel=0.4)


def test_the_plot_has_a_column_for_each_arm_and_names_the_channels():
    figure = fitted(Converter(np.random.default_rng(9)), cross()).calibration.plot()
    assert len(figure.axes) == 4
    assert [text.get_text() for text in figure.legends[0].texts][:3] == ["HG00", "HG10", "HG01"]
    plt.close(figure)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda scan: scan[20:21] * 30, "5 or more different axes"),
        (lambda scan: [replace(r, axis=np.multiply(r.axis, 1e3)) for r in scan], "one unit"),
        (lambda scan: [replace(r, counts=r.counts[:5]) for r in scan], "6 channels.*HG00, HG10"),
        (lambda scan: [replace(r, counts=0 * r.counts) for r in scan], "some light"),
        (lambda scan: [replace(r, counts=np.full(6, 50)) for r in scan], "cannot fix the sorter"),
    ],
)
def test_a_scan_that_cannot_fix_the_sorter_is_refused(change, message):
    device = Converter(np.random.default_rng(10))
    with pytest.raises(ValueError, match=message):
        sr.fit_sorter(device.nominal(), change(device.scan(cross(), 1e7)))


@pytest.mark.slow
@pytest.mark.parametrize(("photodiodes", "photons"), [(False, 1e9), (True, 1e5)])
def test_intervals_cover_when_the_calibration_is_as_noisy_as_the_measurement(photodiodes, photons):
    rng = np.random.default_rng(11)
    draws = np.array([converter_draws(rng, photodiodes, photons, 1, cross()) for _ in range(25)])
    # Three standard errors below 95%.
    assert draws[..., 0].mean() > 0.88
