"""`subrayleigh plan`."""

from __future__ import annotations

import argparse
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

import subrayleigh as sr

from .._common import _checks, _style
from .._common._description import Description
from .._common._uncertain import deviation
from . import _values
from ._outputs import check_outputs, save_plot

SUMMARY = "find the best split of the time between camera and sorter, and what it gains"


_CONTRAST_SPLITS = (0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7)


@dataclass(frozen=True)
class _Plan:
    """The best split, and three mean squared errors."""

    setup: sr.Setup
    theta: float
    photons: float
    angle: float
    alpha: float
    camera: float
    two_stage: float
    bound: float


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("setup", type=Path, help="a TOML setup file")
    add("--theta", type=_values.number, required=True, metavar="T", help="the object's size")
    add("--photons", type=_values.number, required=True, metavar="N", help="the mean photon number")
    add(
        "--angle", type=_values.angle, default=0.0, metavar="A", help="in the plane, in radians (0)"
    )
    add("--plot", type=Path, metavar="FILE", help="draw the error against the split")
    add("--budget", type=Path, metavar="FILE", help="draw the error budget of the best split")
    add(
        "--contrast",
        type=Path,
        metavar="FILE",
        help="draw the faintest companion that is found at five sigma, against its separation",
    )


def run(arguments: argparse.Namespace) -> None:
    setup = sr.read_setup(arguments.setup)
    theta = _checks.positive("theta", arguments.theta)
    photons = _checks.photons(arguments.photons)
    outputs = {f"--{name}": getattr(arguments, name) for name in ("plot", "budget", "contrast")}
    check_outputs(outputs, [arguments.setup])
    angle = arguments.angle
    alpha = float(sr.optimal_alpha(setup, theta, photons, angle=angle))
    camera, two_stage = sr.predicted_mse(setup, theta, photons, [1.0, alpha], angle=angle).tolist()
    limits = sr.fisher_information(setup, theta, photons=photons, angle=angle)
    information = photons * float(limits.quantum)
    bound = 1 / information if information else math.inf
    plan = _Plan(setup, theta, photons, angle, alpha, camera, two_stage, bound)
    if arguments.plot:
        save_plot(lambda: _draw(plan), arguments.plot)
    budget = None
    if arguments.budget or (math.isfinite(two_stage) and _has_priors(setup)):
        budget = sr.error_budget(setup, sr.TwoStage(alpha), theta, photons, angle=angle)
        if arguments.budget:
            save_plot(budget.plot, arguments.budget)
    contrast = f"\n\n{_contrast(plan, arguments.contrast)}" if arguments.contrast else ""
    print(_report(plan) + ("" if budget is None else f"\n\n{budget!r}") + contrast)


def _contrast(plan: _Plan, path: Path) -> str:
    """Draws and reports the limits of the split that finds the faintest companion at theta."""

    def limit(alpha: float, separations: ArrayLike = plan.theta) -> sr.ContrastLimit:
        return sr.contrast_limit(plan.setup, sr.TwoStage(alpha), separations, plan.photons)

    alpha = min(_CONTRAST_SPLITS, key=lambda split: float(limit(split)))
    found, width = limit(alpha), plan.setup._scale
    separations = np.geomspace(min(0.1 * width, plan.theta), max(10 * width, plan.theta), 21)
    save_plot(limit(alpha, separations).plot, path)
    shares = {"camera": found.camera, f"alpha = {alpha:g}": found, "quantum limit": found.quantum}
    rows = (f"{name:13} {float(share):11.3g}" for name, share in shares.items())
    return "\n".join(["The faintest companion at theta, as a share of the light:", *rows])


def _has_priors(setup: sr.Setup) -> bool:
    values = list(setup._arguments().values())
    for value in values:
        if isinstance(value, Description):
            values += value._arguments().values()
    fitted = getattr(setup.source, "brightness", None) == "fit"
    return fitted or setup.sorter._has_priors or any(map(deviation, values))


def _report(plan: _Plan) -> str:
    errors = {"camera": plan.camera, "two-stage": plan.two_stage, "quantum bound": plan.bound}
    lines = [
        f"theta = {plan.theta:g}, photons = {plan.photons:g}"
        + f", angle = {plan.angle:g}" * (plan.setup._dimensions == 2),
        f"best split: alpha = {plan.alpha:.4g} of the time on the camera",
        "",
        f"{'':13} {'mse':>11} {'rms error':>11} {'mse/bound':>11}",
    ]
    for name, mse in errors.items():
        ratio = f"{mse / plan.bound:.4g}" if math.isfinite(plan.bound) else "-"
        lines.append(f"{name:13} {mse:11.4g} {math.sqrt(mse):11.4g} {ratio:>11}")
    lines.append("")
    if plan.alpha == 1 or not plan.two_stage < plan.camera:
        lines.append("The sorter does not help here: stay on the camera.")
    elif math.isinf(plan.camera):
        lines.append("The camera alone has no information on this size.")
    else:
        gain = plan.camera / plan.two_stage
        lines.append(
            f"The sorter lowers the predicted mse {gain:,.{0 if gain > 99 else 2}f} times."
        )
    if plan.camera > plan.theta**2:
        lines.append(
            "An rms error above theta means that the size is not resolved. There a biased\n"
            "estimate can do better than predicted, and the gain can be far smaller: simulate it."
        )
    return "\n".join(lines)


def _draw(plan: _Plan) -> None:
    splits = np.union1d(np.geomspace(min(0.01, plan.alpha / 10), 1, 120), np.linspace(0.5, 1, 51))
    errors = sr.predicted_mse(plan.setup, plan.theta, plan.photons, splits, angle=plan.angle)
    ax = _style.axes()
    ax.plot(splits, errors, color=_style.COLOURS[0], linewidth=2, label="two-stage receiver")
    best = _style.series(3, linestyle="none", markersize=7, clip_on=False, zorder=3)
    ax.plot(plan.alpha, plan.two_stage, label=f"best split, α = {plan.alpha:.3g}", **best)
    for label, mse, look in (
        ("camera alone", plan.camera, _style.DIRECT_BOUND),
        ("quantum bound", plan.bound, _style.QUANTUM_BOUND),
    ):
        if math.isfinite(mse):
            ax.plot(splits[[0, -1]], [mse, mse], label=label, **look)
    ax.set(
        xscale="log",
        yscale="log",
        xlim=(splits[0], 1),
        xlabel="share α of the time on the camera",
        ylabel="predicted mean squared error (length unit²)",
        title=f"θ = {plan.theta:g}, N = {plan.photons:g}",
    )
    ax.legend(fontsize="small")
