"""Coverage under real light and optics, with data drawn by `fourier_optics`.

python tests/optics_cases.py declared|undeclared|aberrations FIRST_SEED COUNT [KIND...]
"""

import sys
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from fourier_optics import AIRY, Optics, flat_band, pair

import subrayleigh as sr

RADIUS, SIDE, PHOTONS, SKY = 4.0, 24, 2e5, 10.0
WIDTH = RADIUS / AIRY
EFFECTS = ("band", "aberrations", "depth", "jitter", "blur", "primary", "slope")
#: Each effect that is left undeclared, and the name of its cause.
UNDECLARED = {"coma": "aberrations", "band": "bandwidth", "slope": "background", "star": "emitter"}


class Case(NamedTuple):
    setup: sr.Setup
    records: list
    theta: float


def slope(rng, most):
    y, x = np.mgrid[-1 : 1 : SIDE * 1j, -1 : 1 : SIDE * 1j]
    turn = rng.uniform(0, 2 * np.pi)
    return most * (1.5 + x * np.cos(turn) + y * np.sin(turn))


def declared(effects, seed):
    """A third have no size. Half state each effect's value, and half only its prior. Half of
    either kind also have a sorter."""
    rng = np.random.default_rng([21, seed])
    theta = 0.0 if seed % 3 == 0 else rng.uniform(0.1, 2) * WIDTH
    share, sorted_too = rng.choice([0.5, 0.3]), seed // 2 % 2

    def drawn(effect, mean, std):
        """The truth, and what is stated of it."""
        if effect not in effects:
            return 0.0, 0.0
        value = mean + std * rng.normal()
        return value, sr.Uncertain(mean, std) if seed % 2 else value

    band, depth, jitter = drawn("band", 0.2, 0.03), drawn("depth", 0, 4), drawn("jitter", 0.2, 0.04)
    blur, primary = drawn("blur", 0.4, 0.08), drawn("primary", 0.5, 0.1)
    terms = {j: drawn("aberrations", 0, 0.08) for j in range(5, 12) if "aberrations" in effects}
    optics = Optics(
        RADIUS,
        None,
        {j: a[0] for j, a in terms.items()},
        flat_band(band[0], 5 if band[0] else 1),
        3.0,
        depth[0],
        jitter[0],
        blur[0],
        28,
    )
    setup = sr.Setup(
        sr.PointPair(share, primary_diameter=primary[1]),
        sr.AiryPSF(RADIUS, aberrations={j: a[1] for j, a in terms.items()}, blur=blur[1]),
        sr.Camera(1.0, background="plane" if "slope" in effects else "fit"),
        sr.Sorter(sr.Modes.first(3)),
        spectrum=sr.Spectrum.band(band[1]) if "band" in effects else None,
        focus=sr.Focus(3.0, depth[1]) if "depth" in effects else None,
        jitter_std=jitter[1],
    )
    centre = rng.uniform(-0.5, 0.5, 2)
    emitters = pair(theta, rng.uniform(0, 2 * np.pi), share, centre, primary[0])
    sky = slope(rng, 30) if "slope" in effects else SKY
    counts = rng.poisson(PHOTONS * optics.image(emitters, SIDE, 1.0) + sky)
    records = [sr.Image(counts, origin=(-(SIDE - 1) / 2,) * 2)]
    if sorted_too:
        axis = centre + rng.normal(0, 0.02, 2)
        shares = replace(optics, nodes=14).channels(
            [(x - axis[0], y - axis[1], w) for x, y, w in emitters], 3
        )
        records.append(sr.ModeCounts(rng.poisson(PHOTONS * shares.clip(0)), axis=axis))
    return Case(setup, records, theta)


