"""Seeded random instruments, in which any part may meet any other."""

import numpy as np

import subrayleigh as sr

RECEIVERS = [
    sr.DirectDetection(),
    sr.TwoStage(0.4),
    sr.AdaptiveTwoStage(checks=8),
    sr.SelfAligning(),
    sr.AlignedSorter(),
]


def pick(rng, *options):
    return options[rng.integers(len(options))]


def maybe(rng, low, high, otherwise=0.0):
    """Half the time a value spread evenly over the decades from `low` to `high`."""
    return pick(rng, otherwise, float(low * (high / low) ** rng.random()))


def source(rng):
    count = rng.integers(2, 7)
    profile = sr.Profile(np.r_[0, 1, rng.random(count - 2)], rng.uniform(0.1, 1, count))
    unequal = sr.PointPair(rng.uniform(0.02, 0.98))
    return pick(rng, sr.PointPair(), sr.UniformLine(), unequal, profile)


def psf(rng, unit):
    x = np.linspace(-13, 13, 105)
    lobe = rng.uniform(-0.4, 0.4) * np.exp(-((x - rng.uniform(-2, 2)) ** 2) / 5)
    sampled = sr.SampledPSF(x * unit, np.exp(-(x**2) / 4) + lobe)
    return pick(rng, sr.GaussianPSF(unit), sr.GaussianPSF(unit), sr.SincPSF(3.6 * unit), sampled)


def camera(rng, unit):
    efficiency, pitch = maybe(rng, 0.05, 1, 1.0), rng.uniform(0.2, 2.5)
    pixels = max(int(rng.uniform(5, 30) / pitch), 5)
    flat = rng.uniform(0.7, 1.3, pixels) * (np.arange(pixels) != rng.integers(2 * pixels))
    real = sr.Camera(
        pitch * unit,
        pixels,
        efficiency,
        background=maybe(rng, 0.01, 1e3),
        read_noise=maybe(rng, 0.1, 30),
        gain=maybe(rng, 0.1, 10, 1.0),
        offset=maybe(rng, 1, 1e3),
        flat=pick(rng, None, flat),
    )
    unbounded = sr.Camera(pitch * unit, efficiency=efficiency)
    return pick(rng, sr.Camera(efficiency=efficiency), unbounded, real, real)


def modes(rng, blur, unit):
    span = rng.integers(2, 6)
    rows = np.linalg.qr(rng.normal(size=(span, span)))[0][: rng.integers(1, span + 1)]
    simple = pick(rng, sr.Modes.binary(), sr.Modes.binary(span - 1), sr.Modes.first(span))
    chosen = pick(rng, simple, simple, sr.Modes(rows, remainder=bool(rng.integers(2))))
    if rng.random() < 0.8:
        return chosen
    offsets = np.linspace(-6, 6, 97) * unit
    shares = sr.Setup(psf=blur, sorter=sr.Sorter(chosen)).mode_probabilities(0.0, offsets)
    return sr.Modes.from_scan(offsets, rng.poisson(1e6 * shares), errors=0)


def sorter(rng, blur, unit):
    chosen = modes(rng, blur, unit)
    count = chosen.channels
    mixing = np.eye(count) + rng.uniform(0, 0.02, (count, count))
    leak = maybe(rng, 1e-6, 0.2) if count > 1 else 0.0
    return sr.Sorter(
        chosen,
        pointing_std=maybe(rng, 1e-3, 0.3) * unit,
        crosstalk=pick(rng, leak, leak, mixing / mixing.sum(axis=0)),
        dark_counts=pick(rng, maybe(rng, 0.01, 1e3), rng.uniform(0, 10, count), 0.0),
        efficiency=maybe(rng, 0.05, 1, 1.0),
    )


def instrument(seed):
    """A setup, roughly its PSF's sigma, and a generator for whatever else the test draws."""
    rng = np.random.default_rng(seed)
    unit = pick(rng, 1.0, 250.0, 1e-7)
    blur = psf(rng, unit)
    return sr.Setup(source(rng), blur, camera(rng, unit), sorter(rng, blur, unit)), unit, rng
