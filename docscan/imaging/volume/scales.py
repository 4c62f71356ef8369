"""Finds each page's scale in its volume, as when the camera has moved or a page was scanned again.

The line pitch, the width of the text block and the height of the leaf each suggest a scale. Any one may
differ for another reason, such as smaller type, so a page is scaled only if two agree.
"""

from itertools import combinations

import numpy as np

AGREEMENT_RATIO = 1.03
LEAF_ONLY_RATIO = 1.25  # the most that a page with no text is scaled by, since it may be a slip or a fold-out


def scales_of(pitches: np.ndarray, widths: np.ndarray, leaves: np.ndarray) -> np.ndarray:
    """Return the factor for each page. `leaves` has rows of (width, height). What a page lacks is NaN."""
    has_text = ~np.isnan(pitches)
    usual = has_text if has_text.any() else ~has_text
    of_leaves = np.log(np.median(leaves[usual], axis=0) / leaves)
    scales = np.zeros(len(leaves))
    is_plain = (np.ptp(of_leaves, axis=1) < np.log(AGREEMENT_RATIO)) & (
        abs(of_leaves[:, 1]) < np.log(LEAF_ONLY_RATIO)
    )
    scales[is_plain & ~has_text] = of_leaves[is_plain & ~has_text].mean(axis=1)
    if has_text.any():
        witnesses = [np.log(np.median(each[has_text]) / each) for each in (pitches, widths)] + [
            of_leaves[:, 1]
        ]
        # Later pairs override earlier ones, so the pitch and the width, which are the most exact, come last.
        for first, second in reversed(list(combinations(witnesses, 2))):
            agrees = has_text & (abs(first - second) < np.log(AGREEMENT_RATIO))
            scales[agrees] = (first + second)[agrees] / 2
    return np.exp(scales)
