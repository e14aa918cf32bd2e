"""Fits of a 32 x 32 image under real light and optics."""

from dataclasses import replace

import pytest

import subrayleigh as sr

PLAIN = sr.Setup(psf=sr.AiryPSF(4.0), camera=sr.Camera(1.0, (32, 32), background=5.0))
UNKNOWN = sr.AiryPSF(4.0, aberrations=dict.fromkeys(range(4, 12), sr.Uncertain(0.0, 0.08)))
SETUPS = {
    "plain": (PLAIN, None),
    "band": (replace(PLAIN, spectrum=sr.Spectrum.band(0.2)), 1),
    "aberrations": (replace(PLAIN, psf=UNKNOWN), 100),
}


@pytest.mark.parametrize("name", SETUPS)
def test_fit_of_an_airy_pair(ratio, report, name):
    setup, goal = SETUPS[name]
    benches = [sr.VirtualBench(setup, 1.6, 2e5, seed=seed) for seed in range(5)]
    images = [bench.expose(sr.Step("camera", 1.0)) for bench in benches]
    report(ratio(lambda: [sr.estimate(setup, image) for image in images]) / 5, "D", goal)
