"""Trials and fits of scenes."""

import pytest

import subrayleigh as sr

#: A chain of three with a gap of half a width.
CHAIN = sr.Scene([[-0.4, -0.15], [0.1, -0.15], [0.35, 0.283]])
TRIALS = 20


@pytest.mark.parametrize(
    ("source", "programmable", "goal"),
    [(sr.Emitters(3), False, 20), (sr.Emitters(3), True, 100), (sr.Emitters(), False, None)],
    ids=["fixed", "programmable", "unknown_count"],
)
def test_trial_of_three_emitters(ratio, report, source, programmable, goal):
    sorter = sr.Sorter(sr.Modes.first(10), programmable=programmable)
    setup, receiver = sr.Setup(source, sr.GaussianPSF2D(), sorter=sorter), sr.AdaptiveDesign()

    def run():
        sr.simulate(setup, receiver, CHAIN, 1e6, trials=TRIALS, seed=1, threads=1, progress=False)

    report(ratio(run, rounds=3) / TRIALS, "D", goal)
