"""Pixels at a new size."""

import cv2
import numpy as np


def resample(pixels: np.ndarray, width: int, height: int, growth: int = cv2.INTER_CUBIC) -> np.ndarray:
    """Average an axis that shrinks, and interpolate one that grows."""
    # OpenCV averages only when neither axis grows, so the two are done apart.
    reduced = min(width, pixels.shape[1]), min(height, pixels.shape[0])
    for size, method in (reduced, cv2.INTER_AREA), ((width, height), growth):
        if size != (pixels.shape[1], pixels.shape[0]):
            pixels = cv2.resize(pixels, size, interpolation=method)
    return pixels