def undeclared(effect, seed):
    rng = np.random.default_rng([22, seed])
    theta, optics, sky = (
        0.0 if seed % 3 == 0 else rng.uniform(0.5, 2.5) * WIDTH,
        Optics(RADIUS, nodes=28),
        SKY,
    )
    share = rng.choice([0.5, 0.3])
    emitters = pair(theta, rng.uniform(0, 2 * np.pi), share, rng.uniform(-0.5, 0.5, 2))
    turn = rng.uniform(0, 2 * np.pi)
    along = np.array([np.cos(turn), np.sin(turn)])
    if effect == "coma":
        optics.aberrations = dict(zip((7, 8), rng.uniform(0.1, 0.3) * along, strict=True))
    elif effect == "band":
        optics.colours = flat_band(rng.uniform(0.2, 0.4), 6)
    elif effect == "slope":
        sky = slope(rng, rng.uniform(10, 50))
    else:
        emitters.append((*(rng.uniform(4, 10) * along), rng.uniform(0.02, 0.1)))
    source = sr.PointPair("fit" if seed % 2 else share)
    setup = sr.Setup(source, sr.AiryPSF(RADIUS), sr.Camera(1.0, background="fit"))
    return Case(
        setup, [sr.Image(rng.poisson(PHOTONS * optics.image(emitters, SIDE, 1.0) + sky))], theta
    )


def eight_aberrations(seed):
    """Each is 0.08 rad either way. Returns the fits that declare and that ignore them."""
    rng = np.random.default_rng([23, seed])
    terms = {j: 0.08 * rng.choice([-1, 1]) for j in range(4, 12)}
    emitters = pair(1.5 * WIDTH, rng.uniform(0, np.pi), 0.5, rng.uniform(-0.5, 0.5, 2))
    image = sr.Image(
        rng.poisson(PHOTONS * Optics(RADIUS, None, terms, nodes=28).image(emitters, 32, 1.0) + 2)
    )
    stated = dict.fromkeys(terms, sr.Uncertain(0.0, 0.08))
    psfs = sr.AiryPSF(RADIUS, aberrations=stated), sr.AiryPSF(RADIUS)
    return [
        sr.estimate(sr.Setup(psf=psf, camera=sr.Camera(1.0, background="fit")), image)
        for psf in psfs
    ]


def holds(interval, theta):
    return interval[0] <= theta <= interval[1]


def main(study, first, count, *kinds):
    seeds = range(int(first), int(first) + int(count))
    if study == "aberrations":
        fits = [eight_aberrations(seed) for seed in seeds]
        for name, own in zip(("declared", "ignored"), zip(*fits, strict=True), strict=True):
            error = np.sqrt(np.mean([(fit.theta / WIDTH - 1.5) ** 2 for fit in own]))
            covered = np.mean([holds(fit.interval, 1.5 * WIDTH) for fit in own])
            print(f"{name}: rms error {error:.4f} widths, covers {covered:.1%}")
    for kind in (kinds or (*EFFECTS, "all")) if study == "declared" else ():
        cases = [declared(EFFECTS if kind == "all" else [kind], seed) for seed in seeds]
        held = np.array([holds(sr.estimate(*case[:2]).interval, case.theta) for case in cases])
        point = np.array([case.theta == 0 for case in cases])
        print(
            f"{kind}: covers {held.mean():.1%}, and {held[point].mean():.1%} at zero; missed",
            np.array(seeds)[~held],
            flush=True,
        )
    for kind in (kinds or UNDECLARED) if study == "undeclared" else ():
        fits = [
            (sr.estimate(*case[:2]), case.theta)
            for case in (undeclared(kind, seed) for seed in seeds)
        ]
        flagged = [(fit, theta) for fit, theta in fits if fit.goodness["camera"].p_value < 0.005]
        named = np.mean([fit.causes[:1] == (UNDECLARED[kind],) for fit, _ in flagged])
        robust, plain = (
            np.mean([holds(getattr(fit, name), theta) for fit, theta in flagged])
            for name in ("robust_interval", "interval")
        )
        print(
            f"{kind}: {len(flagged)} flagged, named first {named:.1%},",
            f"robust covers {robust:.1%}, plain {plain:.1%}",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
