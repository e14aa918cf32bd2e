"""An array past a limit is refused by its shape, before a copy of it is made."""

import tracemalloc

import numpy as np
import pytest

import subrayleigh as sr


def ones(*shape):
    """It takes no memory until it is copied."""
    return np.broadcast_to(np.uint8(1), shape)


HUGE = ones(12_000, 12_000)
CALLS = {
    "image": ("counts", lambda: sr.Image(HUGE)),
    "stack": ("counts", lambda: sr.Image([HUGE, HUGE])),
    "frame": ("counts", lambda: sr.Frame(ones(2, 10**7))),
    "origin": ("origin", lambda: sr.Image(ones(3, 3), origin=HUGE)),
    "pupil": ("pupil", lambda: sr.PupilPSF(ones(2049, 2049))),
    "field": ("amplitude", lambda: sr.SampledPSF2D(HUGE)),
    "samples": ("x", lambda: sr.SampledPSF(ones(10**7), ones(10**7))),
    "modes": ("coefficients", lambda: sr.Modes(HUGE)),
    "scan": ("counts", lambda: sr.Modes.from_scan(np.arange(9), HUGE)),
    "crosstalk": ("crosstalk", lambda: sr.Sorter(crosstalk=HUGE)),
    "dark counts": ("dark_counts", lambda: sr.Sorter(dark_counts=HUGE)),
    "flat": ("flat", lambda: sr.Camera(1.0, flat=HUGE)),
    "offset": ("offset", lambda: sr.Camera(1.0, (9, 9), offset=ones(3000, 3000))),
    "sweep": ("theta", lambda: sr.sweep(sr.Setup(), sr.TwoStage(), ones(10**8), 1e3)),
}


@pytest.mark.parametrize("case", CALLS)
def test_an_array_past_a_limit_is_refused_before_it_is_copied(case):
    name, call = CALLS[case]
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=rf"^{name} must have at most .* got shape \("):
            call()
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()


def test_the_limit_of_a_stack_is_for_each_read_out():
    assert sr.Frame(ones(5, 10**6)).counts.shape == (5, 10**6)
