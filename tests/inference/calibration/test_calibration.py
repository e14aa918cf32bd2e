"""`fit_psf` on spots drawn with NumPy alone."""

import numpy as np
import pytest
from scipy import optimize, stats

import subrayleigh as sr

PIXEL, PIXELS, SIGMA = 0.5, 80, 1.7
CAMERA = sr.Camera(PIXEL)
FINE = (np.arange(20 * PIXELS) + 0.5) * PIXEL / 20 - PIXEL * PIXELS / 2


def gaussian(x):
    return np.exp(-(x**2) / (4 * SIGMA**2))


def spots(photons, count, amplitude=gaussian, background=0.0, read_noise=0.0, flat=1.0, seed=1):
    rng = np.random.default_rng(seed)
    light = amplitude(FINE - rng.uniform(-3, 3, (count, 1))) ** 2
    shares = light.reshape(count, PIXELS, -1).sum(axis=2) / light.sum(axis=1, keepdims=True)
    counts = rng.poisson(photons * shares * flat + background)
    return counts + read_noise * rng.normal(size=counts.shape)


def width_error(photons, count):
    """Each spot spends one photon on its place."""
    return SIGMA / np.sqrt(2 * count * (photons - 1))


@pytest.mark.parametrize(("photons", "count"), [(1e10, 2), (1e5, 5), (5, 1500)])
def test_the_width_is_unbiased_however_dim_each_spot_is(photons, count):
    # Fitting each place would make five-photon spots 10% too narrow: 11 standard errors.
    psf = sr.fit_psf(CAMERA, [sr.Frame(row) for row in spots(photons, count)])
    assert type(psf) is sr.GaussianPSF
    assert psf.sigma == pytest.approx(SIGMA, abs=4 * width_error(photons, count) + 5e-5)


def test_the_width_is_the_maximum_of_the_poisson_likelihood():
    (counts,) = spots(1e5, 1)
    edges = (np.arange(PIXELS + 1) - PIXELS / 2) * PIXEL

    def loss(point):
        return -counts @ np.log(np.diff(stats.norm.cdf(edges, *point)) + 1e-300)

    start = [edges[counts.argmax()], 2.0]
    expected = optimize.minimize(loss, start, method="Nelder-Mead", options={"xatol": 1e-6}).x[1]
    found = sr.fit_psf(CAMERA, counts).sigma
    assert found == pytest.approx(expected, abs=0.05 * width_error(1e5, 1))


@pytest.mark.parametrize("background", [3.0, "fit"])
def test_gain_offset_noise_background_and_flat_field_leave_the_width_alone(background):
    flat = np.random.default_rng(2).uniform(0.6, 1.4, PIXELS)
    flat[41] = 0
    raw = spots(2000, 100, background=3.0, read_noise=1.5, flat=flat) / 0.25 + 100
    camera = sr.Camera(PIXEL, PIXELS, 0.8, background, 1.5, 0.25, 100, flat)
    # This much noise makes the error about 1.3 times that of the photons alone.
    assert sr.fit_psf(camera, raw).sigma == pytest.approx(SIGMA, abs=5 * width_error(2000, 100))


def test_a_fitted_background_may_differ_from_frame_to_frame():
    raw = spots(1e5, 3, background=np.array([[0.0], [30.0], [300.0]]))
    found = sr.fit_psf(sr.Camera(PIXEL, background="fit"), raw).sigma
    assert found == pytest.approx(SIGMA, abs=5 * width_error(1e5, 3))


@pytest.mark.parametrize("unit", [1e-6, 1e3])
def test_the_unit_and_the_origin_do_not_matter(unit):
    raw = spots(1e4, 3)
    frames = [sr.Frame(row, origin=unit * 1e4 * i, duration=1 + i) for i, row in enumerate(raw)]
    found = sr.fit_psf(sr.Camera(PIXEL * unit), frames).sigma
    assert found == pytest.approx(unit * sr.fit_psf(CAMERA, raw).sigma, rel=1e-4)


def test_exact_positions_give_their_pooled_deviation():
    rng = np.random.default_rng(3)
    lists = [np.sort(rng.normal(50.0 * i, SIGMA, 400)) for i in range(10)]
    pooled = np.sqrt(np.mean([x.var(ddof=1) for x in lists]))
    found = sr.fit_psf(sr.Camera(), [*map(sr.Photons, lists), sr.Photons([])]).sigma
    assert found == pytest.approx(pooled, abs=0.2 * width_error(400, 10))


@pytest.mark.parametrize(("photons", "count", "background"), [(1e6, 3, 0), (500, 40, 1.0)])
def test_the_slit_width_is_recovered(photons, count, background):
    raw = spots(photons, count, lambda x: np.sinc(x / 3), background)
    psf = sr.fit_psf(sr.Camera(PIXEL, background="fit" if background else 0), raw, sr.SincPSF)
    assert type(psf) is sr.SincPSF
    # The main lobe alone fixes the width to better than 1/sqrt(n).
    assert psf.width == pytest.approx(3, rel=4 / np.sqrt(photons * count))


