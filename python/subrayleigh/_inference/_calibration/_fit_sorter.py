"""Calibrates a sorter from one point source that was stepped across it."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ... import _core
from ..._common import _checks, _uncertain
from ..._common._caller import warn
from ..._common._checks import FloatArray
from ..._common._description import frozen
from ..._common._points import as_given, coordinates
from ..._optics._mode_fields import magnified
from ..._optics._modes import FieldModes, Modes, ParityModes, ScannedModes
from ..._optics._setup import Setup, checked_setup, fitting_sorter
from ..._optics._sorter import Sorter
from ..._optics._sorter_calibration import MAX_CALIBRATED, PLACEMENT, SorterCalibration
from .._data._evidence import Evidence, check_record, electrons_of
from .._data._records import ModeCounts

_FEWEST_PLACES = 5
#: In PSF widths: the least and the most that a scan may span.
_SPANS = 0.3, 100.0
#: A quantity is open if the scan leaves this much of its prior's deviation.
_OPEN = 0.5
#: The deviation of the share of the way to a mirrored fit, which is then 0 or 1 with even odds.
_MIRROR_STD = math.sqrt(0.5)
_MISFIT_LEVEL = 1e-3


def fit_sorter(
    setup: Setup,
    records: Iterable[ModeCounts],
    *,
    photons: float | None = None,
    dark: ModeCounts | None = None,
) -> Sorter:
    """Fits a sorter to the counts of one point at (0, 0), with the axis stepped to any places.

    If the source moved instead, give minus its place as each record's `axis`. It fits the waist,
    rotation and centre of the setup's modes, each channel's efficiency and dark rate, and the
    crosstalk matrix. The PSF is taken as stated, and so are the detectors' gain, offset, read
    noise and dead time. The source is taken as steady unless the counts show that it was not.

    The result's `calibration` holds the covariance, which every later plan and interval allows
    for, and the fit's verdict and plot. A misfit widens the covariance, and is warned of.

    photons: what the source sends in unit time. Without it only ratios of efficiencies can be
        seen, and the highest is taken to be the setup's highest.
    dark: a record with the source blocked. A scan alone can hardly tell dark counts from crosstalk,
        which matters if the object's flux differs from that of the scan.

    >>> true = sr.Sorter(sr.Modes.first(3), basis=sr.GaussianPSF(1.07), crosstalk=0.01)
    >>> bench = sr.VirtualBench(sr.Setup(sorter=true), theta=0.0, photons=1e8, seed=1)
    >>> scan = [bench.expose(sr.Step("sorter", 0.04, axis=x)) for x in np.linspace(-3, 3, 25)]
    >>> sorter = sr.fit_sorter(sr.Setup(sorter=sr.Sorter(sr.Modes.first(3))), scan)
    >>> round(sorter.basis.sigma, 2)
    1.07
    """
    stated = checked_setup(setup).sorter
    scan = _checked_scan(setup, records)
    flux = None if photons is None else _checks.photons(photons)
    rates, dark_std = _dark_prior(setup, dark)
    start = _start(setup, rates)
    evidence = Evidence(start, (0.0, 0.0), exact=True)
    for record in scan:
        evidence.add(record)
    offsets = -np.array([np.resize(setup._point("axis", r.axis), 2) for r in scan])
    offsets = offsets[:, : setup._dimensions] + 0.0
    observed = np.array([electrons_of(stated, record) for record in scan])
    _check_reach(setup, offsets, observed, evidence.core.sorter_lit)
    waist_std = 0.0 if stated.basis is None else stated.basis._width_error()
    turn_std = _uncertain.deviation(stated.rotation)
    fit = _core.fit_sorter(fitting_sorter(start), evidence.core, waist_std, turn_std, dark_std)
    notes = tuple(_verdict(setup, fit, offsets, (waist_std > 0, turn_std > 0, any(dark_std))))

    values, covariance, gap = np.array(fit.values), np.array(fit.covariance), 0.0
    covariance = (covariance + covariance.T) / 2
    if fit.mirror:
        step = np.array(fit.mirror) - values
        gap, step[1], step[4] = float(step[1]), 0.0, 1.0
        covariance += _MIRROR_STD**2 * np.outer(step, step)
    channels, first = stated.modes.channels, len(PLACEMENT)
    efficiency, crosstalk = _split(values[first:-channels].reshape(channels, channels))
    units = np.ones(len(values))
    units[2:4], units[first:-channels] = setup._scale, 1 / efficiency.max()
    efficiency *= _highest(stated, fit.flux * efficiency.max(), flux) / efficiency.max()
    calibration = SorterCalibration(
        covariance * np.outer(units, units),
        mirror=gap,
        statistic=fit.statistic,
        dof=max(fit.dof, 0.0),
        warnings=notes,
        offsets=offsets,
        scan=np.array([observed, fit.expected, fit.variances]),
        channel_names=stated.channel_names,
    )
    if calibration.p_value < _MISFIT_LEVEL:
        misfit = (
            f"Misfit: the model does not describe the sorter's scan (chi2/dof = "
            f"{fit.statistic / fit.dof:,.1f}, most of all in {_worst(stated, observed, fit)}), so "
            "the errors were widened. Check the order of the channels, the PSF, the sign and unit "
            "of the axes, the gain and move_std, or describe the sorter by Modes.from_scan."
        )
        calibration = dataclasses.replace(calibration, warnings=(misfit, *notes))
        warn(misfit)
    modes, basis, waist = stated.modes, start.sorter.basis, math.exp(values[0])
    if isinstance(modes, FieldModes):
        scaled = np.asarray(modes.fields) / waist ** (setup._dimensions / 2)
        modes = Modes.from_fields(scaled, modes.step * waist)
    return dataclasses.replace(
        start.sorter,
        modes=modes,
        basis=None if basis is None else magnified(basis, waist),
        rotation=float(values[1]),
        centre=as_given(values[2] * setup._scale, values[3] * setup._scale, setup._dimensions),
        efficiency=frozen(efficiency.clip(_checks.MIN_EFFICIENCY, 1)),
        crosstalk=frozen(crosstalk),
        dark_counts=frozen(values[-channels:]),
        calibration=calibration,
    )


def _checked_scan(setup: Setup, records: Iterable[ModeCounts]) -> list[ModeCounts]:
    modes = setup.sorter.modes
    if isinstance(modes, ScannedModes) or modes.channels > MAX_CALIBRATED:
        raise ValueError(
            f"setup must state the modes that the sorter was built for, with at most "
            f"{MAX_CALIBRATED} channels, got {_checks.show(modes)}."
        )
    if not isinstance(records, Iterable) or isinstance(records, str):
        raise TypeError(f"records must be a list of ModeCounts, got {_checks.show(records)}.")
    scan = list(records)
    for i, record in enumerate(scan):
        _checks.instance(f"records[{i}]", record, ModeCounts, "a ModeCounts")
        check_record(setup, record, f"records[{i}]")
    if (places := len({record.axis for record in scan})) < _FEWEST_PLACES:
        raise ValueError(
            f"records must be at {_FEWEST_PLACES} or more different axes to fix the waist and the "
            f"centre, got {places}. Step the axis over about two PSF widths to each side."
        )
    return scan


def _dark_prior(setup: Setup, dark: ModeCounts | None) -> tuple[list[float], list[float]]:
    """Each channel's dark rate and its deviation, which is zero if nothing is known of it."""
    sorter = setup.sorter
    if dark is None:
        stated = sorter._each("dark_counts")
        return list(map(_uncertain.mean, stated)), list(map(_uncertain.deviation, stated))
    check_record(setup, _checks.instance("dark", dark, ModeCounts, "a ModeCounts or None"), "dark")
    counts = electrons_of(sorter, dark).clip(0)
    variance = counts + 1 + dark._read_outs * np.square(sorter.read_noise)
    return (counts / dark._lasts).tolist(), (np.sqrt(variance) / dark._lasts).tolist()


