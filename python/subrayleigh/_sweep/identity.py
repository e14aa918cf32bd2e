"""What makes two pieces of work the same: digests of their settings, and the build."""

from __future__ import annotations

import hashlib
import json
import struct
from typing import Any, NamedTuple

from .. import _core


class Build(NamedTuple):
    """What, besides the settings and the seed, decides the bits of a trial."""

    version: str
    instruction_set: str

    def __str__(self) -> str:
        return f"subrayleigh {self.version} on {self.instruction_set}"


def this_build() -> Build:
    return Build(_core.__version__, _core.instruction_set())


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
