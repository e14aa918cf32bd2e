"""The plane's reference values, and the closed forms that are known for it."""

import numpy as np
import pytest
from plane_optics import AIRY, round_pupil
from reference import PLANE
from scipy.special import jv

import subrayleigh as sr

ANNULUS = "annulus of inner radius 0.3, phase 1.5 rho^2, lambda_over_d = 4.0 / 1.21967"
PSFS = {
    "GaussianPSF2D(1.0)": lambda: sr.GaussianPSF2D(1.0),
    "GaussianPSF2D((1.0, 1.5))": lambda: sr.GaussianPSF2D((1.0, 1.5)),
    "AiryPSF(4.0)": lambda: sr.AiryPSF(4.0),
    ANNULUS: lambda: sr.PupilPSF(round_pupil(256, 0.3, 1.5), 4.0 / 1.21967),
}
MODES = {"first(6)": sr.Modes.first(6), "binary()": sr.Modes.binary()}
ROUND = [sr.GaussianPSF2D(1.0), sr.AiryPSF(AIRY)]


def scaled_error(found, expected):
    size = np.sqrt(np.diag(expected))
    kept = np.ix_(*[size**2 >= 1e-7] * 2)
    return (np.abs(found - expected)[kept] / np.outer(size, size)[kept]).max()


def errors_against(case, psf):
    setup = sr.Setup(
        sr.PointPair(case["brightness"]),
        psf,
        sr.Camera(**case["camera"]),
        sr.Sorter(MODES[case["modes"]]),
    )
    scene = {"misalignment": case["misalignment"], "angle": case["angle"]}
    matrix = sr.fisher_matrix(setup, case["theta"], photons=case["photons"], **scene)
    assert matrix.parameters == ("theta", "angle", "x", "y", "brightness")
    shares = setup.mode_probabilities(case["theta"], **scene)
    return {
        "modes": np.abs(shares / case["mode_probabilities"] - 1).max(),
        **{
            kind: scaled_error(getattr(matrix, kind), np.array(case[kind]))
            for kind in ("quantum", "direct", "sorter")
        },
    }


@pytest.mark.parametrize("case", PLANE, ids=lambda case: f"{case['psf'][:24]}-{case['theta']}")
def test_the_reference_values_are_met(case):
    for kind, error in errors_against(case, PSFS[case["psf"]]()).items():
        assert error < (1e-2 if case["psf"] == ANNULUS else 2e-3 if kind == "direct" else 1e-4), (
            kind
        )


@pytest.mark.parametrize("psf", ROUND, ids=repr)
@pytest.mark.parametrize("theta", [1e-4, 0.1, 1.0, 7.0, 200.0])
def test_an_equal_pair_has_a_quarter_for_its_size_and_its_arc(psf, theta):
    setup = sr.Setup(psf=psf, camera=sr.Camera(pixel=1.0, pixels=(4, 4)))
    quantum = sr.fisher_matrix(setup, theta, angle=0.7).quantum
    assert quantum[:2, :2] / np.outer([1, theta], [1, theta]) == pytest.approx(np.eye(2) / 4)


@pytest.mark.parametrize(("inner", "defocus"), [(0.0, 0.0), (0.5, 0.0), (0.5, 4.0)])
def test_an_annulus_gains_on_the_clear_aperture_whatever_the_defocus(inner, defocus):
    psf = sr.PupilPSF(round_pupil(256, inner, defocus), np.pi)
    setup = sr.Setup(psf=psf, camera=sr.Camera(pixel=1.0, pixels=(4, 4)))
    found = sr.fisher_information(setup, [0.1, 2.0], angle=0.3).quantum
    assert found == pytest.approx((1 + inner**2) / 4, rel=5e-3)


@pytest.mark.parametrize("r", [1e-3, 0.8, 6.0, 70.0])
def test_zernike_modes_catch_what_bessel_functions_say(r):
    noll = [(0, 0), (1, 1), (1, -1), (2, 0), (2, -2), (2, 2), (3, -1), (3, 1), (3, -3), (3, 3)]
    noll += [(4, 0), (4, 2), (4, -2), (4, 4), (4, -4)]
    phi = 0.3
    expected = [
        (n + 1)
        * (2 * jv(n + 1, r) / r) ** 2
        * (1 if m == 0 else 2 * (np.cos(m * phi) if m > 0 else np.sin(m * phi)) ** 2)
        for n, m in noll
    ]
    setup = sr.Setup(psf=sr.AiryPSF(AIRY), sorter=sr.Sorter(sr.Modes.first(15)))
    found = setup.mode_probabilities(0.0, r * np.array([np.cos(phi), np.sin(phi)]))
    assert found[:-1] == pytest.approx(expected, rel=1e-10, abs=0)
    assert found.sum() == pytest.approx(1, rel=1e-12)


def test_a_faint_companion_has_the_quantum_information_of_deshler_and_others():
    setup = sr.Setup(sr.PointPair(0.1), sr.AiryPSF(0.609835))
    assert np.diag(sr.fisher_matrix(setup, 0.2).quantum)[:2] == pytest.approx(
        [2.86616, 0.14212], rel=4e-5
    )


@pytest.mark.parametrize(("b", "theta"), [(0.5, 0.3), (0.2, 1.5), (0.9, 6.0), (1e-6, 1.0)])
def test_an_unequal_pair_on_a_line_has_the_quantum_matrix_of_rehacek_and_others(b, theta):
    sigma = 2.0
    p, v = 1 / (4 * sigma**2), np.exp(-(theta**2) / (8 * sigma**2))
    s, share = theta * v * p, 4 * b * (1 - b)
    about_midpoint = 4 * np.array(
        [
            [p - share * s**2, (b - 0.5) * p, v * s],
            [(b - 0.5) * p, p / 4, 0],
            [v * s, 0, (1 - v**2) / share],
        ]
    )
    # The midpoint is x - (b - 1/2) theta.
    jacobian = np.array([[0.5 - b, 1, -theta], [1, 0, 0], [0, 0, 1]])
    matrix = sr.fisher_matrix(sr.Setup(sr.PointPair(b), sr.GaussianPSF(sigma)), theta)
    assert matrix.parameters == ("theta", "x", "brightness")
    assert scaled_error(matrix.quantum, jacobian.T @ about_midpoint @ jacobian) < 1e-7
