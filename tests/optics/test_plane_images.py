"""Images in the plane, against integrals of their fields in NumPy."""

import numpy as np
import pytest
from plane_optics import AIRY, airy_field, binned, gaussian_field, rendered, round_pupil
from scipy import special, stats

import subrayleigh as sr
from subrayleigh import _core

#: Lopsided and complex, so that any swap of axes or of a sign shows.
PUPIL = np.array([[0, 1, 1j], [1, 1, 0.5 + 0.5j], [0.3, 1, 0]])


def pupil_field(x, y):
    """Of PUPIL with a lambda/D of 3. Each cell gives a plane wave under a product of sincs."""
    cell = 2 * np.pi / 9
    waves = sum(
        PUPIL[j, i] * np.exp(1j * cell * ((i - 1) * x + (j - 1) * y)) for j, i in np.ndindex(3, 3)
    )
    return waves * np.sinc(x / 9) * np.sinc(y / 9) / (9 * np.linalg.norm(PUPIL))


def chirped_field(x, y):
    return gaussian_field(x, y + 0.3 * x, 1.0, 1.4) * np.exp(0.1j * x**2 + 0.4j * y)


GRID = np.meshgrid((np.arange(50) - 24.2) * 0.5, (np.arange(60) - 30.4) * 0.5)
CASES = {
    "gaussian": (sr.GaussianPSF2D(1.0), gaussian_field),
    "ellipse": (sr.GaussianPSF2D((0.7, 2.0)), lambda x, y: gaussian_field(x, y, 0.7, 2.0)),
    "airy": (sr.AiryPSF(AIRY), airy_field),
    "pupil": (sr.PupilPSF(PUPIL, 3.0), pupil_field),
    "samples": (sr.SampledPSF2D(chirped_field(*GRID), 0.5), chirped_field),
}


@pytest.fixture(params=CASES)
def case(request):
    return CASES[request.param]


def test_the_density_is_the_squared_field_summed_over_the_emitters(case):
    psf, field = case
    x = np.random.default_rng(0).normal(size=(50, 2)) * np.geomspace(0.1, 90, 50)[:, None]
    along, centroid = np.array([np.cos(2.2), np.sin(2.2)]), np.array([0.4, -0.1])
    expected = sum(
        share * np.abs(field(*(x - centroid - 1.5 * place * along).T)) ** 2
        for share, place in [(0.2, 0.8), (0.8, -0.2)]
    )
    found = sr.Setup(sr.PointPair(0.2), psf).image_density(x, 1.5, centroid, 2.2)
    assert found == pytest.approx(expected, abs=1e-7 * expected.max())


@pytest.mark.parametrize("seed", range(4))
def test_pixels_hold_the_integral_of_the_density_at_any_pitch_and_width(case, seed):
    psf, field = case
    random = np.random.default_rng(seed)
    pitch, width = np.exp(random.uniform([-4, -0.7], [0.7, 1.2]))
    shape, place = random.integers(1, 22, 2), random.normal(size=2)
    origin = -pitch * random.uniform(-2, shape[::-1])
    setup = sr.Setup(psf=psf, camera=sr.Camera(pixel=pitch))
    unit = setup._scale

    def image(x=0.0, y=0.0, w=0.0):
        return rendered(setup, tuple(origin / unit), shape, tuple(place / unit + [x, y]), width + w)

    expected = binned(
        lambda x, y: np.abs(field((x - place[0]) / width, (y - place[1]) / width) / width) ** 2,
        *(origin[i] + pitch * np.arange(shape[1 - i]) for i in range(2)),
        pitch,
    )
    layers, peak = image(), 0.1 * (pitch / width) ** 2
    assert np.abs(layers[0] - expected).max() < 1e-7 * peak
    for layer, name in zip(layers[1:], "xyw", strict=True):
        difference = (image(**{name: 1e-4}) - image(**{name: -1e-4}))[0] / 2e-4
        assert np.abs(layer - difference).max() < 1e-6 * peak


