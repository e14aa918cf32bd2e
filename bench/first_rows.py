"""The trials that are held against the first release. It uses only what that release has.

As a program it reads the name of a case from each line, and answers with the seconds of one run.
"""

import itertools
import sys
import time

import subrayleigh as sr

PAIR = sr.Setup()

#: The setup, the receiver, theta, and the trials of one run.
ROWS = {
    "two_stage": (PAIR, sr.TwoStage(), 0.1, 2000),
    "adaptive": (PAIR, sr.AdaptiveTwoStage(), 0.1, 20_000),
    "adaptive_theta_5": (PAIR, sr.AdaptiveTwoStage(), 5.0, 2000),
    "self_aligning": (sr.Setup(sorter=sr.Sorter(pointing_std=0.1)), sr.SelfAligning(), 0.1, 2000),
    "slit": (sr.Setup(psf=sr.SincPSF(3.6)), sr.TwoStage(), 0.1, 300),
}
_RUNS = itertools.count(1)


def run(name):
    """A receiver's tables belong to one photon number, so a new one makes each run build them."""
    setup, receiver, theta, trials = ROWS[name]
    sr.simulate(setup, receiver, theta, 1e5 + 1e-6 * next(_RUNS), trials=trials, seed=1, threads=1)


def cpu_seconds(name):
    start = time.process_time()
    run(name)
    return time.process_time() - start


if __name__ == "__main__":
    for line in sys.stdin:
        print(cpu_seconds(line.strip()), flush=True)