def _start(setup: Setup, dark_counts: list[float]) -> Setup:
    """The setup with fixed modes, and nothing uncertain in its sorter."""
    sorter = setup.sorter
    own = isinstance(sorter.modes, FieldModes | ParityModes)
    plain: dict[str, Any] = {
        n: _uncertain.mean(getattr(sorter, n)) for n in ("crosstalk", "rotation")
    }
    basis = None if own else magnified(sorter.basis or setup.psf, 1.0)
    known = dataclasses.replace(
        sorter, basis=basis, dark_counts=tuple(dark_counts), calibration=None, **plain
    )
    return dataclasses.replace(setup, sorter=known)


def _check_reach(setup: Setup, offsets: FloatArray, observed: FloatArray, lit: bool) -> None:
    scale, span = setup._scale, float(np.ptp(offsets, axis=0).max())
    centre = coordinates("centre", setup.sorter.centre, setup._dimensions, math.inf)
    nearest = float(np.linalg.norm(offsets - centre[: setup._dimensions], axis=1).min())
    if not _SPANS[0] <= span / scale <= _SPANS[1] or nearest > 3 * scale:
        raise ValueError(
            f"records must have axes that pass near the source at zero, and span from "
            f"{_SPANS[0]:g} to {_SPANS[1]:g} times the PSF's width {scale:g}, got a span of "
            f"{span:g} that comes within {nearest:g}. Use one unit for all lengths."
        )
    if not lit or observed.sum(axis=1).max() <= 0:
        raise ValueError("records must hold some light, got none.")


