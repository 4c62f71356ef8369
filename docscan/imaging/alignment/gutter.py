"""Finds the gutter, where the two pages of a spread meet, as a straight line.

The segmentation marks a ridge along the gutter. A Hough search finds the line that has most of that ridge and
least content. In a finer copy, that line is then moved onto the darkest fold nearby that crosses no stroke.
"""

from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.morphology import closed, opened
from docscan.imaging.basics.reduction import resample
from docscan.imaging.measure.background import contrast_of
from docscan.imaging.segmentation.segmentation import CONTENT, Segmentation
from docscan.imaging.segmentation.thumbnail import GUTTER_CELLS, Part

MIN_CONFIDENCE = 0.5  # a page with less is not split
SUSPECT_CONFIDENCE = 0.2  # one with this much looks like a spread
MIDDLE = 0.3, 0.7  # of the sheet's width: where a gutter is sought
MAX_SLANT = 0.2  # of the sheet's shorter side, from the gutter's middle to either end
STRAY_COST = 0.3  # of lying a sheet's width off its middle, or of slanting as far, where the ridge gains 1
RIDGE_CELLS = 15  # the width over which the ridge is summed, since it spreads where its place is in doubt
FOLD_CELLS = 5  # print crosses the gutter if the fold leaves a narrower gap in it

FINE_STEPS = 6  # pixels of the finer copy to a cell of the segmentation; the lengths below are in those
SEARCH_PIXELS = 12
STROKE_PIXELS = 13
STROKE_LEVELS = 30  # the least contrast of text that crosses the line
STROKE_COST = 20  # of a level of a stroke's contrast, where a level of the fold's darkness gains 1
MOVE_COST = 0.1  # in levels, of each pixel that an end of the line is moved, or that it slants


class Gutter(NamedTuple):
    top: float
    """Where the line meets the top of the page, as a fraction of its width."""
    bottom: float
    confidence: float
    """The probability that the page is a spread with this gutter."""
    is_crossed: bool
    """Whether print runs across it."""


def find_gutter(segmentation: Segmentation, grey: np.ndarray) -> Gutter:
    """Return the best line to cut a grey page along, however little it looks like a spread."""
    ends, rows, confidence = _ridge_line(segmentation)
    paper, strokes = _paper_and_strokes(grey, segmentation.gutter.shape)
    line = _on_the_fold(paper + np.float32(STROKE_COST) * strokes, ends, rows).clip(0, 1)[None]
    text, tone = (
        closed(segmentation.probability(*parts), (1, FOLD_CELLS))
        for parts in ([Part.TEXT], [Part.TINT, Part.MAP, Part.PICTURE])
    )
    # A narrow tone is the fold's own shadow, as in a bilevel scan.
    has_text, has_tone = (_along(each, rows, line) > 0.5 for each in (text, opened(tone, (1, RIDGE_CELLS))))
    # The cells are too coarse to show a narrow gap in text, so its strokes must reach the line too.
    is_crossed = bool((has_tone | (has_text & (_along(strokes, rows, line) > STROKE_LEVELS))).any())
    if is_crossed and confidence < SUSPECT_CONFIDENCE:  # with neither a fold nor a gap, a slant has no use
        line[:] = line.mean()
    top, bottom = line[0].tolist()
    return Gutter(top, bottom, confidence, is_crossed)


def gutter_confidence(segmentation: Segmentation) -> float:
    """Return the probability that the page is a spread whose gutter runs down it."""
    has_ridge = segmentation.gutter.sum(axis=1).max() >= SUSPECT_CONFIDENCE * GUTTER_CELLS
    return _ridge_line(segmentation)[2] if has_ridge else 0.0


def _ridge_line(segmentation: Segmentation) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the line's ends as fractions of the width, the rows of cells that it has, and its confidence."""
    ridge, on_sheet = segmentation.gutter, segmentation.probability(Part.OUTSIDE) < 0.5
    height, width = ridge.shape
    left, top, across, down = cv2.boundingRect(on_sheet.view(np.uint8))
    if not across:
        across, down = width, height
    middles = left + np.arange(round(MIDDLE[0] * across), round(MIDDLE[1] * across) + 1) + 0.5
    most = round(MAX_SLANT * min(across, down))
    middle, slant = (each.ravel() for each in np.meshgrid(middles, np.arange(-most, most + 1)))
    reach = (np.array([0, height]) - top - down / 2) / (down / 2)
    lines, rows = (middle[:, None] + slant[:, None] * reach) / width, np.arange(top, top + down)
    gains = _along(ridge - segmentation.probability(*CONTENT), rows, lines).mean(axis=1)
    best = lines[(gains - STRAY_COST * (abs(middle - left - across / 2) + abs(slant)) / across).argmax()]
    weights = cv2.boxFilter(ridge, -1, (RIDGE_CELLS, 1), normalize=False) / GUTTER_CELLS
    return best, rows, min(1.0, float(np.median(_along(weights, rows, best[None]))))


def _paper_and_strokes(grey: np.ndarray, cells: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Return the paper's level and the strokes' contrast, with the rows of the cells and finer columns."""
    height, width = FINE_STEPS * cells[0], FINE_STEPS * cells[1]
    fine = resample(grey, width, height, cv2.INTER_LINEAR)
    # A closing down the page removes the strokes of letters, and leaves the fold.
    paper = closed(fine, (STROKE_PIXELS, 1))
    paper = cv2.addWeighted(paper, 0.5, cv2.blur(paper, (STROKE_PIXELS, 1)), 0.5, 0)  # darkest in its middle
    strokes = closed(contrast_of(fine, (STROKE_PIXELS, 1)), (1, STROKE_PIXELS))
    return resample(paper, width, cells[0]), resample(strokes, width, cells[0])


def _on_the_fold(costs: np.ndarray, ends: np.ndarray, rows: np.ndarray) -> np.ndarray:
    width = costs.shape[1]
    shifts = np.arange(-SEARCH_PIXELS, SEARCH_PIXELS + 1)
    moves = np.dstack(np.meshgrid(shifts, shifts)).reshape(-1, 2)
    lines = np.floor(ends * width) + moves + 0.5
    strays = abs(moves).mean(axis=1) + np.ptp(lines, axis=1)
    return np.asarray(
        lines[(_along(costs, rows, lines / width).mean(axis=1) + MOVE_COST * strays).argmin()] / width
    )


def _along(values: np.ndarray, rows: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Return lines x rows of the values on each line, given by its two ends as fractions of the width."""
    places = lines[:, :1] + np.diff(lines) * (rows + 0.5) / len(values)
    return np.asarray(values[rows, (places * values.shape[1]).astype(int).clip(0, values.shape[1] - 1)])
