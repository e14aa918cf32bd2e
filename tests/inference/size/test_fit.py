"""What `estimate` returns: its numbers, its warnings and how it shows itself."""

import json
import pickle
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import optimize, stats

import subrayleigh as sr

IDEAL = sr.Setup()
EDGES = 0.25 * (np.arange(82) - 40.5)
POINT = sr.Photons(stats.norm.ppf((np.arange(1000) + 0.5) / 1000))


def image(theta, centroid=0.0, sigma=1.0):
    return sum(np.diff(stats.norm.cdf(EDGES, centroid + s * theta / 2, sigma)) for s in (-1, 1)) / 2


def frame(mean, seed=1):
    return sr.Frame(np.random.default_rng(seed).poisson(mean), origin=-10)


def pixels(sigma=1.0, **camera):
    return sr.Setup(psf=sr.GaussianPSF(sigma), camera=sr.Camera(0.25, 81, **camera))


def two_devices(**options):
    records = [frame(1e4 * image(0.8)), sr.ModeCounts([9608, 392], axis=0)]
    return sr.estimate(pixels(), records, **options)


@pytest.fixture
def pyplot():
    module = pytest.importorskip("matplotlib.pyplot")
    yield module
    module.close("all")


def test_a_fitted_background_gives_the_profile_likelihood_of_a_plain_fit():
    record = frame(2e4 * image(1.5, 0.7) + 40)

    def best(theta):
        def loss(point):
            mean = 2e4 * point[0] * image(theta, point[1]) + 40 * point[2]
            return -stats.poisson.logpmf(record.counts, mean).sum()

        return optimize.minimize(loss, [1, 0.7, 1], method="Nelder-Mead", tol=1e-5)

    fit = sr.estimate(pixels(background="fit"), record)
    top = optimize.minimize_scalar(lambda theta: best(theta).fun, (1.4, 1.6), tol=1e-4)
    assert fit.theta == pytest.approx(top.x, abs=0.01 * np.ptp(fit.interval))
    assert fit.centroid == pytest.approx(best(top.x).x[1], abs=2e-4)
    for end in fit.interval:
        assert 2 * (best(end).fun - top.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.05)
    assert fit.warnings == ()


@pytest.mark.parametrize("background", [0.0, 0.05, 30.0])
def test_a_fitted_background_leaves_the_size_unbiased(background):
    true, told = pixels(background=background), pixels(background="fit")
    trials = sr.simulate(true, sr.DirectDetection(), 1.5, 1e4, trials=400, seed=1, assumed=told)
    assert abs(trials.bias) < 4 * np.sqrt(trials.mse / 400)


def test_the_p_value_is_the_tail_of_the_likelihood_ratio_against_one_point():
    record = frame(1e4 * image(0.45))

    def loss(point):
        return -record.counts @ np.log(image(*point) + 1e-300)

    pair = optimize.minimize(loss, [0.45, 0], method="Nelder-Mead", tol=1e-6).fun
    single = optimize.minimize_scalar(lambda place: loss([0, place]), (-0.1, 0.1)).fun
    expected = stats.chi2.sf(2 * (single - pair), 1)
    assert sr.estimate(pixels(), record).p_value == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("error", [-0.01, 0.005])
def test_an_error_in_the_psf_width_moves_a_small_size_as_the_manual_says(error):
    exact = sr.Frame(1e6 * image(0.4), origin=-10)
    expected = np.sqrt(0.4**2 + 4 * (1 - (1 + error) ** 2))
    assert sr.estimate(pixels(1 + error), exact).theta == pytest.approx(expected, rel=0.01)
    leak = 1e6 * -np.expm1(-(0.4**2) / 16)
    counts = sr.ModeCounts([1e6 - leak, leak], axis=0)
    sorted_size = sr.estimate(pixels(1 + error), counts, centroid=0).theta
    assert sorted_size == pytest.approx(0.4 * (1 + error), rel=1e-3)


@pytest.mark.parametrize(
    ("setup", "records", "message"),
    [
        (pixels(), [frame(1e5 * image(1) + 9)], "Misfit.*camera"),
        (pixels(1.2), [frame(1e5 * image(0.5))], "Misfit.*camera"),
        (IDEAL, [POINT, sr.ModeCounts([10, 1000], axis=0)], "Misfit.*sorter"),
        (IDEAL, [sr.Photons(1e-3 * POINT.positions)], "Misfit.*one unit"),
        (IDEAL, [POINT], "boundary, at theta = 0"),
        (IDEAL, [sr.Photons(np.r_[POINT.positions - 129, POINT.positions + 129])], "largest size"),
        (IDEAL, [sr.Photons(np.r_[POINT.positions, 1e4])], "far from all the others.*: 1"),
        (IDEAL, [sr.ModeCounts([1000, 10], axis=0)], "No camera data"),
        (pixels(), [sr.Frame(np.round(1e3 * image(1)) - np.eye(81)[0])], "below the offset"),
        (pixels(background="fit"), [frame(np.full(81, 9))], "does not stand out"),
        (pixels(background="fit"), [frame(np.full(81, 9))], "no upper limit"),
    ],
)
def test_a_reason_for_distrust_shows_in_every_form(setup, records, message):
    fit = sr.estimate(setup, records)
    (warning,) = (text for text in fit.warnings if re.search(message, text))
    assert f"WARNING: {warning}" in repr(fit)
    assert warning in ElementTree.fromstring(fit._repr_html_()).itertext()
    assert warning in json.loads(json.dumps(fit.to_dict(), allow_nan=False))["warnings"]


