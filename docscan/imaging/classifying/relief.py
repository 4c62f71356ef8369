"""A small copy of a page, split into its broad tones and the detail that lies darker or lighter.

Writing and line work are dark marks on a background, whereas a photograph has as much light detail as dark.
That holds at any scale, so pages are brought to about one size, with little trust in their resolution.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.reduction import reduce_to
from docscan.imaging.measure.grid import CELL_SAMPLES, Grid, coarse_grid

WORKING_PIXELS = 550_000
NOMINAL_DPI = 75  # what that makes of A4, on which a cell is then a millimetre
FEWEST_PIXELS = 100_000  # in case the stated resolution is far too high
DOTS_DPI, COARSE_DOTS_DPI = 160, 120  # above these, the dots of most screens show, and of the coarsest
MOST_BLUR = 1.2  # pixels
GRAIN_LEVELS = 6


@dataclass(frozen=True)
class Relief:
    """All but `pixels` and `contrast` have one value for each cell of `grid`."""

    pixels: np.ndarray
    contrast: np.ndarray
    """How far each pixel lies below the tone, beyond the grain."""
    grid: Grid
    tone: np.ndarray
    """The median colour of the neighbourhood."""
    dark: np.ndarray
    """The mean of `contrast`."""
    light: np.ndarray
    """The same for what lies above the tone."""

    def balance(self, cells: np.ndarray) -> float:
        """Light detail over dark: near 0 for writing, and near 1 for a photograph or an even area."""
        even = 0.05  # levels; settles the ratio where there is no detail
        return float((self.light[cells].mean() + even) / (self.dark[cells].mean() + even))


def measure_relief(pixels: np.ndarray, dpi: tuple[float, float] | None) -> Relief:
    """`pixels` are grey or RGB. A small page of high resolution is reduced further, to merge its dots."""
    dpi = dpi or (NOMINAL_DPI, NOMINAL_DPI)
    height, width = pixels.shape[0] * max(dpi) / dpi[1], pixels.shape[1] * max(dpi) / dpi[0]
    shows_dots = max(dpi) > DOTS_DPI
    nominal = width * height * ((NOMINAL_DPI / max(dpi)) ** 2 if shows_dots else 1)
    scale = min(1.0, (min(max(nominal, FEWEST_PIXELS), WORKING_PIXELS) / (width * height)) ** 0.5)
    columns, rows = (max(1, round(side * scale / CELL_SAMPLES)) for side in (width, height))
    size = columns * CELL_SAMPLES, rows * CELL_SAMPLES
    pixels = reduce_to(pixels, size)
    if shows_dots and scale * max(dpi) > COARSE_DOTS_DPI:
        pixels = cv2.GaussianBlur(pixels, (0, 0), min(scale * max(dpi) / DOTS_DPI, MOST_BLUR))
    samples = cv2.resize(pixels, (columns, rows), interpolation=cv2.INTER_NEAREST_EXACT)
    tone = cv2.medianBlur(cv2.medianBlur(samples, 5), 5)
    grey, smooth = luminance(pixels), cv2.resize(luminance(tone), size)
    contrast, rise = (
        cv2.subtract(cv2.subtract(one, other), np.full_like(grey, GRAIN_LEVELS))
        for one, other in ((smooth, grey), (grey, smooth))
    )
    dark, light = (
        cv2.resize(detail, (columns, rows), interpolation=cv2.INTER_AREA).astype(np.float32)
        for detail in (contrast, rise)
    )
    return Relief(pixels, contrast, coarse_grid(pixels, (NOMINAL_DPI, NOMINAL_DPI)), tone, dark, light)
