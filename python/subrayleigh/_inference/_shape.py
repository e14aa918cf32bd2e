"""Fits a free-form amplitude, as a sum of Hermite–Gauss functions, to spots.

The core would rebuild all its tables for each trial shape, so the search has a model of its own.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from .._common._checks import FloatArray
from .._common._uncertain import mean
from .._optics._psfs import GaussianPSF
from ._spots import Spots

MAX_ORDER = 24
#: The expansion ends once this many more orders have not paid for themselves.
_PATIENCE = 6
#: In widths of the best Gaussian. The highest function is below 1e-8 of its peak at the ends.
GRID = np.linspace(-16, 16, 513)
#: Counts that every pixel expects at least, so that one stray photon cannot veto a shape.
_FLOOR = 1e-6


def _hermite_gauss() -> FloatArray:
    """One row for each order, orthonormal on the grid. A spot's place stands in for order 1."""
    rows = np.polynomial.hermite_e.hermevander(GRID, MAX_ORDER).T * np.exp(-(GRID**2) / 4)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(np.delete(rows, 1, axis=0), dtype=float)


_BASIS = _hermite_gauss()


class _Guess(NamedTuple):
    shape: FloatArray  # The coefficients of orders 0, 2, 3, ... The first stays as it is.
    spots: FloatArray  # A row for each: its place, the logarithm of its flux, its background.
    loss: float = math.inf

    @property
    def amplitude(self) -> FloatArray:
        return np.asarray(self.shape @ _BASIS[: self.shape.size])


def fit_amplitude(spots: Spots, gaussian: GaussianPSF) -> FloatArray:
    """The amplitude on `GRID`, up to the order with the best Bayesian information criterion."""
    model = _Model(spots, gaussian)
    penalty = math.log(max(spots.rough_photons, 100)) / 2
    best = latest = model.descend(model.start)
    while latest.shape.size < min(best.shape.size + _PATIENCE, model.most_terms):
        latest = model.descend(latest._replace(shape=np.r_[latest.shape, 0.0]))
        for shape in _sign_changes(latest, spots.rough_photons):
            rival = model.descend(latest._replace(shape=shape), steps=8)
            if rival.loss < latest.loss - 1:
                latest = model.descend(rival)
        if latest.loss + penalty * latest.shape.size < best.loss + penalty * best.shape.size:
            best = latest
    return best.amplitude


def _sign_changes(guess: _Guess, photons: float) -> Iterator[FloatArray]:
    """The shape with its sign turned beyond each dip, which no gradual descent could reach."""
    amplitude = guess.amplitude
    light = amplitude**2 / (amplitude @ amplitude)
    dips = 1 + np.flatnonzero((light[1:-1] < light[:-2]) & (light[1:-1] < light[2:]))
    for dip in dips:
        beyond = (GRID - GRID[dip]) * GRID[dip] > 0
        if photons * light[beyond].sum() > 10:
            yield _BASIS[: guess.shape.size] @ np.where(beyond, -amplitude, amplitude)


