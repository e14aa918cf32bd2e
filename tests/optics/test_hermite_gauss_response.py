"""The closed form for a Gaussian's first modes."""

import numpy as np
import pytest
from scipy import stats

import subrayleigh as sr
from subrayleigh import _core


def responses(coefficients, offsets, crosstalk=0.0):
    sorter = sr.Sorter(sr.Modes(coefficients), crosstalk=crosstalk)
    return _core.respond(
        sr.Setup(psf=sr.GaussianPSF2D((1, 1.3)), sorter=sorter)._instrument, offsets
    )


@pytest.mark.parametrize("count", [2, 5, 10])
def test_it_equals_the_tables_that_the_same_modes_get_with_another_sign(count):
    offsets = [(0.0, 0.0), (0.3, -0.2), (-2.0, 1.5), (6.0, 1.0), (1e3, 0.0)]
    found, tabulated = (responses(sign * np.eye(count), offsets, 0.01) for sign in (1, -1))
    assert found == pytest.approx(tabulated, abs=1e-7)


def test_the_rest_keeps_its_digits_near_the_axis():
    setup = sr.Setup(psf=sr.GaussianPSF2D(), sorter=sr.Sorter(sr.Modes.first(10)))
    found = _core.respond(setup._instrument, [(3e-4, 4e-4)])[0, -1, 0]
    assert found == pytest.approx(stats.poisson.sf(3, 25e-8 / 4), rel=1e-10, abs=0)
