"""The real pages that the binarization networks learn from.

Some have their true ink. Others have only the boxes of their lines, but they are many, and full of real
show-through. On those, the middles of clear strokes are taken for ink, what is much paler and lies among the
lines is taken for none, and the rest is left out of the loss.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from docscan.imaging.basics.morphology import dilated, padded_closing
from docscan.imaging.binarizing.restore_input import page_levels
from docscan.training.collection import TRUTH_SUFFIX, Example, read_example
from docscan.training.material import Source, WrittenPage, read_material

TRANSCRIBED_WEIGHT = 3  # of all the pages that have only boxes, where each folder with true ink has 1
TRANSCRIBED_SCALES = (1.0, 2.4)  # they were reduced to 720 pixels, as were the lengths below
STROKE_PIXELS = 3
WORD_PIXELS = 25
BLOCK_PIXELS = 81  # gaps between lines that are narrower than this lie among the text
INK_PERCENTILE = 97  # of the darknesses in the lines' boxes
# Fractions of the darkness of the ink nearby, or of the page's if that is greater.
STROKE_FRACTION = 0.55  # a stroke is clear if it peaks above this
MIDDLE_FRACTION = 0.7  # of its own peak: its middle
GHOST_FRACTION = 0.3  # among the lines, a paler mark is no ink
MARGIN_FRACTION = 0.12  # the same elsewhere, since nobody listed the stamps and the pencil


def read_examples(sources: Sequence[Source]) -> tuple[list[Example], list[Example]]:
    """Return the training pages and the held-out pages."""
    truths = {
        source.path: source.path.with_name(f"{source.path.stem}{TRUTH_SUFFIX}.png") for source in sources
    }
    inked = [source for source in sources if truths[source.path].exists()]
    counts = Counter(source.path.parent for source in inked)
    transcribed = read_material(source for source in sources if source.path.with_suffix(".json").exists())
    training, held_out = (
        [
            replace(_guessed(page), weight=TRANSCRIBED_WEIGHT / len(material.sheets))
            for page in material.sheets
        ]
        for material in transcribed
    )
    for source in inked:
        example = read_example(source.path, truths[source.path], 1 / counts[source.path.parent])
        (held_out if source.is_held_out else training).append(example)
    return training, held_out or training


def _guessed(page: WrittenPage) -> Example:
    levels, lines = page_levels(page.grey), page.writing > 0
    darkness = 1 - page.grey / levels.paper.astype(np.float32)
    peak, usual = dilated(darkness, STROKE_PIXELS), np.percentile(darkness[lines], INK_PERCENTILE)
    is_stroke = lines & (peak > STROKE_FRACTION * usual)
    ink = is_stroke & (darkness > peak / 2)
    # So coarse a scan has dark gaps between its strokes too, but those are no ridges.
    is_middle = is_stroke & (darkness > MIDDLE_FRACTION * peak) & (darkness > cv2.blur(darkness, (3, 3)))
    # A line of pale print has no dark ink near it, and so does not pass for a ghost.
    nearby = np.where(lines, np.minimum(dilated(darkness, WORD_PIXELS), usual), usual)
    limit = np.where(padded_closing(lines, BLOCK_PIXELS), GHOST_FRACTION, MARGIN_FRACTION) * nearby
    is_bare = (peak < limit) | (is_stroke & (darkness < (1 - MIDDLE_FRACTION) * peak))
    known = (is_middle | is_bare) & (page.figures == 0)
    return Example(page.grey, ink, levels, known=known, scales=TRANSCRIBED_SCALES)
