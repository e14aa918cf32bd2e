"""The chunks of an HDF5 dataset: whether they are safe to unpack, and which were written."""

from __future__ import annotations

import contextlib
import math
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common._caller import warn
from ..._common._checks import show
from .._common import ContentError, check_size
from .._gzip import MAX_RATIO

_MAX_CHUNKS = 2**20
#: A packed chunk that could unpack to more than this is measured first.
_HARMLESS_BYTES = 2**25


def written_chunks(h5py: Any, data: Any, path: str) -> NDArray[np.bool_]:
    """Checks each on the way, as HDF5 unpacks a chunk whole, to whatever size it comes to."""
    check_size([*data.chunks, math.ceil(data.dtype.itemsize / 8)], "Use smaller chunks.")
    grid = [-(-n // side) for n, side in zip(data.shape, data.chunks, strict=True)]
    if (count := math.prod(grid)) > _MAX_CHUNKS:
        raise ContentError(f"has {count:,} chunks, and the limit is {_MAX_CHUNKS:,}.")
    settings, h5z = data.id.get_create_plist(), h5py.h5z
    filters = [settings.get_filter(i) for i in range(settings.get_nfilters())]
    for code, _, _, name in filters:
        if not h5z.filter_avail(code):
            raise ContentError(
                f"the dataset {show(path)} needs the filter {code} "
                f"({show(name.decode(errors='replace'))}). Install and import hdf5plugin, or "
                "save it with gzip."
            )
    codes = [code for code, *_ in filters if code != h5z.FILTER_FLETCHER32]
    if h5z.FILTER_DEFLATE in codes[:-1]:
        raise ContentError(f"the dataset {show(path)} is packed twice. Save it with gzip alone.")
    # The margin is for what the other filters add.
    most = math.prod(data.chunks) * data.id.get_type().get_size() + 1024
    large: list[tuple[int, ...]] = []
    written = np.zeros(grid, bool)

    def note(chunk: Any) -> None:
        if chunk.size > 2 * most:
            raise ValueError("a chunk is larger than its shape allows")
        if chunk.size * MAX_RATIO > _HARMLESS_BYTES and h5z.FILTER_DEFLATE in codes:
            large.append(chunk.chunk_offset)
        steps = zip(chunk.chunk_offset, data.chunks, strict=True)
        written[tuple(slice(at // side, at // side + 1) for at, side in steps)] = True

    if hasattr(data.id, "chunk_iter"):
        data.id.chunk_iter(note)
    else:  # Older builds of HDF5 search anew for each chunk.
        for index in range(data.id.get_num_chunks()):
            note(data.id.get_chunk_info(index))
    for offset in large:
        # A chunk that packing would not shrink may have been left as it is.
        with contextlib.suppress(zlib.error):
            packed = data.id.read_direct_chunk(offset)[1]
            if len(zlib.decompressobj().decompress(packed, most + 1)) > most:
                raise ValueError("a chunk unpacks to more than its shape allows")

    return written


def blanked(
    values: NDArray[Any], sides: tuple[int, ...], written: NDArray[np.bool_], path: str
) -> NDArray[Any]:
    """NaN in place of the fill value, which would pass for data, where nothing was written."""
    if written.all():
        return values
    warn(
        f"{np.count_nonzero(~written):,} of the {written.size:,} chunks of the dataset "
        f"{show(path)} were never written, and are read as NaN. Leave them out or, if they stand "
        "for zeros, use numpy.nan_to_num.",
        UserWarning,
    )
    chunk = np.ix_(*(np.arange(n) // side for n, side in zip(values.shape, sides, strict=False)))
    values = values.astype(np.float64)
    values[~written[chunk]] = np.nan
    return values
