"""Painting out specks and pinholes, on a page of any kind."""

import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.imaging.cleaning.specks import find_pinholes, find_specks
from docscan.imaging.measure.background import STROKE_MM, contrast_of

SPECK_STROKES = 1.5
SPECK_RANGE_MM = (0.35, 0.55)  # dirt makes the strokes measure thin, and headlines make them broad
PINHOLE_STROKES = 0.5
LARGEST_PINHOLE_MM = 0.18  # anything larger may be the eye of an e
FAINT_GRAINS, FAINT_LEVELS = 3, 16  # together, enough to be company for a dot
SPECK_LEVELS = 48  # the least contrast of anything that is painted out
HALO_MM = 0.1  # by which a scanner's blur widens a spot
INK_LEVEL = 0.3  # of the paper's level: darker than shadow or fine hatching
BAND_PIXELS = 1 << 24  # labelling takes four bytes a pixel, so a large sheet goes in bands
OVERLAP_MM = 20


def despeckle(
    pixels: np.ndarray,
    dpi: tuple[float, float],
    spared: np.ndarray,
    paper: int,
    grain: float,
    stroke: float,
    largest_mm: float | None,
) -> tuple[np.ndarray, int]:
    """The cleaned pixels, and how many spots went. `spared` is a mask of the page, at any coarseness."""
    per_mm, grey = np.divide(dpi, MM_PER_INCH), luminance(pixels)
    stroke_mm = stroke / per_mm[0]
    speck_mm = largest_mm or float(np.clip(SPECK_STROKES * stroke_mm, *SPECK_RANGE_MM))
    pinhole_mm = min(PINHOLE_STROKES * stroke_mm, LARGEST_PINHOLE_MM, speck_mm)
    bilevel = pixels.dtype == bool
    blur_mm = 0 if bilevel else HALO_MM
    halo = np.ceil(blur_mm * per_mm).astype(int)

    cleaned, count = pixels.copy(), 0
    height, width = grey.shape
    band_rows, overlap = max(1, BAND_PIXELS // width), round(OVERLAP_MM * per_mm[1])
    for top in range(0, height, band_rows):
        first = max(0, top - overlap)
        band = np.s_[first : top + band_rows + overlap]
        ink = pixels[band] if bilevel else grey[band] < INK_LEVEL * paper
        marks = ink if bilevel else ink | _marks(grey[band], per_mm, grain, max(STROKE_MM, 2 * speck_mm))
        specks = find_specks(marks, per_mm, speck_mm + blur_mm)
        for boxes, background in (specks, ~marks), (find_pinholes(ink, per_mm, pinhole_mm + blur_mm), ink):
            x, y = boxes[:, 0], boxes[:, 1] + first
            free = ~spared[y * spared.shape[0] // height, x * spared.shape[1] // width]
            for box in boxes[free & (y >= top) & (y < top + band_rows)]:
                count += _paint_out(cleaned[band], grey[band], background, box, halo)
    return cleaned, count


def _marks(grey: np.ndarray, per_mm: np.ndarray, grain: float, background_mm: float) -> np.ndarray:
    """Whatever is darker than the paper around it, however that is lit."""
    contrast = contrast_of(grey, tuple(np.ceil(background_mm * per_mm[::-1]).astype(int) | 1))
    return np.asarray(contrast > FAINT_GRAINS * grain + FAINT_LEVELS)


def _paint_out(
    pixels: np.ndarray, grey: np.ndarray, background: np.ndarray, box: np.ndarray, halo: np.ndarray
) -> bool:
    """Give a spot the colour of its `background`, in place, unless it is faint or not surrounded."""
    (left, top), (right, bottom) = box[:2] - halo, box[:2] + box[2:] + halo
    around = np.s_[max(top - 1, 0) : bottom + 1, max(left - 1, 0) : right + 1]
    if min(left, top) < 1 or right >= grey.shape[1] or bottom >= grey.shape[0]:
        return False  # the frame may have cut it from something larger
    ring = np.ones(grey[around].shape, bool)
    ring[1:-1, 1:-1] = False
    if not background[around][ring].all() or np.ptp(grey[around]) < SPECK_LEVELS:
        return False
    pixels[top:bottom, left:right] = pixels[around][ring].mean(axis=0).round()
    return True
