"""Windows for OpenCV's morphology."""

import numpy as np


def square(side: int) -> np.ndarray:
    return np.ones((side, side), np.uint8)
