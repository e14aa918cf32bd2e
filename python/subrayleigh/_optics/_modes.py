"""Which spatial modes a sorter sends to which channel."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._common import _checks
from .._common._description import Description, frozen
from .._common._forks import IMPORTING
from .._common._frozen_array import FrozenArray
from ._mode_fields import Mounting, adapted_fields, complex_array, measured_fields, mode_names
from ._psfs import PSF
from ._scan_checks import checked_scan, plane_steps

MAX_MODES = 64
_MOST_SAMPLES = 2**24
#: Admits coefficients typed to four digits. The rows are then made exactly orthonormal.
_ORTHONORMAL_TOLERANCE = 2e-4
#: Fields may give out this much more than they take in, by sampling. They are then scaled down.
_GAIN_TOLERANCE = 1e-3


@dataclass(frozen=True, init=False)
class Modes(Description):
    """A sorter's channels: one for each row of `coefficients`, then one for all other light.

    The rows are orthonormal, real or complex superpositions of the modes of the sorter's `basis`
    (Hermite–Gauss for a Gaussian, Zernike for an Airy pattern). Row c has the probability
    |Σ conj(c[q]) <mode q|light>|². With `remainder=False` the other light is lost.

    >>> setup = sr.Setup(sorter=sr.Sorter(sr.Modes.first(2)))
    >>> print(setup.mode_probabilities(theta=1.0).round(4))
    [0.9394 0.0587 0.0019]
    """

    coefficients: tuple[tuple[float, ...], ...] | FrozenArray
    remainder: bool

    #: The argument that sets the dimension, if one does, and its shape in each.
    _shapes: ClassVar[tuple[str, str, str]] = ("", "", "")

    def __init__(self, coefficients: ArrayLike, remainder: bool = True) -> None:
        _checks.limit_size("coefficients", coefficients, MAX_MODES**2)
        rows = complex_array("coefficients", coefficients)
        if rows.ndim != 2:
            raise ValueError(f"coefficients must be 2-dimensional, got shape {rows.shape}.")
        if max(rows.shape) > MAX_MODES:
            raise ValueError(f"coefficients can span {MAX_MODES} modes, got shape {rows.shape}.")
        bounded = rows / np.maximum(np.abs(rows / 1e6), 1)
        overlaps = bounded @ bounded.conj().T
        error = np.abs(overlaps - np.eye(len(rows)))
        if error.max() > _ORTHONORMAL_TOLERANCE:
            i, j = np.unravel_index(error.argmax(), error.shape)
            raise ValueError(
                f"coefficients must have orthonormal rows, got an inner product of "
                f"{overlaps[i, j]:.6g} between rows {i} and {j}."
            )
        self._set(
            coefficients=FrozenArray(rows) if np.iscomplexobj(rows) else frozen(rows),
            remainder=_checks.flag("remainder", remainder),
        )

    @staticmethod
    def binary(order: int = 0) -> Modes:
        """One mode against all the rest: the channels are (target, other)."""
        order = _checks.integer("order", order, low=0, high=MAX_MODES - 1)
        return Modes(np.eye(order + 1)[-1:])

    @staticmethod
    def first(n: int) -> Modes:
        """Modes 0 to n - 1, each in its own channel, and then the rest."""
        return Modes(np.eye(_checks.integer("n", n, low=1, high=MAX_MODES)))

    @staticmethod
    def grouped(groups: Iterable[Iterable[int]], remainder: bool = True) -> Modes:
        """One channel for each group of modes, whose powers add, and then the rest.

        >>> sr.Sorter(sr.Modes.grouped([[0, 3], [1, 2]]), basis=sr.AiryPSF()).channel_names
        ('Z1+Z4', 'Z2+Z3', 'rest')
        """
        return GroupedModes(groups, remainder)

    @staticmethod
    def parity() -> Modes:
        """All light that is even about the axis, and then all that is odd.

        In the plane it is the parity under (x, y) → (−x, −y). Under a Gaussian PSF, an emitter at d
        is odd with the probability (1 − exp(−d²/2σ²))/2.

        >>> print(sr.Setup(sorter=sr.Sorter(sr.Modes.parity())).mode_probabilities(2.0).round(4))
        [0.8033 0.1967]
        """
        return ParityModes()

    @staticmethod
    def from_fields(fields: ArrayLike, step: float) -> Modes:
        """One channel for each complex field in the image plane, as of a photonic lantern.

        `fields` has the shape (channels, rows, columns), or (channels, n) on a line. The samples
        are `step` apart, and the array's centre is the axis. A channel has the probability
        |∫ conj(field) ψ|² for light ψ, so its throughput is ∫|field|², the sum times `step`² (or
        `step` on a line). The fields may be lossy and may overlap.

        >>> x = np.linspace(-10, 10, 81)
        >>> field = np.sqrt(0.6) * np.exp(-x**2 / 4) / (2 * np.pi) ** 0.25
        >>> setup = sr.Setup(sorter=sr.Sorter(sr.Modes.from_fields([field], step=0.25)))
        >>> print(setup.mode_probabilities(0.0).round(4))
        [0.6]
        """
        return FieldModes(fields, step)

    @staticmethod
    def from_scan(offsets: ArrayLike, counts: ArrayLike, errors: ArrayLike | None = None) -> Modes:
        """The response measured by stepping one steady point source across the sorter.

        `counts` has a row for each offset (source minus axis) and a column for each channel, with
        dark counts subtracted. It already holds the crosstalk. Beyond the scan the response is
        taken to stay as it is at the ends, so scan past any place that the object can reach.
        In the plane the offsets have shape (n, 2), and cover an area. A row with a masked entry is
        left out.

        Whole counts carry their shot noise into every plan and interval. For other values give
        their standard `errors`; without those, or with `errors=0`, the scan is taken as exact.

        A scan does not say how bright the source was, so its highest total is taken as 1, even if
        it is given as shares. State the throughput as the sorter's `efficiency`.
        """
        return ScannedModes(offsets, counts, errors)

    @property
    def channels(self) -> int:
        """How many counts one exposure gives."""
        return len(self.coefficients) + self.remainder

    @property
    def _dimensions(self) -> int | None:
        """None if they serve both."""
        return None

    def __repr__(self) -> str:
        count, span = len(self.coefficients), len(self.coefficients[0])
        if self == Modes.binary(span - 1):
            return f"Modes.binary(order={span - 1})"
        if self == Modes.first(count):
            return f"Modes.first({count})"
        rows = self.coefficients
        shown = np.asarray(rows).tolist() if isinstance(rows, FrozenArray) else rows
        return f"Modes({shown!r}, remainder={self.remainder})"

    def _names(self, basis: PSF | None) -> list[str]:
        rows = np.asarray(self.coefficients) != 0
        own = mode_names(basis, rows.shape[1])
        names = [own[row.argmax()] if row.sum() == 1 else f"mix {i}" for i, row in enumerate(rows)]
        return names + ["rest"] * self.remainder

    def _outputs(self) -> tuple[NDArray[Any], list[int]]:
        """The orthonormal rows, and the channel of each."""
        rows = np.array(self.coefficients)
        if not np.array_equal(rows @ rows.conj().T, np.eye(len(rows))):
            left, _, right = np.linalg.svd(rows, full_matrices=False)
            rows = left @ right
        return rows, list(range(len(rows)))

    def _fields(self, mount: Mounting, count: int) -> _core.ModeFields:
        return adapted_fields(mount.basis or mount.psf, mount.built.scale, count)

    def _build(self, mount: Mounting) -> tuple[_core.Modes, list[_core.Modes]]:
        """With each channel's error functions, if it has any."""
        rows, channels = self._outputs()
        adapted = mount.basis is None and self._dimensions is None
        wanted = mount.fields or mount.rotation != 0 or not adapted or not channels
        modes = _core.designed_modes(
            psf=mount.built,
            light=adapted_fields(mount.psf, mount.built.scale, 1) if wanted else None,
            fields=self._fields(mount, rows.shape[1]) if wanted else None,
            adapted=adapted,
            rows=rows.tolist(),
            channels=channels,
            remainder=self.remainder,
            turn=mount.rotation,
            centre=mount.centre,
        )
        return modes, []


