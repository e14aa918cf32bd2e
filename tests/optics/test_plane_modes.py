"""Sorters in the plane, against overlaps of explicit modes."""

import numpy as np
import pytest
from plane_optics import AIRY, gaussian_field, round_pupil

import subrayleigh as sr
from subrayleigh import _core
from subrayleigh._optics._pictures import mode_fields

#: A side of the aperture is blocked, so that the overlaps are complex.
LOPSIDED = round_pupil(16, 0.2, 1.0) * (np.add.outer(np.arange(16), 0.5 * np.arange(16)) > 7)
GRID = np.meshgrid(*[(np.arange(48) - 23.2) * 0.5] * 2)
PSFS = {
    "gaussian": sr.GaussianPSF2D(1.0),
    "ellipse": sr.GaussianPSF2D((0.6, 1.5)),
    "airy": sr.AiryPSF(AIRY),
    "pupil": sr.PupilPSF(LOPSIDED, 3.0),
    "samples": sr.SampledPSF2D(gaussian_field(*GRID, 0.8, 1.3), 0.5),
}
ROWS = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 3)))[0].T
MODES = [sr.Modes.binary(), sr.Modes.binary(2), sr.Modes.first(3), sr.Modes(ROWS, remainder=False)]


def probabilities(psf, modes, offsets, **sorter):
    return sr.Setup(psf=psf, sorter=sr.Sorter(modes, **sorter)).mode_probabilities(0.0, offsets)


def test_a_pupil_s_modes_are_its_derivatives_made_orthonormal():
    nodes, weights = np.polynomial.legendre.leggauss(8)
    k = (np.add.outer(np.arange(16) - 7.5, nodes / 2) * 2 * np.pi / 48).ravel()
    kx, ky = np.meshgrid(k, k)
    field = np.kron(LOPSIDED, np.sqrt(np.outer(weights, weights)))
    field /= np.linalg.norm(field)
    orders = [(n - m, m) for n in range(4) for m in range(n + 1)]
    slopes = [((-1j * kx) ** m * (-1j * ky) ** n * field).ravel() for m, n in orders]
    basis, triangle = np.linalg.qr(np.transpose(slopes))
    basis *= np.sign(np.diag(triangle).real)
    for x, y in [(0.02, -0.03), (0.7, 0.4), (-3.0, 5.0), (14.0, 2.0)]:
        overlaps = basis.conj().T @ (field * np.exp(-1j * (kx * x + ky * y))).ravel()
        shares = np.abs(overlaps) ** 2
        assert probabilities(PSFS["pupil"], sr.Modes.first(10), (x, y))[:-1] == pytest.approx(
            shares, rel=1e-4, abs=0
        )
        mixed = np.abs(ROWS @ overlaps[:5]) ** 2
        assert probabilities(PSFS["pupil"], sr.Modes(ROWS), (x, y)) == pytest.approx(
            [*mixed, 1 - mixed.sum()], rel=1e-5
        )


def test_samples_of_a_gaussian_have_its_modes():
    offsets = np.random.default_rng(1).normal(size=(20, 2)) * np.geomspace(1e-4, 2, 20)[:, None]
    found, expected = (
        probabilities(psf, sr.Modes.first(6), offsets)
        for psf in (PSFS["samples"], sr.GaussianPSF2D((0.8, 1.3)))
    )
    assert found == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize("name", PSFS)
def test_the_leak_keeps_its_digits(name):
    setup = sr.Setup(psf=PSFS[name])
    # The unit of length makes the leak d^2 / 4, on average over the two axes.
    leaks = _core.respond(setup._instrument, [(2e-7, 0.0), (0.0, 2e-7)])[:, 1]
    assert leaks[:, 0].mean() == pytest.approx(1e-14, rel=1e-8, abs=0)
    assert (leaks[0, 1] + leaks[1, 2]) / 2 == pytest.approx(1e-7, rel=1e-8, abs=0)
    direct = setup.mode_probabilities(0.0, 2e-7 * setup._scale * np.eye(2))[:, 1]
    assert direct == pytest.approx(leaks[:, 0], rel=1e-8, abs=0)


