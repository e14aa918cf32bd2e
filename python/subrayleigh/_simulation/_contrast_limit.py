"""The faintest companion that a receiver finds."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._common import _checks, _style
from .._common._checks import FloatArray
from .._common._forks import cached_property
from .._optics._setup import Setup, checked_setup
from .._optics._sources import PointPair
from .._receivers._policies import (
    AdaptiveTwoStage,
    AlignedSorter,
    DirectDetection,
    TwoStage,
    checked_receiver,
)
from .._receivers._policy import build_policy
from .._receivers._receiver import Receiver
from ._options import Options
from ._simulate import run_trials

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: In PSF widths. Further out, a camera without an edge would need millions of bins.
MAX_SEPARATION = 64
#: The tail of a count's law has digits down to here, when it is shared among many directions.
LEAST_FALSE_ALARM = 1e-9
#: The adaptive receiver's split is its median over so many trials of the primary alone.
_SPLIT_TRIALS = 101


@dataclass(frozen=True)
class Search:
    """The checked arguments of one call. Separations are in the user's unit."""

    setup: Setup
    receiver: Receiver
    places: NDArray[np.bool_]
    separations: FloatArray
    photons: FloatArray
    false_alarm: float
    power: float
    angle: float | None

    def limits(self, receiver: Receiver | None) -> FloatArray:
        """The quantum limits, without a receiver."""
        pair = PointPair("fit", primary_diameter=self.setup.source._primary)
        instrument, found = replace(self.setup, source=pair)._instrument, []
        for separation, photons in zip(self.separations, self.photons.tolist(), strict=True):
            size = separation / self.setup._scale
            case = _core.Detection(size, photons, self.false_alarm, self.power, self.angle)
            if size == 0:
                found.append(np.inf)
            elif receiver is None:
                found.append(_core.quantum_contrast_limit(instrument, case))
            else:
                alpha = _split(self.setup, receiver, photons)
                found.append(_core.contrast_limit(instrument, case, alpha))
        shares: FloatArray = np.asanyarray(_checks.shaped(np.array(found), self.places))
        return shares


class ContrastLimit(np.ndarray):
    """What `contrast_limit` returns: an array of shares, which also knows its yardsticks.

    Arithmetic and indexing give plain arrays and numbers.

    >>> limit = sr.contrast_limit(sr.Setup(), sr.AlignedSorter(), [0.5, 1.0], 1e6)
    >>> print((limit / limit.quantum).round(1))
    [1. 1.]
    """

    _search: Search

    @cached_property
    def camera(self) -> FloatArray:
        """The same for the camera alone."""
        return self._search.limits(DirectDetection())

    @cached_property
    def quantum(self) -> FloatArray:
        """No measurement finds a fainter companion, even if it is told the place and the angle.

        It has the band, the jitter and the primary's size, but no loss or noise of a detector.
        """
        return self._search.limits(None)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the limit against the separation, with the camera's and the quantum limit."""
        search = self._search
        if np.ptp(search.photons):
            raise ValueError(
                "A plot of the limit needs one number of photons, got "
                f"{_checks.show(np.unique(search.photons).tolist())}. Draw each into the same ax."
            )
        ax, order = _style.axes(ax), np.argsort(search.separations)
        known = ax.get_legend_handles_labels()[1]
        own = sum(label not in ("camera alone", "quantum limit") for label in known)
        curves: list[tuple[Any, str, dict[str, Any]]]
        curves = [(self, repr(search.receiver), _style.series(own, linewidth=2))]
        if not isinstance(search.receiver, DirectDetection):
            curves.append((self.camera, "camera alone", _style.DIRECT_BOUND))
        for values, label, look in [*curves, (self.quantum, "quantum limit", _style.QUANTUM_BOUND)]:
            shares = np.asarray(values)[search.places][order]
            shares[np.isinf(shares)] = np.nan
            look = {"marker": "_"} | look if order.size == 1 else look
            shown = None if label in known and values is not self else label
            ax.plot(search.separations[order], shares, label=shown, **look)
        ax.set(
            xscale="log",
            yscale="log",
            xlabel="separation (length unit)",
            ylabel="faintest companion found (share of the light)",
            title=f"N = {search.photons[0]:g}, false alarm {search.false_alarm:.3g}, "
            f"power {search.power:g}",
        )
        ticker = _checks.optional("matplotlib.ticker", "plot")
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
        ax.legend(fontsize="small")
        return ax

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __array_finalize__(self, source: Any) -> None:
        if hasattr(source, "_search") and source.shape == self.shape:
            self._search = source._search

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index]

    def __reduce__(self) -> Any:
        return np.asarray(self).__reduce__()

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self.__reduce__()


