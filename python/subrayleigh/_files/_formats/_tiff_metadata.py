"""What a TIFF file says of its values and of its pages: ImageJ, OME and Micro-Manager."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from ..._common._caller import warn
from .._common import ContentError
from .._labelled import Axis, Labelled, named_axes
from ._palette import is_ramp, looked_up

#: tifffile's letters. E is a wavelength, and M, P and R are the parts of a larger field.
_NAMES = {"T": "time", "Z": "depth", "S": "colour", "Y": "y", "X": "x"}
_NAMES |= dict.fromkeys("CE", "channel") | dict.fromkeys("MPR", "position")
#: These keep the camera's values in the pixels. A palette says only how to show them.
_MICROSCOPES = ("imagej", "micromanager", "ome", "lsm", "stk", "metaseries", "fluoview", "nih")
_PHOTOMETRIC_TAG, _WHITE_IS_ZERO, _PALETTE = 262, 0, 3
#: ImageJ's curves 0 to 3 are the polynomials of degree 1 to 4.
_POLYNOMIALS = range(4)


def with_axes(values: NDArray[Any], letters: str, file: Any) -> Labelled:
    names = [_NAMES.get(letter, "") for letter in letters]
    if file.is_imagej and not {"hyperstack", "spacing"} & set(file.imagej_metadata):
        # ImageJ calls the images of any plain stack slices, be they depths or times.
        names = ["slice" if name == "depth" and "T" not in letters else name for name in names]
    return Labelled(values, named_axes(names, values.shape))


def true_values(found: Labelled, page: Any) -> Labelled:
    """Applies ImageJ's calibration, or the palette of a picture."""
    file = page.parent
    if any(getattr(file.pages.first, f"is_{kind}") for kind in _MICROSCOPES):
        return replace(found, values=_calibrated(found.values, file.imagej_metadata or {}))
    if (
        page.photometric == _WHITE_IS_ZERO
        and _PHOTOMETRIC_TAG in page.tags
        and page.bitspersample > 1
    ):
        warn(
            "The TIFF file says that 0 is white, and its values are returned as stored. If they "
            "fall as the light grows, subtract them from the largest that a pixel can hold.",
            UserWarning,
        )
    if page.photometric != _PALETTE or page.colormap is None:
        return found
    palette = page.colormap.T
    if is_ramp(palette):
        return found
    # Levels of 8 bits are stored times 256 or times 257.
    high, low = np.divmod(palette, 256)
    return looked_up(found, high if ((low == 0) | (low == high)).all() else palette)


def _calibrated(values: NDArray[Any], settings: dict[str, Any]) -> NDArray[Any]:
    """ImageJ calibrates only whole numbers. It is also how it stores signed ones."""
    if "cf" not in settings or "c0" not in settings or values.dtype.kind not in "iu":
        return values
    if settings["cf"] not in _POLYNOMIALS:
        raise ContentError(
            f"has ImageJ's calibration curve {settings['cf']}, and only polynomials are applied. "
            "In ImageJ, remove the calibration or convert the image to 32 bits."
        )
    stored = values + (32768.0 if values.dtype == np.int16 else 0.0)
    terms = [float(settings[f"c{power}"]) for power in range(settings["cf"] + 2)]
    true: NDArray[Any] = np.polyval(terms[::-1], stored)
    return true.clip(0) if settings.get("zeroclip") else true


def ome_pages(file: Any) -> Axis:
    """The time, channel, depth and position of each of this file's pages."""
    count, first = len(file.pages), file.pages.first
    found = {_NAMES[letter]: np.zeros(count, int) for letter in "TCZP"}
    root = ElementTree.fromstring(first.description)
    for position, pixels in enumerate(root.iterfind("{*}Image/{*}Pixels")):
        sizes = {a: int(pixels.attrib[f"Size{a}"]) for a in pixels.attrib["DimensionOrder"][:1:-1]}
        sizes["C"] = max(sizes["C"] // first.samplesperpixel, 1)
        shape = list(sizes.values())
        for run in pixels.iterfind("{*}TiffData"):
            owner = run.findtext("{*}UUID")
            if owner and owner != root.get("UUID", owner):
                continue
            page = int(run.get("IFD", 0))
            plane = np.ravel_multi_index([int(run.get(f"First{a}", 0)) for a in sizes], shape)
            listed = run.get("PlaneCount", run.get("NumPlanes", 1 if run.get("IFD") else count))
            steps = np.arange(min(int(listed), count - page, math.prod(shape) - int(plane)))
            for letter, at in zip(sizes, np.unravel_index(plane + steps, shape), strict=True):
                found[_NAMES[letter]][page + steps] = at
            found["position"][page + steps] = position
    return found


def micro_manager_run(pages: Labelled, file: Any) -> Labelled:
    """Gives a run an axis for time, position, slice and channel, if it is whole."""
    metadata, (count, *sides) = file.micromanager_metadata or {}, pages.values.shape
    index, summary = metadata.get("IndexMap"), metadata.get("Summary", {})
    if index is None or len(index) != count:
        return pages
    # The index has the columns channel, slice, time, position and place in the file.
    order = [2, 3] if summary.get("TimeFirst", True) else [3, 2]
    order += [1, 0] if summary.get("SlicesFirst", True) else [0, 1]
    labels, names = index[np.argsort(index[:, 4])][:, order], [_NAMES["CZTP"[i]] for i in order]
    shape = [len(np.unique(column)) for column in labels.T]
    if not math.prod(shape) == len(np.unique(labels, axis=0)) == count:
        return Labelled(pages.values, [dict(zip(names, labels.T, strict=True)), *pages.axes[1:]])
    values = pages.values[np.lexsort(labels.T[::-1])].reshape(*shape, *sides)
    whole = Labelled(values, [*named_axes(names, shape), *pages.axes[1:]])
    return whole.selected({axis: 0 for axis, length in enumerate(shape) if length == 1})
