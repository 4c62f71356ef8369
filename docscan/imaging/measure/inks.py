"""Detects coloured ink, such as a stamp or a signature.

At each inked sample, every channel absorbs some fraction of the nearby paper's light. The ink is coloured if
the median absorption differs enough between channels, or if enough samples close together depart from it
in a hue other than brown.
"""

import cv2
import numpy as np

from docscan.imaging.basics.histogram import median_of
from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.imaging.basics.morphology import dilated
from docscan.imaging.basics.reduction import reduce_to
from docscan.imaging.basics.regions import at_shape
from docscan.imaging.basics.shapes import Shapes

SAMPLE_DPI = 75  # at this resolution, the colour fringes on the two sides of a stroke cancel
PAPER_SAMPLES = 5  # the radius within which the brightest sample is taken for paper
# Chroma is the range of the channels' absorptions over their mean. The limits are high because black ink
# browns with age, and turns blue where yellow paper is levelled.
MAIN_CHROMA = 0.4  # the limit for the page's main ink
OTHER_CHROMA = 0.25  # the limit for a sample's departure from the main ink
LEAST_DIFFERENCE = 0.05  # added to the latter limit, as a fraction of the paper's light
LEAST_MM2 = 4.0  # the coloured area needed within one square; specks of foxing have less
SPREAD_MM = 12  # the side of that square
BROWN_RATIO = 2  # a main ink is red, not brown, if green exceeds red by this many times what blue does green
WORD_FRACTION = 0.3  # of a word's dark samples: if this many are coloured, all of it is


class Inks:
    """The colours of the ink on an RGB page, whose binarization is `ink`. Masks span the page coarsely."""

    def __init__(self, pixels: np.ndarray, ink: np.ndarray, dpi: tuple[float, float]) -> None:
        sides = zip(ink.shape[::-1], dpi, strict=True)
        width, height = (max(1, int(side / max(1, dots // SAMPLE_DPI))) for side, dots in sides)
        colours, inked = (reduce_to(each, (width, height)) for each in (pixels, -ink.view(np.uint8)))
        self._inked = inked > 32
        self._per_mm = np.divide((width, height), ink.shape[::-1]) * dpi / MM_PER_INCH
        self._places = places = np.flatnonzero(self._inked)
        own, paper = (
            np.array([channel.take(places) for channel in cv2.split(each)]) + np.float32(16)
            for each in (colours, dilated(colours, 2 * PAPER_SAMPLES + 1))
        )
        self._absorbed = 1 - own / paper  # channels x places
        self._darkness = self._absorbed.mean(axis=0)
        shares = self._absorbed / np.maximum(self._darkness, 0.01)
        self._main = np.array([*map(median_of, shares)]) if len(places) else np.ones(3)

    @property
    def has_colour(self) -> bool:
        """Whether some of the ink has a colour, which for the main ink may be a strong brown."""
        return bool(np.ptp(self._main) > MAIN_CHROMA or self._in_clusters(self._departing()).any())

    @property
    def main_chroma(self) -> float:
        """The chroma of the main ink, or 0 if that is brown."""
        return 0.0 if _is_brown(self._main, BROWN_RATIO) else float(np.ptp(self._main))

    @property
    def all_ink(self) -> np.ndarray:
        return dilated(self._inked, 3)

    def coloured_ink(self, where: np.ndarray) -> np.ndarray:
        """Return the marks within a mask that have another hue than the main ink, each word as a whole."""
        coloured = self._in_clusters(self._departing() & at_shape(where, self._inked.shape))
        words, is_dark = Shapes(self._inked), self._spread(self._darkness > LEAST_DIFFERENCE)
        is_coloured = words.totals(coloured) > WORD_FRACTION * words.totals(is_dark)
        return dilated(coloured | words.only(is_coloured), 3)

    def _departing(self) -> np.ndarray:
        residual = self._absorbed - np.outer(self._main, self._darkness)
        departs = np.ptp(residual, axis=0) > LEAST_DIFFERENCE + OTHER_CHROMA * self._darkness
        return self._spread(departs & ~_is_brown(residual))  # as are stains and foxing

    def _in_clusters(self, mask: np.ndarray) -> np.ndarray:
        across, down = (max(1, round(SPREAD_MM * each)) for each in self._per_mm)
        counts = cv2.boxFilter(mask.astype(np.float32), -1, (across, down), normalize=False)
        return mask & dilated(counts >= LEAST_MM2 * self._per_mm.prod(), (down | 1, across | 1))

    def _spread(self, values: np.ndarray) -> np.ndarray:
        """Return a mask from a bool for each inked sample."""
        mask = np.zeros_like(self._inked)
        mask.ravel()[self._places] = values
        return mask


def _is_brown(absorbed: np.ndarray, ratio: float = 1) -> np.ndarray:
    red, green, blue = absorbed
    return np.asarray((red <= green) & (green <= blue) & (green - red <= ratio * (blue - green)))
