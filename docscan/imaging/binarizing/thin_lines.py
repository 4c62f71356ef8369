"""Applies a threshold, optionally with the thin-line rule, which keeps hairlines whole.

A hairline that falls across two pixels can leave both too pale. Under the rule, a pixel is also ink if its
density and that of a white neighbour add up to a limit. A black neighbour adds nothing. The paper's own
density counts too, so the paper should be white.
"""

import numpy as np

from docscan.imaging.binarizing import _thresholds

AT_THRESHOLD = 0  # as a limit: the density of the pixel's own threshold
NEVER = 511  # as a limit: more than any two densities add up to


def apply_threshold(
    levels: np.ndarray, threshold: int | np.ndarray, across: int = NEVER, down: int = NEVER
) -> np.ndarray:
    """Return True where a grey pixel is below `threshold`, which is one level or a uint8 for each pixel.

    `across` is the limit for the left neighbour, which mends vertical lines. `down` is that for the upper
    one, which mends horizontal lines. An array of thresholds is overwritten with the result, to save memory.
    """
    levels = np.ascontiguousarray(levels)
    ink = threshold if isinstance(threshold, np.ndarray) else np.full(levels.shape, threshold, np.uint8)
    if across == down == NEVER:
        return np.less(levels, ink, out=ink.view(bool))
    _thresholds.threshold_thin_lines(levels, ink, across, down)
    return ink.view(bool)
