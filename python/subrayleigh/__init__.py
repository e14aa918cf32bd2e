"""Plan, simulate, run and analyse receivers that measure objects smaller than the blur."""

import importlib as _importlib
import os as _os
import typing as _typing

from . import _core
from ._core import __version__ as __version__

if _typing.TYPE_CHECKING:
    from ._bench import VirtualBench as VirtualBench
    from ._calibration import fit_psf as fit_psf
    from ._camera import Camera as Camera
    from ._controller import Controller as Controller
    from ._design import photons_needed as photons_needed
    from ._design import smallest_size as smallest_size
    from ._estimate import estimate as estimate
    from ._estimate import log_likelihood as log_likelihood
    from ._files import read_array as read_array
    from ._files import read_setup as read_setup
    from ._fit import Fit as Fit
    from ._fit import Goodness as Goodness
    from ._load import load as load
    from ._modes import Modes as Modes
    from ._planning import FisherInformation as FisherInformation
    from ._planning import fisher_information as fisher_information
    from ._planning import optimal_alpha as optimal_alpha
    from ._planning import predicted_mse as predicted_mse
    from ._planning import sorter_mse as sorter_mse
    from ._psfs import GaussianPSF as GaussianPSF
    from ._psfs import SampledPSF as SampledPSF
    from ._psfs import SincPSF as SincPSF
    from ._receivers import AdaptiveTwoStage as AdaptiveTwoStage
    from ._receivers import AlignedSorter as AlignedSorter
    from ._receivers import DirectDetection as DirectDetection
    from ._receivers import SelfAligning as SelfAligning
    from ._receivers import TwoStage as TwoStage
    from ._records import Frame as Frame
    from ._records import ModeCounts as ModeCounts
    from ._records import Photons as Photons
    from ._setup import Setup as Setup
    from ._simulate import simulate as simulate
    from ._sorter import Sorter as Sorter
    from ._sources import PointPair as PointPair
    from ._sources import Profile as Profile
    from ._sources import UniformLine as UniformLine
    from ._stage import Stage as Stage
    from ._step import Step as Step
    from ._sweep import SweepResult as SweepResult
    from ._sweep import sweep as sweep
    from ._trials import Trials as Trials
else:
    # Each module loads when one of its names is first used, which keeps the import cheap.
    _HOMES = {
        name: module
        for module, names in {
            "_bench": "VirtualBench",
            "_calibration": "fit_psf",
            "_camera": "Camera",
            "_controller": "Controller",
            "_design": "photons_needed smallest_size",
            "_estimate": "estimate log_likelihood",
            "_files": "read_array read_setup",
            "_fit": "Fit Goodness",
            "_load": "load",
            "_modes": "Modes",
            "_planning": "FisherInformation fisher_information optimal_alpha predicted_mse "
            "sorter_mse",
            "_psfs": "GaussianPSF SampledPSF SincPSF",
            "_receivers": "AdaptiveTwoStage AlignedSorter DirectDetection SelfAligning TwoStage",
            "_records": "Frame ModeCounts Photons",
            "_setup": "Setup",
            "_simulate": "simulate",
            "_sorter": "Sorter",
            "_sources": "PointPair Profile UniformLine",
            "_stage": "Stage",
            "_step": "Step",
            "_sweep": "SweepResult sweep",
            "_trials": "Trials",
        }.items()
        for name in names.split()
    }
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = getattr(_importlib.import_module(f".{_HOMES[name]}", __name__), name)
        globals()[name] = value
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


if (_forced := _os.environ.get("SUBRAYLEIGH_ISA")) and not _core.select_instruction_set(_forced):
    raise ImportError(
        f"SUBRAYLEIGH_ISA must be one of {', '.join(_core.instruction_sets())} on this machine, "
        f"got {_forced!r}."
    )
