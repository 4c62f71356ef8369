"""Estimates a photograph's resolution from the size of its type, snapped to a standard paper size."""

import numpy as np

from docscan.imaging.basics.lengths import MM_PER_INCH

USUAL_LETTER_MM = 2.0  # the median height of the letters of 11-point type
SHEETS_MM = np.array([(210, 297), (215.9, 279.4), (148, 210), (297, 420)])  # A4, Letter, A5, A3
ASPECT_TOLERANCE = 0.03  # the relative error in aspect ratio within which a standard size fits
LENGTH_RATIO = 1.3  # the factor by which its length may differ from the estimate
LENGTHS_MM = (100, 600)  # the bounds of the estimate for the longer side
LEAST_DPI = 1.0  # a sliver would otherwise get none
STRIP_ASPECT = 3.7  # a longer sheet is a strip, for which those lengths grow in step; A4's is then 80 mm wide


def likely_dpi(sheet: np.ndarray, letter: float | None) -> float:
    """Return the dpi, given the sheet's two sides and its letters' height, all in pixels.

    Without a letter height, the sheet is taken to be about as long as A4, or as wide as a till receipt.
    """
    short, long = np.sort(sheet)
    least, most, usual = np.append(LENGTHS_MM, SHEETS_MM[0, 1]) * max(1, long / short / STRIP_ASPECT)
    length = np.clip(long / letter * USUAL_LETTER_MM, least, most) if letter else usual
    has_shape = np.abs(SHEETS_MM[:, 0] / SHEETS_MM[:, 1] * long / short - 1) <= ASPECT_TOLERANCE
    fitting = SHEETS_MM[has_shape & (np.abs(np.log(SHEETS_MM[:, 1] / length)) <= np.log(LENGTH_RATIO)), 1]
    return max(LEAST_DPI, round(float(long / (fitting[0] if len(fitting) else length) * MM_PER_INCH), 1))
