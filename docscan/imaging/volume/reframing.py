"""Moves one side of the sheet in a segmentation to where the rest of the volume has it."""

import numpy as np

from docscan.imaging.segmentation.segmentation import Segmentation
from docscan.imaging.segmentation.thumbnail import Part


def with_side_at(segmentation: Segmentation, side: int, depth: float, regains: bool) -> Segmentation:
    """`side` counts from the left, clockwise. `depth` is that of the surround, as a fraction of the page.

    If the sheet `regains` what lay beyond it, that is taken for text, since it is wanted for its writing.
    """
    is_surround = segmentation.probability(Part.OUTSIDE) >= 0.5
    beyond, regained = np.zeros_like(is_surround), np.zeros_like(is_surround)
    turned = np.rot90(is_surround, side)
    edge = round(depth * turned.shape[1])
    np.rot90(beyond, side)[:, :edge] = True
    before_sheet = np.logical_and.accumulate(turned[:, edge:], axis=1)
    np.rot90(regained, side)[:, edge:] = before_sheet & ~before_sheet[:, -1:] & regains
    return segmentation.relabelled(beyond, Part.OUTSIDE).relabelled(regained, Part.TEXT)
