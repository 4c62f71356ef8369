"""Many small boxes of a page, each a row of left, top, right and foot. Only their pixels are read."""

import numpy as np

from docscan.imaging.cleaning import _boxes


def grown(boxes: np.ndarray, margin: np.ndarray | int) -> np.ndarray:
    """`margin` is in pixels, across and down."""
    return np.hstack([boxes[:, :2] - margin, boxes[:, 2:] + margin])


def areas(boxes: np.ndarray) -> np.ndarray:
    return np.asarray((boxes[:, 2:] - boxes[:, :2]).prod(axis=1))


def clipped(boxes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return np.asarray(boxes.clip(0, shape[1::-1] * 2))


def counts(mask: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    return _boxes.totals(np.ascontiguousarray(mask).view(np.uint8), clipped(boxes, mask.shape))


def ring_counts(mask: np.ndarray, boxes: np.ndarray, width: np.ndarray | int) -> np.ndarray:
    return np.asarray(counts(mask, grown(boxes, width)) - counts(mask, boxes))


def level_ranges(levels: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    return _boxes.ranges(np.ascontiguousarray(levels), clipped(boxes, levels.shape))


def paint_out(pixels: np.ndarray, boxes: np.ndarray) -> None:
    """Give each box the mean colour of the ring around it, which must lie on the page."""
    _boxes.paint_out(np.atleast_3d(pixels.view(np.uint8)), boxes)
