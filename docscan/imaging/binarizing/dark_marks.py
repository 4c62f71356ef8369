"""Adds to a binarization whatever is as dark as its ink.

A method that leaves out stains and the edges of pages may take a heavy rule for one of those. Show-through is
never as dark as the print in front of it.
"""

import numpy as np

INK_PERCENTILE = 70  # of the ink's levels, of which the paler ones are the rims of strokes
SAMPLE_STEP = 3  # pixels


def with_marks_as_dark(ink: np.ndarray, grey: np.ndarray, where: np.ndarray) -> np.ndarray:
    """`grey` should have even paper. Only the mask `where` is measured, or added to."""
    sample = np.s_[::SAMPLE_STEP, ::SAMPLE_STEP]
    levels = grey[sample][ink[sample] & where[sample]]
    return ink | ((grey <= np.percentile(levels, INK_PERCENTILE)) & where) if len(levels) else ink
