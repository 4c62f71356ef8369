"""Reduces a page to samples of about 0.3 mm, and those to a grid of its background by a closing."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.imaging.basics.morphology import eroded
from docscan.imaging.basics.reduction import reduce_by
from docscan.imaging.measure.background import background_of

SAMPLE_MM = 0.2  # pixels are averaged until they are at least this large
STROKE_SAMPLES = 9  # the closing's window: anything narrower is a mark, not background
CELL_SAMPLES = 3  # the side of a cell


class Grid(NamedTuple):
    """A page in cells of about a millimetre. Both arrays are uint8."""

    background: np.ndarray  # what lies behind the strokes, in grey or RGB like the page
    darkest: np.ndarray  # the luminance of each cell's darkest sample


def sampled(pixels: np.ndarray, dpi: tuple[float, float]) -> tuple[np.ndarray, tuple[float, float]]:
    """Average a page down to pixels (samples) of at least SAMPLE_MM. Return it and its dpi."""
    across, down = (1 << max(0, math.ceil(math.log2(dots / MM_PER_INCH * SAMPLE_MM))) for dots in dpi)
    # Use whole blocks: any other ratio blurs more in some places than in others.
    return reduce_by(pixels, across, down), (dpi[0] / across, dpi[1] / down)


def coarse_grid(pixels: np.ndarray) -> Grid:
    """Return the grid of a grey or RGB page that `sampled` has reduced."""
    height, width = pixels.shape[:2]
    # The margin lets a shadow keep falling right up to the page's edge.
    margin = STROKE_SAMPLES
    padded = cv2.copyMakeBorder(pixels, margin, margin, margin, margin, cv2.BORDER_REPLICATE)
    background = background_of(padded, STROKE_SAMPLES)[margin:-margin, margin:-margin]
    size = max(1, width // CELL_SAMPLES), max(1, height // CELL_SAMPLES)
    darkest = cv2.resize(eroded(luminance(pixels), CELL_SAMPLES), size, interpolation=cv2.INTER_NEAREST_EXACT)
    return Grid(cv2.resize(background, size), darkest)
