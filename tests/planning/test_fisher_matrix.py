"""Fisher matrices, against finite differences of models that are written out in NumPy."""

import numpy as np
import pytest
from plane_optics import AIRY, airy_field, binned, gaussian_field, round_pupil
from scipy.special import j0, jn_zeros

import subrayleigh as sr

SMALL = sr.Camera(pixel=1.0, pixels=(4, 4))


def pair(theta, angle, x, y, b):
    along = theta * np.array([np.cos(angle), np.sin(angle)])
    return np.outer([1 - b, -b], along) + np.array([x, y]), np.array([b, 1 - b])


def slopes_of(model, truth):
    steps = 1e-5 * np.eye(len(truth))
    return np.array([(model(*(truth + h)) - model(*(truth - h))) / 2e-5 for h in steps])


def information(model, truth, variance=lambda mean: mean):
    slopes = slopes_of(model, truth).reshape(len(truth), -1)
    return slopes / variance(model(*truth)).ravel() @ slopes.T


def assert_close(found, expected, tolerance):
    size = np.sqrt(np.diag(expected))
    assert np.abs((found - expected) / np.outer(size, size)).max() < tolerance


def pair_density(field, truth):
    places, shares = pair(*truth)
    return lambda x, y: sum(
        share * field(x - at[0], y - at[1]) ** 2 for at, share in zip(places, shares, strict=True)
    )


def test_the_camera_s_matrix_allows_for_each_pixel_s_response_and_noise():
    random, photons = np.random.default_rng(0), 3e3
    flat, noise = random.uniform(0.5, 1.5, (2, 9, 13))
    flat[4, 5] = 0
    camera = sr.Camera(1.2, None, 0.8, 0.7, 2 * noise, flat=flat, excess_noise=1.4)
    truth = np.array([1.3, 0.8, 0, 0, 0.3])
    xs, ys = 1.2 * np.arange(-6, 7), 1.2 * np.arange(-4, 5)
    expected = information(
        lambda *p: photons * 0.8 * flat * binned(pair_density(airy_field, p), xs, ys, 1.2) + 0.7,
        truth,
        lambda mean: 1.4**2 * mean + (2 * noise) ** 2,
    )
    setup = sr.Setup(sr.PointPair(0.3), sr.AiryPSF(AIRY), camera)
    found = sr.fisher_matrix(setup, 1.3, angle=0.8, photons=photons).direct
    assert_close(found, expected / photons, 1e-6)


@pytest.mark.parametrize(
    ("psf", "field", "theta", "reach", "tolerance"),
    [
        (sr.GaussianPSF2D((1, 1.3)), lambda x, y: gaussian_field(x, y, 1, 1.3), 0.4, 10, 1e-5),
        (sr.AiryPSF(AIRY), airy_field, 1.5, 50, 3e-3),
        (sr.AiryPSF(AIRY), airy_field, 7.0, 50, 5e-3),
    ],
)
def test_exact_positions_have_the_information_of_the_density(psf, field, theta, reach, tolerance):
    x, y = np.meshgrid(*[np.arange(-reach, reach, 0.2) + 0.1] * 2)
    # An Airy pattern holds as much beyond the grid as in its outer half.
    area = 0.04 * (1 + (np.maximum(np.abs(x), np.abs(y)) > 25))
    expected = information(
        lambda *p: pair_density(field, p)(x, y) * area, np.array([theta, 0.5, 0, 0, 0.3])
    )
    setup = sr.Setup(sr.PointPair(0.3), psf, sr.Camera(efficiency=0.5))
    assert_close(sr.fisher_matrix(setup, theta, angle=0.5).direct, expected / 2, tolerance)


def test_the_dark_rings_give_a_small_pair_information_in_proportion_to_its_size():
    found = sr.fisher_information(sr.Setup(psf=sr.AiryPSF(AIRY)), [0, 1e-7, 1e-3]).direct
    # Across a ring of slope s the pair gives pi theta s^2 |cos|^3 / 2 for each unit of length.
    rings = jn_zeros(1, 20000)
    rate = np.sum(np.pi / 2 * (2 * j0(rings) / rings) ** 2 / (4 * np.pi) * rings * 8 / 3)
    assert found == pytest.approx(rate * np.array([0, 1e-7, 1e-3]), rel=0.02, abs=0)


@pytest.mark.parametrize("psf", [sr.GaussianPSF(1.0), sr.AiryPSF(AIRY)], ids=repr)
def test_the_sorter_s_matrix_allows_for_dark_counts_and_dead_time(psf):
    sorter = sr.Sorter(sr.Modes.first(3), 0, 0.01, [1, 2, 3, 4], 0.6, dead_time=1e-4)
    plane, photons = isinstance(psf, sr.AiryPSF), 2e4

    def rates(theta, angle, x, y, b):
        setup = sr.Setup(sr.PointPair(b), psf, sorter=sorter)
        shares = setup.mode_probabilities(theta, *([(x, y), angle] if plane else [x]))
        return photons * 0.6 * shares + np.arange(1, 5)

    expected = information(rates, np.array([0.9, 2, 0.1, -0.2, 0.2]), lambda r: r * (1 + 1e-4 * r))
    scene = {"angle": 2, "misalignment": (0.1, -0.2)} if plane else {"misalignment": 0.1}
    setup = sr.Setup(sr.PointPair(0.2), psf, sorter=sorter)
    kept = np.ix_(*[range(5) if plane else [0, 2, 4]] * 2)
    found = sr.fisher_matrix(setup, 0.9, photons=photons, **scene).sorter
    assert_close(found, expected[kept] / photons, 1e-6)


