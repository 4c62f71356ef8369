"""The classes of a page's regions, which say how each should be rendered."""

import cv2
import numpy as np

from docscan.imaging.basics.lengths import MM_PER_INCH

TEXT = 0
MAP = 1
PICTURE = 2
CELL_MM = 0.4


def region_grid(shape: tuple[int, ...], dpi: tuple[float, float]) -> tuple[int, int]:
    """The rows and columns of the cells in which a page is rendered by region."""
    rows, columns = (
        min(size, max(1, round(size / dots * MM_PER_INCH / CELL_MM)))
        for size, dots in zip(shape[:2], dpi[::-1], strict=True)
    )
    return rows, columns


def at_shape(cells: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Classes, or a mask, that span the page at any coarseness, as so many rows and columns."""
    return cv2.resize(cells.view(np.uint8), shape[1::-1], interpolation=cv2.INTER_NEAREST_EXACT).view(
        cells.dtype
    )
