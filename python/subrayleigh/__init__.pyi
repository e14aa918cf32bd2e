# The one list of public names. It is also read at run time, so keep each to one line.

from ._common._uncertain import Uncertain as Uncertain
from ._files._array import read_array as read_array
from ._files._load import load as load
from ._files._setup_file import read_setup as read_setup
from ._inference._calibration import fit_psf as fit_psf
from ._inference._estimate import estimate as estimate
from ._inference._estimate import log_likelihood as log_likelihood
from ._inference._fit import Fit as Fit
from ._inference._goodness import Goodness as Goodness
from ._inference._records import Frame as Frame
from ._inference._records import Image as Image
from ._inference._records import ModeCounts as ModeCounts
from ._inference._records import Photons as Photons
from ._optics._camera import Camera as Camera
from ._optics._modes import Modes as Modes
from ._optics._psfs import GaussianPSF as GaussianPSF
from ._optics._psfs import SampledPSF as SampledPSF
from ._optics._psfs import SincPSF as SincPSF
from ._optics._setup import Setup as Setup
from ._optics._sorter import Sorter as Sorter
from ._optics._sources import PointPair as PointPair
from ._optics._sources import Profile as Profile
from ._optics._sources import UniformLine as UniformLine
from ._planning._predictions import FisherInformation as FisherInformation
from ._planning._predictions import fisher_information as fisher_information
from ._planning._predictions import optimal_alpha as optimal_alpha
from ._planning._predictions import predicted_mse as predicted_mse
from ._planning._predictions import sorter_mse as sorter_mse
from ._receivers._controller import Controller as Controller
from ._receivers._design import photons_needed as photons_needed
from ._receivers._design import smallest_size as smallest_size
from ._receivers._policies import AdaptiveTwoStage as AdaptiveTwoStage
from ._receivers._policies import AlignedSorter as AlignedSorter
from ._receivers._policies import DirectDetection as DirectDetection
from ._receivers._policies import SelfAligning as SelfAligning
from ._receivers._policies import TwoStage as TwoStage
from ._receivers._step import Step as Step
from ._simulation._bench import VirtualBench as VirtualBench
from ._simulation._simulate import simulate as simulate
from ._simulation._stage import Stage as Stage
from ._simulation._trials import Trials as Trials
from ._sweeps.result import SweepResult as SweepResult
from ._sweeps.run import sweep as sweep

__version__: str
