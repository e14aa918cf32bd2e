"""Modes of a basis of their own, mixtures, groups, parity and measured fields."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy_converter import ORDERS, SIX, amplitudes, hermite_gauss
from scipy.special import j1

import subrayleigh as sr
from subrayleigh import _core

PLACES = np.random.default_rng(1).normal(0, 1.0, (12, 2))
ROUND = sr.GaussianPSF2D()
AXIS = np.linspace(-12, 12, 97)
X, Y = np.meshgrid(AXIS, AXIS)


def shares(psf, modes, places=PLACES, **options):
    return sr.Setup(psf=psf, sorter=sr.Sorter(modes, **options)).mode_probabilities(0.0, places)


def turned_fields(sigma, turn):
    u, v = X * np.cos(turn) + Y * np.sin(turn), Y * np.cos(turn) - X * np.sin(turn)
    x, y = np.broadcast_to(sigma, 2)
    return np.array([hermite_gauss(m, u, x) * hermite_gauss(n, v, y) for m, n in ORDERS])


def overlaps(fields, light):
    """By a sum over the image, for a point at each of the places."""
    return np.array([(fields.conj() * light(X - x, Y - y)).sum((1, 2)) / 16 for x, y in PLACES])


def gaussian(x, y, sigma=(1.0, 1.0)):
    return hermite_gauss(0, x, sigma[0]) * hermite_gauss(0, y, sigma[1])


ROWS = json.loads((Path(__file__).parents[1] / "reference" / "optics.json").read_text())


@pytest.mark.parametrize("row", [row for row in ROWS if "basis" in row["sorter"]])
def test_fixed_modes_meet_the_reference_one_colour_at_a_time(row):
    sorter = eval(f"Sorter(Modes.first(6), {row['sorter']})", {n: getattr(sr, n) for n in dir(sr)})
    kind, width = (sr.AiryPSF, 4.0) if "Airy" in row["psf"] else (sr.GaussianPSF2D, 1.0)
    setups = [sr.Setup(sr.PointPair(0.2), kind(s * width), sorter=sorter) for s in (0.9, 1, 1.15)]
    colours = [setup.mode_probabilities(0.6, (0.03, -0.02), 0.4) for setup in setups]
    mean = np.average(colours, axis=0, weights=[1, 2, 1])
    np.testing.assert_allclose(mean, row["mode_probabilities"], rtol=2e-5)


def test_a_basis_its_fields_and_its_scan_agree():
    expected = amplitudes(PLACES, 1.07, 0.07) ** 2
    by_basis = shares(ROUND, SIX, basis=sr.GaussianPSF2D(1.07), rotation=0.07)
    np.testing.assert_allclose(by_basis, expected, rtol=1e-9, atol=1e-14)
    by_fields = shares(ROUND, sr.Modes.from_fields(turned_fields(1.07, 0.07), 0.25))
    np.testing.assert_allclose(by_fields, expected, atol=1e-6)
    turned = shares(ROUND, sr.Modes.from_fields(turned_fields(1.07, 0.0), 0.25), rotation=0.07)
    np.testing.assert_allclose(turned, expected, atol=1e-6)
    grid = np.stack(np.meshgrid(*[np.linspace(-3.5, 3.5, 21)] * 2), axis=-1).reshape(-1, 2)
    scan = amplitudes(grid, 1.07, 0.07) ** 2
    scanned = shares(ROUND, sr.Modes.from_scan(grid, scan)) * scan.sum(axis=1).max()
    np.testing.assert_allclose(scanned, expected, atol=2e-4)


@pytest.mark.parametrize("basis", [None, (1.1, 0.8)])
def test_turned_modes_under_an_elliptical_psf_match_their_overlap_integrals(basis):
    sigma = 0.9, 1.3
    expected = overlaps(turned_fields(basis or sigma, 0.4), lambda x, y: gaussian(x, y, sigma)) ** 2
    own = basis and sr.GaussianPSF2D(basis)
    found = shares(sr.GaussianPSF2D(sigma), SIX, basis=own, rotation=0.4)
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_hermite_gauss_modes_behind_an_airy_pattern_match_their_overlap_integrals():
    def airy(x, y):
        r = np.hypot(x, y) + 1e-12
        return j1(r) / r / np.sqrt(np.pi)

    expected = overlaps(turned_fields(1.1, 0.2), airy) ** 2
    found = shares(sr.AiryPSF(3.8317059702), SIX, basis=sr.GaussianPSF2D(1.1), rotation=0.2)
    np.testing.assert_allclose(found, expected, atol=1e-8)


PUPIL = np.hypot(*np.meshgrid(*[np.linspace(-1, 1, 48)] * 2))
PSFS = [
    sr.GaussianPSF(2.0),
    sr.SincPSF(3.0),
    sr.SampledPSF(AXIS, np.exp(-(AXIS**2) / 4) + 0.3 * np.exp(-((AXIS - 1) ** 2))),
    sr.AiryPSF(4.0),
    sr.PupilPSF(((PUPIL < 1) & (PUPIL > 0.3)) * np.exp(1j * PUPIL**2), 3.0),
    sr.SampledPSF2D(gaussian(X, Y) + 0.3j * gaussian(X - 1, Y + 0.5), 0.25),
]


@pytest.mark.parametrize("psf", PSFS, ids=lambda psf: type(psf).__name__)
def test_the_psf_as_its_own_basis_changes_nothing(psf):
    places = PLACES if psf._dimensions == 2 else PLACES[:, 0]
    rng = np.random.default_rng(2)
    mixtures = np.linalg.qr(rng.normal(size=(6, 4)) + 1j * rng.normal(size=(6, 4)))[0].T
    own, fixed = (shares(psf, sr.Modes(mixtures), places, basis=basis) for basis in (None, psf))
    np.testing.assert_allclose(fixed, own, atol=3e-4 if isinstance(psf, sr.PupilPSF) else 1e-5)


def test_complex_lossy_fields_that_overlap_match_their_integrals():
    rng = np.random.default_rng(3)
    mixing = rng.normal(size=(4, 6)) + 1j * rng.normal(size=(4, 6))
    fields = np.tensordot(0.9 * mixing / np.linalg.norm(mixing, 2), turned_fields(1.2, 0.3), 1)
    fields = fields * np.exp(0.3j * X)
    expected = np.abs(overlaps(fields, gaussian)) ** 2
    found = shares(ROUND, sr.Modes.from_fields(fields, 0.25))
    np.testing.assert_allclose(found, expected, atol=1e-6)
    setup = sr.Setup(
        psf=sr.GaussianPSF2D(40), sorter=sr.Sorter(sr.Modes.from_fields(fields / 40, 10))
    )
    np.testing.assert_allclose(setup.mode_probabilities(0, 40 * PLACES), expected, atol=1e-6)


@pytest.mark.parametrize("waist", [None, 0.9])
def test_mixtures_and_groups_follow_from_the_amplitudes(waist):
    own, basis = amplitudes(PLACES, waist or 1.0), waist and sr.GaussianPSF2D(waist)
    vortices = np.array([[0, 1, 1j], [0, 1, -1j]]) / np.sqrt(2)
    expected = np.abs(own[:, :3] @ vortices.T) ** 2
    found = shares(ROUND, sr.Modes(vortices), basis=basis)
    np.testing.assert_allclose(found, np.c_[expected, 1 - expected.sum(1)], atol=1e-12)
    expected = np.c_[(own[:, [0, 3, 5]] ** 2).sum(1), (own[:, 1:3] ** 2).sum(1)]
    found = shares(ROUND, sr.Modes.grouped([[0, 3, 5], [1, 2]]), basis=basis)
    np.testing.assert_allclose(found, np.c_[expected, 1 - expected.sum(1)], atol=1e-12)


@pytest.mark.parametrize(
    ("psf", "overlap"),
    [
        (sr.GaussianPSF(), lambda d: np.exp(-(d**2) / 8)),
        (ROUND, lambda d: np.exp(-(d**2) / 8)),
        (sr.SincPSF(3.0), lambda d: np.sinc(d / 3)),
        (sr.AiryPSF(3.8317059702075), lambda d: 2 * j1(d) / d),
    ],
)
def test_a_parity_sorter_meets_its_closed_form_and_the_quantum_bound(psf, overlap):
    places = PLACES if psf._dimensions == 2 else PLACES[:, :1]
    odd = (1 - overlap(2 * np.linalg.norm(places, axis=1))) / 2
    found = shares(psf, sr.Modes.parity(), places.squeeze())
    np.testing.assert_allclose(found, np.c_[1 - odd, odd], atol=1e-11)
    setup = sr.Setup(psf=psf, sorter=sr.Sorter(sr.Modes.parity()))
    information = sr.fisher_information(setup, [0, 1e-7, 1e-3])
    np.testing.assert_allclose(information.sorter, information.quantum, rtol=1e-5)


@pytest.mark.parametrize("kind", [sr.GaussianPSF2D, lambda w: sr.AiryPSF(3.8317059702 * w)])
def test_the_quick_response_has_the_exact_one_s_values_and_curvature(kind):
    sorter = sr.Sorter(sr.Modes.first(4), basis=kind(1.1), rotation=0.3, centre=(0.1, -0.2))
    setup = sr.Setup(psf=kind(1.0), sorter=sorter)
    places, step = PLACES[:2], 1e-3

    def exact(x, y):
        return setup.mode_probabilities(0, places + step * np.array([x, y]))

    expected = [
        exact(0, 0),
        (exact(1, 0) - exact(-1, 0)) / (2 * step),
        (exact(0, 1) - exact(0, -1)) / (2 * step),
        (exact(1, 0) - 2 * exact(0, 0) + exact(-1, 0)) / step**2,
        (exact(1, 1) - exact(1, -1) - exact(-1, 1) + exact(-1, -1)) / (4 * step**2),
        (exact(0, 1) - 2 * exact(0, 0) + exact(0, -1)) / step**2,
    ]
    found = _core.respond(setup._instrument, [tuple(place) for place in places])
    np.testing.assert_allclose(found, np.stack(expected, axis=-1), atol=1e-6)


@pytest.mark.parametrize(
    ("name", "value"), [("width", 1.13), ("width", 0.98), ("waist", 0.93), ("rotation", 0.22)]
)
def test_an_uncertain_width_waist_or_turn_gives_the_response_of_its_value(name, value):
    def setup(width=1.0, waist=1.0, rotation=0.1):
        sorter = sr.Sorter(SIX, basis=sr.GaussianPSF2D(waist), rotation=rotation)
        return sr.Setup(psf=sr.GaussianPSF2D(width), sorter=sorter)

    doubtful = setup(**{name: sr.Uncertain(0.1 if name == "rotation" else 1.0, 0.05)})._instrument
    stated = {"x": 0.7, "y": -0.4, name: value}
    at = [stated.get(key, mean) for key, mean, *_ in _core.parameter_table(doubtful)]
    found = _core.jacobian(doubtful, at, 3, 3, 0, 1)[0][-6:]
    expected = setup(**{name: value}).mode_probabilities(0, (0.7, -0.4))
    np.testing.assert_allclose(found, expected, atol=1e-7)


def test_channels_are_named_for_their_modes():
    sorter = sr.Sorter(sr.Modes.first(3))
    assert sorter.channel_names == ("mode 0", "mode 1", "mode 2", "rest")
    setup = sr.Setup(psf=ROUND, sorter=sorter)
    assert setup.sorter.channel_names == ("HG00", "HG10", "HG01", "rest")
    assert setup.sorter == sorter
    assert replace(setup, psf=sr.AiryPSF()).sorter.channel_names == ("Z1", "Z2", "Z3", "rest")
    assert replace(setup.sorter, modes=sr.Modes.parity()).channel_names == ("even", "odd")
    named = sr.Sorter(channel_names=["bright", "dark"])
    assert sr.Setup(sorter=replace(named, crosstalk=0.1)).sorter.channel_names == ("bright", "dark")
    assert named != sr.Sorter()


@pytest.mark.parametrize(
    "modes",
    [
        sr.Modes([[0.6, 0.8j]]),
        sr.Modes.grouped([[0, 2]]),
        sr.Modes.parity(),
        sr.Modes.from_fields(turned_fields(1.0, 0.0)[:2] * 1j, 0.25),
        sr.Modes.from_scan(AXIS, np.c_[np.cos(AXIS), AXIS**2], errors=0.1),
    ],
    ids=lambda modes: type(modes).__name__,
)
def test_new_modes_and_sorters_survive_a_pickle(modes):
    sorter = sr.Sorter(
        modes, efficiency=[0.5, 0.4], read_noise=[1, 2], move_std=0.1, channel_names=["a", "b"]
    )
    again = pickle.loads(pickle.dumps(sorter))
    assert (again, hash(again), again.channel_names) == (sorter, hash(sorter), ("a", "b"))


FIELDS = turned_fields(1.0, 0.0)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sr.Modes.from_fields(1.1 * FIELDS, 0.25), "no more than they take in, got 1.21"),
        (lambda: sr.Modes.from_fields(0.8 * FIELDS[[0, 0]], 0.25), "got 1.28 times"),
        (lambda: sr.Modes.from_fields(FIELDS[0, 0], 0.25), "fields must have the shape"),
        (lambda: sr.Modes.grouped([[0, 1], [1]]), "no mode twice"),
        (lambda: sr.Modes([[1, 1j]]), "orthonormal"),
        (lambda: sr.Sorter(efficiency=[0.5] * 3), "each of the 2 channels"),
        (lambda: sr.Sorter(channel_names=["a"]), "2 different names"),
        (lambda: sr.Sorter(crosstalk=[[0.9, 0.1], [0.11, 0.9]]), "sum of 1.01 in column 0"),
        (lambda: sr.Sorter(sr.Modes.from_fields(FIELDS, 0.25), basis=ROUND), "basis cannot"),
        (lambda: sr.Sorter(basis=sr.AiryPSF(aberrations={4: 0.1})), "no aberrations"),
        (lambda: sr.Setup(sorter=sr.Sorter(basis=ROUND)), "basis must have the dimension"),
        (lambda: sr.Setup(sorter=sr.Sorter(rotation=0.1)), "rotation must be 0"),
        (lambda: sr.Setup(sorter=sr.Sorter(sr.Modes.from_fields(FIELDS, 0.25))), "channels, n"),
        (lambda: shares(ROUND, SIX, basis=sr.GaussianPSF2D(100)), "one unit"),
        (lambda: shares(sr.GaussianPSF2D(100), sr.Modes.from_fields(FIELDS, 0.25)), "one unit"),
    ],
)
def test_an_impossible_sorter_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
