"""Finds writing beyond the sheet's outline with the lettering network, so that `crop` can say if it cut any.

It may be a label, a library's footer or a facing page, or else print that the segmentation got wrong.
"""

import numpy as np

from docscan.imaging.basics.morphology import dilated, eroded
from docscan.imaging.measure.background import contrast_of
from docscan.imaging.segmentation.lettering import marks_of, read_lettering

# Lengths are in pixels at about 100 dpi.
STROKE_PIXELS = 9  # wider than a stroke
STEP_PIXELS = 0.7  # to one of the lettering network's
STROKE_LEVELS = 60  # the least contrast of a stroke
WRITING_PROBABILITY = 0.99  # less would find writing in wood and cloth
MAX_MARKS = 16  # of each polarity


def writing_in(grey: np.ndarray, where: np.ndarray) -> np.ndarray:
    """Return rows of (x, y) for a few places within the mask that have dark or light writing."""
    found, inner = [np.zeros((0, 2), int)], eroded(where, 3)
    for levels in (grey, ~grey) if inner.any() else ():
        # Only these strokes are shown to the network, or it would read the sheet's own text beside them.
        strokes = contrast_of(levels, STROKE_PIXELS) * inner
        if (is_stroke := strokes > STROKE_LEVELS).any():
            places = marks_of(~strokes, dilated(is_stroke, STROKE_PIXELS))[:MAX_MARKS]
            if len(places):
                seen = read_lettering(~strokes, places, np.full(2, STEP_PIXELS))
                found.append(places[seen.writing > WRITING_PROBABILITY])
    return np.concatenate(found)
