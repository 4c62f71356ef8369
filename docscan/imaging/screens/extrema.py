"""Descreening by extremum intervals, which needs no screen frequency."""

from typing import Literal

import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.screens._extrema import average_intervals

Marks = Literal["all", "maxima", "minima"]


def average_periodic(
    pixels: np.ndarray, longest: int, tolerance: int, marks: Marks = "all", every: int = 1
) -> np.ndarray:
    """Flatten each stretch of a row that lies between two extrema and is about as long as the one before.

    `longest` is half a period and, like `tolerance`, in pixels. All channels share the intervals of the
    luminance, so that edges gain no coloured fringes.
    """
    result = np.array(pixels, order="C")
    half_periods = every if marks == "all" else 2 * every
    average_intervals(
        np.ascontiguousarray(luminance(pixels)),
        result.reshape(*result.shape[:2], -1),
        min(longest * half_periods, result.shape[1]),
        tolerance,
        maxima=marks != "minima",
        minima=marks != "maxima",
        every=every,
    )
    return result