def contrast_limit(
    setup: Setup,
    receiver: Receiver,
    separations: ArrayLike,
    photons: ArrayLike,
    *,
    false_alarm: float = 2.87e-7,
    power: float = 0.5,
    angle: float | None = None,
) -> ContrastLimit:
    """The faintest companion that `receiver` finds at each separation, as a share of all the light.

    The source must be a `PointPair`, whose `primary_diameter` counts and whose brightness does not.
    The test is against the primary alone. It knows the separation, but not the place, the
    direction, the flux or what is `Uncertain`. Few counts have their true law, so the limit can
    step. It is infinite where not even an equal pair is found.

    receiver: `DirectDetection`, `TwoStage`, `AdaptiveTwoStage` or `AlignedSorter`.
    false_alarm: the most that the primary alone may pass the test; by default five sigma.
    power: the chance of finding a companion at the limit.
    angle: its true direction in the plane. None takes the mean of the power over all directions.

    >>> limit = sr.contrast_limit(sr.Setup(), sr.AlignedSorter(), 1.0, 1e6)
    >>> print(f"{limit:.1e}")
    3.1e-06
    """
    checked_setup(setup).camera._require_simulable()
    if not isinstance(setup.source, PointPair):
        raise ValueError(
            f"source must be a PointPair for contrast_limit, got {_checks.show(setup.source)}. Its "
            "two emitters are the primary and the companion."
        )
    policy = checked_receiver(receiver)
    if not isinstance(policy, DirectDetection | TwoStage | AdaptiveTwoStage | AlignedSorter):
        raise ValueError(
            "receiver must be DirectDetection, TwoStage, AdaptiveTwoStage or AlignedSorter for "
            f"contrast_limit, got {policy!r}, whose exposures cannot be foreseen. Simulate it with "
            "a Library of the primary with and without a companion."
        )
    alarm = _checks.real("false_alarm", false_alarm, low=LEAST_FALSE_ALARM, high=0.2)
    chance = _checks.real("power", power, low=2 * alarm, high=1 - 1e-6)
    budgets = _checks.argument("photons", photons)
    for extreme in (budgets.min(), budgets.max()):
        _checks.photons(extreme)
    most = MAX_SEPARATION * setup._scale
    places, (sizes, counts) = _checks.broadcast(
        separations=_checks.argument("separations", separations, low=0.0, high=most),
        photons=budgets,
    )
    turn = None if angle is None else float(setup._angles(_checks.real("angle", angle)))
    search = Search(setup, receiver, places, sizes, counts, alarm, chance, turn)
    found = search.limits(receiver)
    if isinstance(found, np.ma.MaskedArray):
        return found  # type: ignore[return-value]
    limit = found.view(ContrastLimit)
    limit._search = search
    return limit


@functools.lru_cache(maxsize=64)
def _split(setup: Setup, receiver: Receiver, photons: float) -> float:
    """The camera's share of the time."""
    if isinstance(receiver, AdaptiveTwoStage):
        plain = replace(setup, source=PointPair())
        trials = run_trials(plain, receiver, 0.0, photons, Options(), 0, 0, _SPLIT_TRIALS, 1)
        return float(np.median(trials.alpha))
    if isinstance(receiver, AlignedSorter):
        build_policy(receiver, setup, photons)
        return 0.0
    return receiver.alpha if isinstance(receiver, TwoStage) else 1.0