@pytest.mark.parametrize("parts", [1, 3, 4])
def test_many_emitters_add_up_alike_on_every_instruction_set(case, parts):
    setup = sr.Setup(psf=case[0], camera=sr.Camera(pixel=1.1))
    random = np.random.default_rng(parts)
    places, mixes = random.normal(size=(11, 2)) * 9, random.normal(size=(11, 3, 4))
    mixes[..., parts:] = 0
    places[3] = 1e12
    origin, shape = (-20.0, -9.0), (19, 43)
    singles = [rendered(setup, origin, shape, tuple(place)) for place in places]
    expected, before = np.einsum("jkp,jprc->krc", mixes, singles), _core.instruction_set()
    try:
        for name in _core.instruction_sets():
            _core.select_instruction_set(name)
            found = _core.render(setup._instrument, origin, *shape, places.tolist(), 1.0, mixes)
            assert np.isfinite(found).all()
            assert found[..., :43] == pytest.approx(expected, abs=1e-8)
    finally:
        _core.select_instruction_set(before)


def test_a_gaussian_keeps_its_digits_far_into_its_tails():
    setup = sr.Setup(psf=sr.GaussianPSF2D(), camera=sr.Camera(pixel=1.0))
    shares = -np.diff(stats.norm.sf(np.arange(21) + 0.5))
    for origin, order in [((1.0, 1.0), 1), ((-20.0, -20.0), -1)]:
        found = rendered(setup, origin, (20, 20), (0.0, 0.0))[0][::order, ::order]
        assert found == pytest.approx(np.outer(shares, shares), rel=1e-8, abs=0)


@pytest.mark.parametrize("psf", [sr.AiryPSF(AIRY), sr.PupilPSF(round_pupil(64), np.pi)], ids=repr)
def test_a_large_sensor_holds_the_light_of_an_airy_pattern_and_none_is_negative(psf):
    setup = sr.Setup(psf=psf, camera=sr.Camera(pixel=2.0))
    image = rendered(setup, (-500.0, -500.0), (501, 501), (0.0, 0.0))[0]
    r = np.hypot(*np.meshgrid(*[2.0 * np.arange(-250, 251)] * 2))
    assert image.min() > 0
    for radius in (50, 80, 200, 480):
        outside = special.j0(radius) ** 2 + special.j1(radius) ** 2
        slack = 0.01 if isinstance(psf, sr.AiryPSF) else 0.6
        assert 1 - image[r <= radius].sum() == pytest.approx(outside, rel=slack)


@pytest.mark.parametrize("name", ["gaussian", "airy"])
def test_the_slope_of_a_tiny_pair_is_smooth_across_the_knots(name):
    setup = sr.Setup(psf=CASES[name][0], camera=sr.Camera(pixel=0.25))

    def bend(half):
        left, right = (rendered(setup, (-4.0, -4.0), (33, 33), (x, 0.0)) for x in (-half, half))
        return (right[1] - left[1]) / (2 * half)

    assert np.abs(bend(5e-6) - bend(1e-3)).max() < 1e-6 * np.abs(bend(1e-3)).max()


LINE = np.linspace(-9, 11, 81)


@pytest.mark.parametrize("width", [0.2, 0.93, 1.0, 5.0])
@pytest.mark.parametrize(
    "psf",
    [
        sr.GaussianPSF(1.0),
        sr.SincPSF(3.0),
        sr.SampledPSF(LINE, np.exp(-(LINE**2) / 4) + 0.4 * np.exp(-((LINE - 2) ** 2) / 3)),
    ],
    ids=["gaussian", "slit", "samples"],
)
def test_on_a_line_an_uncertain_width_stretches_the_image(psf, width):
    setup = sr.Setup(psf=psf, camera=sr.Camera(pixel=0.4, pixels=61))
    built = psf._build()
    unit, known = built.scale, (0.0, 0.0)
    priors = _core.Priors((1.0, 0.1), known, known, known, known, known, 0)
    instrument = _core.Instrument(
        setup.source._build(),
        built,
        setup.camera._build(unit),
        setup.sorter._build(built, setup.psf),
        priors,
    )

    def image(x=0.0, w=0.0):
        mixes = np.eye(4)[None]
        return _core.render(instrument, -12 / unit, 1, 61, [0.3 + x], width + w, mixes)[:, 0, :61]

    nodes, weights = np.polynomial.legendre.leggauss(16)
    x = np.add.outer(0.4 * np.arange(-30, 31), 0.2 * nodes) - 0.3 * unit
    expected = setup.image_density(x / width, 0.0) @ weights * 0.2 / width
    assert image()[0] == pytest.approx(expected, abs=1e-8 * expected.max())
    assert image()[1] == pytest.approx((image(x=1e-6) - image(x=-1e-6))[0] / 2e-6, abs=1e-7)
    assert image()[3] == pytest.approx((image(w=1e-6) - image(w=-1e-6))[0] / 2e-6, abs=1e-7)


