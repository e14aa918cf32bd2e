"""Receivers written in Python, choices among candidates, and detection limits."""

import functools
import timeit

import numpy as np
import pytest
from rows import AIRY, PAIR, PLANE, simulate

import subrayleigh as sr

ONE_OR_TWO = sr.Library([sr.Scene([[0, 0]]), sr.Scene([[-0.1, 0], [0.1, 0]])], rotate=True)


class QuickCopy(sr.Receiver):
    def steps(self, setup, photons):
        yield sr.Step("camera", 0.5)
        yield sr.Step("sorter", 0.5, axis=self.quick_fit().axis)


class FittingCopy(sr.Receiver):
    def steps(self, setup, photons):
        image = yield sr.Step("camera", 0.5)
        yield sr.Step("sorter", 0.5, axis=sr.estimate(setup, image).centroid)


@pytest.mark.parametrize("copy", [QuickCopy, FittingCopy])
@pytest.mark.parametrize("setup", [PAIR, PLANE], ids=["line", "plane"])
def test_own_two_stage_beyond_the_built_in(ratio, report, setup, copy):
    own, built_in = (functools.partial(simulate, setup, *r, trials=300) for r in ([copy()], []))
    mine, theirs = (min(timeit.repeat(run, number=1, repeat=3)) for run in (own, built_in))
    report(ratio(own, rounds=5) * (1 - theirs / mine) / 300, "D", 0.3)


@pytest.mark.parametrize(
    "receiver", [sr.TwoStage(), sr.AdaptiveDesign()], ids=["fixed", "designed"]
)
def test_one_point_or_two(ratio, report, receiver):
    setup = sr.Setup(ONE_OR_TWO, PLANE.psf)
    time = ratio(lambda: simulate(setup, receiver, ONE_OR_TWO, 8000, trials=100), rounds=3)
    report(time / 100, "D", None)


def test_contrast_limit_at_one_separation(ratio, report):
    separations = np.geomspace(0.2, 5, 5)
    time = ratio(lambda: sr.contrast_limit(AIRY, sr.TwoStage(), separations, 1e7), rounds=3)
    report(time / 5, "D", None)
