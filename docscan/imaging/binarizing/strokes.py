"""Measuring a page's strokes, and the paper behind them, on cells of 4 x 4 pixels."""

from dataclasses import dataclass

import cv2
import numpy as np

from docscan.imaging.basics.histogram import histogram, percentile
from docscan.imaging.basics.labels import label_means
from docscan.imaging.basics.morphology import square
from docscan.imaging.binarizing import _strokes

CELL_PIXELS = _strokes.CELL_PIXELS
SAMPLED_ROWS = 120
WIDEST_STROKE_PIXELS = 61
USUAL_STROKE_PIXELS = 3.0
PAPER_WINDOW_STROKES = 3.5
LEAST_PAPER_WINDOW_CELLS = 5
EMPTY_PERCENTILE = 30  # this share of a page's cells is taken to be bare paper
MOST_GRAIN_LEVELS = 12.0  # anything rougher is print so dense that no cell is empty

# Shares of the paper's level below which a broad area may be a solid. The second finds black on a dark tint.
SOLID_LEVELS = (0.7, 0.35)
BLACK_LEVEL = 0.18  # below this an area is a solid whatever its rim
SOLID_STEP = 0.68  # the darkest over the lightest, across a solid's rim
SOLID_SOFT_SHARE = 0.25  # of the rim, that may lack that step
DARKEST_PAPER_LEVEL = 50
MARK_LEVEL, MARK_DEPTH_LEVELS, MARKED_SHARE = 0.65, 30, 0.01  # an area with darker marks on it is a tint


@dataclass(frozen=True)
class Cells:
    """One uint8 for each cell, and what holds for the whole page."""

    paper: np.ndarray
    darkest: np.ndarray
    steepest: np.ndarray
    """The greatest change of level over two pixels."""
    solid: np.ndarray
    """True in ink that is too broad to be a stroke."""
    grain: float
    """How far the darkest level of an empty cell lies below the paper."""
    stroke: float
    """The usual width of a stroke, in pixels."""


def stroke_width(levels: np.ndarray) -> float:
    """The usual length, in pixels, of the dark runs along a sample of the rows."""
    rows = np.ascontiguousarray(levels[:: max(1, len(levels) // SAMPLED_ROWS)])
    depth = cv2.morphologyEx(rows, cv2.MORPH_BLACKHAT, np.ones((1, WIDEST_STROKE_PIXELS), np.uint8))
    _, deep = cv2.threshold(depth, 0, 1, cv2.THRESH_OTSU)
    inside = deep.view(bool) & (
        depth > cv2.dilate(depth, np.ones((1, WIDEST_STROKE_PIXELS // 4), np.uint8)) // 2
    )
    ends = np.flatnonzero(np.diff(inside.ravel(), prepend=False, append=False))
    lengths = np.sort(ends[1::2] - ends[::2])
    if not len(lengths):
        return USUAL_STROKE_PIXELS
    return min(float(lengths[len(lengths) // 4 : len(lengths) * 3 // 4 + 1].mean()), WIDEST_STROKE_PIXELS)


def measure_cells(smooth: np.ndarray) -> Cells:
    """`smooth` is the page after a slight blur."""
    darkest, steepest = _strokes.cell_extremes(smooth)
    # Reducing by 4 in this way averages the middle 2 x 2 pixels of each cell, and is much the quickest.
    middle = cv2.resize(smooth, darkest.shape[::-1], interpolation=cv2.INTER_LINEAR)
    stroke = stroke_width(smooth)
    window = max(LEAST_PAPER_WINDOW_CELLS, round(PAPER_WINDOW_STROKES * stroke / CELL_PIXELS) | 1)
    closed = cv2.morphologyEx(middle, cv2.MORPH_CLOSE, square(window))

    # Closing rides on the peaks of the grain, so it is lowered by what it adds to empty cells.
    depth = cv2.subtract(closed[::5, ::5], darkest[::5, ::5])
    empty = depth <= 2 * percentile(histogram(depth), EMPTY_PERCENTILE) + 1
    grain = float(np.clip(depth[empty].mean(), 0.5, MOST_GRAIN_LEVELS))
    excess = min(float((closed[::5, ::5] - middle[::5, ::5])[empty].mean()), grain)

    paper = _bridge_solids(closed, darkest)
    return Cells(
        np.maximum(paper, round(excess) + 8) - round(excess), darkest, steepest, paper > closed, grain, stroke
    )


def _bridge_solids(ground: np.ndarray, darkest: np.ndarray) -> np.ndarray:
    """Carry the paper across broad, dark areas that have a sharp rim, unlike shadows, and no text on them."""
    paper, usual = ground.copy(), percentile(histogram(ground[::5, ::5]), 90)
    if usual < DARKEST_PAPER_LEVEL:  # a negative, or a black page
        usual = 255
    for share in (*SOLID_LEVELS, BLACK_LEVEL):
        dark = ground < int(share * usual)
        # Most pages have few solids or none, so only the bands of rows that hold some are looked at.
        rows = cv2.dilate(dark.view(np.uint8).max(axis=1, keepdims=True), np.ones((7, 1), np.uint8))
        for top, foot in np.flatnonzero(np.diff(rows.ravel(), prepend=0, append=0)).reshape(-1, 2):
            band = np.s_[top:foot]
            if (dark[band] & (paper[band] == ground[band])).any():
                bridged = _paper_around(
                    dark[band].view(np.uint8), ground[band], darkest[band], usual, share == BLACK_LEVEL
                )
                np.maximum(paper[band], bridged, out=paper[band])
    return paper


def _paper_around(
    dark: np.ndarray, ground: np.ndarray, darkest: np.ndarray, usual: int, is_black: bool
) -> np.ndarray:
    """In and beside each dark area that is a solid, the level around it; elsewhere 0."""
    outer, inner = cv2.dilate(ground, square(5)), cv2.erode(ground, square(5))
    count, labels = cv2.connectedComponents(dark, connectivity=4)
    rim, core = (
        np.flatnonzero(dark > cv2.erode(dark, square(3))),
        np.flatnonzero(cv2.erode(dark, square(5)) > 0),
    )
    on_rim, in_core = labels.take(rim), labels.take(core)
    sharp = (
        label_means(on_rim, inner.take(rim) >= SOLID_STEP * outer.take(rim), count)[:, 0] < SOLID_SOFT_SHARE
    )
    level = label_means(in_core, ground.take(core), count)[:, 0]
    mark = np.minimum(MARK_LEVEL * level, level - MARK_DEPTH_LEVELS)
    plain = label_means(in_core, darkest.take(core) < mark[in_core], count)[:, 0] < MARKED_SHARE
    beyond = usual if is_black or not len(rim) else label_means(on_rim, outer.take(rim), count)[:, 0]
    around = np.where(plain & (sharp | is_black), beyond, 0).astype(np.uint8)
    around[0] = 0
    return cv2.dilate(around.take(np.asarray(labels, np.intp)), square(3))
