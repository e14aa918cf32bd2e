"""What the paper's text claims, each beside the value just measured."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._common._checks import FloatArray
from .study import PLANNED_SIZES, POINTING, SIMULATED_SIZES, Curves, Key, Plans

#: A claim, and what was measured.
Claims = Iterator[tuple[str, str]]


@dataclass(frozen=True)
class Ratio:
    """A measured ratio of errors over the simulated sizes, with its relative standard error."""

    value: FloatArray
    relative_error: FloatArray

    def __truediv__(self, other: Ratio) -> Ratio:
        return Ratio(self.value / other.value, np.hypot(self.relative_error, other.relative_error))

    def at(self, theta: float) -> str:
        (index,) = np.flatnonzero(theta == SIMULATED_SIZES)
        value, error = self.value[index], self.value[index] * self.relative_error[index]
        digits = 0 if value >= 20 else 1 if value >= 5 else 2
        return f"{value:.{digits}f}" + ("" if math.isnan(error) else f" +- {error:.{digits}f}")

    def peak(self, low: float = 0, high: float = math.inf) -> str:
        theta = SIMULATED_SIZES[np.where(_within(low, high), self.value, -np.inf).argmax()]
        return f"{self.at(theta)} (theta = {theta:g})"

    def span(self, low: float, high: float) -> str:
        values = self.value[_within(low, high)]
        return f"{values.min():.2f} to {values.max():.2f} for theta from {low:g} to {high:g}"


def report(plans: Plans, curves: Curves) -> str:
    sections = {
        "The best split, for two points": _split(plans),
        "Two points": _pair(curves),
        "Two points, with a pointing error": _pointing(curves),
        "Uniform line": _line(curves),
        "Ours, not in the paper": _ours(curves),
    }
    lines = []
    for heading, claims in sections.items():
        lines += ["", heading]
        for claim, measured in claims:
            lines += [_wrapped("claim:", claim), _wrapped("measured:", measured)]
    return "\n".join(lines)


def _split(plans: Plans) -> Claims:
    best, theta = plans["pair"].best_split[0], PLANNED_SIZES
    yield (
        "The camera's best share of the time tends to 1/2 for a small separation.",
        f"{best[0]:.2f} at theta = {theta[0]:g}, by rule: the sum has no useful minimum "
        f"there\n{np.interp(0.03, theta, best):.2f} at theta = 0.03",
    )
    yield (
        "It varies widely below theta = 2.",
        f"from {best[theta <= 2].min():.2f} to {best[theta <= 2].max():.2f}",
    )
    yield (
        "Beyond that it rises sharply to 1.",
        f"{np.interp(2, theta, best):.2f} at theta = 2; 1 from theta = {theta[best == 1][0]:g} on",
    )


def _pair(curves: Curves) -> Claims:
    camera, even, adaptive = _paper_receivers(curves, "pair")
    yield (
        "The even split stays near twice the quantum bound for most sub-Rayleigh sizes.",
        f"even / bound = {even.span(0.01, 1)}",
    )
    yield (
        "It is up to a hundred times better than the camera.",
        f"camera / even = at most {(camera / even).peak()}",
    )
    yield (
        "The adaptive split about halves that error for most sub-Rayleigh sizes.",
        f"even / adaptive = {(even / adaptive).span(0.1, 1)}",
    )
    yield (
        "It comes close to the quantum bound.",
        f"adaptive / bound = {adaptive.span(0.1, 1)}",
    )
    yield (
        "It is ten to a hundred times better than the camera.",
        f"camera / adaptive = at most {(camera / adaptive).peak()}, and "
        f"{(camera / adaptive).at(0.5)} at theta = 0.5",
    )
    yield (
        "Only for the smallest sizes does adapting gain nothing.",
        f"even / adaptive = {(even / adaptive).at(0.01)} at theta = 0.01",
    )
    yield (
        "Even there it is more than ten times better than the camera.",
        f"camera / adaptive = {(camera / adaptive).at(0.01)} at theta = 0.01",
    )
    yield (
        "For a large separation it gives all the time to the camera.",
        f"share = {curves[Key('pair', 'adaptive', 0.0)].alpha[-1]:.2f} and adaptive / camera = "
        f"{(adaptive / camera).at(5)} at theta = 5",
    )
    yield (
        "The even split gets worse there as the separation grows.",
        f"even / bound = {even.at(3)} at theta = 3 and {even.at(5)} at theta = 5",
    )


def _pointing(curves: Curves) -> Claims:
    camera = _over_bound(curves, "pair", "direct")
    even, adaptive = (
        {s: _over_bound(curves, "pair", name, s) for s in POINTING[1:]}
        for name in ("two_stage", "adaptive")
    )

    def each(values: dict[float, str]) -> str:
        return "".join(f"\n{text} with sigma_S = {s:g}" for s, text in values.items())

    yield (
        "The even split bears a small pointing error, and gets worse as that grows.",
        "camera / even at theta = 0.1:" + each({s: (camera / even[s]).at(0.1) for s in even}),
    )
    yield (
        "The adaptive split is never worse than the even one.",
        "adaptive / even, at worst:" + each({s: (adaptive[s] / even[s]).peak() for s in even}),
    )
    yield (
        "With a large pointing error it is no worse than the camera.",
        "adaptive / camera, at worst:" + each({s: (adaptive[s] / camera).peak() for s in even}),
    )


def _line(curves: Curves) -> Claims:
    camera, even, adaptive = _paper_receivers(curves, "line")
    yield (
        "Two stages beat the camera by about as much as for two points.",
        f"camera / even = at most {(camera / even).peak()}\n"
        f"camera / adaptive = at most {(camera / adaptive).peak()}",
    )
    yield (
        "Adapting cuts the error by up to half.",
        f"even / adaptive = at most {(even / adaptive).peak(high=1)}",
    )
    line, pair = (curves[Key(source, "adaptive", 0.0)] for source in ("line", "pair"))

    def growth(values: FloatArray) -> str:
        return f"{values[-1] / np.interp(1, SIMULATED_SIZES, values):.2f}"

    yield (
        "Past the PSF's width the error grows faster than for two points, as does the bound.",
        f"from theta = 1 to 5 the adaptive error changes by a factor {growth(line.mse)} "
        f"(two points: {growth(pair.mse)}), and the bound by {growth(line.quantum_bound)}",
    )
    yield (
        "The adaptive split stays near the quantum bound at every length.",
        f"adaptive / bound = {adaptive.span(0.2, 5)}\nand at worst {adaptive.peak()}",
    )


def _ours(curves: Curves) -> Claims:
    ours, adaptive = (_over_bound(curves, "pair", r, 0.1) for r in ("self_aligning", "adaptive"))
    yield (
        "A receiver that aligns itself stays near the quantum bound with sigma_S = 0.1.",
        f"self-aligning / bound = at worst {ours.peak()}\n"
        f"adaptive / bound = at worst {adaptive.peak()}",
    )


def _paper_receivers(curves: Curves, source: str) -> list[Ratio]:
    return [_over_bound(curves, source, name) for name in ("direct", "two_stage", "adaptive")]


def _over_bound(curves: Curves, source: str, receiver: str, pointing_std: float = 0.0) -> Ratio:
    curve = curves[Key(source, receiver, pointing_std)]
    return Ratio(curve.mse / curve.quantum_bound, curve.mse_error / curve.mse)


def _within(low: float, high: float) -> NDArray[np.bool_]:
    return (low <= SIMULATED_SIZES) & (high >= SIMULATED_SIZES)


def _wrapped(label: str, text: str) -> str:
    lines = [part for line in text.splitlines() for part in textwrap.wrap(line, 86)]
    return f"  {label:<10}" + f"\n{'':<12}".join(lines)
