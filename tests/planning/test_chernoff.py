"""Chernoff exponents, against closed forms and plain NumPy."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special, stats

import subrayleigh as sr

REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "scenes.json").read_text())
PSFS = {"GaussianPSF2D(1.0)": sr.GaussianPSF2D(), "AiryPSF(4.0)": sr.AiryPSF(4.0)}


def exponent(p, q):
    """Of Poisson counts with these means a photon."""
    found = optimize.minimize_scalar(
        lambda s: np.sum(p**s * q ** (1 - s) - s * p - (1 - s) * q), bounds=(0, 1)
    )
    return -np.log1p(found.fun)


@pytest.mark.parametrize("case", REFERENCE["exponents"])
def test_the_reference_exponents_are_met(case):
    setup = sr.Setup(
        psf=PSFS[case["psf"]], camera=sr.Camera(0.8, (20, 24)), sorter=sr.Sorter(sr.Modes.first(6))
    )
    scenes = sr.Scene(**case["first"]), sr.Scene(**case["second"])
    for found in (sr.chernoff_exponents(setup, *pair) for pair in (scenes, scenes[::-1])):
        for kind in ("quantum", "direct", "sorter"):
            assert getattr(found, kind) == pytest.approx(case[kind], rel=1e-4)


@pytest.mark.parametrize("plane", [False, True])
def test_a_point_against_a_close_pair(plane):
    d, sigma = 0.05, 3.0
    setup = sr.Setup(psf=(sr.GaussianPSF2D if plane else sr.GaussianPSF)(sigma))
    way = np.array([0.6, 0.8]) if plane else 1.0
    point, pair = (sr.Scene([sigma * x * way for x in xs]) for xs in ([0], [-d / 2, d / 2]))
    found = sr.chernoff_exponents(setup, point, pair)
    assert (found.quantum, found.sorter) == pytest.approx((d**2 / 16, d**2 / 16), rel=1e-6)
    assert found.direct == pytest.approx(d**4 / 256, rel=0.005)


@pytest.mark.parametrize(("share", "r"), [(0.3, 2.0), (1e-3, 0.5), (1e-9, 1.0)])
def test_a_star_against_a_star_with_a_companion(share, r):
    def overlap(d):
        return 2 * special.j1(d) / d

    second = sr.Scene([[-share * r, 0], [(1 - share) * r, 0]], [1 - share, share])
    setup = sr.Setup(psf=sr.AiryPSF(special.jn_zeros(1, 1)[0]))
    found = sr.chernoff_exponents(setup, sr.Scene([[0, 0]]), second)
    kept = (1 - share) * overlap(share * r) ** 2 + share * overlap((1 - share) * r) ** 2
    assert (found.quantum, found.sorter) == pytest.approx((-np.log(kept),) * 2, rel=1e-4)


def test_exact_positions_see_a_companion_in_the_zeros():
    x = np.linspace(-60, 60, 400_001)
    p, off = (np.sinc(x - shift) ** 2 * (x[1] - x[0]) for shift in (0, 0.4))
    found = sr.chernoff_exponents(
        sr.Setup(psf=sr.SincPSF(1.0)), sr.Scene([0]), sr.Scene([0, 0.4], [1 - 1e-4, 1e-4])
    )
    assert found.direct == pytest.approx(exponent(p, p + 1e-4 * (off - p)), rel=0.01)


def test_noise_and_losses_count():
    camera = sr.Camera(0.7, 15, efficiency=0.6, background=4, read_noise=2)
    sorter = sr.Sorter(crosstalk=0.01, dark_counts=30, efficiency=0.5)
    scenes, photons = (sr.Scene([0.1]), sr.Scene([-0.3, 0.5], [2, 1])), np.array([1e3, 1e5])
    found = sr.chernoff_exponents(sr.Setup(camera=camera, sorter=sorter), *scenes, photons=photons)
    edges = 0.7 * (np.arange(16) - 7.5)
    images = [s.weights @ np.diff(stats.norm.cdf(edges - s.positions[:, None])) for s in scenes]
    matched = [0.01 + 0.98 * s.weights @ np.exp(-(s.positions**2) / 4) for s in scenes]
    for i, n in enumerate(photons):
        pixels = (0.6 * image + (4 + 2**2) / n for image in images)
        channels = (0.5 * np.array([m, 1 - m]) + 30 / n for m in matched)
        assert found.direct[i] == pytest.approx(exponent(*pixels), rel=1e-4)
        assert found.sorter[i] == pytest.approx(exponent(*channels), rel=1e-4)
    with pytest.raises(ValueError, match="photons must be given"):
        sr.chernoff_exponents(sr.Setup(camera=camera), *scenes)


def test_jitter_and_a_band_mix_the_states():
    """The density matrices are written out in Hermite-Gauss modes, for each colour."""
    scenes = sr.Scene([0.0]), sr.Scene([-0.2, 0.6], [3, 1])
    colours, shares = np.array([0.8, 1.2]), np.array([0.25, 0.75])
    nodes, chances = special.roots_hermitenorm(30)
    orders = np.arange(25)[:, None]

    def power(scene, colour, s):
        x = np.add.outer(scene.positions, 0.15 * nodes).ravel() / (2 * colour)
        fields = np.exp(-(x**2) / 2) * x**orders / np.sqrt(special.factorial(orders))
        weights = np.outer(scene.weights, chances / chances.sum()).ravel()
        values, vectors = np.linalg.eigh(fields * weights @ fields.T)
        return vectors * np.maximum(values, 0) ** s @ vectors.T

    def trace(s):
        each = [np.sum(power(scenes[0], c, s) * power(scenes[1], c, 1 - s)) for c in colours]
        return shares @ each

    setup = sr.Setup(spectrum=sr.Spectrum(colours, shares, reference=1.0), jitter_std=0.15)
    found = sr.chernoff_exponents(setup, *scenes)
    expected = -np.log(optimize.minimize_scalar(trace, bounds=(0.1, 0.9)).fun)
    assert found.quantum == pytest.approx(expected, rel=0.002)
    assert found.direct < found.sorter < found.quantum


def test_two_depths_differ_as_two_gaussian_beams_do():
    setup = sr.Setup(psf=sr.GaussianPSF2D(), focus=sr.Focus(0.1))
    rayleigh = 2 * (2 * np.pi / 0.1)
    found = sr.chernoff_exponents(setup, sr.Scene([[0, 0, 0]]), sr.Scene([[0, 0, 0.6 * rayleigh]]))
    assert (found.quantum, found.sorter) == pytest.approx((np.log1p(0.3**2),) * 2, rel=0.002)
    assert found.direct < found.quantum / 2


def test_a_scene_cannot_be_told_from_itself():
    scene = sr.Scene([[0.3, 0.1], [-0.2, 0.4]], [1, 2])
    found = sr.chernoff_exponents(sr.Setup(psf=sr.AiryPSF(4.0)), scene, scene)
    assert (found.quantum, found.direct, found.sorter) == pytest.approx((0, 0, 0), abs=1e-13)
