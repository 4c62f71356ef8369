"""One side of a leaf, as darkness: 1 - level / paper, where the paper is a morphological closing.

Anything broader than the closing's window counts as paper, on both sides alike. So the ghost of a broad solid
is left for `threshold` to level, like any other uneven paper.
"""

from functools import cached_property

import cv2
import numpy as np

from docscan.imaging.alignment.skew import line_tilt
from docscan.imaging.basics.histogram import histogram, percentile
from docscan.imaging.basics.morphology import dilated, eroded
from docscan.imaging.basics.reduction import reduce_by, resample, small_copy
from docscan.imaging.basics.regions import at_shape
from docscan.imaging.measure.background import background_of, paper_level_of

CELLS = 500  # along the longer side of the copy in which the paper is measured
PAPER_WINDOW_CELLS = 11
SHEET_FRACTION = 0.55  # of the paper's level: a darker background is a surround or a picture
SHEET_EDGE_CELLS = 7  # the window by which those are widened
INK_PERCENTILE = 99.5  # of the darknesses: that of the main ink
MIN_INK = 0.3  # a darkness, so that the noise of an empty page does not pass for its ink
OWN_INK_FRACTION = 0.65  # of the main ink's darkness: anything darker is no ghost
PRINT_FRACTION = 0.3  # of the same: anything paler is of no help in registration
HALO_PIXELS = 5  # the window by which ink is widened, to take in its blurred rim
SAMPLE_STEP = 5  # pixels
SAMPLE = np.s_[::SAMPLE_STEP, ::SAMPLE_STEP]
BLACK = 255


class Side:
    """A grey scan, scaled by one factor, or by one across and one down."""

    def __init__(self, grey: np.ndarray, scale: np.ndarray | float) -> None:
        width, height = np.ceil(np.multiply(grey.shape[::-1], scale)).astype(int).tolist()
        self.levels, self.shape = resample(grey, width, height), (height, width)
        columns, rows = (-(-side * CELLS // max(width, height, CELLS)) for side in (width, height))
        background = background_of(small_copy(self.levels, (columns, rows)), PAPER_WINDOW_CELLS)
        self.paper = cv2.blur(background, (PAPER_WINDOW_CELLS,) * 2).clip(1)
        """Coarse, in levels."""
        is_light = background > SHEET_FRACTION * paper_level_of(background, 1)
        self.on_sheet = at_shape(eroded(is_light, SHEET_EDGE_CELLS), self.shape)
        self._fine_paper = cv2.resize(self.paper, (width, height))
        light: np.ndarray = cv2.divide(self.levels, self._fine_paper, scale=BLACK)
        self.shade = ~light & -self.on_sheet.view(np.uint8)
        """The darkness on the sheet, up to BLACK. As uint8 it is several times as quick to filter."""

    @cached_property
    def darkness(self) -> np.ndarray:
        """As float32. It is negative where a pixel is lighter than the paper."""
        ratios = np.divide(self.levels, self._fine_paper, dtype=np.float32)
        return np.subtract(1, ratios, out=ratios)

    @cached_property
    def ink(self) -> float:
        """The darkness of the main ink."""
        counts = histogram(self.shade[SAMPLE][self.on_sheet[SAMPLE]])
        return max(percentile(counts, INK_PERCENTILE) / BLACK, MIN_INK)

    def can_be_bare(self, other: "Side") -> np.ndarray:
        """Return True where any darkness may be the ghost of the other side. This one may have no ink."""
        is_ink = self.shade > int(BLACK * OWN_INK_FRACTION * max(self.ink, other.ink))
        return self.on_sheet & ~dilated(is_ink, HALO_PIXELS)

    @cached_property
    def tilt(self) -> float:
        """Of the lines of text, in degrees counter-clockwise."""
        return line_tilt(reduce_by(self.levels, 2, 2), (1, 1)) or 0.0

    @cached_property
    def middles(self) -> list[np.ndarray]:
        """The centroids (x, y) of the sheet and of its print."""
        sheet, printed = self.on_sheet[SAMPLE], self.shade[SAMPLE] > int(BLACK * PRINT_FRACTION * self.ink)
        moments = (cv2.moments(mask.astype(np.uint8)) for mask in (sheet, printed))
        return [SAMPLE_STEP * np.array([each["m10"], each["m01"]]) / (each["m00"] or 1) for each in moments]
