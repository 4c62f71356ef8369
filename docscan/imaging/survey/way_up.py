"""Telling which way up a page is, by a vote among patches of its text."""

import numpy as np

from docscan.imaging.survey.lettering import read_lettering
from docscan.imaging.survey.patches import SIDE_PIXELS
from docscan.imaging.survey.survey import Survey
from docscan.imaging.survey.thumbnail import Part

STEPS = 0.5, 1, 2, 4, 8  # pixels to one of the network's, which reads over nearly two octaves of size
PATCHES_A_SIDE = (4, 110)  # along the page's longer side; beyond that, no letters fit a patch
TRIAL_PATCHES, VOTING_PATCHES = 8, 48
LEAST_TEXT_CELLS = 30
UPRIGHT_VOTES = 5  # of a trial's patches: enough to leave the page, with no more asking
LEAST_LEAD = 0.2  # over each other turn, as a share of the patches
LEAST_RATIO = 3.5
SURENESS = 3  # a vote is its chance to this power, so that guesses count for little
GOLDEN = (5**0.5 - 1) / 2


def upright_turn(grey: np.ndarray, dpi: tuple[float, float], survey: Survey) -> int:
    """The counter-clockwise turn, 0, 90, 180 or 270 degrees, that sets the text upright; 0 if in doubt."""
    text = survey.chance(Part.TEXT) > 0.5
    if text.sum() < LEAST_TEXT_CELLS:
        text = survey.chance(Part.TEXT, Part.TINT) > 0.5
    if text.sum() < LEAST_TEXT_CELLS:
        return 0
    places = (np.argwhere(text)[:, ::-1] + 0.5) * np.divide(grey.shape, text.shape)[::-1]
    # Multiples of the golden ratio are spread evenly, however many are taken.
    places = places[(np.arange(1, 1 + TRIAL_PATCHES + VOTING_PATCHES) * GOLDEN % 1 * len(places)).astype(int)]
    squaring = np.divide(dpi, max(dpi))
    longest = (grey.shape[::-1] / squaring).max() / SIDE_PIXELS
    steps = [step for step in STEPS if PATCHES_A_SIDE[0] <= longest / step <= PATCHES_A_SIDE[1]]
    trials = {}
    for step in sorted(steps, key=lambda step: abs(np.log(longest / step / 30))):
        trials[step] = _votes(grey, places[:TRIAL_PATCHES], step * squaring)
        if trials[step][0] >= UPRIGHT_VOTES:
            return 0
    if not trials:
        return 0
    step = max(trials, key=lambda step: trials[step].max())
    votes = trials[step] + _votes(grey, places[TRIAL_PATCHES:], step * squaring)
    rival, best = np.sort(votes)[-2:]
    is_clear = best - rival >= LEAST_LEAD * len(places) and best >= LEAST_RATIO * rival
    # From afar, some scripts look like others upside down. So no closer look may speak for the page as it is.
    is_denied = any(seen[0] >= max(seen[votes.argmax()], 1) for each, seen in trials.items() if each < step)
    return -90 * int(votes.argmax()) % 360 if is_clear and not is_denied else 0


def _votes(grey: np.ndarray, places: np.ndarray, steps: np.ndarray) -> np.ndarray:
    seen = read_lettering(grey, places, steps)
    return np.asarray(seen.writing @ seen.turns**SURENESS)