@pytest.mark.parametrize(("stated", "level"), [(None, 4095), (None, 6000), (3000, 3000)])
def test_saturated_pixels_are_counted_and_do_not_widen_the_object(stated, level):
    counts = frame(1e5 * image(1)).counts
    fit = sr.estimate(pixels(saturation=stated), sr.Frame(np.minimum(counts, level)), level=0.9999)
    assert fit.warnings == (f"Saturated pixels were left out: {np.sum(counts >= level)}.",)
    assert fit.interval[0] < 1 < fit.interval[1]


def test_the_endless_tails_of_a_slit_are_no_reason_for_a_warning():
    setup = sr.Setup(psf=sr.SincPSF(3.0))
    record = sr.VirtualBench(setup, 2.0, 1e5, seed=1).expose(sr.Step("camera", 1))
    assert not [text for text in sr.estimate(setup, record).warnings if "left out" in text]


@pytest.mark.parametrize("unit", [1.0, 1e-7, 1e4, 1e9])
def test_the_repr_gives_each_length_to_a_hundredth_of_the_interval(unit):
    setup = sr.Setup(psf=sr.GaussianPSF(unit))
    records = [
        sr.Photons(unit * (POINT.positions + 1e4)),
        sr.ModeCounts([990, 10], axis=1e4 * unit),
    ]
    fit = sr.estimate(setup, records, level=0.9)
    shown = re.search(r"theta +(\S+)\n  90% interval +(\S+) to (\S+)\n  centroid +(\S+)", repr(fit))
    expected = [fit.theta, *fit.interval, fit.centroid]
    assert [*map(float, shown.groups())] == pytest.approx(expected, abs=np.ptp(fit.interval) / 100)
    assert "WARNING" not in repr(fit)


def test_the_costly_parts_wait_until_they_are_asked_for_and_are_computed_once():
    fit, calls = two_devices(), []
    core = fit._solution._core

    class Spy:
        def __getattr__(self, name):
            calls.append(name)
            return getattr(core, name)

    fit._solution._core = Spy()
    assert fit.theta > fit.centroid
    assert calls == ["theta", "centroid"]
    for _ in range(2):
        repr(fit)
    assert [calls.count(name) for name in ("confidence", "diagnose")] == [1, 1]


def test_a_fit_survives_pickling():
    fit = two_devices(method="posterior_mean", prior=stats.expon(), level=0.8)
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)


def test_the_plot_shows_data_residuals_and_the_likelihood(pyplot):
    fit = two_devices()
    camera, residuals, sorter, _, likelihood = fit.plot()
    camera.figure.canvas.draw()
    x, density = camera.containers[0].lines[0].get_data()
    assert density.max() == pytest.approx(1e4 * image(0.8).max() / 0.25, rel=0.1)
    assert abs(x[density.argmax()]) < 0.6
    assert np.sum(residuals.lines[0].get_ydata() ** 2) == pytest.approx(
        fit.goodness["camera"].statistic
    )
    assert sorter.containers[0].lines[0].get_ydata().tolist() == [9608, 392]
    theta, values = likelihood.lines[0].get_data()
    assert theta[values.argmax()] == pytest.approx(fit.theta, abs=0.02 * np.ptp(fit.interval))
    assert np.interp(fit.interval, theta, values) == pytest.approx(-1.92, abs=0.15)


def test_the_plot_draws_on_the_axes_that_it_is_given(pyplot):
    fit = two_devices(method="posterior_mean", prior=([0.5, 0.82], [1, 1]))
    figure, axes = pyplot.subplots(6)
    assert fit.plot(axes[0]) is axes[0]
    assert list(fit.plot(axes[1:])) == list(axes[1:])
    assert "posterior" in axes[0].get_legend_handles_labels()[1]
    assert pyplot.get_fignums() == [figure.number]
    with pytest.raises(ValueError, match="one Axes or 5"):
        fit.plot(axes[:2])


@pytest.mark.parametrize("record", [sr.Photons([1.0]), sr.ModeCounts([10, 0], axis=0)], ids=repr)
def test_the_scantiest_data_can_be_shown(record, pyplot):
    fit = sr.estimate(IDEAL, record)
    fit.plot()[0].figure.canvas.draw()
    assert "interval  0 to" in repr(fit)


def test_one_photon_sets_no_limit_on_the_size():
    assert "no upper limit" in repr(sr.estimate(IDEAL, sr.Photons([1.0])))


@pytest.mark.parametrize(
    ("records", "options", "error", "message"),
    [
        ([], {}, ValueError, "at least one record"),
        ([sr.Photons([])], {}, ValueError, "at least one photon"),
        (np.ones(3), {}, TypeError, "must be a Photons"),
        (np.array(3.0), {}, TypeError, "exposures must be a sequence"),
        ([POINT], {"level": 95}, ValueError, "0.95"),
        ([POINT], {"method": "map"}, ValueError, "method"),
        ([POINT], {"centroid": np.nan}, ValueError, "centroid"),
        (
            [sr.ModeCounts([9, 1], axis=a) for a in (0, 1)],
            {"likelihood": "paper"},
            ValueError,
            "axis",
        ),
    ],
)
def test_bad_input_is_refused(records, options, error, message):
    with pytest.raises(error, match=message):
        sr.estimate(IDEAL, records, **options)
