"""Detects coloured ink, such as a stamp or a signature.

At each inked sample, every channel absorbs some fraction of the nearby paper's light. The ink is coloured if
the median absorption differs enough between channels, or if enough samples close together depart from it
in a hue other than brown.
"""

import cv2
import numpy as np

from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.imaging.basics.morphology import dilated
from docscan.imaging.basics.reduction import reduce_to

SAMPLE_DPI = 75  # at this resolution, the colour fringes on the two sides of a stroke cancel
PAPER_SAMPLES = 5  # the radius within which the brightest sample is taken for paper
# Chroma is the range of the channels' absorptions over their mean. The limits are high because black ink
# browns with age, and turns blue where yellow paper is levelled.
MAIN_CHROMA = 0.4  # the limit for the page's main ink
OTHER_CHROMA = 0.25  # the limit for a sample's departure from the main ink
LEAST_DIFFERENCE = 0.05  # added to the latter limit, as a fraction of the paper's light
LEAST_MM2 = 4.0  # the coloured area needed within one square; specks of foxing have less
SPREAD_MM = 12  # the side of that square


def has_coloured_ink(pixels: np.ndarray, ink: np.ndarray, dpi: tuple[float, float]) -> bool:
    """True if some of the ink has a colour. `pixels` is the RGB page, and `ink` is its binarization."""
    sides = zip(ink.shape[::-1], dpi, strict=True)
    width, height = (max(1, int(side / max(1, dots // SAMPLE_DPI))) for side, dots in sides)
    colours, inked = (reduce_to(each, (width, height)) for each in (pixels, -ink.view(np.uint8)))
    places = np.flatnonzero(inked > 32)
    paper = dilated(colours, 2 * PAPER_SAMPLES + 1).reshape(-1, 3)[places] + np.float32(16)
    absorbed = 1 - (colours.reshape(-1, 3)[places] + np.float32(16)) / paper
    if not len(absorbed):
        return False
    darkness = absorbed.mean(axis=1, keepdims=True)
    main = np.median(absorbed / np.maximum(darkness, 0.01), axis=0)
    if np.ptp(main) > MAIN_CHROMA:
        return True
    red, green, blue = (residual := absorbed - darkness * main).T
    is_brown = (red <= green) & (green <= blue) & (green - red <= blue - green)  # as are stains and foxing
    coloured = np.zeros(inked.shape, np.float32)
    departs = np.ptp(residual, axis=1) > LEAST_DIFFERENCE + OTHER_CHROMA * darkness[:, 0]
    coloured.ravel()[places] = departs & ~is_brown
    across, down = np.divide((width, height), ink.shape[::-1]) * dpi / MM_PER_INCH
    window = max(1, round(SPREAD_MM * across)), max(1, round(SPREAD_MM * down))
    return bool(cv2.boxFilter(coloured, -1, window, normalize=False).max() >= LEAST_MM2 * across * down)
