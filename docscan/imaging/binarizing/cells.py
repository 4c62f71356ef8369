"""Measuring a page's strokes, and the paper behind them, on cells of 4 x 4 pixels."""

from dataclasses import dataclass

import cv2
import numpy as np

from docscan.imaging.basics.labels import label_means
from docscan.imaging.basics.morphology import dilated, eroded
from docscan.imaging.binarizing import _adaptive
from docscan.imaging.measure.background import background_of, bare_paper, grain_of, paper_level_of
from docscan.imaging.measure.strokes import stroke_width

CELL_PIXELS = _adaptive.CELL_PIXELS
PAPER_WINDOW_STROKES = 3.5
LEAST_PAPER_WINDOW_CELLS = 5
MOST_GRAIN_LEVELS = 12.0  # anything rougher is print so dense that no cell is empty

# Shares of the paper's level below which a broad area may be a solid. The second finds black on a dark tint.
SOLID_LEVELS = (0.7, 0.35)
BLACK_LEVEL = 0.18  # below this an area is a solid whatever its rim
SOLID_STEP = 0.68  # the darkest over the lightest, across a solid's rim
SOLID_SOFT_SHARE = 0.25  # of the rim, that may lack that step
DARKEST_PAPER_LEVEL = 50
MARK_LEVEL, MARK_CONTRAST_LEVELS, MARKED_SHARE = 0.65, 30, 0.01  # an area with darker marks on it is a tint


@dataclass(frozen=True)
class Cells:
    """One uint8 for each cell, and what holds for the whole page."""

    paper: np.ndarray
    darkest: np.ndarray
    gradient: np.ndarray
    """The greatest change of level over two pixels."""
    solid: np.ndarray
    """True in ink that is too broad to be a stroke."""
    grain: float
    """How far the darkest level of an empty cell lies below the paper."""
    stroke: float
    """The usual width of a stroke, in pixels."""


def measure_cells(smooth: np.ndarray) -> Cells:
    """`smooth` is the page after a slight blur."""
    darkest, gradient = _adaptive.cell_extremes(smooth)
    # Reducing by 4 in this way averages the middle 2 x 2 pixels of each cell, and is much the quickest.
    middle = cv2.resize(smooth, darkest.shape[::-1], interpolation=cv2.INTER_LINEAR)
    stroke = stroke_width(smooth)
    window = max(LEAST_PAPER_WINDOW_CELLS, round(PAPER_WINDOW_STROKES * stroke / CELL_PIXELS) | 1)
    background = background_of(middle, window)

    # Closing rides on the peaks of the grain, so it is lowered by what it adds to empty cells.
    contrast = cv2.subtract(background[::5, ::5], darkest[::5, ::5])
    empty, grain = bare_paper(contrast), float(np.clip(grain_of(contrast, 1), 0.5, MOST_GRAIN_LEVELS))
    excess = min(float((background[::5, ::5] - middle[::5, ::5])[empty].mean()), grain)

    paper = _bridge_solids(background, darkest)
    return Cells(
        np.maximum(paper, round(excess) + 8) - round(excess),
        darkest,
        gradient,
        paper > background,
        grain,
        stroke,
    )


def _bridge_solids(background: np.ndarray, darkest: np.ndarray) -> np.ndarray:
    """Carry the paper across broad, dark areas that have a sharp rim, unlike shadows, and no text on them."""
    paper, usual = background.copy(), paper_level_of(background, step=5)
    if usual < DARKEST_PAPER_LEVEL:  # a negative, or a black page
        usual = 255
    for share in (*SOLID_LEVELS, BLACK_LEVEL):
        dark = background < int(share * usual)
        # Most pages have few solids or none, so only the bands of rows that hold some are looked at.
        rows = dilated(dark.view(np.uint8).max(axis=1, keepdims=True), (7, 1))
        for top, foot in np.flatnonzero(np.diff(rows.ravel(), prepend=0, append=0)).reshape(-1, 2):
            band = np.s_[top:foot]
            if (dark[band] & (paper[band] == background[band])).any():
                bridged = _paper_around(
                    dark[band].view(np.uint8), background[band], darkest[band], usual, share == BLACK_LEVEL
                )
                np.maximum(paper[band], bridged, out=paper[band])
    return paper


def _paper_around(
    dark: np.ndarray, background: np.ndarray, darkest: np.ndarray, usual: int, is_black: bool
) -> np.ndarray:
    """In and beside each dark area that is a solid, the level around it; elsewhere 0."""
    outer, inner = dilated(background, 5), eroded(background, 5)
    count, labels = cv2.connectedComponents(dark, connectivity=4)
    rim, core = (
        np.flatnonzero(dark > eroded(dark, 3)),
        np.flatnonzero(eroded(dark, 5) > 0),
    )
    on_rim, in_core = labels.take(rim), labels.take(core)
    sharp = (
        label_means(on_rim, inner.take(rim) >= SOLID_STEP * outer.take(rim), count)[:, 0] < SOLID_SOFT_SHARE
    )
    level = label_means(in_core, background.take(core), count)[:, 0]
    mark = np.minimum(MARK_LEVEL * level, level - MARK_CONTRAST_LEVELS)
    plain = label_means(in_core, darkest.take(core) < mark[in_core], count)[:, 0] < MARKED_SHARE
    beyond = usual if is_black or not len(rim) else label_means(on_rim, outer.take(rim), count)[:, 0]
    around = np.where(plain & (sharp | is_black), beyond, 0).astype(np.uint8)
    around[0] = 0
    return dilated(around.take(np.asarray(labels, np.intp)), 3)
