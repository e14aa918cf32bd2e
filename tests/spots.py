"""Seeded cut-outs of Gaussian spots, drawn with NumPy alone."""

import numpy as np
from scipy.special import ndtr

import subrayleigh as sr

SIGMA, SIDE = 1.3, 9
CAMERA = sr.Camera(1.0, background="fit")
#: As in localisation microscopy: the flux, the background and the width are fitted.
ONE = sr.Setup(sr.Emitters(1), sr.GaussianPSF2D(sr.Uncertain(SIGMA, 0.2)), CAMERA)
PAIR = sr.Setup(sr.PointPair(), sr.GaussianPSF2D(SIGMA), CAMERA)


def shares(places, sigma=SIGMA, side=SIDE):
    """Of each pixel, for places of shape (n, 2)."""
    x, y = np.diff(ndtr((np.arange(side + 1) - 0.5 - places.T[..., None]) / sigma))
    return y[:, :, None] * x[:, None, :]


def draw(count, seed, theta=0.0, photons=2000.0, sky=20.0, side=SIDE):
    """Images of equal pairs, or of points, within half a pixel of the middle, and their centres."""
    rng = np.random.default_rng(seed)
    centres = (side - 1) / 2 + rng.uniform(-0.5, 0.5, (count, 2))
    angles = rng.uniform(0, np.pi, count)
    half = theta / 2 * np.column_stack([np.cos(angles), np.sin(angles)])
    light = (shares(centres + half, side=side) + shares(centres - half, side=side)) / 2
    return rng.poisson(np.reshape(photons, (-1, 1, 1)) * light + sky).astype(np.uint16), centres
