"""The classes of a page's regions, which say how each is rendered, and the grid that holds them."""

import cv2
import numpy as np

from docscan.imaging.basics.lengths import MM_PER_INCH

TEXT = 0
MAP = 1
PICTURE = 2
CELL_MM = 0.4  # the side of a cell of `region_grid`


def region_grid(shape: tuple[int, ...], dpi: tuple[float, float]) -> tuple[int, int]:
    """Return the rows and columns of the cells in which a page of this shape is rendered by region."""
    sides = zip(shape[:2], dpi[::-1], strict=True)
    rows, columns = (min(size, max(1, round(size / dots * MM_PER_INCH / CELL_MM))) for size, dots in sides)
    return rows, columns


def at_shape(cells: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Resize a mask, or a uint8 array of classes, to `shape` by nearest neighbour."""
    if cells.size == 1:  # as for a page that is all text
        return np.full(shape[:2], cells.item(), cells.dtype)
    resized = cv2.resize(cells.view(np.uint8), shape[1::-1], interpolation=cv2.INTER_NEAREST_EXACT)
    return resized.view(cells.dtype)
