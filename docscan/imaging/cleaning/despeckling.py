"""Despeckling of a bilevel, grey or RGB page, by the size and neighbourhood of connected components.

A speck is a mark about as small as a full stop, judged from the stroke width, that `specks` finds to be
isolated. A pinhole is a smaller hole in solid ink. Each is filled with the mean colour around it, and every
other pixel keeps its value. In doubt, dirt is left rather than content erased.
"""

import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.cores import parallel_map
from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.imaging.cleaning.boxes import areas, clipped, grown, level_ranges, paint_out, ring_counts
from docscan.imaging.cleaning.specks import find_pinholes, find_specks
from docscan.imaging.measure.background import STROKE_MM, contrast_of

SPECK_STROKES = 1.5  # the largest speck, in stroke widths
SPECK_RANGE_MM = (0.35, 0.55)  # bounds on that: dirt makes strokes measure thin, and headlines broad
PINHOLE_STROKES = 0.5  # the largest pinhole, in stroke widths
LARGEST_PINHOLE_MM = 0.18  # anything larger may be the eye of an e
# A mark's contrast is above MARK_NOISE_RATIO * noise + MARK_LEVELS. Even so faint a mark can protect a dot.
MARK_NOISE_RATIO = 3
MARK_LEVELS = 16
SPECK_LEVELS = 48  # the least contrast of anything that is painted out
HALO_MM = 0.1  # how much a scanner's blur widens a spot
INK_FRACTION = 0.3  # of the paper's level: anything darker is ink, not shadow or fine hatching
BAND_MM = 300  # a large sheet is searched in bands of this height, in parallel and in less memory
OVERLAP_MM = 20  # the context above and below a band


def despeckle(
    pixels: np.ndarray,
    dpi: tuple[float, float],
    spared: np.ndarray,
    paper: int,
    noise: float,
    stroke: float,
    largest_mm: float | None,
) -> tuple[np.ndarray, int]:
    """Return the cleaned page, and the number of specks and pinholes that were filled.

    `spared` is a coarse mask of what to leave alone, such as pictures and maps. `paper` and `noise` are in
    levels, and the `stroke` width is in pixels. `largest_mm` overrides the size of the largest speck.
    """
    per_mm = np.divide(dpi, MM_PER_INCH)
    stroke_mm = stroke / per_mm[0]
    speck_mm = largest_mm or float(np.clip(SPECK_STROKES * stroke_mm, *SPECK_RANGE_MM))
    pinhole_mm = min(PINHOLE_STROKES * stroke_mm, LARGEST_PINHOLE_MM, speck_mm)
    bilevel = pixels.dtype == bool
    blur_mm = 0 if bilevel else HALO_MM
    halo = np.ceil(blur_mm * per_mm).astype(int)

    height, width = pixels.shape[:2]
    band_rows, overlap = max(1, round(BAND_MM * per_mm[1])), round(OVERLAP_MM * per_mm[1])

    def find(top: int) -> np.ndarray:
        first = max(0, top - overlap)
        band = pixels[first : top + band_rows + overlap]
        grey = None if bilevel else luminance(band)
        marks = ink = band if grey is None else grey < INK_FRACTION * paper
        if grey is not None:
            marks = ink | _marks(grey, per_mm, noise, max(STROKE_MM, 2 * speck_mm))
        specks = _surrounded(find_specks(marks, per_mm, speck_mm + blur_mm), halo, marks, False)
        holes = _surrounded(find_pinholes(ink, per_mm, pinhole_mm + blur_mm), halo, ink, True)
        spots = np.vstack([specks, holes])
        if grey is not None:
            spots = spots[level_ranges(grey, grown(spots, halo + 1)) >= SPECK_LEVELS]
        spots += (0, first, 0, first)
        return spots[(spots[:, 1] >= top) & (spots[:, 1] < top + band_rows)]

    spots = np.vstack(parallel_map(find, range(0, height, band_rows)))
    spots = spots[~spared[spots[:, 1] * spared.shape[0] // height, spots[:, 0] * spared.shape[1] // width]]
    if len(spots):
        pixels = pixels.copy()
        paint_out(pixels, grown(spots, halo))
    return pixels, len(spots)


def _marks(grey: np.ndarray, per_mm: np.ndarray, noise: float, background_mm: float) -> np.ndarray:
    """Return a mask of whatever is darker than the paper around it, however that is lit."""
    contrast = contrast_of(grey, tuple(np.ceil(background_mm * per_mm[::-1]).astype(int) | 1))
    return contrast > MARK_NOISE_RATIO * noise + MARK_LEVELS


def _surrounded(boxes: np.ndarray, halo: np.ndarray, mask: np.ndarray, by: bool) -> np.ndarray:
    """Keep the boxes for which the mask equals `by` all round the halo."""
    # A box at the image's edge is dropped, since it may be part of something larger.
    inner, outer = grown(boxes, halo), grown(boxes, halo + 1)
    is_even = ring_counts(mask, inner, 1) == by * (areas(outer) - areas(inner))
    return boxes[is_even & (clipped(outer, mask.shape) == outer).all(axis=1)]
