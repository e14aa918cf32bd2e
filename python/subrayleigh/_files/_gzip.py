"""Unpacks a gzip file to a scratch folder, where any reader can seek in it."""

from __future__ import annotations

import contextlib
import gzip
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ._common import ContentError, check_unpacked, decoding

#: The most that deflate can shrink anything.
MAX_RATIO = 1032
#: Files that were joined end to end declare only the size of their last part.
_MAX_UNDECLARED_BYTES = 2**26


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    with path.open("rb") as stream:
        packed = stream.seek(0, os.SEEK_END)
        stream.seek(max(packed - 4, 0))
        declared = int.from_bytes(stream.read(), "little")
    # A file that is cut short ends in bytes that mean something else.
    if declared > MAX_RATIO * packed:
        declared = 0
    check_unpacked(declared, "Unpack it first, which also shows whether it is cut short.")
    with tempfile.TemporaryDirectory(prefix="subrayleigh-") as folder:
        plain = Path(folder, "data" + Path(path.stem).suffix)
        with decoding("a gzip file"), gzip.open(path) as source, plain.open("wb") as target:
            while block := source.read(2**20):
                if target.tell() + len(block) > max(declared, _MAX_UNDECLARED_BYTES):
                    raise ContentError(
                        "unpacks to more than it declares, for which the limit is "
                        f"{_MAX_UNDECLARED_BYTES:,} bytes. Unpack it first."
                    )
                target.write(block)
        if plain.stat().st_size == 0:
            raise ContentError("is empty once it is unpacked.")
        yield plain
