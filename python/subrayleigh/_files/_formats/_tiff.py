"""TIFF images and stacks.

tifffile only logs most damage, and returns what it could read. A logger can be turned off, so the
file's structure is checked here.
"""

from __future__ import annotations

import contextlib
import io
import itertools
import logging
import math
import struct
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common._caller import warn
from ..._common._checks import optional, show
from .._common import ContentError, Key, check_size, decoding, listing
from .._labelled import Labelled
from ._tiff_metadata import micro_manager_run, ome_pages, true_values, with_axes

MAX_PAGES = 100_000

#: The metadata of these kinds would send tifffile to other files, and fill gaps with zeros.
_THIS_FILE_ONLY = {"is_ome": False, "is_mmstack": False, "is_ndtiff": False}
_ONE_PAGE = "Give a page's index as key, or split the data."
#: The schemes that tifffile unpacks without imagecodecs: none, deflate, PackBits and LZMA.
_BUILT_IN = {1, 8, 32946, 32773, 34925}


def read_tiff(path: Path, key: Key, named: bool) -> Labelled:
    tifffile = optional("tifffile", "data")
    if isinstance(key, str):
        raise ContentError(f"key must be a page's index for a TIFF file, got {show(key)}.")
    with (
        decoding("a TIFF file"),
        _unlogged("tifffile"),
        tifffile.TiffFile(path, **_THIS_FILE_ONLY) as file,
    ):
        if len(file.pages) == 0:
            raise ValueError("it has no page")
        _check_ending(file)
        page = file.pages[key if key and key < len(file.pages) else 0]
        _check_page(tifffile, page.keyframe)
        _check_pieces(page)
        if key is None:
            return _all_pages(tifffile, file, named)
        return true_values(with_axes(_one_page(file, key), page.axes, file), page.keyframe)


def _one_page(file: Any, index: int) -> NDArray[Any]:
    count, first = len(file.pages), file.pages[0]
    # Above 4 GB, ImageJ describes only the first page, and the others follow its pixels.
    unlisted = count == 1 and index > 0 and _series(file)[0].is_truncated
    if unlisted:
        count = file.series[0].size // first.size
    if index >= count:
        raise ContentError(f"key must be a page from 0 to {count - 1}, got {index}.")
    if not unlisted:
        return np.asarray(file.pages[index].asarray())
    file.filehandle.seek(first.dataoffsets[0] + index * first.nbytes)
    pixels = file.filehandle.read(first.nbytes)
    return np.frombuffer(pixels, first.dtype.newbyteorder(file.byteorder)).reshape(first.shape)


def _all_pages(tifffile: Any, file: Any, named: bool) -> Labelled:
    count, first = len(file.pages), file.pages[0]
    if count > MAX_PAGES:
        raise ContentError(f"has {count:,} pages, and the limit is {MAX_PAGES:,}. {_ONE_PAGE}")
    if count > 1 and file.pages[1].shape == first.shape:
        check_size([count, *first.shape], _ONE_PAGE)
    if file.is_imagej and count == 1:
        check_size([file.imagej_metadata.get("images", 1), *first.shape], _ONE_PAGE)
    if first.is_micromanager:
        # Its metadata tell of the frames that were planned, at all positions.
        parts = list(file.pages)
    else:
        parts = [part for part in _series(file) if not part.keyframe.is_reduced] or file.series
    if len(shapes := {part.shape for part in parts}) != 1:
        raise ContentError(
            f"holds images of the shapes {listing(sorted(shapes))}. Give a page's index as key."
        )
    check_size([len(parts), *parts[0].shape], _ONE_PAGE)
    images = [_image(tifffile, file, part) for part in parts]
    found = images[0]
    if len(images) > 1:
        found = Labelled(np.stack([image.values for image in images]), [{}, *found.axes])
        if first.is_micromanager:
            found = micro_manager_run(found, file)
    if named and first.is_ome and found.values.ndim > first.ndim and not found.axes[0]:
        pages = [p.index for p in (parts if first.is_micromanager else itertools.chain(*parts))]
        if len(pages) == len(found.values):
            labels = {name: at[pages] for name, at in ome_pages(file).items()}
            found = Labelled(found.values, [labels, *found.axes[1:]])
    return found


