import bead
import numpy as np
import pytest
from fourier_optics import Optics, pair

import subrayleigh as sr

CAMERA = sr.Camera(1.0, background="fit")


def test_a_stack_through_focus_gives_each_aberration_with_its_sign():
    rng = np.random.default_rng(0)
    terms = {j: rng.normal(0, 0.15) for j in range(5, 12)}
    optics = Optics(4.0, None, terms, wavelength=3.0, depth=1.0, blur=0.4, nodes=32)
    images = [
        sr.Image(rng.poisson(1e5 * optics.image([(0.2, 0.4, 1, z)], 28, 1.0) + 10), focus=z)
        for z in (-7.0, 0.0, 7.0)
    ]
    psf = sr.fit_psf(
        CAMERA, images, sr.AiryPSF, aberrations=11, focus=sr.Focus(3.0), uncertain=True
    )
    assert psf.aberrations.keys() == terms.keys()
    for found, true in [
        (psf.radius, 4.0),
        (psf.blur, 0.4),
        *((psf.aberrations[j], a) for j, a in terms.items()),
    ]:
        assert found.value == pytest.approx(true, abs=3.5 * found.std)
        assert found.std < 0.03


def test_a_psf_that_does_not_fit_says_so():
    image = np.random.default_rng(1).poisson(
        1e5 * Optics(4.0, aberrations={7: 0.3}).image([(0, 0, 1)], 24, 1.0) + 10
    )
    with pytest.warns(RuntimeWarning, match="Misfit: this PSF does not describe"):
        sr.fit_psf(CAMERA, image, sr.AiryPSF)
    assert sr.fit_psf(CAMERA, image, sr.AiryPSF, aberrations=8).aberrations[7] == pytest.approx(
        0.3, abs=0.02
    )


def test_a_neighbour_is_left_out():
    light = 1e5 * Optics(sigma=1.5, nodes=80).image([(0.3, -0.4, 1), (11, 4, 0.3)], 40, 1.0) + 20
    with pytest.warns(RuntimeWarning, match="Other sources"):
        sigma = sr.fit_psf(
            CAMERA, np.random.default_rng(2).poisson(light), sr.GaussianPSF2D, uncertain=True
        ).sigma
    assert sigma.value == pytest.approx(1.5, abs=3 * sigma.std)


@pytest.mark.parametrize(("calibrator", "photons", "theta"), [(1e5, 1e5, 0.0), (1e5, 2e5, 1.5)])
def test_the_noise_of_a_measured_psf_is_not_read_as_a_size(calibrator, photons, theta):
    rng, optics = np.random.default_rng(3), Optics(5.0, aberrations={5: 0.2, 7: 0.3})
    stars = [optics.image([(*place, 0.5)], 24, 1.0) for place in ((0.3, -0.2), (-0.6, 0.9))]
    light, covered = optics.image(pair(theta, 0.4), 24, 1.0), 0
    for _ in range(6):
        psf = sr.fit_psf(
            CAMERA,
            [rng.poisson(calibrator * star + 10) for star in stars],
            sr.ImagePSF,
            uncertain=True,
        )
        low, high = sr.estimate(
            sr.Setup(psf=psf, camera=CAMERA), sr.Image(rng.poisson(photons * light + 10))
        ).interval
        covered += low <= theta <= high
    assert covered >= 5


def test_a_calibrator_that_is_too_faint_is_warned_of():
    rng, star = np.random.default_rng(4), Optics(5.0).image([(0.3, -0.2, 1)], 24, 1.0)
    psf = sr.fit_psf(CAMERA, rng.poisson(3e4 * star + 10), sr.ImagePSF, uncertain=True)
    fit = sr.estimate(sr.Setup(psf=psf, camera=CAMERA), sr.Image(rng.poisson(1e6 * star + 10)))
    assert any("far brighter than the image" in text for text in fit.warnings)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"aberrations": 3}, "from 4"),
        ({"aberrations": 8, "model": sr.GaussianPSF2D}, "needs model=AiryPSF"),
        ({"focus": sr.Focus(1.0)}, "focus needs aberrations"),
        ({}, "need a Focus"),
    ],
)
def test_a_retrieval_that_cannot_work_gets_a_clear_error(arguments, message):
    with pytest.raises(ValueError, match=message):
        sr.fit_psf(CAMERA, sr.Image(np.eye(9), focus=1.0), **{"model": sr.AiryPSF} | arguments)


@pytest.mark.slow
@bead.needed
@pytest.mark.filterwarnings("ignore:Misfit", "ignore:Other sources")
def test_a_real_bead_out_of_focus_is_one_point():
    camera = sr.Camera(130.0, background="fit", read_noise=17.0, offset=215.0)
    images = [sr.Image(bead.part(plane), focus=300.0 * (plane - 12)) for plane in range(8, 17, 2)]
    psf = sr.fit_psf(
        camera, images, sr.AiryPSF, aberrations=15, focus=sr.Focus(520), uncertain=True
    )
    setup = sr.Setup(psf=psf, camera=camera, focus=sr.Focus(520, sr.Uncertain(0, 1000)))
    for plane in (11, 13, 15):
        fit = sr.estimate(setup, sr.Image(bead.part(plane)))
        assert fit.theta < 0.4 * 130
        assert fit.robust_interval[0] == 0
