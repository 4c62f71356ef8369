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
DOT_POINTS = 4
EVEN_CELLS, EVEN_DOTS_A_CELL = (
    7,
    2.5,
)  # the side of the area that shows dots to be even, and their least count
EVEN_SCATTER = 0.005
"""Dots that fall at random give 0.02, and under 0.006 nowhere on a page. Pale dither gives about 0.003."""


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
    seeds |= _evenly_dotted(plain, dotted, 1) | _evenly_dotted(plain, dotted, 2)
    if not seeds.any():
        return None
    # Highlights and shadows have few dots, so they count only where they adjoin a crowd.
    _, labels = cv2.connectedComponents(closed(mostly_dots, NEIGHBOURS))
    cells = np.isin(labels, labels[seeds], kind="table")
    cells |= dilated(cells, NEIGHBOURS) & (plain == 0)
    return np.ascontiguousarray(cells.repeat(cell[0], 1)[:, : shape[1]].repeat(cell[1], 0)[: shape[0]])


def _evenly_dotted(plain: np.ndarray, dotted: np.ndarray, step: int) -> np.ndarray:
    """Pale dither is no crowd, but it spaces its dots evenly, and dirt does not. `step` joins cells."""
    area = EVEN_CELLS, EVEN_CELLS
    others, dots = (
        cv2.boxFilter(points.astype(np.float32), -1, (step, step), anchor=(0, 0), normalize=False)[
            ::step, ::step
        ]
        for points in (plain, dotted / DOT_POINTS)
    )
    # The finest changes come from the cells' own edges, and the broadest from the tone.
    smooth = cv2.GaussianBlur(dots, (3, 3), 0)
    scatter, count = cv2.blur((smooth - cv2.GaussianBlur(smooth, (3, 3), 0)) ** 2, area), cv2.blur(dots, area)
    is_even = (count >= EVEN_DOTS_A_CELL) & (scatter < EVEN_SCATTER * count)
    is_even &= eroded((dots > 0) & (others == 0), area, borderValue=(0,))
    return is_even.repeat(step, 0).repeat(step, 1)[: plain.shape[0], : plain.shape[1]]
