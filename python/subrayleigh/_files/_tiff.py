"""Greyscale TIFF images and stacks, among them those of ImageJ and Micro-Manager."""

from __future__ import annotations

import contextlib
import io
import logging
import math
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common._checks import optional, show
from ._common import ContentError, Key, check_size, decoding, listing

MAX_PAGES = 100_000

#: The metadata of these kinds would send tifffile to other files, and fill gaps with zeros.
_THIS_FILE_ONLY = {"is_ome": False, "is_mmstack": False, "is_ndtiff": False}
_ONE_PAGE = "Give a page's index as key, or split the data."
#: The schemes that tifffile unpacks without imagecodecs: none, deflate, PackBits and LZMA.
_BUILT_IN = {1, 8, 32946, 32773, 34925}


def read_tiff(path: Path, key: Key) -> NDArray[Any]:
    tifffile = optional("tifffile", "data")
    if isinstance(key, str):
        raise ContentError(f"key must be a page's index for a TIFF file, got {show(key)}.")
    with (
        decoding("a TIFF file"),
        _logged_errors_raised("tifffile"),
        tifffile.TiffFile(path, **_THIS_FILE_ONLY) as file,
    ):
        if len(file.pages) == 0:
            raise ValueError("it has no page")
        _check_page(tifffile, file.pages[key if key and key < len(file.pages) else 0])
        return _all_pages(tifffile, file) if key is None else _one_page(file, key)


def _one_page(file: Any, index: int) -> NDArray[Any]:
    count, first = len(file.pages), file.pages[0]
    # Above 4 GB, ImageJ describes only the first page, and the others follow its pixels.
    unlisted = count == 1 and index > 0 and file.series[0].is_truncated
    if unlisted:
        count = file.series[0].size // first.size
    if index >= count:
        raise ContentError(f"key must be a page from 0 to {count - 1}, got {index}.")
    if not unlisted:
        return np.asarray(file.pages[index].asarray())
    file.filehandle.seek(first.dataoffsets[0] + index * first.nbytes)
    pixels = file.filehandle.read(first.nbytes)
    return np.frombuffer(pixels, first.dtype.newbyteorder(file.byteorder)).reshape(first.shape)


def _all_pages(tifffile: Any, file: Any) -> NDArray[Any]:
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
        parts = [part for part in file.series if not part.keyframe.is_reduced] or file.series
    if len(shapes := {part.shape for part in parts}) != 1:
        raise ContentError(
            f"holds images of the shapes {listing(sorted(shapes))}. Give a page's index as key."
        )
    check_size([len(parts), *parts[0].shape], _ONE_PAGE)
    for part in parts:
        _check_page(tifffile, part.keyframe)
    images = [np.asarray(part.asarray()) for part in parts]
    if len(images) == 1:
        return images[0]
    return _arranged(np.stack(images), file) if first.is_micromanager else np.stack(images)


def _arranged(pages: NDArray[Any], file: Any) -> NDArray[Any]:
    """Gives a Micro-Manager run an axis for time, position, slice and channel, if it is whole."""
    metadata = file.micromanager_metadata or {}
    index, summary = metadata.get("IndexMap"), metadata.get("Summary", {})
    if index is None or len(index) != len(pages):
        return pages
    # The index has the columns channel, slice, time, position and place in the file.
    axes = [2, 3] if summary.get("TimeFirst", True) else [3, 2]
    axes += [1, 0] if summary.get("SlicesFirst", True) else [0, 1]
    labels = index[np.argsort(index[:, 4])][:, axes]
    shape = [len(np.unique(column)) for column in labels.T]
    if not math.prod(shape) == len(np.unique(labels, axis=0)) == len(pages):
        return pages
    ordered = pages[np.lexsort(labels.T[::-1])]
    return ordered.reshape(*(length for length in shape if length > 1), *pages.shape[1:])


def _check_page(tifffile: Any, page: Any) -> None:
    if page.samplesperpixel > 1:
        raise ContentError("is a colour image. Save the camera's raw values in greyscale.")
    check_size(page.shape)
    check_size(page.chunks, "Use smaller tiles.")
    if page.dtype is None or page.dtype.kind not in "biufc":
        raise ContentError(f"has {page.bitspersample}-bit pixels of a kind that is not read.")
    if max(page.databytecounts) > page.parent.filehandle.size:
        raise ValueError("its pixels reach beyond its end")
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
def _logged_errors_raised(name: str) -> Iterator[None]:
    """tifffile only logs that a stack is cut short, and returns the pages before the cut."""
    thread, errors = threading.get_ident(), []

    def keep(record: logging.LogRecord) -> bool:
        if record.thread == thread and record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return record.thread != thread

    logger = logging.getLogger(name)
    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)
    if errors:
        raise ValueError(errors[0])
