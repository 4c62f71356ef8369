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
    if len(cells) >= shape[0]:
        return _nearest(cells.view(np.uint8), shape[0], shape[1]).view(cells.dtype)
    # Copying whole rows is several times as quick as finding each pixel's cell.
    rows = _nearest(np.arange(len(cells), dtype=np.int32)[:, None], shape[0], 1)[:, 0]
    return _nearest(cells.view(np.uint8), len(cells), shape[1]).take(rows, axis=0).view(cells.dtype)


def _nearest(values: np.ndarray, rows: int, columns: int) -> np.ndarray:
    return cv2.resize(values, (columns, rows), interpolation=cv2.INTER_NEAREST_EXACT)
