"""The parts of the plane as values, and what they refuse."""

import pickle

import numpy as np
import pytest
from plane_optics import gaussian_field, round_pupil

import subrayleigh as sr

PLANE = sr.Setup(psf=sr.AiryPSF())
NOISE = np.random.default_rng(0).normal(size=(64, 64))
GRID = np.stack(np.meshgrid(*[np.linspace(-3, 3, 9)] * 2), axis=-1).reshape(-1, 2)


def spot(side, step):
    return gaussian_field(*np.meshgrid(*[(np.arange(side) - side // 2) * step] * 2))


def scanned(offsets):
    return sr.Sorter(sr.Modes.from_scan(offsets, np.ones((len(offsets), 2))))


@pytest.mark.parametrize(
    "make",
    [
        lambda: sr.GaussianPSF2D(np.array([1, 2])),
        lambda: sr.AiryPSF(sr.Uncertain(2, 0.1)),
        lambda: sr.PupilPSF(round_pupil(64, 0.3, 1.0), sr.Uncertain(2, 0.1)),
        lambda: sr.PupilPSF(np.abs(round_pupil(64)) > 0.5, 2),
        lambda: sr.SampledPSF2D(spot(40, 0.5).astype(np.float32).T * 1j, 0.5),
        sr.UniformDisk,
        lambda: sr.Profile(GRID, np.arange(81)),
        lambda: scanned(GRID),
    ],
)
def test_a_part_is_a_value_with_a_short_text(make):
    part, copy = make(), pickle.loads(pickle.dumps(make()))
    assert part == copy
    assert hash(part) == hash(copy)
    assert len(repr(part)) < 120


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sr.Setup(sr.UniformDisk()), "source.*two-dimensional.*GaussianPSF"),
        (lambda: sr.Setup(sr.Profile(GRID, np.ones(81))), "source.*two-dimensional"),
        (lambda: sr.Setup(sorter=scanned(GRID)), r"offsets.*\(n,\).*dimension"),
        (lambda: sr.Setup(psf=PLANE.psf, sorter=scanned(np.arange(-4, 5))), r"offsets.*\(n, 2\)"),
        (lambda: scanned(NOISE[:, :2]), "offsets must cover an area"),
        (lambda: scanned(GRID + np.array([0, 5])), "offsets must reach both sides"),
        (lambda: PLANE.image_density([1.0, 2.0, 3.0], 1.0), r"x must hold \(x, y\)"),
        (lambda: PLANE.mode_probabilities(1.0, 0.3), r"misalignment must hold \(x, y\)"),
        (lambda: PLANE.mode_probabilities(1.0, angle=np.nan), "angle must be finite"),
        (lambda: sr.fisher_matrix(sr.Setup(), 1.0, angle=0.3), "angle must be 0"),
        (lambda: sr.Profile(NOISE[:, :3], np.ones(64)), "positions.*shape"),
        (lambda: sr.Profile(GRID, np.ones(3)), "weights.*81"),
        (lambda: sr.Profile([[1, 1], [1, 1]], [1, 1]), "positions.*span"),
        (lambda: sr.GaussianPSF2D((1, 2, 3)), "sigma must be one number or"),
        (lambda: sr.GaussianPSF2D((1, -2)), "sigma must be positive"),
        (lambda: sr.GaussianPSF2D((1, 20)), "sigma.*factor of 10"),
        (lambda: sr.AiryPSF(0), "radius must be positive"),
        (lambda: sr.PupilPSF(np.zeros((8, 8)), 1), "pupil must not be empty"),
        (lambda: sr.PupilPSF(np.zeros((0, 0)), 1), "pupil must not be empty"),
        (lambda: sr.PupilPSF(np.ones((8, 9)), 1), "pupil must be square"),
        (lambda: sr.PupilPSF(np.ones(8), 1), "pupil must be 2-dimensional"),
        (lambda: sr.PupilPSF([[1, complex(0, np.inf)], [1, 1]], 1), "pupil must be finite"),
        (lambda: sr.PupilPSF(round_pupil(16, 0, 40), 1), "pupil is undersampled"),
        (
            lambda: sr.Setup(psf=sr.PupilPSF(round_pupil(256, 0, 80), 1)).image_density(0, 0),
            "psf must have most of its light within",
        ),
        (lambda: sr.SampledPSF2D(spot(9, 2.5), 1), "amplitude is undersampled"),
        (lambda: sr.SampledPSF2D(NOISE, 1), "amplitude is undersampled or too noisy"),
        (lambda: sr.SampledPSF2D(spot(9, 0.5), 1), "amplitude is cut off"),
        (lambda: sr.SampledPSF2D(spot(40, 0.5), -1), "step must be positive"),
        (lambda: PLANE.psf.plot_modes(0), "count must be from 1"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_places_broadcast_and_keep_their_masks():
    x = np.ma.masked_array(GRID[:6].reshape(3, 1, 2, 2), np.arange(12) == 5)
    found = PLANE.image_density(x, [[0.1], [0.7]], angle=[0.0, 1.0])
    assert found.shape == (3, 2, 2)
    assert np.argwhere(found.mask).tolist() == [[1, 0, 0], [1, 1, 0]]
    assert found[2, 1, 1] == PLANE.image_density(GRID[5], 0.7, angle=1.0)


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_length_does_not_matter(unit):
    def results(u):
        for psf in (sr.PupilPSF(u * round_pupil(16), 3 * u), sr.SampledPSF2D(spot(20, 1) / u, u)):
            setup = sr.Setup(psf=psf)
            yield setup.image_density((u, 2 * u), u) * u**2
            yield setup.mode_probabilities(u, (0.1 * u, 0))[1]

    assert list(results(unit)) == pytest.approx(list(results(1.0)), rel=1e-9)