@dataclass(frozen=True, init=False, repr=False)
class GroupedModes(Modes):
    """What `Modes.grouped` returns."""

    groups: tuple[tuple[int, ...], ...]

    def __init__(self, groups: Iterable[Iterable[int]], remainder: bool = True) -> None:
        _checks.limit_size("groups", groups, MAX_MODES**2)
        try:
            lists = [list(group) for group in groups]
        except TypeError:
            raise TypeError(
                f"groups must be lists of modes such as [[0], [1, 2]], got {_checks.show(groups)}."
            ) from None
        clean = tuple(
            tuple(_checks.integer("groups", mode, low=0, high=MAX_MODES - 1) for mode in group)
            for group in lists
        )
        modes = [mode for group in clean for mode in group]
        if not clean or not all(clean) or len(set(modes)) < len(modes):
            raise ValueError(
                f"groups must each hold a mode, and no mode twice, got {_checks.show(groups)}."
            )
        self._set(coefficients=(), remainder=_checks.flag("remainder", remainder), groups=clean)

    @property
    def channels(self) -> int:
        return len(self.groups) + self.remainder

    def _arguments(self) -> dict[str, Any]:
        return {"groups": self.groups, "remainder": self.remainder}

    def __repr__(self) -> str:
        return f"Modes.grouped({list(map(list, self.groups))}, remainder={self.remainder})"

    def _names(self, basis: PSF | None) -> list[str]:
        own = mode_names(basis, max(map(max, self.groups)) + 1)
        return ["+".join(own[q] for q in group) for group in self.groups] + [
            "rest"
        ] * self.remainder

    def _outputs(self) -> tuple[NDArray[Any], list[int]]:
        modes = [mode for group in self.groups for mode in group]
        channels = [channel for channel, group in enumerate(self.groups) for _ in group]
        return np.eye(max(modes) + 1)[modes], channels


