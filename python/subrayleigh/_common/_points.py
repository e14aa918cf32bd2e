"""Places, as users give them: one number on a line, and (x, y) in the plane."""

from __future__ import annotations

from . import _checks

Point = float | tuple[float, float]


def checked_point(name: str, value: object) -> Point:
    """One number or a pair of them, before it is known which is wanted."""
    if type(value) is tuple and len(value) == 2 and type(value[0]) is type(value[1]) is float:
        return _checks.real(name, value[0]), _checks.real(name, value[1])
    if not isinstance(value, list | tuple) and not getattr(value, "shape", ()):
        return _checks.real(name, value)
    _checks.limit_size(name, value, 2)
    pair = _checks.positional(name, value, ndim=None)
    if pair.shape != (2,):
        raise TypeError(f"{name} must be a real number or (x, y), got {_checks.show(value)}.")
    return float(pair[0]) + 0.0, float(pair[1]) + 0.0


def coordinates(name: str, value: object, dimensions: int, most: float) -> tuple[float, float]:
    """A place as (x, y), no further out than `most`. On a line y is zero."""
    point = checked_point(name, value)
    if isinstance(point, tuple):
        if dimensions == 1:
            raise ValueError(
                f"{name} must be one number for a one-dimensional PSF, got {point}. For the plane "
                "use a PSF such as GaussianPSF2D or AiryPSF."
            )
    elif dimensions == 2 and point != 0:
        raise ValueError(f"{name} must be (x, y) for a two-dimensional PSF, got {point}.")
    else:
        point = (point, 0.0)
    if abs(point[0]) > most or abs(point[1]) > most:
        for part in point:
            _checks.real(name, part, low=-most, high=most)
    return point


def as_given(x: float, y: float, dimensions: int) -> Point:
    """The inverse of `coordinates`."""
    return x if dimensions == 1 else (x, y)
