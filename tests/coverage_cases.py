"""Coverage setup by setup, on seeded instruments that are hard on an interval.

`python tests/coverage_cases.py 0 200` runs 300 trials on each of those seeds, and then 300 of a
single point. It prints the setups that fall short, and the figures for each kind.
"""

import collections
import dataclasses

import dense_checks
import numpy as np
from plane_optics import AIRY, round_pupil
from random_instruments import maybe, pick

import subrayleigh as sr

PSFS = {
    "line": sr.GaussianPSF(),
    "slit": sr.SincPSF(3.6),
    "round": sr.GaussianPSF2D(),
    "oval": sr.GaussianPSF2D((1.0, 1.3)),
    "airy": sr.AiryPSF(AIRY),
    "aberrated": sr.PupilPSF(
        round_pupil(32, 0.2, 0.8) * np.exp(0.6j * np.linspace(-1, 1, 32) ** 3), 3.1
    ),
}


@dataclasses.dataclass
class Case:
    kinds: tuple
    setup: sr.Setup
    theta: float
    photons: float
    alpha: float
    exact: bool  # The sorter is aimed at the truth, and not at the camera's estimate.
    told: bool  # The fit is given the centroid.

    def records(self, theta, seed):
        bench = sr.VirtualBench(self.setup, theta, self.photons, seed=seed)
        if not self.exact:
            run = sr.Controller(self.setup, sr.TwoStage(self.alpha), self.photons)
            for step in run:
                run.record(bench.expose(step))
            return run.exposures
        steps = sr.Step("camera", self.alpha or 1), sr.Step("sorter", 1 - self.alpha, axis=0)
        return [bench.expose(step) for step in steps[not self.alpha :]]

    def fit(self, theta, seed):
        return sr.estimate(self.setup, self.records(theta, seed), centroid=0 if self.told else None)


def draw(seed):
    rng = np.random.default_rng(seed)
    psf = pick(rng, *PSFS, "oval", "aberrated")
    plane = psf not in ("line", "slit")
    camera_kind = pick(rng, "no", "clean", "noisy", "EMCCD")
    noise = {
        "noisy": {"background": maybe(rng, 0.1, 30), "read_noise": rng.uniform(0.5, 3)},
        "EMCCD": {"background": maybe(rng, 0.005, 1), "read_noise": 0.1, "excess_noise": 2**0.5},
    }.get(camera_kind, {})
    camera = sr.Camera(rng.uniform(0.7, 1.2), (15, 15) if plane else 25, **noise)
    count = pick(rng, 1, 3, 3, 6, 6)
    modes = sr.Modes.binary() if count == 1 else sr.Modes.first(count)
    sorter = sr.Sorter(modes, maybe(rng, 0.01, 0.2), maybe(rng, 1e-5, 3e-3))
    source = pick(rng, sr.PointPair(), sr.PointPair(), sr.PointPair(0.02 * 25 ** rng.random()))
    photons = 3e3 * 300 ** rng.random()
    alpha = 0.0 if camera_kind == "no" else pick(rng, 0.5, 0.02 * 25 ** rng.random())
    aim = np.hypot(sorter.pointing_std, (photons * (alpha or 1)) ** -0.5)
    theta = pick(rng, aim * 0.5 * 12 ** rng.random(), 0.05 * 40 ** rng.random())
    exact, told = not alpha or rng.random() < 0.5, not alpha and rng.random() < 0.6
    kinds = psf, f"{camera_kind} camera", f"{count} modes", "exact aim" if exact else "own aim"
    return Case(
        kinds, sr.Setup(source, PSFS[psf], camera, sorter), theta, photons, alpha, exact, told
    )


def coverage(seed, trials=300):
    case = draw(seed)
    ends = np.array([case.fit(case.theta, 1000 * seed + k).interval for k in range(trials)])
    return np.mean((ends[:, 0] <= case.theta) & (case.theta <= ends[:, 1]))


def false_alarms(seed, trials=300):
    case = draw(seed)
    return np.mean([case.fit(0.0, 1000 * seed + k).p_value < 0.01 for k in range(trials)])


def run(seed):
    return draw(seed).kinds, (coverage(seed), false_alarms(seed))


if __name__ == "__main__":
    figures = collections.defaultdict(list)
    for seed, (kinds, row) in dense_checks.each_seed(run):
        if row[0] < 0.9 or row[1] > 0.03:
            print(f"seed {seed}: covers {row[0]:.1%}, {row[1]:.1%} alarms", *kinds, flush=True)
        for kind in ("all", *kinds):
            figures[kind].append(row)
    for kind, rows in sorted(figures.items()):
        covered, alarms = np.transpose(rows)
        print(
            f"{kind}: {len(rows)} setups cover {covered.mean():.1%}, at least {covered.min():.1%};",
            f"p < 0.01 for {alarms.mean():.2%} of single points",
        )
