"""Finds the dither on a bilevel page, from the density of outline points in a grid of cells.

Dither is an area crowded with dots (tiny loops) or with busy loops, which turn very often for their size.
Pale dither, down to about 1% of ink, is told from dirt by the even spacing of its dots, in areas from about
11 mm across (22 mm for the palest). Lettering on a dithered tint is taken as part of the tint.
"""

import cv2
import numpy as np

from docscan.imaging.basics.morphology import closed, dilated, eroded
from docscan.imaging.outlines import _dithered

CELL_INCHES = 0.06
SMALLEST_CELL_PIXELS = 8
DOT_INCHES = 0.02  # a loop no wider or taller than this may be a dot of dither
SMALLEST_DOT_PIXELS = 2
BUSY_POINTS = 3.0
"""A loop is busy if its points outnumber this times its width plus height. A convex loop has at most 2."""
CROWDED_POINTS = 0.14
"""An area of 3 x 3 cells is crowded if its dots and busy loops have more points than this for each pixel."""
CROWDED_UP_TO_DPI = 300  # above this, CROWDED_POINTS is lowered, as printed dots have fewer points per pixel
NEIGHBOURS = 3  # cells: the side of the window for morphology
DOT_POINTS = 4  # in the loop of a rectangular dot
EVEN_CELLS = 7  # the side of the area over which evenness is measured
EVEN_DOTS_A_CELL = 2.5  # the least mean count in that area
# Dots are even if the variance of their band-passed counts is under this fraction of the mean count.
EVEN_DISPERSION = 0.005  # random dots give 0.02, and at least 0.006 anywhere; pale dither about 0.003


def find_dither(
    points: np.ndarray, starts: np.ndarray, shape: tuple[int, ...], dpi: tuple[float, float]
) -> np.ndarray | None:
    """A bool mask, of the page's `shape`, of the dither among its exact loops; or None if it has none."""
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
    # Highlights and shadows have few dots, so they count only where they adjoin a seed.
    _, labels = cv2.connectedComponents(closed(mostly_dots, NEIGHBOURS))
    cells = np.isin(labels, labels[seeds], kind="table")
    cells |= dilated(cells, NEIGHBOURS) & (plain == 0)
    return np.ascontiguousarray(cells.repeat(cell[0], 1)[:, : shape[1]].repeat(cell[1], 0)[: shape[0]])


def _evenly_dotted(plain: np.ndarray, dotted: np.ndarray, step: int) -> np.ndarray:
    """True for the cells amid evenly spaced dots and nothing else, judged in squares of `step` cells."""
    area = EVEN_CELLS, EVEN_CELLS
    counts = (points.astype(np.float32) for points in (plain, dotted / DOT_POINTS))
    sums = (cv2.boxFilter(count, -1, (step, step), anchor=(0, 0), normalize=False) for count in counts)
    others, dots = (each[::step, ::step] for each in sums)
    # Band-pass the counts: the finest changes come from the grid of cells, and the broadest from the tone.
    smooth = cv2.GaussianBlur(dots, (3, 3), 0)
    variance = cv2.blur((smooth - cv2.GaussianBlur(smooth, (3, 3), 0)) ** 2, area)
    count = cv2.blur(dots, area)
    is_even = (count >= EVEN_DOTS_A_CELL) & (variance < EVEN_DISPERSION * count)
    is_even &= eroded((dots > 0) & (others == 0), area, borderValue=(0,))
    return is_even.repeat(step, 0).repeat(step, 1)[: plain.shape[0], : plain.shape[1]]
