"""A page at other sizes: quick small copies for measuring, and exact ones."""

import cv2
import numpy as np

from docscan.imaging.basics.geometry import is_whole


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


def small_copy(pixels: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """At a width and height that may be more than it has."""
    reduced = reduce_to(pixels, (min(size[0], pixels.shape[1]), min(size[1], pixels.shape[0])))
    return resample(reduced, *size, cv2.INTER_LINEAR)


def longest_side(pixels: np.ndarray, dpi: tuple[float, float]) -> float:
    """In pixels of the finer resolution."""
    return float(np.divide(pixels.shape[1::-1], dpi).max() * max(dpi))


def working_copy(pixels: np.ndarray, dpi: tuple[float, float], wanted_dpi: float) -> np.ndarray:
    """The page in square pixels of this resolution, to be measured."""
    steps = np.divide(dpi, wanted_dpi)
    if pixels.ndim == 2 and is_whole(steps) and steps.min() > 1:
        return reduce_by(pixels, *steps.round())
    width, height = (
        max(1, round(side * wanted_dpi / dots)) for side, dots in zip(pixels.shape[1::-1], dpi, strict=True)
    )
    return small_copy(pixels, (width, height))


def resample(pixels: np.ndarray, width: int, height: int, growth: int = cv2.INTER_CUBIC) -> np.ndarray:
    """Average an axis that shrinks, and interpolate one that grows."""
    # OpenCV averages only when neither axis grows, so the two are done apart.
    reduced = min(width, pixels.shape[1]), min(height, pixels.shape[0])
    for size, method in (reduced, cv2.INTER_AREA), ((width, height), growth):
        if size != (pixels.shape[1], pixels.shape[0]):
            pixels = cv2.resize(pixels, size, interpolation=method)
    return pixels
