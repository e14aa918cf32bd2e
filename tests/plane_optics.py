"""Optics in the plane by plain NumPy and SciPy, and the core's inner loops in easy forms."""

import numpy as np
from scipy.special import j1, jn_zeros

from subrayleigh import _core

#: The radius of the Airy pattern whose PSF width is 1.
AIRY = float(jn_zeros(1, 1)[0])


def airy_field(x, y):
    r = np.hypot(x, y) + 1e-30
    return 2 * j1(r) / r / np.sqrt(4 * np.pi)


def gaussian_field(x, y, sx=1.0, sy=1.0):
    return np.exp(-(x**2) / (4 * sx**2) - y**2 / (4 * sy**2)) / np.sqrt(2 * np.pi * sx * sy)


def binned(density, xs, ys, pitch, order=12):
    """The integrals of a density over square pixels with these centres, as [row, column]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    x, y = (np.add.outer(centres, pitch / 2 * nodes) for centres in (xs, ys))
    values = density(x[None, None], y[:, :, None, None])
    return np.einsum("jaib,a,b->ji", values, weights, weights) * (pitch / 2) ** 2


def round_pupil(n, inner=0.0, defocus=0.0):
    """An annulus whose edge cells are as bright as the share of them that is open."""
    fine = (np.arange(8 * n) + 0.5) / (4 * n) - 1
    rho = np.hypot(*np.meshgrid(fine, fine))
    field = ((rho <= 1) & (rho >= inner)) * np.exp(1j * defocus * rho**2)
    return field.reshape(n, 8, n, 8).mean(axis=(1, 3))


def rendered(setup, origin, shape, place, width=1.0):
    """One emitter's image, and its derivatives in x, y and the width. Lengths are in PSF widths."""
    layers = _core.render(setup._instrument, origin, *shape, [place], width, np.eye(4)[None])
    return layers[:, :, : shape[1]]