def _image(tifffile: Any, file: Any, part: Any) -> Labelled:
    """The values of a page, or of a series of them."""
    _check_page(tifffile, part.keyframe)
    if isinstance(part, tifffile.TiffPageSeries) and part.dataoffset is None:
        for page in part:
            _check_pieces(page)
    values, letters = np.asarray(part.asarray()), part.axes
    if values.shape != part.shape:
        # Pages that were taken out of a stack may still carry its description.
        if values.size != part.keyframe.size:
            warn(
                f"The TIFF file describes the shape {part.shape} but holds {values.shape}, so "
                "its pages may be of several channels or depths.",
                UserWarning,
            )
        letters = part.keyframe.axes.rjust(values.ndim, "Q")
    return true_values(with_axes(values, letters, file), part.keyframe)


def _series(file: Any) -> Any:
    """tifffile falls back on plain pages if a file holds less than it describes."""
    if (file.is_imagej or file.is_shaped) and file.series[0].kind == "generic":
        raise ValueError("its pages do not match its description")
    return file.series


def _number_at(file: Any, place: int, form: str) -> int:
    file.filehandle.seek(place)
    return int(struct.unpack(form, file.filehandle.read(struct.calcsize(form)))[0])


def _check_ending(file: Any) -> None:
    """Each page points to the next, and the last to none. ScanImage's are found by their size."""
    pages, form = file.pages, file.tiff.offsetformat
    if not pages[-1].is_virtual and _number_at(file, pages.next_page_offset, form):
        raise ValueError(f"it breaks off after {len(pages):,} pages")


def _check_pieces(page: Any) -> None:
    """tifffile gives zeros for the strips or tiles that a page lacks."""
    offsets, sizes = page.dataoffsets, page.databytecounts
    count = math.prod(page.keyframe.chunked)
    # Some programs give no size for a plain page in one strip, which needs none.
    sized = all(sizes[:count]) or (count == 1 and page.keyframe.compression == 1)
    if min(len(offsets), len(sizes)) < count or not (sized and all(offsets[:count])):
        raise ValueError(f"a part of page {page.index} is missing, or was never written")
    if max(sizes) > page.parent.filehandle.size:
        raise ValueError("its pixels reach beyond its end")


def _check_page(tifffile: Any, page: Any) -> None:
    file = page.parent
    if len(page.tags) != _number_at(file, page.offset, file.tiff.tagnoformat):
        raise ValueError(f"page {page.index} has a tag that cannot be read")
    check_size(page.shape)
    check_size(page.chunks, "Use smaller tiles.")
    if page.dtype is None or page.dtype.kind not in "biufc":
        raise ContentError(f"has {page.bitspersample}-bit pixels of a kind that is not read.")
    _check_pieces(page)
    plain = page.bitspersample in (1, 8, 16, 32, 64) and page.predictor in (1, 2)
    if not (plain and page.compression in _BUILT_IN):
        optional("imagecodecs", "data")
    if page.compression != 1 and page.compression not in tifffile.TIFF.DECOMPRESSORS:
        scheme = getattr(page.compression, "name", page.compression)
        raise ContentError(f"has the compression {scheme}, which is not read. Use LZW or deflate.")
    if page.compression in tifffile.TIFF.IMAGE_COMPRESSIONS:
        _check_pictures(page)


def _check_pictures(page: Any) -> None:
    """A JPEG or PNG inside a page is unpacked to the size that it states itself."""
    pillow, handle = optional("PIL.Image", "data"), page.parent.filehandle
    for offset, size in zip(page.dataoffsets, page.databytecounts, strict=True):
        handle.seek(offset)
        start = io.BytesIO(handle.read(min(size, 2**16)))
        with (
            contextlib.suppress(OSError),
            pillow.open(start, formats=["JPEG", "JPEG2000", "PNG"]) as picture,
        ):
            check_size(picture.size)


@contextlib.contextmanager
def _unlogged(name: str) -> Iterator[None]:
    """Drops what this thread logs, which would only repeat the error that is raised."""
    thread, logger = threading.get_ident(), logging.getLogger(name)

    def keep(record: logging.LogRecord) -> bool:
        return threading.get_ident() != thread

    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)
