"""What a page can spare at its edges, which is bare paper and the scanner's border, and what it cannot."""

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.histogram import histogram, percentile
from docscan.imaging.basics.morphology import square
from docscan.imaging.basics.reduction import reduce_by

CELLS_PER_INCH = 100
MARK_LEVELS = 20  # the least change from one cell to the next that is not grain
SPECK_LEVELS = 64  # the same on a bilevel page, where a stray pixel would exceed the above
TONE_LEVELS = 64  # an even area this far from the paper is print, and not shading
PAPER_PERCENTILE = 75
BORDER_LEVEL = 0.4  # of the paper's level
BORDER_LEVELS = 24  # how far a border's level may wander
SHORTEST_BORDER_CELLS = 41
BORDER_BLUR_CELLS = 3
RIM_SHARE = 0.08  # of each side, in which the paper's colour is taken
TINT_CELLS, TINT_LEVELS = 5, 8  # the edge of a pale tint shows once the grain is averaged away


def cells_of(pixels: np.ndarray, dpi: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """The page in cells, light for paper in every channel, and a cell's width and height in pixels."""
    steps = np.clip(np.round(np.divide(dpi, CELLS_PER_INCH)), 1, pixels.shape[1::-1]).astype(int)
    cells = reduce_by(luminance(pixels) if pixels.dtype == bool else pixels, *steps)
    return (~cells if cells.shape[2:] == (4,) else cells), steps


def content_and_paper(pixels: np.ndarray, dpi: tuple[float, float]) -> tuple[np.ndarray, tuple[int, ...]]:
    """Points (x, y) whose hull holds all the content, and the colour of the paper near the page's edge."""
    bilevel = pixels.dtype == bool
    cells, steps = cells_of(pixels, dpi)
    content, border = np.zeros(cells.shape[:2], bool), np.ones(cells.shape[:2], np.uint8)
    for levels in cv2.split(cells):
        paper = 255 if bilevel else percentile(histogram(levels[::4, ::4]), PAPER_PERCENTILE)
        content |= marked(levels, paper, SPECK_LEVELS if bilevel else MARK_LEVELS)
        border &= _likely_border(levels, paper)
    spare = cv2.dilate(border, square(2 * BORDER_BLUR_CELLS + 1)).view(bool)
    return _hull(content & ~spare, steps, pixels.shape[1::-1]), paper_colour(cells, ~(content | spare))


def sheet_content(cells: np.ndarray, border: np.ndarray) -> np.ndarray:
    """True in the cells, away from the `border`, that are not bare paper. Faint marks count."""
    content = np.zeros(border.shape, bool)
    for levels in cv2.split(cells):
        paper = percentile(histogram(levels[~border]), PAPER_PERCENTILE)
        smooth = cv2.medianBlur(levels, TINT_CELLS)
        tinted = cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, square(TINT_CELLS)) > TINT_LEVELS
        content |= marked(levels, paper, MARK_LEVELS) | tinted
    return content & ~cv2.dilate(border.view(np.uint8), square(2 * BORDER_BLUR_CELLS + 1)).view(bool)


def marked(levels: np.ndarray, paper: int, least_change: int) -> np.ndarray:
    """True at edges, and in tones that are far from the paper's."""
    change = cv2.morphologyEx(levels, cv2.MORPH_GRADIENT, square(3))
    return (change > least_change) | (levels < paper - TONE_LEVELS) | (levels > paper + TONE_LEVELS)


def _likely_border(levels: np.ndarray, paper: int) -> np.ndarray:
    """Even, dark areas that reach in from a long stretch of the frame.

    This says only what a turn need not make room for, so it asks far less than `borders.find_border`,
    whose finds are erased.
    """
    border = np.zeros(levels.shape, bool)
    stretch = np.ones((SHORTEST_BORDER_CELLS, 1), np.uint8)
    for quarters in range(4):
        view = np.rot90(levels, quarters)
        outermost = view[:, 0]
        dark = outermost < BORDER_LEVEL * paper
        if dark.sum() < SHORTEST_BORDER_CELLS:
            continue
        level = percentile(histogram(outermost[dark]), 50)
        even = (view <= level + BORDER_LEVELS) & (view >= level - BORDER_LEVELS)
        depth = even.argmin(axis=1).astype(np.float32)[:, None]
        depth[even.all(axis=1)] = view.shape[1]
        # Dust makes narrow gaps in a border, and print that touches the frame makes narrow spikes.
        depth = cv2.morphologyEx(depth, cv2.MORPH_CLOSE, np.ones((BORDER_BLUR_CELLS, 1), np.uint8))
        depth = cv2.morphologyEx(depth, cv2.MORPH_OPEN, stretch)
        # A wedge's tip is too thin to be dark.
        depth = np.maximum(depth, cv2.dilate(np.minimum(depth, 1), stretch))
        np.rot90(border, quarters)[...] |= np.arange(view.shape[1], dtype=np.float32) < depth
    return border


def paper_colour(cells: np.ndarray, bare: np.ndarray) -> tuple[int, ...]:
    """The level in each of the page's channels of the `bare` cells, near the edge if there are any."""
    planes = cv2.split(~cells if cells.shape[2:] == (4,) else cells)
    rows, columns = (max(1, round(RIM_SHARE * side)) for side in bare.shape)
    rim = bare.copy()
    rim[rows:-rows, columns:-columns] = False
    sample = next((mask for mask in (rim, bare) if mask.any()), ~bare)
    return tuple(percentile(histogram(plane[sample]), 50) for plane in planes)


def _hull(content: np.ndarray, steps: np.ndarray, size: tuple[int, ...]) -> np.ndarray:
    """The corners of the first and last cell of content in each row."""
    rows = np.flatnonzero(content.any(axis=1))
    left, right = content.argmax(axis=1)[rows], content.shape[1] - content[:, ::-1].argmax(axis=1)[rows]
    corners = np.concatenate([np.column_stack([x, y]) for x in (left, right) for y in (rows, rows + 1)])
    return np.where(corners == content.shape[::-1], size, corners * steps)
