"""A likely resolution for a photograph, which states no true one."""

import numpy as np

from docscan.imaging.basics.lengths import MM_PER_INCH

USUAL_LETTER_MM = 2.0  # the median height of the letters of 11-point type
SHEETS_MM = np.array([(210, 297), (215.9, 279.4), (148, 210), (297, 420)])  # A4, Letter, A5, A3
SAME_SHAPE, SAME_SIZE = 0.03, 1.3
LENGTHS_MM = (100, 600)


def likely_dpi(sheet: np.ndarray, letter: float | None) -> float:
    """From the sheet's sides and its letters' height, in pixels. A common size wins if it nearly fits."""
    short, long = np.sort(sheet)
    length = np.clip(long / letter * USUAL_LETTER_MM, *LENGTHS_MM) if letter else SHEETS_MM[0, 1]
    has_shape = np.abs(SHEETS_MM[:, 0] / SHEETS_MM[:, 1] * long / short - 1) <= SAME_SHAPE
    fitting = SHEETS_MM[has_shape & (np.abs(np.log(SHEETS_MM[:, 1] / length)) <= np.log(SAME_SIZE)), 1]
    return round(float(long / (fitting[0] if len(fitting) else length) * MM_PER_INCH), 1)
