"""What makes two pieces of work the same: digests of their settings, and the build."""

from __future__ import annotations

import functools
import hashlib
import json
import struct
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._common._description import to_data
from .._common._uncertain import Uncertain
from .._optics._camera import Camera
from .._optics._library import Library
from .._optics._modes import Modes
from .._optics._plane_psfs import AiryPSF, GaussianPSF2D
from .._optics._psfs import GaussianPSF, SincPSF
from .._optics._scenes import Emitters, Scene
from .._optics._setup import Setup
from .._optics._sorter import Sorter
from .._optics._sources import PointPair, UniformLine
from .._receivers._adaptive_design import AdaptiveDesign
from .._receivers._own_policy import OwnPolicy
from .._receivers._policies import (
    AdaptiveTwoStage,
    DirectDetection,
    SelfAligning,
    TwoStage,
)
from .._receivers._receiver import Receiver
from .._simulation._options import Options
from .._simulation._simulate import run_trials
from .._simulation._stage import Stage


class Build(NamedTuple):
    """What, besides the settings and the seed, decides the bits of a trial."""

    version: str
    instruction_set: str
    #: A digest of a few fixed trials. Two compilers or commits can differ under one version.
    fingerprint: str

    def __str__(self) -> str:
        return f"subrayleigh {self.version} on {self.instruction_set} (build {self.fingerprint})"


def this_build() -> Build:
    return _build_on(_core.instruction_set())


@functools.cache
def _build_on(instruction_set: str) -> Build:
    estimates = [
        run_trials(setup, receiver, 0.5, photons, options, 0, 0, 2, 1).estimates.tolist()
        for setup, receiver, photons, options in _probes()
    ]
    scene = Setup(Emitters(2), sorter=Sorter(Modes.first(3)))
    trials = run_trials(scene, AdaptiveDesign(rounds=1), Scene([0, 1]), 1e4, Options(), 0, 0, 1, 1)
    estimates.append(trials.estimates.tolist())
    choice = Setup(Library([Scene([0]), Scene([0, 0.1])]), sorter=Sorter(pointing_std=0.05))
    trials = run_trials(choice, AdaptiveDesign(rounds=2), Scene([0]), 1e3, Options(), 0, 0, 1, 1)
    estimates.append(np.asarray(trials.probabilities).tolist())
    return Build(_core.__version__, instruction_set, digest(estimates).hex()[:8])


def _probes() -> list[tuple[Setup, Receiver, float, Options]]:
    """Between them they take every way in which the bench draws, and every receiver that adapts."""
    ideal = Setup(sorter=Sorter(pointing_std=0.05))
    noisy = Setup(camera=Camera(0.5, 20, read_noise=1.0), sorter=Sorter(crosstalk=0.01))
    doubtful = Setup(
        PointPair(Uncertain(0.4, 0.02)),
        GaussianPSF(Uncertain(1.0, 0.01)),
        Camera(1.0, 8, background=Uncertain(2.0, 0.2), excess_noise=1.4),
        Sorter(
            crosstalk=Uncertain(0.01, 0.001),
            dark_counts=Uncertain(5.0, 1.0),
            dead_time=1e-5,
            drift_std=0.05,
        ),
    )
    image = Setup(
        psf=GaussianPSF2D(), camera=Camera(1.0, (8, 8), read_noise=1.0), sorter=ideal.sorter
    )
    real = Sorter(
        efficiency=(0.6, 0.5),
        basis=GaussianPSF(Uncertain(1.05, 0.01)),
        read_noise=2.0,
        move_std=0.02,
        walk_std=0.05,
    )
    plain, listed, shaky = Options(), Options(sampling="photons"), Options(stage=Stage(0.01))
    return [
        (ideal, SelfAligning(), 1e3, plain),
        (ideal, AdaptiveTwoStage(), 1e5, plain),
        (ideal, TwoStage(), 3e3, listed),
        (Setup(UniformLine(), SincPSF()), TwoStage(), 1e4, plain),
        (noisy, TwoStage(), 1e4, shaky),
        (doubtful, TwoStage(), 1e4, plain),
        (Setup(sorter=real), SelfAligning(8), 1e4, plain),
        (image, TwoStage(), 1e4, shaky),
        (Setup(psf=AiryPSF(4.0)), DirectDetection(), 1e3, listed),
    ]


def digest(data: Any) -> bytes:
    """Sixteen bytes that stand for JSON-ready data, alike in every process and on every machine."""
    text = json.dumps(data, sort_keys=True, separators=(",", ":"))
    return hashlib.blake2b(text.encode(), digest_size=16).digest()


def receiver_digest(receiver: Receiver) -> bytes:
    """It leaves out a user's code, so that an edit to that does not change the photons."""
    return digest(receiver.identity[:2] if isinstance(receiver, OwnPolicy) else to_data(receiver))


def code_mask(receiver: Receiver) -> int:
    """A point's key is its seed xor this, so that other code never finds its work in a store."""
    return int(receiver.identity.code, 16) if isinstance(receiver, OwnPolicy) else 0


def point_seed(
    seed: int, setup: bytes, receiver: bytes, theta: float | bytes, photons: float
) -> int:
    """The seed of one point's trials, from the digests of its setup, its receiver and any scene.

    The options are left out, so two sweeps that differ only in the analysis see the same photons.
    """
    truth = theta if isinstance(theta, bytes) else struct.pack("<d", theta)
    message = seed.to_bytes(16, "little") + setup + receiver + truth + struct.pack("<d", photons)
    return int.from_bytes(hashlib.blake2b(message, digest_size=16).digest(), "little")