@dataclass(frozen=True, init=False, repr=False)
class ParityModes(Modes):
    """What `Modes.parity` returns."""

    def __init__(self) -> None:
        self._set(coefficients=(), remainder=False)

    @property
    def channels(self) -> int:
        return 2

    def _arguments(self) -> dict[str, Any]:
        return {}

    def __repr__(self) -> str:
        return "Modes.parity()"

    def _names(self, basis: PSF | None) -> list[str]:
        return ["even", "odd"]

    def _outputs(self) -> tuple[NDArray[Any], list[int]]:
        return np.empty((0, 1)), []

    def _build(self, mount: Mounting) -> tuple[_core.Modes, list[_core.Modes]]:
        # No basis and no turn changes what is even.
        return super()._build(mount._replace(basis=None, rotation=0.0))


@dataclass(frozen=True, init=False, repr=False)
class FieldModes(Modes):
    """What `Modes.from_fields` returns."""

    fields: FrozenArray
    step: float

    _shapes = ("fields of the sorter", "(channels, n)", "(channels, rows, columns)")

    def __init__(self, fields: ArrayLike, step: float) -> None:
        _checks.limit_size("fields", fields, _MOST_SAMPLES)
        values, step = complex_array("fields", fields), _checks.length("step", step)
        if values.ndim not in (2, 3) or len(values) > MAX_MODES or min(values.shape[1:]) < 8:
            raise ValueError(
                f"fields must have the shape (channels, n) or (channels, rows, columns), with at "
                f"most {MAX_MODES} channels and 8 or more samples a side, got shape {values.shape}."
            )
        if not (lit := values.reshape(len(values), -1).any(axis=1)).all():
            raise ValueError(f"fields must each hold some light, got none in field {lit.argmin()}.")
        self._set(coefficients=(), remainder=False, fields=FrozenArray(values), step=step)
        if not 1e-12 < (gain := self._gain()) <= 1 + _GAIN_TOLERANCE:
            measure = "step²" if values.ndim == 3 else "step"
            raise ValueError(
                f"fields must give out some light, and no more than they take in, got {gain:.4g} "
                f"times as much for their best input. Scale each so that the sum of |field|² times "
                f"{measure} is its throughput. Fields that overlap must also lose light."
            )

    def _gain(self) -> float:
        """The most light that any field of unit power sends into the channels."""
        flat = np.asarray(self.fields).reshape(len(self.fields), -1)
        top = max(np.abs(flat.real).max(), np.abs(flat.imag).max())
        most = float(np.linalg.eigvalsh((flat / top) @ (flat / top).conj().T)[-1])
        root = float(top) * self.step ** (self._dimensions / 2)
        return float(most * root * root)

    @property
    def channels(self) -> int:
        return len(self.fields)

    @property
    def _dimensions(self) -> int:
        return len(self.fields.shape) - 1

    def _arguments(self) -> dict[str, Any]:
        return {"fields": self.fields, "step": self.step}

    def __repr__(self) -> str:
        return f"Modes.from_fields({self.fields!r}, step={self.step!r})"

    def _names(self, basis: PSF | None) -> list[str]:
        return [f"channel {index}" for index in range(self.channels)]

    def _outputs(self) -> tuple[NDArray[Any], list[int]]:
        return np.eye(self.channels) / max(self._gain(), 1) ** 0.5, list(range(self.channels))

    def _fields(self, mount: Mounting, count: int) -> _core.ModeFields:
        scale, side = mount.built.scale, max(self.fields.shape[1:]) * self.step
        if self.step > 3 * scale or not 2 * scale <= side <= 300 * scale:
            raise ValueError(
                f"step must resolve the PSF's width {scale:g}, and the fields must span from 2 to "
                f"300 times that, got step={self.step:g} and a span of {side:g}. Use one unit for "
                "all lengths."
            )
        return measured_fields(self.fields, self.step, scale)


