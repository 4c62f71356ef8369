"""Measures and fills many small boxes of a page, reading only their pixels.

`boxes` is n x 4 int64: left, top, right and bottom in pixels, the last two exclusive.
"""

import numpy as np

from docscan.imaging.cleaning import _boxes


def grown(boxes: np.ndarray, margin: np.ndarray | int) -> np.ndarray:
    """Enlarge the boxes on every side by `margin` pixels: a number, (across, down), or one pair per box."""
    return np.hstack([boxes[:, :2] - margin, boxes[:, 2:] + margin])


def areas(boxes: np.ndarray) -> np.ndarray:
    """Return each box's area in pixels."""
    return (boxes[:, 2:] - boxes[:, :2]).prod(axis=1)


def clipped(boxes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Clip the boxes to an image of `shape`."""
    return boxes.clip(0, shape[1::-1] * 2)


def counts(mask: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Count the mask's True pixels in each box."""
    return _boxes.totals(np.ascontiguousarray(mask).view(np.uint8), clipped(boxes, mask.shape))


def ring_counts(mask: np.ndarray, boxes: np.ndarray, width: np.ndarray | int) -> np.ndarray:
    """Count the mask's True pixels in a ring, `width` pixels wide, around each box."""
    return counts(mask, grown(boxes, width)) - counts(mask, boxes)


def level_ranges(levels: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Return the highest level minus the lowest in each box of a grey image."""
    return _boxes.ranges(np.ascontiguousarray(levels), clipped(boxes, levels.shape))


def paint_out(pixels: np.ndarray, boxes: np.ndarray) -> None:
    """Fill each box, in place, with the mean colour of the ring around it, which must lie on the page."""
    _boxes.paint_out(np.atleast_3d(pixels.view(np.uint8)), boxes)