def picture():
    x, y = np.meshgrid(np.linspace(-0.5, 0.5, 30), np.linspace(-0.3, 0.4, 40))
    return np.c_[x.ravel(), y.ravel()], np.exp(2 * x + 3 * x * y).ravel()


def fine_disk():
    nodes, weights = np.polynomial.legendre.leggauss(70)
    r, phi = np.meshgrid((nodes + 1) / 4, np.arange(160) * np.pi / 80)
    return np.c_[(r * np.cos(phi)).ravel(), (r * np.sin(phi)).ravel()], (r * weights).ravel()


def fine_line():
    nodes, weights = np.polynomial.legendre.leggauss(100)
    return np.c_[nodes / 2, 0 * nodes], weights


SOURCES = {
    "disk": (sr.UniformDisk(), *fine_disk()),
    "line": (sr.UniformLine(), *fine_line()),
    "picture": (sr.Profile(*picture()), *picture()),
}


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("name", ["ellipse", "airy"])
def test_a_few_emitters_stand_for_an_extended_source(source, name):
    (psf, field), (shape, points, weights) = CASES[name], SOURCES[source]
    setup = sr.Setup(shape, psf)
    points = points - np.average(points, axis=0, weights=weights)
    for theta in (0.02, 0.3, 1.0, 2.5, 5.0, 9.0, 24.0):
        x = np.random.default_rng(1).normal(size=(12, 1, 2)) * (1 + theta / 3)
        expected = field(*(x - theta * points).T).T ** 2 @ weights / weights.sum()
        few = _core.lay_out(setup._instrument, theta / setup._scale)
        assert theta > 3 or len(few) < len(points) / 2
        found = field(*(x - theta * few[:, :2]).T).T ** 2 @ few[:, 2]
        assert np.abs(found - expected).max() < 1e-8 * field(0.0, 0.0) ** 2
    turned = field(*(x - theta * points @ [[0, 1], [-1, 0]]).T).T ** 2 @ weights / weights.sum()
    assert setup.image_density(x[:, 0], theta, angle=np.pi / 2) == pytest.approx(turned, abs=1e-9)


def assert_photons_follow_the_density(setup, theta):
    count, edges = 60_000, np.arange(-8, 9.0)
    photons = _core.draw_photons(setup._instrument, theta / setup._scale, count, 3)
    x, y = photons.reshape(-1, 2).T * setup._scale
    found = np.histogram2d(y, x, [edges, edges])[0]
    expected = count * binned(
        lambda x, y: setup.image_density(np.stack(np.broadcast_arrays(x, y), axis=-1), theta),
        *[edges[1:] - 0.5] * 2,
        1.0,
        order=3,
    )
    lit = expected > 10
    found, expected = (np.r_[n[lit], count - n[lit].sum()] for n in (found, expected))
    assert stats.chisquare(found, expected).pvalue > 1e-3


def test_photons_are_drawn_from_the_psf(case):
    assert_photons_follow_the_density(sr.Setup(sr.PointPair(0.3), case[0]), 2.0)


@pytest.mark.parametrize("source", SOURCES)
def test_photons_are_drawn_from_the_source(source):
    assert_photons_follow_the_density(sr.Setup(SOURCES[source][0], sr.GaussianPSF2D()), 5.0)


@pytest.mark.parametrize("name", ["airy", "pupil"])
def test_photons_reach_as_far_into_the_tails_as_the_image_does(name):
    psf = CASES[name][0]
    setup = sr.Setup(psf=psf, camera=sr.Camera(pixel=40 * sr.Setup(psf=psf)._scale))
    image = rendered(setup, (-180.0, -180.0), (10, 10), (0.0, 0.0))[0]
    out = np.abs(_core.draw_photons(setup._instrument, 0.0, 200_000, 5).reshape(-1, 2)).max(axis=1)
    for ring in range(4):
        expected = out.size * (1 - image[ring : 10 - ring, ring : 10 - ring].sum())
        assert abs((out > 200 - 40 * ring).sum() - expected) < 4 * np.sqrt(expected)