@dataclass(frozen=True, init=False, repr=False)
class ScannedModes(Modes):
    """What `Modes.from_scan` returns."""

    offsets: tuple[float, ...] | FrozenArray
    counts: tuple[tuple[float, ...], ...] | FrozenArray
    errors: tuple[tuple[float, ...], ...] | FrozenArray | None

    _later: ClassVar[dict[str, Any]] = {"errors": None}
    _shapes = ("offsets of the sorter's scan", "(n,)", "(n, 2)")

    def __init__(self, offsets: ArrayLike, counts: ArrayLike, errors: ArrayLike | None = None):
        x, y, noise = checked_scan(offsets, counts, errors, MAX_MODES + 1)
        store = frozen if x.ndim == 1 else FrozenArray
        self._set(coefficients=(), remainder=False, offsets=store(x), counts=store(y))
        self._set(errors=None if noise is None else store(noise))

    @property
    def channels(self) -> int:
        return len(self.counts[0])

    @property
    def _dimensions(self) -> int:
        return 2 if isinstance(self.offsets, FrozenArray) else 1

    def _arguments(self) -> dict[str, Any]:
        return {"offsets": self.offsets, "counts": self.counts, "errors": self.errors}

    def __repr__(self) -> str:
        errors = "" if self.errors is None else f", errors={self.errors!r}"
        return f"Modes.from_scan({self.offsets!r}, {self.counts!r}{errors})"

    def _names(self, basis: PSF | None) -> list[str]:
        return [f"channel {index}" for index in range(self.channels)]

    def _build(self, mount: Mounting) -> tuple[_core.Modes, list[_core.Modes]]:
        scale = mount.built.scale
        for along in np.reshape(self.offsets, (len(self.offsets), -1)).T:
            if not 0.1 <= np.ptp(along / scale) <= 1000:
                raise ValueError(
                    f"offsets must span from 0.1 to 1000 times the PSF's width {scale:g}, got "
                    f"{along.min():g} to {along.max():g}. Use one unit for all lengths."
                )
        with IMPORTING:
            from ._plane_scan import build_plane_scan
            from ._scan import build_scan, scaled_counts

        x, errors = np.array(self.offsets) / scale, self.errors
        shares = scaled_counts(np.array(self.counts), None if errors is None else np.array(errors))
        return build_scan(x, shares) if x.ndim == 1 else build_plane_scan(x, plane_steps(x), shares)
