"""Estimates what a binarization has lost, whichever method made it.

A mark is dropped if it stands clearly out of the paper and its noise, and has no ink in or beside its cells.
A faint mark counts only if the adaptive method's network takes it for ink. Specks and marks near the edge of
the page or the sheet do not count. Strong show-through that was rightly removed does count. The adaptive
method also reports how much of its ink is uncertain.
"""

from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.lengths import MM_PER_INCH, Dpi
from docscan.imaging.basics.morphology import dilated
from docscan.imaging.basics.regions import at_shape
from docscan.imaging.basics.shapes import Shapes
from docscan.imaging.binarizing._adaptive import darkest_in_cells
from docscan.imaging.binarizing.adaptive import Uncertainty, binarize_adaptively
from docscan.imaging.binarizing.cells import CELL_PIXELS, Measured

CLEAR_CONTRAST = 0.3  # a clear mark lies below the paper by this fraction of the paper's level
FAINT_CONTRAST = 0.08  # this is enough if the threshold network voted for the mark
CLEAR_NOISE_FACTOR = 3.0  # either way, its contrast must exceed the noise by this factor
MIN_MARK_CELLS = 8  # about a square millimetre; less is a speck
EDGE_FRACTION = 0.04  # of the page's shorter side: the margin in which marks are ignored
SURROUND_CELLS = 25  # the surround is dilated by this window, and marks in it are ignored
DOUBTFUL_DROPPED_MM2 = 25.0
DOUBTFUL_UNSURE_PERCENT = 25.0
MIN_INKED_CELLS = 500  # the percentage's least denominator, so that a few words cannot make a page doubtful


class Assessment(NamedTuple):
    dropped: np.ndarray  # True for each cell that held a clear mark, and has no ink in or beside it
    dropped_mm2: float
    unsure_percent: float | None  # how much of the ink is uncertain, or None unless the method was adaptive

    @property
    def reasons(self) -> list[str]:
        """Why the result is doubtful; empty if it is safe."""
        reasons = []
        if self.dropped_mm2 >= DOUBTFUL_DROPPED_MM2:
            area = f"{self.dropped_mm2:.0f} mm\N{SUPERSCRIPT TWO}"
            reasons.append(f"it drops {area} of marks that stand out of the paper")
        if (self.unsure_percent or 0) >= DOUBTFUL_UNSURE_PERCENT:
            reasons.append(f"the print is poor: {self.unsure_percent:.0f}% of the ink is uncertain")
        return reasons


def assess(
    ink: np.ndarray, page: Measured, uncertainty: Uncertainty | None, is_thresholded: np.ndarray, dpi: Dpi
) -> Assessment:
    """Compare the bilevel `ink` with the measurements of the grey page that it was made from.

    `is_thresholded` is a mask of any resolution that spans the page, and is False where the page is dithered.
    """
    cells, scale = page.cells, page.scale
    inked = darkest_in_cells(np.ascontiguousarray(ink).view(np.uint8), invert=True) < 255
    inked = dilated(inked, 3 * scale)[::scale, ::scale]
    contrast = cv2.subtract(cells.paper, cells.darkest)

    def deeper(fraction: float) -> np.ndarray:
        least = cv2.max(cv2.convertScaleAbs(cells.paper, alpha=fraction), CLEAR_NOISE_FACTOR * cells.noise)
        return contrast > least

    on_sheet = _on_sheet(cells.surround) & (is_thresholded.all() or at_shape(is_thresholded, inked.shape))
    missed, percent = deeper(FAINT_CONTRAST) & ~inked & on_sheet, None
    if uncertainty:
        percent = round(100 * uncertainty.unsure / max(uncertainty.inked, MIN_INKED_CELLS), 1)
    elif np.count_nonzero(missed) >= MIN_MARK_CELLS:
        uncertainty = binarize_adaptively(page.levels, page._replace(scale=1))[1]
    marks = Shapes(missed & (deeper(CLEAR_CONTRAST) | uncertainty.likely) if uncertainty else missed)
    dropped = marks.only(marks.areas >= MIN_MARK_CELLS)
    cell_mm2 = (CELL_PIXELS * scale * MM_PER_INCH) ** 2 / (dpi[0] * dpi[1])
    return Assessment(dropped, round(cell_mm2 * int(np.count_nonzero(dropped)), 1), percent)


def _on_sheet(surround: np.ndarray) -> np.ndarray:
    inside, edge = np.zeros_like(surround), int(EDGE_FRACTION * min(surround.shape))
    inside[edge : inside.shape[0] - edge, edge : inside.shape[1] - edge] = True
    return inside & ~dilated(surround, SURROUND_CELLS) if surround.any() else inside
