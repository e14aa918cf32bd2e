"""What makes two pieces of work the same: digests of their settings, and the build."""

from __future__ import annotations

import functools
import hashlib
import json
import struct
from typing import Any, NamedTuple

from .. import _core
from .._optics._camera import Camera
from .._optics._setup import Setup
from .._optics._sorter import Sorter
from .._receivers._policies import TwoStage
from .._simulation._options import Options
from .._simulation._simulate import run_trials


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
    ideal = Setup(sorter=Sorter(pointing_std=0.05))
    noisy = Setup(
        camera=Camera(pixel=0.5, pixels=20, read_noise=1.0), sorter=Sorter(crosstalk=0.01)
    )
    estimates = [
        run_trials(setup, TwoStage(), 0.5, photons, Options(), 0, 0, 4, 1).estimates.tolist()
        for setup, photons in ((ideal, 1e3), (ideal, 1e5), (noisy, 1e4))
    ]
    return Build(_core.__version__, instruction_set, digest(estimates).hex()[:8])


def digest(data: Any) -> bytes:
    """Sixteen bytes that stand for JSON-ready data, alike in every process and on every machine."""
    text = json.dumps(data, sort_keys=True, separators=(",", ":"))
    return hashlib.blake2b(text.encode(), digest_size=16).digest()


def point_seed(seed: int, setup: bytes, receiver: bytes, theta: float, photons: float) -> int:
    """The seed of one point's trials, from the digests of its setup and receiver.

    The options are left out, so two sweeps that differ only in the analysis see the same photons.
    """
    message = seed.to_bytes(16, "little") + setup + receiver + struct.pack("<dd", theta, photons)
    return int.from_bytes(hashlib.blake2b(message, digest_size=16).digest(), "little")
