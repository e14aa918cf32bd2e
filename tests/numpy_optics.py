"""The forward model of any instrument in plain NumPy. It reads descriptions and calls no method."""

import numpy as np
from scipy import interpolate, special

import subrayleigh as sr


def emitters(source):
    """Positions in units of theta, about the centre of brightness, and shares of the light."""
    if isinstance(source, sr.UniformLine):
        nodes, weights = np.polynomial.legendre.leggauss(24)
        return nodes / 2, weights / 2
    if isinstance(source, sr.PointPair):
        x, w = np.array([-0.5, 0.5]), np.array([1 - source.brightness, source.brightness])
    else:
        x, w = np.array(source.positions), np.array(source.weights) / sum(source.weights)
    return x - w @ x, w


def light_below(psf, x):
    """The share of one emitter's light that falls below x."""
    if isinstance(psf, sr.GaussianPSF):
        return special.ndtr(x / psf.sigma)
    if isinstance(psf, sr.SincPSF):
        u = x / psf.width
        return 0.5 + special.sici(2 * np.pi * u)[0] / np.pi - u * np.sinc(u) ** 2
    grid, intensity = np.array(psf.x), np.array(psf.amplitude) ** 2
    grid -= grid @ intensity / intensity.sum()
    below = interpolate.make_interp_spline(grid, intensity, k=5).antiderivative()
    return below(np.clip(x, grid[0], grid[-1])) / below(grid[-1])


def overlaps(psf, d, count):
    """Of the field of an emitter at each d (rows) with each adapted mode (columns)."""
    d, q = np.asarray(d)[:, None], np.arange(count)
    if isinstance(psf, sr.GaussianPSF):
        a = d / (2 * psf.sigma)
        return np.exp(-(a**2) / 2) * a**q / np.sqrt(special.factorial(q))
    if isinstance(psf, sr.SincPSF):
        bessel = special.spherical_jn(q, np.pi * np.abs(d) / psf.width)
        return np.sqrt(2 * q + 1) * bessel * np.sign(d) ** q
    # Gram-Schmidt on the amplitude and its derivatives, which are powers of k in Fourier space.
    k = 2 * np.pi * np.fft.fftfreq(4 * len(psf.x), psf.x[1] - psf.x[0])
    size = np.abs(np.fft.fft(psf.amplitude, k.size))
    size = np.where(size > 1e-9 * size.max(), size / np.linalg.norm(size), 0.0)
    modes, triangle = np.linalg.qr(size[:, None] * k[:, None] ** q)
    return ((size * np.exp(1j * k * d)) @ (modes * np.sign(np.diag(triangle))) * (-1j) ** q).real


def channel_shares(setup, theta, misalignment, modes=None):
    """The chance of each channel, after crosstalk. `modes` are those that a scan measured."""
    modes, (x, w) = modes or setup.sorter.modes, emitters(setup.source)
    rows = np.array(modes.coefficients)
    shares = w @ (overlaps(setup.psf, misalignment + theta * x, rows.shape[1]) @ rows.T) ** 2
    if modes.remainder:
        shares = np.append(shares, 1 - shares.sum())
    mixing = np.array(setup.sorter.crosstalk)
    if mixing.ndim == 0:
        same = np.eye(shares.size)
        mixing = (1 - mixing) * same + mixing * (1 - same) / max(shares.size - 1, 1)
    return mixing @ shares


def scan_of(modes, psf=None, offsets=None, photons=1e9):
    """`Modes.from_scan` of the mean counts that these modes give."""
    setup = sr.Setup(psf=psf or sr.GaussianPSF(), sorter=sr.Sorter(modes))
    offsets = np.linspace(-6, 6, 121) if offsets is None else offsets
    shares = np.array([channel_shares(setup, 0.0, d) for d in offsets])
    return sr.Modes.from_scan(offsets, photons * np.maximum(shares, 0))


def pixel_shares(setup, theta, centroid):
    """The chance of detection in each pixel, or in narrow bins for a camera without pixels."""
    camera, (x, w) = setup.camera, emitters(setup.source)
    pitch = camera.pixel or 0.02
    # Behind a slit, a camera without an edge looks through a window of 128 sigma-equivalents.
    half = 128 * setup.psf.width * 3**0.5 / (2 * np.pi) if hasattr(setup.psf, "width") else 20
    count = camera.pixels or 2 * int(half / pitch + 1)
    edges = pitch * (np.arange(count + 1) - count / 2)
    shares = np.diff(light_below(setup.psf, edges[:, None] - centroid - theta * x) @ w)
    return camera.efficiency * np.array(camera.flat or 1.0) * shares


def information(mean, at, extra_variance=0.0):
    """The Fisher matrix of counts whose variance is `mean(*at)` and `extra_variance`."""
    at, steps = np.array(at, dtype=float), 1e-4 * np.eye(len(at))
    slopes = np.array([(mean(*(at + h)) - mean(*(at - h))) / 2e-4 for h in steps])
    variance = mean(*at) + extra_variance
    lit = variance > 1e-12 * variance.max()
    return (slopes[:, lit] / variance[lit]) @ slopes[:, lit].T


def camera_information(setup, theta, photons, centroid=0.0, fit_background=False):
    """Over theta, the centroid, the flux and, if it is fitted, the background."""

    def mean(size, centre, flux, more=0.0):
        return flux * photons * pixel_shares(setup, size, centre) + setup.camera.background + more

    at = [theta, centroid, 1.0] + [0.0] * fit_background
    return information(mean, at, setup.camera.read_noise**2)


def sorter_information(setup, theta, photons, misalignment=0.0, modes=None):
    """Over theta, the flux and the misalignment."""

    def mean(size, flux, offset):
        shares = setup.sorter.efficiency * channel_shares(setup, size, offset, modes)
        return flux * photons * shares + np.array(setup.sorter.dark_counts)

    return information(mean, [theta, 1.0, misalignment])


def bound(matrix):
    """The Cramér–Rao bound on the first parameter, with the others unknown."""
    return np.linalg.inv(matrix)[0, 0]


def quantum_information(setup, theta, count=40):
    """From the density matrix in the adapted modes, with the centroid known."""
    x, w = emitters(setup.source)

    def state(size):
        fields = overlaps(setup.psf, size * x, count)
        return fields.T @ (w[:, None] * fields)

    values, vectors = np.linalg.eigh(state(theta))
    slope = vectors.T @ (state(theta + 1e-5) - state(theta - 1e-5)) @ vectors / 2e-5
    sums = values[:, None] + values
    return 2 * (slope[sums > 1e-12] ** 2 / sums[sums > 1e-12]).sum()
