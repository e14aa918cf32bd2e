"""Prints the measured tables of docs/validation/receivers.md.

    python examples/receiver_study.py                  # all of them
    python examples/receiver_study.py plane tracking --trials 200

An entry is the mean squared error over the quantum bound, with its standard error and, where
intervals are taken, the percentage of 95% intervals that hold the truth.
"""

import argparse
import itertools
import math
from dataclasses import replace

import numpy as np

import subrayleigh as sr

PHOTONS = 1e5
SIZES = (0.01, 0.02, 0.03, 0.05, 0.14, 0.3, 1, 5)
FEW_SIZES = (0.01, 0.03, 0.14, 1)

#: Each is one PSF width wide.
PSFS = {"1-D": sr.GaussianPSF(1.0), "Gaussian": sr.GaussianPSF2D(1.0), "Airy": sr.AiryPSF(3.8317)}
BOTH = ("1-D", "Gaussian")
ALIGNING = sr.SelfAligning()


def setup(psf, pointing=0.1, drift=0.0, **sorter):
    return sr.Setup(
        psf=PSFS[psf], sorter=sr.Sorter(pointing_std=pointing, drift_std=drift, **sorter)
    )


def creeping(psf, drift):
    """A stage that drifts by this much along each axis."""
    return sr.Stage(drift=drift if psf == "1-D" else (drift, -drift))


def entry(instrument, theta, mse, error, coverage):
    bound = 1 / (PHOTONS * sr.fisher_information(instrument, theta).quantum)
    ratio = mse / bound
    digits = max(2 - int(math.log10(max(ratio, 1))), 0)
    text = f"{ratio:.{digits}f} ± {error / bound:.{digits}f}"
    return text if coverage is None else f"{text}, {100 * coverage:.1f}%"


def wandering_run(instrument, theta, walk, seed, trial):
    """A run whose target also walks at random, by `walk` along each axis over the whole run."""
    bench = sr.VirtualBench(instrument, theta, PHOTONS, seed=seed, trial=trial, sampling="binned")
    run, rng = sr.Controller(instrument, ALIGNING, PHOTONS), np.random.default_rng([seed, trial])
    truth = bench.truth
    target = np.array(truth["pointing"])
    for step in run:
        slices = math.ceil(step.duration * 500)
        tick = step.duration / slices
        moves = rng.normal(0, walk * math.sqrt(tick), (slices, *target.shape))
        path = target + np.cumsum(moves - tick * np.array(truth["drift"]), axis=0)
        middles = (path + np.concatenate([[target], path[:-1]])) / 2
        target = path[-1]
        if step.device == "camera":
            run.record(bench.expose(step))
            continue
        shares = instrument.mode_probabilities(theta, middles - step.axis, truth.get("angle", 0.0))
        counts = rng.poisson(PHOTONS * tick * shares.sum(axis=0))
        run.record(sr.ModeCounts(counts, axis=step.axis, duration=step.duration))
    return run


