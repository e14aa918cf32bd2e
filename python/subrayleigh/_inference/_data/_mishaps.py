"""Warnings of data that are not what their record says: rates, and lengths in another unit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..._common._checks import FloatArray
from ..._common._containers import Mask
from ..._optics._camera import Camera
from ..._optics._setup import Setup
from ._evidence import sum_rows
from ._records import Exposure, Frame, Image, ModeCounts, Photons

#: The factor between the light's spread and the PSF's width at which a unit is suspected.
_FAR_OFF = 10
#: About how many of a frame's values are looked at to see whether they are whole.
_SAMPLE = 1024
_ONE_UNIT = "Check that the pixel, the PSF's width and all positions are in one unit."


def fractional_counts(
    name: str, camera: Camera, records: Sequence[Exposure], *, analogue: bool = False
) -> Iterator[str]:
    """`analogue` says that the sorter's values need not be whole."""
    for i, record in enumerate(records):
        if analogue and isinstance(record, ModeCounts):
            continue
        if (value := _fraction_in(camera, record)) is not None:
            yield (
                f"The counts of {name}[{i}] are not whole numbers, such as {value:.8g}. The errors "
                "hold only for counts: do not give rates, means or scaled values, and state a "
                "detector's gain and offset."
            )
            return


def _fraction_in(camera: Camera, record: Exposure) -> float | None:
    if isinstance(record, ModeCounts):
        return next(iter(record.counts[_broken(record.counts)].tolist()), None)
    # Read noise and multiplication make any value possible.
    if not isinstance(record, Frame | Image) or camera.read_noise != 0 or camera.excess_noise > 1:
        return None
    raw = np.ma.getdata(record.counts).ravel()
    every = raw.size // _SAMPLE | 1
    at = np.arange(0, raw.size, every) if every == 1 else np.r_[0 : raw.size : every, raw.argmax()]
    values = raw[at]
    if not _broken(values).any():
        return None
    offset, gain = (np.ravel(np.asarray(item)) for item in (camera.offset, camera.gain))
    electrons = (values - offset[at % offset.size]) * gain[at % gain.size]
    broken = _broken(values) & _broken(electrons)
    return float(values[broken].max()) if broken.any() else None


def _broken(values: FloatArray) -> Mask:
    """Single precision is allowed its rounding."""
    return np.abs(values - np.rint(values)) > 1e-6 * np.abs(values) + 1e-9


def wrong_unit(setup: Setup, records: Sequence[Exposure], misfit: bool) -> Iterator[str]:
    """For data that the camera's model is not known to fit. `misfit` says that it is known not to.

    No object makes light narrower than the PSF, but only a misfit makes wide light suspect.
    """
    seen = [item for item in records if isinstance(item, Photons | Frame | Image)]
    if not seen:
        return
    record, scale, pixel = max(seen, key=lambda item: item._lasts), setup._scale, setup.camera.pixel
    advice = f"but the PSF's width is {scale:.3g}. {_ONE_UNIT}"
    if isinstance(record, Photons):
        lists = [item.positions for item in seen if isinstance(item, Photons)]
        spread = _scatter(np.concatenate([x.reshape(-1, setup._dimensions) for x in lists]))
    else:
        assert pixel is not None
        if (side := max(record._shape) * pixel) < scale / 2:
            yield f"The whole sensor spans {side:.3g}, {advice}"
            return
        spread = pixel * _spot_width(setup.camera, record)
    if spread * _FAR_OFF < scale or (misfit and spread > _FAR_OFF * scale):
        yield f"The light spreads over about {spread:.2g}, {advice}"


def _scatter(positions: FloatArray) -> float:
    """The deviation of a Gaussian with the same quartiles, or NaN for too few photons."""
    if len(positions) < 12:
        return math.nan
    low, high = np.quantile(positions[:: len(positions) // 4096 + 1], [0.25, 0.75], axis=0)
    return float(np.max(high - low)) / 1.349


def _spot_width(camera: Camera, frame: Frame | Image) -> float:
    """The deviation, in pixels, of a Gaussian with as much above half its height, or NaN.

    Pixels are binned until the peak stands clear of the noise.
    """
    sums = sum_rows(camera, frame)
    if sums.saturated:
        return math.nan
    values, side = sums.electrons, 1
    noise = sums.rows * float(np.mean(np.asarray(camera.read_noise))) ** 2
    while min(values.shape) >= 3:
        sample = values.ravel()[:: values.size // _SAMPLE | 1]
        sky, peak = float(np.sort(sample)[sample.size // 4]), float(values.max())
        if peak - sky > 12 * camera.excess_noise * math.sqrt(abs(peak) + noise):
            above = np.count_nonzero(values > (peak + sky) / 2)
            return side * (above if values.ndim == 1 else math.sqrt(4 * above / math.pi)) / 2.355
        for axis in range(values.ndim):
            values = np.add.reduceat(values, np.arange(0, values.shape[axis], 2), axis)
        side, noise = 2 * side, noise * 2**values.ndim
    return math.nan
