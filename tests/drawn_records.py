"""Records of a pair in either dimension, with every calibration drawn from its prior by NumPy.

`python tests/drawn_records.py 2000` prints the coverage of each case over that many draws.
"""

import sys

import numpy as np
import plane_optics
from scipy import ndimage, special

import subrayleigh as sr

PIXEL, SIDE = 0.6, 24
CENTRES = PIXEL * (np.arange(SIDE) - (SIDE - 1) / 2)

UNCERTAIN = {
    "width": sr.Uncertain(1.0, 0.02),
    "brightness": sr.Uncertain(0.3, 0.04),
    "background": sr.Uncertain(20.0, 4.0),
    "crosstalk": sr.Uncertain(2e-3, 5e-4),
    "dark_counts": sr.Uncertain(100.0, 30.0),
}
CASES = {
    "exact": {},
    **{name: {name: prior} for name, prior in UNCERTAIN.items()},
    "all": UNCERTAIN,
    "fitted": {"brightness": "fit"},
    "emccd": {"excess_noise": 2**0.5},
}


def describe(dimensions, **changes):
    v = {name: prior.value for name, prior in UNCERTAIN.items()} | {"excess_noise": 1.0} | changes
    psf = (sr.GaussianPSF if dimensions == 1 else sr.GaussianPSF2D)(v["width"])
    pixels = SIDE if dimensions == 1 else (SIDE, SIDE)
    camera = sr.Camera(PIXEL, pixels, background=v["background"], excess_noise=v["excess_noise"])
    sorter = sr.Sorter(crosstalk=v["crosstalk"], dark_counts=v["dark_counts"])
    return sr.Setup(sr.PointPair(v["brightness"]), psf, camera, sorter)


def true(value, rng, most=np.inf):
    if value == "fit":
        return rng.uniform(0.1, 0.9)
    while isinstance(value, sr.Uncertain):
        if 0 < (drawn := rng.normal(value.value, value.std)) < most:
            return drawn
    return value


def spot(psf, width, place):
    """One emitter's share of the light in each pixel."""
    if isinstance(psf, sr.AiryPSF):
        x, y = CENTRES - place[0], CENTRES - place[1]
        return plane_optics.binned(lambda *at: plane_optics.airy_field(*at) ** 2, x, y, PIXEL, 3)
    edges = np.r_[CENTRES - PIXEL / 2, CENTRES[-1] + PIXEL / 2]
    along = [np.diff(special.ndtr((edges - x) / width)) for x in place]
    return along[0] if len(along) == 1 else np.outer(along[1], along[0])


def emitters(theta, angle, centroid, share):
    direction = np.array([np.cos(angle), np.sin(angle)])[: len(centroid)]
    return [
        (centroid + theta * (end - share) * direction, w)
        for end, w in enumerate([1 - share, share])
    ]


def draw(setup, theta, photons, rng, sorted_share=0.0):
    """The records, and the true angle. A binary sorter, aimed at the origin, gets some time."""
    plane, camera = not isinstance(setup.psf, sr.GaussianPSF), setup.camera
    width = true(getattr(setup.psf, "sigma", 1.0), rng)
    angle = rng.uniform(0, 2 * np.pi) * plane
    centroid = rng.normal(0, 0.01 if sorted_share else 0.4, 1 + plane)
    points = emitters(theta, angle, centroid, true(setup.source.brightness, rng, 1))
    time = 1 - sorted_share
    image = photons * sum(w * spot(setup.psf, width, place) for place, w in points)
    counts = rng.poisson(time * (image + true(camera.background, rng)))
    if excess := camera.excess_noise**2 - 1:
        counts = rng.gamma(counts / excess, excess)
    if plane:
        records = [sr.Image(counts, origin=(CENTRES[0],) * 2, duration=time)]
    else:
        records = [sr.Frame(counts, origin=CENTRES[0], duration=time)]
    if sorted_share:
        kept = sum(w * np.exp(-place @ place / (4 * width**2)) for place, w in points)
        kept += true(setup.sorter.crosstalk, rng) * (1 - 2 * kept)
        rates = photons * np.array([kept, 1 - kept]) + true(setup.sorter.dark_counts, rng)
        axis = (0.0, 0.0) if plane else 0.0
        counts = rng.poisson(sorted_share * rates)
        records.append(sr.ModeCounts(counts, axis=axis, duration=sorted_share))
    return records, angle


def study(setup, theta, sorted_share, draws, seed, photons=1e5):
    """The coverage, the mean width over what the estimates' spread calls for, and the mean width
    of the robust interval over that of the plain one."""
    rng, rows = np.random.default_rng(seed), []
    for _ in range(draws):
        fit = sr.estimate(setup, draw(setup, theta, photons, rng, sorted_share)[0])
        rows.append([fit.theta, *fit.interval, np.ptp(fit.robust_interval)])
    found, low, high, robust = np.transpose(rows)
    width = np.mean(high - low)
    return (
        np.mean((low <= theta) & (theta <= high)),
        width / (3.92 * found.std()),
        robust.mean() / width,
    )


def smooth_coverage(dimensions, length, draws, seed):
    """Of the robust interval, when the light has a 5% error that is smoothed over `length`."""
    setup, rng, held = describe(dimensions), np.random.default_rng(seed), 0
    for _ in range(draws):
        (clean,), _ = draw(setup, 1.5, 1e9, rng)
        error = ndimage.gaussian_filter(
            rng.normal(size=[SIDE] * dimensions), length / PIXEL, mode="wrap"
        )
        light = 1e-3 * clean.counts * (1 + 0.05 * error / error.std())
        record = type(clean)(rng.poisson(light), origin=clean.origin, duration=1e-3)
        low, high = sr.estimate(setup, record).robust_interval
        held += low <= 1.5 <= high
    return held / draws


if __name__ == "__main__":
    for dimensions in (1, 2):
        held = [smooth_coverage(dimensions, length, 200, seed=1) for length in (0, 0.5, 1, 1.5)]
        print(f"{dimensions}-D, robust, errors smooth over 0, 0.5, 1 and 1.5 widths: {held}")
    print("coverage, width and robust width at theta = 0, 0.3 and 2")
    for seed, (dimensions, share, case) in enumerate(
        (d, s, c) for d in (1, 2) for s in (0, 0.5) for c in CASES
    ):
        if share == 0 and case in ("crosstalk", "dark_counts"):
            continue
        setup = describe(dimensions, **CASES[case])
        rows = [study(setup, theta, share, int(sys.argv[1]), 100 + seed) for theta in (0, 0.3, 2)]
        figures = " | ".join("{:.3f} {:.2f} {:.2f}".format(*row) for row in rows)
        print(f"{dimensions}-D, sorter {share:3}, {case:12}{figures}", flush=True)
