# The extension is one flat module. Each stub here declares what `cpp/bindings` of that name adds.
# ruff: noqa: F403

from .calibration import *
from .decision import *
from .evidence import *
from .fisher import *
from .inference import *
from .kernels import *
from .many import *
from .model import *
from .optics import *
from .own_receiver import *
from .planning import *
from .receivers import *
from .scene import *
from .simulation import *
from .sorting import *

__version__: str
