"""A real bead through focus: David P. Hoffman's data, from pyotf, under the Apache 2.0 licence."""

import functools
from pathlib import Path

import pytest

import subrayleigh as sr

PATH = Path(__file__).parents[2] / "shared/data/bead/psf_wl520nm_z300nm_x130nm_na0.85_n1.0.tif"
CAMERA = sr.Camera(1.0, (25, 25), background="fit", read_noise=17, offset=215)

needed = pytest.mark.skipif(not PATH.exists(), reason="the bead's images are absent")


@functools.cache
def stack():
    return sr.read_array(PATH)


def part(plane, dx=0, dy=0):
    """25 x 25 pixels about the bead, which is moved by whole pixels."""
    return stack()[plane, 116 - dy : 141 - dy, 119 - dx : 144 - dx]


def rough_psf(*arguments, **options):
    """No PSF without aberrations describes the bead, and `fit_psf` must say so."""
    with pytest.warns(RuntimeWarning, match="Misfit"):
        return sr.fit_psf(*arguments, **options)
