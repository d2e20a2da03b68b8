"""Short names for the array types used throughout."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]
# Measured surfaces by name, as a result stores them: their axes, their values, and flags for what was not seen.
Maps = Mapping[str, NDArray[Any]]
Labels = NDArray[np.uint8]
Point = tuple[float, float, float]
