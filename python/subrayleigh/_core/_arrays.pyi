from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Vector: TypeAlias = Sequence[float] | Array
Matrix: TypeAlias = Sequence[Sequence[float]]
Point: TypeAlias = float | tuple[float, float]
