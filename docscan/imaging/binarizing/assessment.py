"""Estimates what a binarization has lost, whichever method made it.

A mark is dropped if it has no ink in or beside its cells, and the adaptive method's shape network keeps it or
nearly does. So is any other that stands clearly out of the paper and its noise, unless that network is sure
that it is no ink. Specks and marks near the edge of the page or the sheet do not count. The adaptive method
also reports how much of its ink is uncertain.

docscan/training/verdicts/limits.py fits the limits.
"""

from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.lengths import MM_PER_INCH, Dpi
from docscan.imaging.basics.morphology import dilated
from docscan.imaging.basics.regions import at_shape
from docscan.imaging.basics.shapes import Shapes
from docscan.imaging.binarizing.adaptive import Uncertainty, binarize_adaptively
from docscan.imaging.binarizing.cells import CELL_PIXELS, Measured, cells_with

CLEAR_CONTRAST = 0.3  # a clear mark lies below the paper by this fraction of the paper's level
FAINT_CONTRAST = 0.08
CLEAR_NOISE_FACTOR = 3.0  # either lies below it by the noise times this, too
LEAST_INK_LOGIT = -1.5  # a shape with a higher one was nearly kept
MIN_MARK_CELLS = 8  # about a square millimetre; less is a speck
EDGE_FRACTION = 0.04  # of the page's shorter side: the margin in which marks are ignored
SURROUND_CELLS = 25  # the surround is dilated by this window, and marks in it are ignored
DOUBTFUL_DROPPED_MM2 = 20.0
DOUBTFUL_UNSURE_PERCENT = 45.0


class Assessment(NamedTuple):
    dropped: np.ndarray  # True for each cell of a dropped mark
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
    ink: np.ndarray,
    page: Measured,
    uncertainty: Uncertainty | None,
    counts: np.ndarray,
    dpi: Dpi,
    least_logit: float = LEAST_INK_LOGIT,
) -> Assessment:
    """Compare the bilevel `ink` with the measurements of the grey page that it was made from.

    `counts` is a mask of any resolution that spans the page, and is False where nothing can be lost.
    """
    cells, scale = page.cells, page.scale

    def deeper(fraction: float) -> np.ndarray:
        least = cv2.max(cv2.convertScaleAbs(cells.paper, alpha=fraction), CLEAR_NOISE_FACTOR * cells.noise)
        return cv2.subtract(cells.paper, cells.darkest) > least

    is_bare = ~_reduced(cells_with(ink), 3, scale) & within_edges(cells.surround)
    if not counts.all():
        is_bare &= at_shape(counts, is_bare.shape)
    is_lost = deeper(CLEAR_CONTRAST)
    if uncertainty:
        is_lost = _by_verdicts(is_lost, uncertainty, scale, least_logit, 0)
    elif np.count_nonzero(deeper(FAINT_CONTRAST) & is_bare) >= MIN_MARK_CELLS:
        second_opinion = binarize_adaptively(page.levels, page._replace(scale=1))[1]
        is_lost = _by_verdicts(is_lost, second_opinion, 1, least_logit, np.inf)
    marks = Shapes(is_lost & is_bare)
    dropped = marks.only(marks.areas >= MIN_MARK_CELLS)
    cell_mm2 = (CELL_PIXELS * scale * MM_PER_INCH) ** 2 / (dpi[0] * dpi[1])
    return Assessment(
        dropped,
        round(cell_mm2 * int(np.count_nonzero(dropped)), 1),
        uncertainty and uncertainty.unsure_percent,
    )


def _by_verdicts(clear: np.ndarray, judged: Uncertainty, scale: int, least: float, most: float) -> np.ndarray:
    """The `clear` cells without the shapes whose logits are under `least`, and with the others to `most`."""
    if (is_sure := judged.logits <= least).any():
        clear = clear & ~_reduced(judged.shapes.only(is_sure, CELL_PIXELS), 3, scale)
    if (is_likely := ~is_sure & (judged.logits <= most)).any():
        clear = clear | _reduced(judged.shapes.only(is_likely, CELL_PIXELS), 1, scale)
    return clear


def _reduced(cells: np.ndarray, window: int, scale: int) -> np.ndarray:
    """Dilate a mask of the full page's cells, and give it for those of the measured page."""
    return dilated(cells, window * scale)[::scale, ::scale]


def within_edges(surround: np.ndarray) -> np.ndarray:
    inside, edge = np.zeros_like(surround), int(EDGE_FRACTION * min(surround.shape))
    inside[edge : inside.shape[0] - edge, edge : inside.shape[1] - edge] = True
    return inside & ~dilated(surround, SURROUND_CELLS) if surround.any() else inside
