"""Decides by rules whether the paper's colour cast lies over a picture, and so may be divided out of it.

Light and yellowing lie over everything on a page. A printed tint lies only around the pictures, and a
mounted photograph has its own paper. The first rule that applies decides:

1. A panel that is not known to be a picture may be a stain or dense print. It has the cast, unless most of it
   is both brighter than the paper and of a very different hue.
2. If the paper is neutral or the picture too dark to have a hue, only brightness tells. The picture has the
   cast if it is mostly bare paper, or hardly anywhere brighter than the paper.
3. A picture has the cast if the paper shows in it, or if dividing by the paper's colour makes it grey.
4. Otherwise it has the cast only if that is mild, and the picture is neither brighter nor grey already.
"""

import numpy as np

BRIGHTER_RATIO = 1.1  # a cell is brighter if any channel is more than this many times the paper's
BRIGHTER_FRACTION = 0.02  # noise makes up to this fraction of a picture's cells brighter
BARE_TOLERANCE = 0.1  # a cell is bare if every channel is within this fraction of the paper's
BARE_FRACTION = 0.2  # the paper shows in a picture if more than this fraction of its cells are bare
DARKEST_HUE_LEVEL = 60  # darker cells have no reliable hue
MAJORITY = 0.5  # the fraction of the cells that counts as most of them
YELLOW_RED_RATIO = 0.92  # yellowed paper has at least this much red to its green, or it would be greenish

# Saturations, from 0 to 1.
GREY = 0.08  # the most that counts as grey
MILD_CAST = 0.15  # the most that the light gives, in any hue
MILD_YELLOWING = 0.3  # the most that yellowing gives
OTHER_HUE = 0.3  # the least that is left of a very different hue, after dividing by the paper's colour


def lies_over(cells: np.ndarray, paper: np.ndarray, is_picture: bool) -> bool:
    """True if the cast lies over a panel, given its colour and the paper's as cells x channels of levels."""
    ratios, cast = cells / np.maximum(paper, 1), paper.mean(axis=0)
    is_brighter = ratios.max(axis=1) > BRIGHTER_RATIO
    if not is_picture:
        return bool(np.mean(is_brighter & (_saturation(ratios) > OTHER_HUE)) <= MAJORITY)
    is_bare = abs(ratios - 1).max(axis=1) < BARE_TOLERANCE
    has_hue = cells.max(axis=1) >= DARKEST_HUE_LEVEL
    if _saturation(cast) <= GREY or not has_hue.any():
        return bool(is_bare.mean() > MAJORITY or is_brighter.mean() <= BRIGHTER_FRACTION)
    grey_as_scanned = float(np.mean(_saturation(cells[has_hue]) <= GREY))
    grey_if_divided = float(np.mean(_saturation(ratios[has_hue]) <= GREY))
    # The paper shows between the lines of an engraving, and through a picture that is printed in black.
    if is_bare.mean() > BARE_FRACTION or grey_if_divided > max(MAJORITY, grey_as_scanned):
        return True
    if is_brighter.mean() > BRIGHTER_FRACTION:
        return False
    red, green, blue = cast
    is_yellowish = blue < min(red, green) and red >= YELLOW_RED_RATIO * green
    is_mild = _saturation(cast) <= (MILD_YELLOWING if is_yellowish else MILD_CAST)
    return bool(is_mild and grey_as_scanned <= MAJORITY)


def _saturation(colours: np.ndarray) -> np.ndarray:
    return np.ptp(colours, axis=-1) / np.maximum(colours.max(axis=-1), 1e-6)
