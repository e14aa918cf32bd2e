"""The separation of an equal pair in one image of 32 by 32 pixels, by three routes.

The peers are started near the truth, and give no interval. `pip install ".[bench]"` has photutils.
"""

import numpy as np
import pytest
from scipy import optimize, special

import subrayleigh as sr

SIGMA, SKY, NOISE, PHOTONS, THETA, ANGLE = 1.5, 5.0, 2.0, 1e5, 3.0, 0.6
CAMERA = sr.Camera(1.0, (32, 32), background=SKY, read_noise=NOISE)
SETUPS = {
    "gaussian": sr.Setup(psf=sr.GaussianPSF2D(SIGMA), camera=CAMERA),
    "airy": sr.Setup(psf=sr.AiryPSF(3.83 * SIGMA), camera=CAMERA),
}


def exposure(psf):
    bench = sr.VirtualBench(SETUPS[psf], THETA, PHOTONS, centroid=(0.3, -0.2), angle=ANGLE, seed=1)
    return np.array(bench.expose(sr.Step("camera", 1.0)).counts)


IMAGES = {psf: exposure(psf) for psf in SETUPS}
IMAGE = IMAGES["gaussian"]
#: x and y of one emitter, and then of the other, in pixels.
START = np.array([14.5, 14.5, 17.0, 16.0])


def with_subrayleigh(psf="gaussian"):
    return sr.estimate(SETUPS[psf], [sr.Image(IMAGES[psf])]).theta


def errors():
    return np.sqrt(np.maximum(IMAGE, SKY) + NOISE**2)


def with_scipy():
    weights, edges = 1 / errors().ravel(), np.arange(33) - 0.5

    def factors(p):
        z = (edges - p[:4, None]) / SIGMA
        return np.diff(special.ndtr(z)), -np.diff(np.exp(-(z**2) / 2)) / (
            SIGMA * np.sqrt(2 * np.pi)
        )

    def residuals(p):
        shares = factors(p)[0]
        return (p[4] * shares[1::2].T @ shares[::2] + SKY - IMAGE).ravel() * weights

    def jacobian(p):
        (x1, y1, x2, y2), (dx1, dy1, dx2, dy2) = factors(p)
        pairs = (y1, dx1), (dy1, x1), (y2, dx2), (dy2, x2)
        columns = [p[4] * np.outer(y, x) for y, x in pairs] + [np.outer(y1, x1) + np.outer(y2, x2)]
        return (np.reshape(columns, (5, -1)) * weights).T

    start = np.r_[START, (IMAGE - SKY).sum() / 2]
    p = optimize.least_squares(residuals, start, jacobian, method="lm", x_scale="jac").x
    return np.hypot(*(p[:2] - p[2:4]))


def photutils_fit():
    psf = pytest.importorskip("photutils.psf")
    from astropy.table import Table

    model = psf.CircularGaussianPRF(fwhm=SIGMA * np.sqrt(8 * np.log(2)))
    photometry = psf.PSFPhotometry(model, (15, 15), grouper=psf.SourceGrouper(10))
    start = Table({"x": START[::2], "y": START[1::2], "flux": [PHOTONS / 2] * 2})

    def fit():
        found = photometry(IMAGE - SKY, error=errors(), init_params=start)
        return np.hypot(np.ptp(found["x_fit"]), np.ptp(found["y_fit"]))

    return fit


@pytest.mark.parametrize("psf", SETUPS)
def test_image_with_subrayleigh(ratio, report, psf):
    assert with_subrayleigh(psf) == pytest.approx(THETA, abs=0.1)
    report(ratio(lambda: [with_subrayleigh(psf) for _ in range(10)], rounds=20) / 10, "D", 0.5)


@pytest.mark.parametrize("peer", [lambda: with_scipy, photutils_fit], ids=["scipy", "photutils"])
def test_image_with(ratio, report, peer):
    fit = peer()
    assert fit() == pytest.approx(with_subrayleigh(), abs=0.02)
    report(ratio(lambda: [fit() for _ in range(10)]) / 10, "D")
