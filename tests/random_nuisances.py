"""Seeded random instruments in the plane, and with the uncertain values and faults of real ones."""

from dataclasses import replace

import numpy as np
import random_instruments as line
from plane_optics import AIRY, gaussian_field, round_pupil
from random_instruments import maybe, pick

import subrayleigh as sr


def plane_source(rng):
    scattered = sr.Profile(np.r_[[[0, 0], [1, 0]], rng.random((2, 2))], rng.uniform(0.1, 1, 4))
    return pick(rng, sr.UniformDisk(), scattered, *[line.source(rng)] * 4)


def plane_psf(rng, unit):
    x, y = np.meshgrid(*[np.arange(-8, 8.1, 0.5)] * 2)
    # The tables of a sampled PSF are slow to make, so there is one of each kind.
    pupil = sr.PupilPSF(round_pupil(32, inner=0.3, defocus=0.8), np.pi * unit)
    sampled = sr.SampledPSF2D(gaussian_field(x, y) * (1 + 0.1 * x * y + 0.1j * x**2), 0.5 * unit)
    oval = sr.GaussianPSF2D((unit, rng.uniform(0.6, 1.6) * unit))
    return pick(rng, *[sr.GaussianPSF2D(unit), sr.AiryPSF(AIRY * unit)] * 2, oval, pupil, sampled)


def plane_camera(rng, unit):
    efficiency, pitch = maybe(rng, 0.05, 1, 1.0), rng.uniform(0.4, 2.0)
    shape = tuple(np.maximum(rng.uniform(8, 20, 2) / pitch, 5).astype(int))

    def uneven(value):
        return pick(rng, value, value * rng.uniform(0.7, 1.3, shape))

    real = sr.Camera(
        pitch * unit,
        shape,
        efficiency,
        background=maybe(rng, 0.01, 100),
        read_noise=uneven(maybe(rng, 0.1, 10)),
        gain=uneven(maybe(rng, 0.1, 10, 1.0)),
        offset=uneven(maybe(rng, 1, 1e3)),
        flat=pick(rng, None, uneven(1.0) * (rng.random(shape) > 0.02)),
    )
    unbounded = sr.Camera(pitch * unit, efficiency=efficiency)
    return pick(rng, sr.Camera(efficiency=efficiency), unbounded, real, real)


def plane_instrument(seed):
    rng = np.random.default_rng(seed)
    unit = pick(rng, 1.0, 1.0, 1e-7)
    rows = np.linalg.qr(rng.normal(size=(4, 4)))[0][:3]
    sorter = sr.Sorter(
        pick(rng, *[sr.Modes.binary()] * 2, sr.Modes.first(3), sr.Modes.first(6), sr.Modes(rows)),
        pointing_std=maybe(rng, 1e-3, 0.3) * unit,
        crosstalk=maybe(rng, 1e-6, 0.2),
        dark_counts=maybe(rng, 0.01, 1e3),
        efficiency=maybe(rng, 0.05, 1, 1.0),
    )
    setup = sr.Setup(plane_source(rng), plane_psf(rng, unit), plane_camera(rng, unit), sorter)
    return setup, unit, rng


def made_uncertain(rng, part, name, most):
    """Half the time, the part with that argument uncertain by up to `most` of itself."""
    value = getattr(part, name, None)
    if not isinstance(value, float) or not value or rng.random() < 0.5:
        return part
    return replace(part, **{name: sr.Uncertain(value, most * value * 10 ** rng.uniform(-2, 0))})


def real_instrument(seed, photons):
    """As `instrument`, in the plane for odd seeds, with any of the uncertain values and faults."""
    setup, unit, rng = (plane_instrument if seed % 2 else line.instrument)(seed)
    psf, camera, sorter = setup.psf, setup.camera, setup.sorter
    for name in ("sigma", "width", "radius", "lambda_over_d", "step"):
        psf = made_uncertain(rng, psf, name, 0.05)
    if camera.pixel:
        camera = replace(camera, excess_noise=maybe(rng, 1.01, 2, 1.0))
    sorter = replace(
        made_uncertain(rng, made_uncertain(rng, sorter, "crosstalk", 0.5), "dark_counts", 1.0),
        dead_time=maybe(rng, 1e-3, 0.5) / photons,
        drift_std=maybe(rng, 1e-3, 0.2) * unit,
    )
    source = made_uncertain(rng, setup.source, "brightness", 0.2)
    return sr.Setup(source, psf, made_uncertain(rng, camera, "background", 1.0), sorter), unit, rng
