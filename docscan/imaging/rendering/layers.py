"""Mixed raster content (MRC): a full-resolution mask that chooses between coarse ink and coarse paper.

1. The mask is the adaptive binarization, plus the pale and coloured strokes that stand out of the noise.
2. Pictures, maps and lettering on solid ink are taken out of it, and so belong to the paper layer.
3. Each colour layer is the area average of its own pixels, interpolated smoothly under the other's.

Coarse paper would blur away any writing left in it, so the mask takes far more than a bilevel page should.
That does no harm: a stain or a pencil line in the mask keeps its own colour. Some detail is lost: the paper's
noise goes, inks that touch tint each other, and marks that barely stand out of the noise are blurred away.
"""

from math import ceil
from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.morphology import dilated, eroded
from docscan.imaging.basics.reduction import filled_in, masked_means
from docscan.imaging.basics.regions import at_shape
from docscan.imaging.basics.shapes import Shapes
from docscan.imaging.binarizing.adaptive import adaptive_ink
from docscan.imaging.measure.background import noise_of
from docscan.imaging.rendering._contrast import SAMPLE_STEP, contrasts

PAPER_DPI = 100
PICTURE_DPI = 150  # of the paper layer, on a page with pictures or maps
INK_DPI = 50
# The stated resolution may be far too high, so each layer keeps roughly this many pixels at least.
LEAST_PAPER_PIXELS = 200_000
LEAST_PICTURE_PIXELS = 600_000
LEAST_INK_PIXELS = 100_000
FULL_WEIGHT = 0.25  # a cell with a smaller fraction of its pixels in the layer borrows from its neighbours

# Lengths and areas below are for this resolution, at which the blur around a stroke is one pixel wide.
USUAL_DPI = 300
MOST_SCALE = 16  # the largest factor by which lengths grow at higher resolutions
SOLID_PIXELS = 36  # wider ink is a solid, which may bear lettering
SOLID_EDGE_PIXELS = 4  # the border of a solid that is not searched for lettering
BACKGROUND_CELL_PIXELS = 8
LEAST_MARK_PIXELS = 30  # the least area of a pale mark
PALE_LEVELS = 10  # the least contrast of a pale mark
PALE_NOISE_RATIO = 11  # its least contrast as a multiple of the noise
DOT_CONTRAST_RATIO = 1.5  # a mark of less area needs this many times the contrast
LETTERING_LEVELS = 50  # the least contrast of lettering on a solid
PALE_THRESHOLD_FRACTION = 0.55  # a pale stroke is thresholded at this fraction of its peak contrast


class Layers(NamedTuple):
    """The layers of one page. `paper` and `ink` are uint8."""

    mask: np.ndarray  # True where the ink shows, for each pixel of the page
    paper: np.ndarray  # grey or RGB like the page, which it spans with fewer pixels; pictures are part of it
    ink: np.ndarray  # the colour of the marks, in the same form but coarser still
    has_pictures: bool


def separate(pixels: np.ndarray, dpi: tuple[float, float], pictures: np.ndarray) -> Layers:
    """Split a grey or RGB page into layers. `pictures` is a coarse mask of its pictures and maps."""
    scale = min(max(1, round(min(dpi) / USUAL_DPI)), MOST_SCALE)
    mask = adaptive_ink(luminance(pixels), min(dpi)).view(np.uint8)
    paper_size = _size(mask.shape, dpi, PAPER_DPI, LEAST_PAPER_PIXELS)
    mask |= _pale_marks(pixels, _clear_of(mask, 2 * scale), scale, PALE_LEVELS)
    lettering = _lettering_on_solids(pixels, mask, scale)
    mask &= lettering ^ 1
    if has_pictures := bool(pictures.any()):
        mask &= at_shape(~pictures, mask.shape)
        paper_size = _size(mask.shape, dpi, PICTURE_DPI, LEAST_PICTURE_PIXELS)
    paper = _layer(pixels, _clear_of(mask, scale) | lettering, paper_size)
    ink = _layer(pixels, mask, _size(mask.shape, dpi, INK_DPI, LEAST_INK_PIXELS))
    return Layers(mask.view(bool), paper, ink, has_pictures)


def _lettering_on_solids(pixels: np.ndarray, mask: np.ndarray, scale: int) -> np.ndarray:
    """Return a uint8 mask of the lettering on solid ink, such as green on red."""
    cores = eroded(mask, SOLID_PIXELS * scale + 1)
    if not cores.any():
        return cores
    inside = dilated(cores, (SOLID_PIXELS - 2 * SOLID_EDGE_PIXELS) * scale + 1)
    return _pale_marks(pixels, inside, scale, LETTERING_LEVELS) & inside


def _clear_of(mask: np.ndarray, radius: int) -> np.ndarray:
    """Return a uint8 mask of the pixels that are more than `radius` pixels from `mask`."""
    return (dilated(mask, 2 * radius + 1) == 0).view(np.uint8)


def _pale_marks(pixels: np.ndarray, bare: np.ndarray, scale: int, least: float) -> np.ndarray:
    """Return a uint8 mask of the strokes that are at least `least` levels darker than the background.

    The background is estimated where `bare` is 1. Any channel counts, so yellow is found in the blue one.
    """
    if not bare.any():
        return bare
    height, width = bare.shape
    columns, rows = (-(-side // (BACKGROUND_CELL_PIXELS * scale)) for side in (width, height))
    background = cv2.resize(cv2.medianBlur(_layer(pixels, bare, (columns, rows)), 5), (width, rows))
    levels = np.ascontiguousarray(pixels).reshape(height, -1)
    contrast, absolute = contrasts(levels, pixels[0, 0].size, background.reshape(rows, -1), scale)
    bare_contrasts = absolute[::2, ::SAMPLE_STEP][bare[:: 2 * SAMPLE_STEP, ::SAMPLE_STEP] > 0]
    least = max(least, PALE_NOISE_RATIO * noise_of(bare_contrasts))
    deepest = dilated(contrast, 10 * scale + 1)
    threshold = cv2.convertScaleAbs(deepest, alpha=PALE_THRESHOLD_FRACTION)
    shapes = Shapes((deepest >= ceil(least)) & (contrast > threshold))
    is_deep = shapes.totals(contrast >= ceil(DOT_CONTRAST_RATIO * least)) > 0
    return shapes.only(is_deep | (shapes.areas >= LEAST_MARK_PIXELS * scale**2)).view(np.uint8)


def _size(shape: tuple[int, ...], dpi: tuple[float, float], wanted_dpi: float, least: int) -> tuple[int, int]:
    """Return a layer's width and height: the page's, each divided by a whole factor."""
    most = (shape[0] * shape[1] / least) ** 0.5
    across, down = (max(1, round(min(dots / wanted_dpi, most))) for dots in dpi)
    return -(-shape[1] // across), -(-shape[0] // down)


def _layer(pixels: np.ndarray, shown: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Average the pixels where `shown` is 1 down to `size`, and interpolate through the rest."""
    totals, weights = masked_means(pixels, shown, size), masked_means(shown, None, size)
    if not weights.any():
        return np.full(totals.shape, cv2.mean(pixels)[: pixels[0, 0].size], np.uint8)
    return cv2.convertScaleAbs(filled_in(totals, weights, FULL_WEIGHT))
