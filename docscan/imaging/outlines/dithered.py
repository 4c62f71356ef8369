"""Where a bilevel page is dither, judged from its loops."""

import cv2
import numpy as np

from docscan.imaging.basics.morphology import closed, dilated, eroded
from docscan.imaging.outlines import _dithered

CELL_INCHES = 0.06
SMALLEST_CELL_PIXELS = 8
DOT_INCHES = 0.02
"""A loop no wider or taller than this may be a dot of dither."""
SMALLEST_DOT_PIXELS = 2
BUSY_POINTS = 3.0
"""For each pixel of a loop's width and height. A convex loop has at most 2."""
CROWDED_POINTS = 0.14
"""Of dots and busy loops, for each pixel, all over three cells by three."""
CROWDED_UP_TO_DPI = 300
"""At higher resolutions, the same printed dots have fewer points for their area."""
NEIGHBOURS = 3  # cells


def find_dither(
    points: np.ndarray, starts: np.ndarray, shape: tuple[int, ...], dpi: tuple[float, float]
) -> np.ndarray | None:
    """A mask of the page's dither, from its exact loops, or None if it has none."""
    cell = [max(SMALLEST_CELL_PIXELS, round(along * CELL_INCHES)) for along in dpi]
    dot = [max(SMALLEST_DOT_PIXELS, round(along * DOT_INCHES)) for along in dpi]
    grid = -(-shape[0] // cell[1]), -(-shape[1] // cell[0])
    plain, dotted = _dithered.tally(points, starts, cell, grid, dot, BUSY_POINTS)
    crowd = CROWDED_POINTS * cell[0] * cell[1] * min(1, CROWDED_UP_TO_DPI / max(dpi))
    mostly_dots = (dotted > plain).view(np.uint8)
    # A dotted line or a blot of noise is not an area.
    is_area = eroded(mostly_dots, NEIGHBOURS, borderValue=(0,)).view(bool)
    seeds = is_area & (cv2.blur(dotted.astype(np.float32), (3, 3)) > crowd)
    if not seeds.any():
        return None
    # Highlights and shadows have few dots, so they count only where they adjoin a crowd.
    _, labels = cv2.connectedComponents(closed(mostly_dots, NEIGHBOURS))
    cells = np.isin(labels, labels[seeds], kind="table")
    cells |= dilated(cells, NEIGHBOURS) & (plain == 0)
    return np.ascontiguousarray(cells.repeat(cell[0], 1)[:, : shape[1]].repeat(cell[1], 0)[: shape[0]])