def test_the_slit_width_is_recovered_from_exact_positions():
    x = np.linspace(-600, 600, 240_001)
    below = np.cumsum(np.sinc(x / 3) ** 2)
    draws = np.interp(np.random.default_rng(1).uniform(0, below[-1], (2, 20_000)), below, x)
    psf = sr.fit_psf(sr.Camera(), [sr.Photons(draws[0]), sr.Photons(draws[1] + 9)], sr.SincPSF)
    assert psf.width == pytest.approx(3, rel=4 / np.sqrt(draws.size))


SHAPES = {
    "gaussian": gaussian,
    "heavy tails": lambda x: 1 / np.cosh(x / 1.5),
    "lopsided": lambda x: np.exp(-(x**2) / 6) + 0.3 * np.exp(-((x - 2.5) ** 2) / 4),
    "ringing": lambda x: np.sinc(x / 3) * np.exp(-(x**2) / 40),
}


@pytest.mark.parametrize(
    ("name", "background"), [("gaussian", 0), ("heavy tails", 0), ("lopsided", 20), ("ringing", 0)]
)
def test_a_sampled_shape_recovers_the_amplitude_with_its_signs(name, background):
    camera = sr.Camera(PIXEL, background="fit" if background else 0)
    psf = sr.fit_psf(camera, spots(1e5, 5, SHAPES[name], background), sr.SampledPSF)
    x, found = np.array(psf.x), np.array(psf.amplitude)
    light = SHAPES[name](FINE) ** 2
    true = SHAPES[name](x - np.average(x, weights=found**2) + np.average(FINE, weights=light))
    # Each of up to 24 coefficients takes about 1/4n from the overlap, and BIC leaves out as much.
    assert 1 - (found @ true) ** 2 / (found @ found * (true @ true)) < 100 / 5e5


def test_every_spot_counts_towards_a_lopsided_shape():
    # A pair fits one of these spots best with an emitter off the sensor.
    raw = spots(1e5, 5, SHAPES["lopsided"])
    found = [sr.fit_psf(CAMERA, rows, sr.SampledPSF).amplitude for rows in (raw, raw[:, ::-1])]
    assert found[0] == pytest.approx(found[1][::-1], abs=1e-4)


def test_a_sampled_shape_adds_nothing_to_a_gaussian():
    raw = spots(1e4, 5)
    sampled, plain = (sr.fit_psf(CAMERA, raw, model) for model in (sr.SampledPSF, sr.GaussianPSF))
    expected = stats.norm.pdf(FINE, scale=plain.sigma)
    assert sr.Setup(psf=sampled).image_density(FINE, 0.0) == pytest.approx(expected, abs=1e-4)


@pytest.mark.slow
def test_a_sampled_shape_from_dim_spots_is_not_too_narrow():
    psf = sr.fit_psf(CAMERA, spots(8, 600), sr.SampledPSF)
    width = np.sqrt(np.average(np.square(psf.x), weights=np.square(psf.amplitude)))
    assert width == pytest.approx(SIGMA, abs=4 * width_error(8, 600))


def test_a_sampled_shape_hides_no_light_beside_a_short_uneven_sensor():
    flat = np.random.default_rng(4).uniform(0.8, 1.2, PIXELS)
    raw = spots(1e6, 1, lambda x: gaussian(x / 2.5), flat=flat)
    with pytest.warns(RuntimeWarning, match="Misfit"):
        psf = sr.fit_psf(CAMERA, raw, sr.SampledPSF)
    x, light = np.array(psf.x), np.array(psf.amplitude) ** 2
    assert np.sqrt(np.average(x**2, weights=light)) == pytest.approx(2.5 * SIGMA, rel=0.05)


def test_saturated_pixels_are_left_out_with_a_warning():
    raw = np.minimum(spots(1e5, 3), 9000)
    with pytest.warns(RuntimeWarning, match="saturated"):
        psf = sr.fit_psf(sr.Camera(PIXEL, saturation=9000), raw)
    assert psf.sigma == pytest.approx(SIGMA, abs=6 * width_error(1e5, 3))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((sr.Setup(), spots(99, 1)), TypeError, "camera must be a Camera"),
        ((CAMERA, spots(99, 1), sr.GaussianPSF()), TypeError, "model must be one of the classes"),
        ((CAMERA, "spots.csv"), TypeError, "frames must be a sequence"),
        ((CAMERA, []), ValueError, "at least one record"),
        ((CAMERA, [sr.ModeCounts([1, 2], axis=0)]), TypeError, r"frames\[0\] must be a camera's"),
        ((CAMERA, sr.Photons([0.0, 1.0])), ValueError, "must be a Frame"),
        ((sr.Camera(), sr.Frame([1, 5, 1])), ValueError, "needs a camera with pixels"),
        ((sr.Camera(), sr.Photons([1.0])), ValueError, "two or more places"),
        ((sr.Camera(PIXEL, 50), spots(99, 1)), ValueError, "50 pixels"),
        ((CAMERA, np.zeros((2, 9))), ValueError, "must hold light"),
        ((CAMERA, 1000 * np.eye(9)[4]), ValueError, "narrower"),
        ((CAMERA, np.full(40, 500)), ValueError, "wider"),
        ((sr.Camera(PIXEL, background="fit"), spots(0, 3, background=9)), ValueError, "stands out"),
    ],
)
def test_what_cannot_calibrate_is_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        sr.fit_psf(*arguments)
