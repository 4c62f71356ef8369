"""Arrays laid out for the kernels."""

import math
from collections.abc import Sequence

import numpy as np

LINE_BYTES = 64


def aligned(shape: Sequence[int]) -> np.ndarray:
    """Empty floats that start on a cache line. Vector loads that straddle two lines cost double."""
    spare = np.empty(4 * math.prod(shape) + LINE_BYTES, np.uint8)
    return np.ndarray(shape, np.float32, spare, -spare.ctypes.data % LINE_BYTES)
