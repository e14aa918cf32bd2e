"""Greyscale PNG images of 8 or 16 bits."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common._checks import optional, show
from ._common import ContentError, Key, check_size, decoding

_GREY, _GREY_AND_ALPHA = 0, 4


def read_png(path: Path, key: Key) -> NDArray[Any]:
    plugin = optional("PIL.PngImagePlugin", "data")
    if key not in (None, 0):
        raise ContentError(f"holds one image and takes no key, got {show(key)}.")
    with path.open("rb") as stream, decoding("a PNG file"):
        with plugin.PngImageFile(stream) as image:
            check_size(image.size)
            # Decoding alone does not test the checksums of the pixels.
            image.verify()
        stream.seek(24)
        bits, kind = struct.unpack("BB", stream.read(2))
        # Pillow would rescale these to 8 bits.
        if kind != _GREY or bits not in (8, 16):
            what = {_GREY: f"a {bits}-bit image", _GREY_AND_ALPHA: "an image with transparency"}
            raise ContentError(
                f"is {what.get(kind, 'a colour image')}. Save the camera's raw values in plain "
                "greyscale, of 8 or 16 bits."
            )
        stream.seek(0)
        with plugin.PngImageFile(stream) as image:
            if image.is_animated:
                raise ContentError("is an animation. Save a stack as TIFF.")
            return np.array(image)