class _Model:
    """The camera's shifted Poisson counts, with a row for each spot, padded to one length."""

    def __init__(self, spots: Spots, gaussian: GaussianPSF) -> None:
        camera, found = spots.camera, spots.find(gaussian)
        size = max(spot.sums.reads.size for spot, _ in found)
        electrons, reads = np.zeros((2, len(found), size))
        for i, ((sums, _), _) in enumerate(found):
            electrons[i, : sums.reads.size] = sums.electrons
            reads[i, : sums.reads.size] = sums.reads
        response = np.array(camera.flat or 1.0)
        self._used = (reads > 0) & (response > 0)
        self._reads, electrons = reads * self._used, electrons * self._used
        self._exposure = self._reads * response
        negative = electrons < 0
        self._noise = np.asarray(camera.read_noise) ** 2
        if not self._noise.any():
            self._noise = (electrons[negative] ** 2).sum() / max(reads[negative].sum(), 1)
        self._counts = electrons + self._noise * self._reads
        self._edges = (np.arange(size + 1) - 0.5) * spots.pixel / gaussian.sigma
        self._free = 3 if camera.background == "fit" else 2

        # Each flux and background, per read-out, starts from a weighted sum of the pixels.
        places = np.array([place for _, place in found]) / gaussian.sigma
        image = self._pixels(_BASIS[:1] ** 2, places)[0][..., 0] * self._exposure
        if camera.background == "fit":
            dark = self._reads * np.exp(-30 * image / image.max(axis=1, keepdims=True))
            rates = electrons / np.maximum(reads, 1)
            background = np.maximum((dark * rates).sum(axis=1) / dark.sum(axis=1), _FLOOR)
        else:
            background = mean(camera.background) * np.array([spot.duration for spot, _ in found])
        light = (image * (electrons - background[:, None] * self._reads)).sum(axis=1)
        flux = np.maximum(light / (image**2).sum(axis=1), _FLOOR)
        self.start = _Guess(np.ones(1), np.c_[places, np.log(flux), background])

        # Terms that can pile light up beside the sensor would do so to explain any misfit on it.
        rows, columns = np.nonzero(self._used)
        seen = self._edges[columns] - places[rows]
        covered = _BASIS[:, (seen.min() <= GRID) & (seen.max() >= GRID)]
        overlaps = covered @ covered.T
        self.most_terms = sum(
            np.linalg.eigvalsh(overlaps[:n, :n])[0] > 0.5 for n in range(1, len(_BASIS) + 1)
        )

    def descend(self, guess: _Guess, steps: int = 60) -> _Guess:
        """Fisher scoring, with each step shortened until it gains."""
        guess = self._judged(guess.shape, guess.spots)
        for _ in range(steps):
            shape_step, spot_steps = self._step(guess)
            least = -0.5 * self._noise
            spot_steps[:, :2] = np.clip(spot_steps[:, :2], -1, 1)
            spot_steps[:, 2] = np.maximum(spot_steps[:, 2], 0.9 * (least - guess.spots[:, 2]))
            for share in 0.4 ** np.arange(8):
                moved = self._judged(
                    guess.shape + share * shape_step, guess.spots + share * spot_steps
                )
                if moved.loss < guess.loss:
                    break
            else:
                break
            guess, gain = moved, guess.loss - moved.loss
            if gain < 0.02:
                break
        return guess

    def _pixels(self, curves: FloatArray, places: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each curve's integral over each pixel, and the first one's derivative in the place."""
        edges = np.clip(self._edges - places[:, None], GRID[0], GRID[-1])
        integrals = np.diff(CubicSpline(GRID, curves.T).antiderivative()(edges), axis=1)
        return integrals, -np.diff(np.interp(edges, GRID, curves[0]), axis=1)

    def _mean(self, light: FloatArray, spots: FloatArray) -> FloatArray:
        return np.asarray(
            np.maximum(light, 0) + (spots[:, 2:] + self._noise) * self._reads + _FLOOR
        )

    def _judged(self, shape: FloatArray, spots: FloatArray) -> _Guess:
        image = self._pixels(_Guess(shape, spots).amplitude[None] ** 2, spots[:, 0])[0][..., 0]
        mean = self._mean(image * np.exp(spots[:, 1:2]) * self._exposure, spots)
        # Measured from a perfect fit, since the plain sum would lose the digits that matter.
        terms = mean - self._counts - self._counts * np.log(mean / np.maximum(self._counts, 1))
        return _Guess(shape, spots, float(terms[self._used].sum()))

    def _step(self, guess: _Guess) -> tuple[FloatArray, FloatArray]:
        """One scoring step. Each spot's own parameters are eliminated before the shape's."""
        amplitude, free = guess.amplitude, self._free
        curves = np.r_[[amplitude**2], 2 * amplitude * _BASIS[1 : guess.shape.size]]
        integrals, slope = self._pixels(curves, guess.spots[:, 0])
        flux = np.exp(guess.spots[:, 1:2]) * self._exposure
        light = flux * integrals[..., 0]
        mean = self._mean(light, guess.spots)
        weight = (self._used / np.sqrt(mean))[..., None]
        own = weight * np.stack([flux * slope, light, self._reads][:free], axis=-1)
        residual = (self._counts - mean)[..., None]
        shared = weight * np.concatenate([flux[..., None] * integrals[..., 1:], residual], axis=-1)
        taken = _solve(own.transpose(0, 2, 1) @ own, own.transpose(0, 2, 1) @ shared)
        left = (shared - own @ taken).reshape(-1, guess.shape.size)
        normal = left.T @ left
        step = _solve(normal[:-1, :-1], normal[:-1, -1:])[:, 0]
        spot_steps = np.zeros_like(guess.spots)
        spot_steps[:, :free] = taken[..., -1] - taken[..., :-1] @ step
        return np.r_[0.0, step], spot_steps


def _solve(normal: FloatArray, right: FloatArray) -> FloatArray:
    """Normal equations, damped a little so that what the data leave open stays where it is."""
    damping = np.eye(normal.shape[-1]) * (1e-8 * normal + 1e-3)
    return np.asarray(np.linalg.solve(normal + damping, right), dtype=float)