def _verdict(
    setup: Setup, fit: _core.SorterFit, offsets: FloatArray, given: tuple[bool, bool, bool]
) -> Iterator[str]:
    """Raises if the scan leaves open what it was made to fix."""
    covariance, priors = np.array(fit.covariance), np.array(fit.prior_deviations)
    left = np.sqrt(np.diag(covariance)) / np.where(priors > 0, priors, np.inf)
    along = np.linalg.svd(offsets - offsets.mean(axis=0), full_matrices=False)[2][0]
    centre = covariance[2 : 2 + len(along), 2 : 2 + len(along)]
    lost = {
        "waist": left[0] > _OPEN and not given[0] and fit.steady,
        "centre": math.sqrt(along @ centre @ along) > _OPEN * priors[2],
    }
    for name in filter(lost.get, lost):
        raise ValueError(
            f"records cannot fix the sorter's {name}: they have too little light or too short a "
            "range, or the model does not describe them. Step the axis over about two PSF widths "
            "to each side of the source."
        )
    if not fit.steady and not (setup.sorter.move_std or setup.sorter.walk_std):
        yield "The source was not steady, so only the ratios of the channels were used."
    if fit.mirror:
        yield (
            f"The scan cannot tell the rotation {fit.values[1]:.3f} from its mirror image, "
            f"{fit.mirror[1]:.3f}, and the errors allow for both. Add a few points off both axes."
        )
    channels, first = setup.sorter.modes.channels, len(PLACEMENT)
    deviations = (
        np.sqrt(np.diag(covariance))[first:-channels].reshape(channels, channels).diagonal()
    )
    entries = np.reshape(fit.values[first:-channels], (channels, channels)).diagonal()
    names = ["the waist", "the rotation", "the centre's x", "the centre's y"]
    unseen = [name for k, name in enumerate(names) if left[k] > _OPEN and not (k < 2 and given[k])]
    unseen += [
        f"the efficiency of {name}"
        for name, vague in zip(setup.sorter.channel_names, deviations > 0.1 * entries, strict=True)
        if vague
    ]
    if not given[2] and left[-channels:].max() > _OPEN:
        yield (
            "The scan cannot tell dark counts from crosstalk, so an object of another flux gets a "
            "wide interval. Give a record with the source blocked as dark."
        )
    if unseen:
        yield (
            f"The scan barely fixes {', '.join(unseen)}, and the errors allow for that. Add points "
            "that light every mode, such as some on a diagonal."
        )


def _split(transfer: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Efficiencies, and a crosstalk matrix that loses no light if there is such a one."""
    inverses = np.linalg.lstsq(transfer.T, np.ones(len(transfer)), rcond=None)[0]
    if inverses.min() <= 0 or not np.allclose(inverses @ transfer, 1, rtol=0, atol=1e-9):
        inverses = np.full(len(transfer), 1 / transfer.sum(axis=0).max())
    return 1 / inverses, (inverses[:, None] * transfer + 1e-300).clip(0, 1)


def _highest(stated: Sorter, detected: float, photons: float | None) -> float:
    if photons is None:
        return max(stated._each("efficiency"))
    if detected > 1.05 * photons:
        raise ValueError(
            f"photons must be at least the {detected:.4g} that the best channel would count in "
            f"unit time, got {photons:g}. Check the gain and each record's duration."
        )
    return min(detected / photons, 1.0)


def _worst(sorter: Sorter, observed: FloatArray, fit: _core.SorterFit) -> str:
    squares = (observed - fit.expected) ** 2 / np.maximum(fit.variances, 1)
    return sorter.channel_names[int(squares.sum(axis=0).argmax())]