class Study:
    def __init__(self, trials, seed):
        self.trials, self.seeds = trials, itertools.count(seed * 1000)

    def head(self, title, columns):
        print(f"\n| {title} | {' | '.join(map(str, columns))} |\n|{'---|' * (len(columns) + 1)}")

    def print(self, label, entries):
        print(f"| {label} | {' | '.join(entries)} |", flush=True)

    def row(self, label, instrument, receiver=ALIGNING, sizes=SIZES, more=1, **options):
        options |= {"trials": more * self.trials, "progress": False}
        results = [
            sr.simulate(instrument, receiver, theta, PHOTONS, seed=next(self.seeds), **options)
            for theta in sizes
        ]
        self.print(
            label, [entry(instrument, r.theta, r.mse, r.mse_error, r.coverage) for r in results]
        )

    def line(self):
        options = {"sizes": (0.003, 0.015, 0.03, 0.1, 0.3, 1, 2.5, 5), "more": 10}
        self.head("σ_S, receiver", options["sizes"])
        self.row("any, DirectDetection", setup("1-D", 0), sr.DirectDetection(), **options)
        self.row("0, TwoStage", setup("1-D", 0), sr.TwoStage(), **options)
        self.row("0, AlignedSorter", setup("1-D", 0), sr.AlignedSorter(), **options)
        for pointing, receiver in itertools.product(
            (0, 0.01, 0.1), (sr.AdaptiveTwoStage(), ALIGNING)
        ):
            label = f"{pointing}, {type(receiver).__name__}"
            self.row(label, setup("1-D", pointing), receiver, **options)
        line = replace(setup("1-D"), source=sr.UniformLine())
        self.row("0.1, SelfAligning, a line", line, **options)

    def plane(self):
        self.head("PSF, σ_S", SIZES)
        for psf, pointing in itertools.product(("Gaussian", "Airy"), (0, 0.1)):
            self.row(f"{psf}, {pointing}", setup(psf, pointing))
        for psf, pointing in (("Gaussian", 0), ("Gaussian", 0.1), ("Airy", 0.1)):
            self.row(
                f"{psf}, {pointing}, three modes", setup(psf, pointing, modes=sr.Modes.first(3))
            )

    def tracking(self):
        self.head("PSF, σ_S, drift_std", SIZES)
        for psf in BOTH:
            self.row(f"{psf}, 0.1, 0.1", setup(psf, 0.1, 0.1), level=0.95)
            self.row(f"{psf}, 0, 0.1", setup(psf, 0, 0.1), level=0.95)

    def intervals(self):
        """Under a drawn drift, and under a fixed one of which the receiver has only a prior."""
        self.head("PSF, receiver, drift", FEW_SIZES)
        others = (sr.TwoStage(), sr.AdaptiveTwoStage(), sr.AlignedSorter())
        for psf in BOTH:
            told = setup(psf, 0.1, 0.1)
            for receiver in (ALIGNING, *others):
                label, options = f"{psf}, {type(receiver).__name__}", {"level": 0.95}
                if receiver != ALIGNING:
                    self.row(f"{label}, drawn", told, receiver, FEW_SIZES, **options)
                options |= {"assumed": told, "stage": creeping(psf, 0.1)}
                self.row(f"{label}, fixed", setup(psf), receiver, FEW_SIZES, **options)

    def warnings(self):
        """The percentage of fits that name `drift_std`, when the setup declares none."""

        def warned(psf, theta, drift):
            seed, count = next(self.seeds), 0
            options = {"seed": seed, "sampling": "binned"}
            stage = sr.Stage(drift=drift if psf == "1-D" else (0.6 * drift, 0.8 * drift))
            for trial in range(self.trials):
                bench = sr.VirtualBench(
                    setup(psf), theta, PHOTONS, trial=trial, stage=stage, **options
                )
                run = sr.Controller(setup(psf), ALIGNING, PHOTONS)
                for step in run:
                    run.record(bench.expose(step))
                count += any("drift_std" in text for text in run.estimate().warnings)
            return f"{100 * count / self.trials:.1f}%"

        sizes = (0.01, 0.1, 0.3, 1)
        self.head("PSF, drift", sizes)
        for psf, drift in itertools.product(BOTH, (0.1, 0)):
            self.print(f"{psf}, {drift}", [warned(psf, theta, drift) for theta in sizes])

    def moves(self):
        self.head("PSF, drift_std, max_moves", FEW_SIZES)
        for psf, drift, limits in [
            ("1-D", 0, (6, 3, 2)),
            ("1-D", 0.1, (16, 8, 3)),
            ("Gaussian", 0, (8, 4)),
            ("Gaussian", 0.1, (20, 10)),
        ]:
            for limit in limits:
                receiver = replace(ALIGNING, max_moves=limit)
                self.row(f"{psf}, {drift}, {limit}", setup(psf, 0.1, drift), receiver, FEW_SIZES)

    def stages(self):
        self.head("Fault", FEW_SIZES)
        options = {"sizes": FEW_SIZES, "level": 0.95}
        for drift in (0.01, 0.03, 0.1):
            self.row(
                f"undeclared drift {drift}", setup("1-D"), stage=creeping("1-D", drift), **options
            )
        tracked = setup("1-D", 0.1, 0.1)
        for error in (0.003, 0.01, 0.03, 0.05):
            self.row(f"move_std {error}", tracked, stage=sr.Stage(move_std=error), **options)
        for walk in (0.01, 0.03, 0.1):
            self.print(
                f"walk {walk}", [self.wandering(tracked, theta, walk) for theta in FEW_SIZES]
            )

    def wandering(self, instrument, theta, walk):
        seed = next(self.seeds)
        fits = [
            wandering_run(instrument, theta, walk, seed, i).estimate() for i in range(self.trials)
        ]
        squares = np.array([(fit.theta - theta) ** 2 for fit in fits])
        held = np.mean([fit.interval[0] <= theta <= fit.interval[1] for fit in fits])
        return entry(
            instrument, theta, squares.mean(), squares.std(ddof=1) / math.sqrt(len(fits)), held
        )

    def uncertain(self):
        """The simulated error over the planned one, in brackets if any estimate is zero."""
        sizes = (0.1, 0.3, 1, 2, 5)
        self.head("PSF, receiver", sizes)
        width = sr.Uncertain(1.0, 0.01)
        psfs = {"1-D": sr.GaussianPSF(width), "Gaussian": sr.GaussianPSF2D(width)}
        receivers = (sr.DirectDetection(), sr.TwoStage(), sr.AdaptiveTwoStage(), ALIGNING)
        for (name, psf), receiver in itertools.product(psfs.items(), receivers):
            instrument, entries = sr.Setup(psf=psf), []
            for theta in sizes:
                planned = sr.error_budget(instrument, receiver, theta, PHOTONS).error
                result = sr.simulate(
                    instrument, receiver, theta, PHOTONS, trials=self.trials, seed=next(self.seeds)
                )
                ratio = math.sqrt(result.mse) / planned
                text = f"{ratio:.2f} ± {ratio * result.mse_error / result.mse / 2:.2f}"
                entries.append(text if result.estimates.min() > 0 else f"({text})")
            self.print(f"{name}, {type(receiver).__name__}", entries)


TABLES = ("line", "plane", "tracking", "intervals", "warnings", "moves", "stages", "uncertain")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", metavar="table", help=", ".join(TABLES))
    parser.add_argument("--trials", type=int, default=800)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"table must be one of {', '.join(TABLES)}, got {', '.join(sorted(unknown))}")
    for table in arguments.tables or TABLES:
        getattr(
            Study(arguments.trials, len(TABLES) * arguments.seed + TABLES.index(table)), table
        )()