@pytest.mark.parametrize("angle", [0.0, np.pi / 2])
def test_a_mode_that_is_dark_on_its_nodal_line_still_tells_the_angle(angle):
    setup = sr.Setup(psf=sr.GaussianPSF2D(), sorter=sr.Sorter(sr.Modes.first(3)))
    found = sr.fisher_matrix(setup, 0.01, angle=angle).sorter
    assert np.diag(found)[:2] == pytest.approx([0.25, 0.01**2 / 4], rel=1e-4)


@pytest.mark.parametrize("source", ["disk", "triangle"])
def test_the_quantum_matrix_is_that_of_the_density_operator(source):
    pupil = round_pupil(4, 0, 1.0) * np.tri(4, k=1)
    nodes, weights = np.polynomial.legendre.leggauss(4)
    k = (np.add.outer(np.arange(4) - 1.5, nodes / 2) * 2 * np.pi / 12).ravel()
    field = np.kron(pupil, np.sqrt(np.outer(weights, weights))).ravel()
    k = np.add.outer(1j * k, k).ravel()
    if source == "disk":
        nodes, weights = np.polynomial.legendre.leggauss(10)
        points = np.outer((nodes + 1) / 4, np.exp(1j * np.pi * np.arange(24) / 12)).ravel()
        shape, light, kept = sr.UniformDisk(), np.repeat((nodes + 1) * weights, 24), [0, 2, 3]
    else:
        points, light, kept = np.array([0, 1, 0.2 + 0.7j]), np.array([3.0, 1, 2]), [0, 1, 2, 3]
        shape = sr.Profile(np.c_[points.real, points.imag], light)
    points = points - np.average(points, weights=light)

    def operator(theta, angle, x, y):
        places = x + 1j * y + theta * np.exp(1j * angle) * points
        fields = field[:, None] * np.exp(-1j * np.outer(k.conj(), places).real)
        whole = fields * light @ fields.conj().T
        return whole / np.trace(whole)

    truth = np.array([2.0, 0.6, 0, 0])
    values, vectors = np.linalg.eigh(operator(*truth))
    slopes = vectors.conj().T @ slopes_of(operator, truth)[kept] @ vectors
    sums = np.add.outer(values, values)
    expected = np.einsum(
        "iab,jab->ij", slopes * 2 * (sums > 1e-11) / np.abs(sums + 1e-30), slopes.conj()
    )
    found = sr.fisher_matrix(sr.Setup(shape, sr.PupilPSF(pupil, 3.0), SMALL), 2.0, angle=0.6)
    assert found.parameters == tuple(np.array(["theta", "angle", "x", "y"])[kept])
    assert_close(found.quantum, expected.real, 1e-5)


@pytest.mark.parametrize("source", [sr.PointPair(0.2), sr.UniformLine()], ids=repr)
@pytest.mark.parametrize("theta", [0.0, 0.01, 1.0, 12.0])
def test_a_round_gaussian_has_the_information_of_one_dimension_at_any_angle(source, theta):
    line = sr.fisher_matrix(sr.Setup(source, sr.GaussianPSF(2.0)), theta)
    plane = sr.fisher_information(sr.Setup(source, sr.GaussianPSF2D(2.0)), theta, angle=0.7)
    for kind in ("quantum", "direct", "sorter"):
        assert getattr(plane, kind) == pytest.approx(getattr(line, kind)[0, 0], rel=1e-4, abs=0)


@pytest.mark.parametrize("psf", [sr.GaussianPSF(1.0), sr.SincPSF(3.0)], ids=repr)
@pytest.mark.parametrize(
    "camera",
    [
        sr.Camera(),
        sr.Camera(0.7),
        sr.Camera(0.5, 30, 0.9, 2.0, np.linspace(1, 3, 30), excess_noise=1.4),
    ],
    ids=["ideal", "pixels", "noisy"],
)
def test_on_a_line_the_first_entry_is_the_information_on_the_size(psf, camera):
    setup, theta = sr.Setup(sr.PointPair(0.3), psf, camera), [0.0, 0.05, 2.0]
    matrix = sr.fisher_matrix(setup, theta, photons=1e3)
    assert matrix.direct.shape == (3, 3, 3)
    expected = sr.fisher_information(setup, theta, photons=1e3).direct
    assert matrix.direct[:, 0, 0] == pytest.approx(expected, rel=1e-3, abs=0)


@pytest.mark.parametrize("seed", range(6))
def test_no_measurement_beats_the_quantum_matrix(seed):
    random = np.random.default_rng(seed)
    psf = [sr.GaussianPSF2D((1, 2)), sr.AiryPSF(3), sr.PupilPSF(round_pupil(8, 0.3, 1), 3)][
        seed % 3
    ]
    source = sr.PointPair(random.uniform()) if seed < 4 else sr.UniformLine()
    setup = sr.Setup(source, psf, sr.Camera(0.5), sr.Sorter(sr.Modes.first(10)))
    scene = {"angle": random.uniform(-7, 7), "misalignment": random.normal(size=2) / 3}
    matrix = sr.fisher_matrix(setup, np.exp(random.uniform(-3, 2)), **scene)
    for other in (matrix.direct, matrix.sorter):
        assert np.linalg.eigvalsh(matrix.quantum - other).min() > -1e-8


def test_a_disk_too_wide_for_the_quantum_bound_is_refused():
    with pytest.raises(ValueError, match="theta is too large for the quantum"):
        sr.fisher_information(sr.Setup(sr.UniformDisk(), sr.GaussianPSF2D()), 100.0)
