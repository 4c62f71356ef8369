"""Quick small copies of a page, for measuring."""

import cv2
import numpy as np


def reduce_by(levels: np.ndarray, across: int, down: int) -> np.ndarray:
    """The means of whole blocks of bytes. Adding rows and then columns is quicker than OpenCV's resizing."""
    across, down = min(int(across), levels.shape[1]), min(int(down), levels.shape[0])
    rows, columns, count = levels.shape[0] // down, levels.shape[1] // across, across * down
    bands = levels[: rows * down].reshape(rows, down, *levels.shape[1:])
    sums = bands.sum(axis=1, dtype=np.min_scalar_type(255 * count))
    total = sum(sums[:, start : columns * across : across] for start in range(across))
    return np.asarray((total + count // 2) // count, np.uint8)


def reduce_to(pixels: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Averaged down to a width and height. Halving is several times quicker than any other ratio."""
    while pixels.shape[1] >= 2 * size[0] and pixels.shape[0] >= 2 * size[1]:
        height, width = (side // 2 for side in pixels.shape[:2])
        pixels = cv2.resize(pixels[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)
    return cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)
