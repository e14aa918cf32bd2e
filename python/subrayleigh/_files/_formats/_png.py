"""PNG images: greyscale of 8 or 16 bits, colour of 8 bits, or with a palette."""

from __future__ import annotations

import struct
from pathlib import Path

import numpy as np

from ..._common._checks import optional, show
from .._common import ContentError, Key, check_size, decoding
from .._labelled import Labelled, named_axes
from ._palette import looked_up

_GREY, _COLOUR, _PALETTE = 0, 2, 3


def read_png(path: Path, key: Key) -> Labelled:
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
        # Pillow would rescale the others to 8 bits.
        if kind != _PALETTE and (kind, bits) not in ((_GREY, 8), (_GREY, 16), (_COLOUR, 8)):
            what = {_GREY: f"a {bits}-bit image", _COLOUR: f"a {bits}-bit colour image"}
            raise ContentError(
                f"is {what.get(kind, 'an image with transparency')}. Save the camera's raw values "
                "in plain greyscale, of 8 or 16 bits."
            )
        stream.seek(0)
        with plugin.PngImageFile(stream) as image:
            if image.is_animated:
                raise ContentError("is an animation. Save a stack as TIFF.")
            check_size([*image.size, len(image.getbands())])
            values = np.array(image)
            found = Labelled(values, named_axes(["y", "x", "colour"], values.shape))
            if kind != _PALETTE:
                return found
            return looked_up(found, np.array(image.getpalette(), np.uint8).reshape(-1, 3))
