"""Finds where to cut the left side of a page, as a smooth path down it, by the Viterbi algorithm.

The segmentation's cells of about 2 mm are too coarse to crop by. So its path is fitted again in a finer copy,
where it also gains by running along an edge, and by cutting off what has not the sheet's colour.
"""

import math
from functools import reduce

import cv2
import numpy as np

from docscan.imaging.basics.geometry import between_centres, compose, scaling, translation
from docscan.imaging.basics.histogram import median_of
from docscan.imaging.segmentation._seam import best_seam

# Lengths are in the segmentation's cells. Cutting off one cell of surround gains 1.
STEP_COST = 0.5  # of each cell that a path moves sideways
EDGE_GAIN = 1.5  # for running along an edge of the side's usual contrast
UNLIKE_GAIN = 1.0  # for cutting off a cell that has not the sheet's colour
UNLIKE_FRACTION = 0.3  # of the side's usual contrast: a greater difference is another colour
FAINT_LEVELS = 6  # added to that contrast, so that noise is no edge
SEARCH_CELLS = 2  # how far from the coarse path the edge is sought


def best_cut(gains: np.ndarray) -> np.ndarray:
    """Return how many cells to cut from each row, given the float32 gain from cutting off each."""
    return best_seam(_totals(gains), STEP_COST)


def on_the_edge(
    cut: np.ndarray, gains: np.ndarray, is_open: np.ndarray, is_telling: np.ndarray, pixels: np.ndarray
) -> np.ndarray:
    """Refine the result of `best_cut`. Return how many of the uint8 `pixels` to cut from each of their rows.

    `is_open` is the probability, for each cell, that an edge there could be the sheet's. Where `is_telling`
    is False, only edges count.
    """
    (rows, columns), cell = pixels.shape[:2], pixels.shape[1] / gains.shape[1]
    radius = math.ceil(SEARCH_CELLS * cell)
    first, last = max(0, int(cell * cut.min()) - radius), min(columns, int(cell * cut.max()) + radius)
    to_strip = between_centres(compose(scaling(cell, rows / len(gains)), translation(-first, 0)))
    gains, is_open, is_telling = (
        cv2.warpAffine(plane, to_strip, (last - first, rows), borderMode=cv2.BORDER_REPLICATE)
        for plane in (gains, is_open, is_telling.astype(np.float32))
    )
    depths = (cell * cut[np.arange(rows) * len(cut) // rows]).astype(int) - first
    edges, unlike = _contrasts(np.ascontiguousarray(pixels[:, first:last]), depths, radius)
    scores = _totals((gains + UNLIKE_GAIN * unlike * is_open) * is_telling)
    scores[:, :-1] += EDGE_GAIN * cell * edges * is_open
    return first + best_seam(scores, STEP_COST * rows / len(cut))


def _contrasts(strip: np.ndarray, depths: np.ndarray, radius: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each pixel's contrast with the one before it, from 0 to 1, and with the sheet, from -1 to 1.

    Both are relative to their usual highest value within `radius` of the path that `depths` gives.
    """
    # An edge runs along the side, which the strokes of letters and the noise do not.
    strip, width = cv2.blur(strip, (1, 3)), strip.shape[1]
    band = (depths[:, None] + np.arange(-radius, radius)).clip(0, width - 1)
    band += width * np.arange(len(strip))[:, None]
    inside = strip.reshape(-1, strip[0, 0].size).take(band[:, -radius // 2 :], axis=0)
    inner = np.median(inside, axis=1, keepdims=True).astype(np.uint8)
    sheet = cv2.resize(cv2.blur(inner, (1, 2 * radius + 1)), (width, len(strip)))
    before = cv2.copyMakeBorder(strip, 0, 0, 1, 0, cv2.BORDER_REPLICATE)[:, :-1]
    steps = (reduce(cv2.max, cv2.split(cv2.absdiff(strip, other))) for other in (before, sheet))
    edges, unlike = (
        each / np.float32(median_of(each.take(band).max(axis=1)) + FAINT_LEVELS) for each in steps
    )
    return edges.clip(0, 1), (unlike / UNLIKE_FRACTION - 1).clip(-1, 1)


def _totals(gains: np.ndarray) -> np.ndarray:
    """Return the gain from cutting each row at each depth, from 0 to all of it."""
    totals = np.zeros((len(gains), gains.shape[1] + 1), np.float32)
    np.cumsum(gains, axis=1, out=totals[:, 1:])
    return totals
