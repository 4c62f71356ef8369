"""Tells rectos from versos, by the Viterbi algorithm.

Sides alternate, unless a page is missing. The evidence is the outer margin, which is wider than the inner.
"""

from collections.abc import Sequence

import numpy as np

from docscan.imaging.segmentation._seam import best_seam

CLEAR_SHIFT = 0.02  # of the leaf's width: a text block this far off centre is a whole vote for its side
KNOWN_VOTES = 20  # for the half of a spread
FIRST_VOTES = 0.5  # for the first page's being a recto
MISSING_PAGE_VOTES = 5  # the cost of two neighbours on the same side


def find_rectos(shifts: np.ndarray, known: Sequence[bool | None]) -> np.ndarray:
    """Return True for each recto, which is a page on the right.

    `shifts` is how far each text block lies left of its leaf's middle, as a fraction of the width, or 0.
    """
    votes = (shifts / CLEAR_SHIFT).clip(-1, 1) + [
        0 if each is None else KNOWN_VOTES * (each - 0.5) for each in known
    ]
    votes[0] += FIRST_VOTES
    is_even = np.arange(len(votes)) % 2 == 0
    scores = np.outer(np.where(is_even, votes, -votes), [1, -1]).astype(np.float32)
    return np.asarray(is_even == (best_seam(scores, MISSING_PAGE_VOTES) == 0))
