"""Array types that every layer uses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Complexes = NDArray[np.complex128]
Words = NDArray[np.uint64]
Ints = NDArray[np.int64]
Records = NDArray[Any]  # of a dtype with named fields: `rows[n].along` is one entry, and `rows["along"]` all of them