def assert_responds_as_its_modes_do(setup, reach):
    offsets = (
        np.random.default_rng(2).uniform(-1, 1, (12, 2)) * np.geomspace(0.01, reach, 12)[:, None]
    )

    def respond(shift=0.0):
        return _core.respond(setup._instrument, (offsets + shift).tolist())

    found = respond()
    expected = setup.sorter.efficiency * setup.mode_probabilities(0.0, offsets * setup._scale)
    assert found[..., 0] == pytest.approx(expected, abs=1e-10)
    along_x, along_y = ((respond(step) - respond(-step)) / 2e-5 for step in 1e-5 * np.eye(2))
    assert found[..., [1, 3, 4]] == pytest.approx(along_x[..., :3], abs=1e-7)
    assert found[..., [2, 4, 5]] == pytest.approx(along_y[..., :3], abs=1e-7)
    far = _core.respond(setup._instrument, [(1e300, 0.3), (-1e9, -1e9)])
    assert np.isfinite(far).all()
    assert (far[..., 0] >= 0).all()


@pytest.mark.parametrize("name", PSFS)
@pytest.mark.parametrize("modes", MODES, ids=["binary", "other", "first", "mixed"])
def test_the_quick_response_and_its_derivatives_are_those_of_the_modes(name, modes):
    sorter = sr.Sorter(modes, crosstalk=0.02, efficiency=0.7)
    assert_responds_as_its_modes_do(sr.Setup(psf=PSFS[name], sorter=sorter), 9.0)


def scan(modes):
    x, y = np.meshgrid(np.linspace(-4, 4, 29), np.linspace(-3, 3.6, 23))
    offsets = np.random.default_rng(3).permutation(np.c_[x.ravel(), y.ravel()])
    return offsets, probabilities(PSFS["airy"], modes, offsets, crosstalk=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("modes", MODES[2:], ids=["complete", "lossy"])
def test_a_scan_with_holes_gives_back_the_response(modes):
    offsets, shares = scan(modes)
    counts = np.ma.masked_array(shares, np.arange(shares.size) % 101 == 0)
    sorter = sr.Sorter(sr.Modes.from_scan(offsets, counts), crosstalk=0.1)
    assert_responds_as_its_modes_do(sr.Setup(psf=PSFS["airy"], sorter=sorter), 5.0)
    places = [(0.1, 0.05), (-1.3, 0.9), (2.0, -2.0)]
    found = probabilities(PSFS["airy"], sorter.modes, places)
    expected = probabilities(PSFS["airy"], modes, places, crosstalk=0.01)
    assert found == pytest.approx(expected / shares.sum(axis=1).max(), rel=1e-3)


@pytest.mark.slow
def test_the_noise_of_a_scan_does_not_become_information():
    offsets, shares = scan(sr.Modes.first(3))
    measured = sr.Modes.from_scan(offsets, np.random.default_rng(4).poisson(1e5 * shares))
    found, expected = (
        sr.fisher_information(sr.Setup(psf=PSFS["airy"], sorter=sorter), [0.1, 0.5], angle=1).sorter
        for sorter in (sr.Sorter(measured), sr.Sorter(sr.Modes.first(3), crosstalk=0.01))
    )
    assert found == pytest.approx(expected, rel=0.1)


LINE = np.linspace(-9, 9, 61)
ON_A_LINE = {
    "gaussian line": sr.GaussianPSF(2.0),
    "slit": sr.SincPSF(2.0),
    "sampled line": sr.SampledPSF(LINE, np.exp(-(LINE**2) / 4) * (1 + 0.2 * LINE)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PSFS | ON_A_LINE)
def test_the_pictures_show_the_psf_and_the_modes_that_are_sorted(name):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    psf = (PSFS | ON_A_LINE)[name]
    setup, waves, plane = sr.Setup(psf=psf), psf._waves(), name in PSFS
    x = np.stack(np.meshgrid(waves.places, waves.places), axis=-1) if plane else waves.places
    ax = psf.plot()
    shown = ax.images[0].get_array() if plane else ax.lines[0].get_ydata()
    density = setup.image_density(x, 0.0)
    assert np.abs(shown - density).max() < 3e-3 * density.max()
    assert len(psf.plot_modes(4).axes) == 4 + plane
    pyplot.close("all")

    # Each drawn mode's overlap with the moved field, summed over a window that holds the light.
    wide = waves._replace(reach=(8 if name in ("airy", "pupil", "slit") else 1.5) * waves.reach)
    modes, step = mode_fields(wide, 6), wide.places[1] - wide.places[0]
    move = max(1, round(0.4 * setup._scale / step))
    moved = np.roll(modes[0], (move, -2 * move), axis=(0, 1))
    found = np.abs(np.sum(modes.conj() * moved, axis=(1, 2)) * step ** (1 + plane)) ** 2
    offset = step * move * np.array([-2, 1] if plane else -2)
    assert found == pytest.approx(probabilities(psf, sr.Modes.first(6), offset)[:6], abs=0.025)
