"""Whether any of a page's ink has a colour, as a stamp or a signature does."""

import cv2
import numpy as np

from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.imaging.basics.morphology import dilated
from docscan.imaging.basics.reduction import reduce_to

SAMPLE_DPI = 75  # a lens's fringes on the two sides of a stroke cancel in such a sample
PAPER_SAMPLES = 5  # ink is set against the paper within twice this many
# A hue is how much more light one channel loses than another, as a share of what all lose.
MAIN_HUE, OTHER_HUE = 0.4, 0.25  # black ink browns with age, and turns blue where yellow paper is levelled
LEAST_DIFFERENCE = 0.05  # of the paper's light
LEAST_MM2 = 4.0  # within a square of SPREAD_MM, which specks of foxing do not reach
SPREAD_MM = 12


def has_coloured_ink(pixels: np.ndarray, ink: np.ndarray, dpi: tuple[float, float]) -> bool:
    """`pixels` are RGB, and `ink` is True where they are cut to black."""
    size = tuple(
        max(1, int(side / max(1, dots // SAMPLE_DPI)))
        for side, dots in zip(ink.shape[::-1], dpi, strict=True)
    )
    colours, inked = (reduce_to(each, (size[0], size[1])) for each in (pixels, -ink.view(np.uint8)))
    places = np.flatnonzero(inked > 32)
    paper = dilated(colours, 2 * PAPER_SAMPLES + 1).reshape(-1, 3)[places] + np.float32(16)
    lost = 1 - (colours.reshape(-1, 3)[places] + np.float32(16)) / paper
    if not len(lost):
        return False
    darkness = lost.mean(axis=1, keepdims=True)
    main = np.median(lost / np.maximum(darkness, 0.01), axis=0)
    if np.ptp(main) > MAIN_HUE:
        return True
    red, green, blue = (stray := lost - darkness * main).T
    is_brown = (red <= green) & (green <= blue) & (green - red <= blue - green)  # as are stains and foxing
    coloured = np.zeros(inked.shape, np.float32)
    coloured.ravel()[places] = (
        np.ptp(stray, axis=1) > LEAST_DIFFERENCE + OTHER_HUE * darkness[:, 0]
    ) & ~is_brown
    across, down = np.divide(size, ink.shape[::-1]) * dpi / MM_PER_INCH
    window = max(1, round(SPREAD_MM * across)), max(1, round(SPREAD_MM * down))
    return bool(cv2.boxFilter(coloured, -1, window, normalize=False).max() >= LEAST_MM2 * across * down)
