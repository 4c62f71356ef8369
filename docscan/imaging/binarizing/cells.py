"""Measures a page for binarization, in cells of 4 x 4 pixels: the paper, and how far marks lie below it.

A page with broad strokes is first reduced by a whole factor. The paper's level is a morphological closing,
which removes the strokes, and is carried across the solid areas of ink that solids.py finds.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics._binomial import smoothed
from docscan.imaging.basics.histogram import histogram, percentile
from docscan.imaging.basics.morphology import eroded
from docscan.imaging.basics.reduction import extended, reduce_by
from docscan.imaging.binarizing import _adaptive
from docscan.imaging.binarizing.solids import find_solids
from docscan.imaging.measure.background import background_of, noise_of, paper_level_of
from docscan.imaging.measure.strokes import stroke_width

CELL_PIXELS = _adaptive.CELL_PIXELS
WORKING_DPI = 300  # a page is reduced at most to about this, or to half its size if that is smaller
MIN_STROKE_PIXELS = 2.8  # reduction leaves strokes this wide, since a file may overstate its resolution
PAPER_WINDOW_CELLS = 9  # 3 mm at 300 dpi; anything broader is not a stroke
DARKEST_PAPER_LEVEL = 50  # a darker page is a negative or black, and its paper is taken as 255
NOISE_LEVELS = (0.5, 16.0)  # the estimate's range; more than this is print so dense that no cell is empty
INK_PERCENTILE = 99.5  # of the cells' contrasts: that of the page's main ink
MIN_INK_CONTRAST = 0.15  # as a fraction of the paper's level
# A cell is marked if its depth exceeds either of the first two limits, and also the third.
MARK_NOISE_FACTOR = 1.8  # times the noise
MARK_CONTRAST = 0.06  # as a fraction of the paper's level
MIN_MARK_LEVELS = 4


@dataclass(frozen=True)
class Cells:
    """A page's measurements. Each array has one uint8 or bool for each cell."""

    paper: np.ndarray  # the background's level, carried across solids
    solid: np.ndarray  # True in and beside ink that is too broad to be a stroke
    darkest: np.ndarray  # the lowest level in the cell
    depth: np.ndarray  # how far below the paper the darkest level in the cell and its neighbours lies
    surround: np.ndarray  # True beyond the sheet
    paper_level: int  # the paper's usual level over the whole page
    noise: float  # how many levels the darkest pixel of an empty cell lies below the paper, on average
    ink_contrast: float  # how far below the paper the main ink lies, as a fraction of the paper's level

    @cached_property
    def marked(self) -> np.ndarray:
        """True for the cells that may hold ink. The others are bare paper."""
        least = min(MARK_NOISE_FACTOR * self.noise, MARK_CONTRAST * self.paper_level)
        return self.depth > int(max(least, MIN_MARK_LEVELS))


class Measured(NamedTuple):
    """A grey page at the size that the threshold network sees, with its measurements."""

    levels: np.ndarray
    smooth: np.ndarray  # `levels` after a 3 x 3 binomial blur
    cells: Cells
    scale: int  # the factor by which the page was reduced; 1 if it was not


def measured(levels: np.ndarray, dpi: float) -> Measured:
    """Reduce a grey page as far as its strokes and its resolution allow, and measure it."""
    levels = np.ascontiguousarray(levels)
    max_scale = min(max(2, round(dpi / WORKING_DPI)), min(levels.shape) // CELL_PIXELS)
    scale = max(1, min(max_scale, int(stroke_width(levels) / MIN_STROKE_PIXELS)))
    if scale > 1:
        levels = reduce_by(extended(levels, scale), scale, scale)
    smooth = smoothed(levels)
    return Measured(levels, smooth, measure_cells(smooth), scale)


def cells_with(mask: np.ndarray) -> np.ndarray:
    """Return True for each cell in which the mask has any pixel."""
    return _adaptive.darkest_in_cells(np.ascontiguousarray(mask).view(np.uint8), invert=True) < 255


def measure_cells(smooth: np.ndarray) -> Cells:
    """Measure a grey page that `smoothed` has blurred."""
    darkest = _adaptive.darkest_in_cells(smooth)
    # Reducing by 4 in this way averages the middle 2 x 2 pixels of each cell, and is the fastest way.
    middle = cv2.resize(extended(smooth, CELL_PIXELS), darkest.shape[::-1], interpolation=cv2.INTER_LINEAR)
    background = background_of(middle, PAPER_WINDOW_CELLS)
    level = paper_level_of(background, 3)
    level = level if level >= DARKEST_PAPER_LEVEL else 255
    contrast = cv2.subtract(background, darkest)[::2, ::2]
    solids = find_solids(middle, darkest, level)
    paper = np.maximum(background, solids.paper)
    depth = cv2.subtract(paper, eroded(darkest, 3))
    noise = float(np.clip(noise_of(contrast, 2), *NOISE_LEVELS))
    ink_contrast = max(percentile(histogram(contrast), INK_PERCENTILE) / level, MIN_INK_CONTRAST)
    return Cells(paper, solids.paper > 0, darkest, depth, solids.surround, level, noise, ink_contrast)
