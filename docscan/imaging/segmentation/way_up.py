"""Orientation detection without OCR: patches of the text vote, by the lettering network, on which way is up.

The size of the letters is unknown, so a few patches are tried at each of several scales. The scales with the
clearest results then vote with more patches, and a turn must win by a wide margin. It takes a few lines of
print or handwriting, in one of the 26 scripts of the training, tilted by up to about 25 degrees.
"""

import numpy as np

from docscan.imaging.segmentation.lettering import read_lettering
from docscan.imaging.segmentation.patches import SIDE_PIXELS
from docscan.imaging.segmentation.segmentation import Segmentation
from docscan.imaging.segmentation.thumbnail import Part

SCALES = 0.5, 1, 2, 4, 8  # page pixels to one of the network's, which reads nearly two octaves of size
PATCHES_A_SIDE = (4, 110)  # a scale is tried if the page's longer side holds this many patches
TRIAL_PATCHES = 8
VOTING_PATCHES = 48  # at each scale, including those of the trial
VOTING_SCALES = 3
MIN_TEXT_CELLS = 30
MIN_TEXT_TO_MAP_RATIO = 0.25  # by area, since a map's lettering runs in all directions
UPRIGHT_VOTES = 5  # a trial with this many votes for upright ends the search
MIN_LEAD_VOTES = 10  # the winner must have this many votes more than the runner-up
MIN_LEAD_RATIO = 2.4  # and this many times as many
VOTE_EXPONENT = 4  # a vote is a probability to this power, so that guesses count for little
GOLDEN_RATIO = (5**0.5 - 1) / 2


def upright_turn(grey: np.ndarray, dpi: tuple[float, float], segmentation: Segmentation) -> int | None:
    """The counter-clockwise turn, 0, 90, 180 or 270 degrees, that sets the text upright; None in doubt."""
    text = segmentation.text
    if text.sum() < MIN_TEXT_CELLS:
        text = segmentation.probability(Part.TEXT, Part.TINT) > 0.5
    if text.sum() < max(MIN_TEXT_CELLS, MIN_TEXT_TO_MAP_RATIO * segmentation.probability(Part.MAP).sum()):
        return None
    places = (np.argwhere(text)[:, ::-1] + 0.5) * np.divide(grey.shape, text.shape)[::-1]
    # Multiples of the golden ratio are spread evenly, however many are taken.
    places = places[(np.arange(1, 1 + VOTING_PATCHES) * GOLDEN_RATIO % 1 * len(places)).astype(int)]
    aspect = np.divide(dpi, max(dpi))
    longest = (grey.shape[::-1] / aspect).max() / SIDE_PIXELS
    scales = [scale for scale in SCALES if PATCHES_A_SIDE[0] <= longest / scale <= PATCHES_A_SIDE[1]]
    trials = {}
    # The first scale tried is that at which about 30 patches span the page.
    for scale in sorted(scales, key=lambda scale: abs(np.log(longest / scale / 30))):
        trials[scale] = _votes(grey, places[:TRIAL_PATCHES], scale * aspect)
        if trials[scale][0] >= UPRIGHT_VOTES:
            return 0
    if not trials:
        return None
    # Some scripts look like others upside down at one size, so several scales vote.
    voters = sorted(trials, key=lambda scale: -trials[scale].max())[:VOTING_SCALES]
    votes = np.sum(
        [trials[scale] + _votes(grey, places[TRIAL_PATCHES:], scale * aspect) for scale in voters], axis=0
    )
    rival, best = np.sort(votes)[-2:]
    is_sure = best >= max(rival + MIN_LEAD_VOTES, MIN_LEAD_RATIO * rival)
    return -90 * int(votes.argmax()) % 360 if is_sure else None


def _votes(grey: np.ndarray, places: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """Return the summed votes for text that is turned counter-clockwise by 0, 1, 2 and 3 quarters."""
    seen = read_lettering(grey, places, scales)
    return np.asarray(seen.writing @ seen.turns**VOTE_EXPONENT)
