"""A fit on the sky, for a FITS image whose header has world coordinates."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np

import subrayleigh as sr

from .._common._checks import optional
from .._files._formats._fits import read_header
from ._records import DataFile


def on_the_sky(fit: sr.Fit, setup: sr.Setup, file: DataFile) -> dict[str, Any] | None:
    """Lengths are in arcseconds, and angles in degrees from north through east."""
    if file.kind != "image" or (wcs := _world_coordinates(file)) is None:
        return None
    assert setup.camera.pixel is not None
    centre = (np.subtract(fit.centroid, file.options.get("origin", 0.0))) / setup.camera.pixel
    turn = fit.angle or 0.0
    # One pixel along the object gives the local scale and direction, with any distortion.
    step = np.array([math.cos(turn), math.sin(turn)]) / 2
    first, second = (wcs.pixel_to_world(*(centre + side * step)).icrs for side in (-1, 1))
    scale = float(first.separation(second).arcsec) / setup.camera.pixel
    if not math.isfinite(scale):
        return None
    place = wcs.pixel_to_world(*centre).icrs
    sky: dict[str, Any] = {
        "ra": float(place.ra.deg),
        "dec": float(place.dec.deg),
        "separation": scale * fit.theta,
        "interval": [scale * end for end in fit.interval],
        "robust_interval": [scale * end for end in fit.robust_interval],
    }
    share, errors = fit.brightness, fit.robust_errors
    if fit.angle is not None:
        # It points from the brighter emitter to the fainter. An equal pair has no such sense.
        angle = float(first.position_angle(second).deg) + 180 * (share is not None and share > 0.5)
        sky["position_angle"] = angle % (180 if share == 0.5 else 360)
        sky["position_angle_error"] = math.degrees(errors.get("angle", 0.0))
    if share is not None:
        sky["contrast"] = min(share, 1 - share) / max(share, 1 - share)
        sky["delta_magnitude"] = 2.5 * math.log10(1 / sky["contrast"])
        sky["delta_magnitude_error"] = (
            2.5 / math.log(10) * errors.get("brightness", 0.0) / (share * (1 - share))
        )
    return sky


def as_text(sky: dict[str, Any]) -> str:
    low, high = sky["robust_interval"]
    rows = [
        f"  centre        RA {sky['ra']:.7f}°, Dec {sky['dec']:+.7f}° (ICRS)",
        f"  separation    {sky['separation']:.4g} arcsec ({low:.4g} to {high:.4g}, robust)",
    ]
    if "position_angle" in sky:
        angle, error = sky["position_angle"], sky["position_angle_error"]
        rows.append(f"  pos. angle    {angle:.2f}° ± {error:.2g}° east of north")
    if "contrast" in sky:
        step, error = sky["delta_magnitude"], sky["delta_magnitude_error"]
        rows.append(f"  contrast      {sky['contrast']:.3g}, {step:.2f} ± {error:.2g} mag")
    return "\n".join(["On the sky", *rows])


def _world_coordinates(file: DataFile) -> Any:
    """None unless the image's own two axes are celestial."""
    if (header := read_header(file.path, file.options.get("key"))) is None:
        return None
    if not all(str(header.get(f"CTYPE{axis}", ""))[4:5] == "-" for axis in (1, 2)):
        return None
    # The command has one thread, and Astropy reports each old keyword that it has mended.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            wcs = optional("astropy.wcs", "data").WCS(header, naxis=2)
            wcs.pixel_to_world(0, 0).transform_to("icrs")
        except (AttributeError, KeyError, MemoryError, ValueError) as error:
            problem = error
        else:
            return wcs
    warnings.warn(
        f"{file.path}: its world coordinates cannot be used: {problem}",
        RuntimeWarning,
        stacklevel=1,
    )
    return None
