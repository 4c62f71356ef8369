"""Refines the edges of pictures and maps, since the segmentation's cells are too coarse to render by.

In a band around an area's edge, each pixel of a finer copy joins the side whose local mean colour it is
nearer to. A picture's straight sides are moved to the strongest step in level nearby.
"""

from collections.abc import Iterator

import cv2
import numpy as np

from docscan.imaging.basics.morphology import eroded
from docscan.imaging.basics.reduction import small_copy

BAND_CELLS = 3  # the width of the band in which colours count
COLOUR_CELLS = 9  # the window over which each side's colour is averaged
COLOUR_WEIGHT = 0.9  # the most that a pixel's colour counts, where a certain segmentation counts 1
FAINT_EDGE_LEVELS = 12  # at this contrast between the sides, the evidence of colour is halved
SIDE_LEVELS = 5  # a picture's side is a step of at least this many levels
SIDE_PERCENTILE = 45  # of the steps along the side, so that over half its length must show one
SIDE_SEARCH_PIXELS = 6  # how far from its expected place a side is sought


def sharpened(probability: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """Return a mask of an area, at the size of the grey or RGB `pixels`.

    `probability` is that of the area, in each cell of a coarser grid that spans the same page.
    """
    size = pixels.shape[1::-1]
    pixels = np.atleast_3d(pixels)
    prior = cv2.resize(
        cv2.blur(2 * probability - 1, (BAND_CELLS,) * 2, borderType=cv2.BORDER_REPLICATE), size
    )
    area, band = prior > 0, np.flatnonzero(np.abs(prior) < COLOUR_WEIGHT)
    means = small_copy(pixels, probability.shape[::-1]).reshape(*probability.shape, -1)
    rows, columns = np.divmod(band, size[0])
    cells = (
        rows * len(probability) // size[1] * probability.shape[1] + columns * probability.shape[1] // size[0]
    )
    inner, outer = (
        _nearby(means, side).reshape(probability.size, -1)[cells]
        for side in (probability > 0.5, probability <= 0.5)
    )
    step = inner - outer
    likeness = ((2 * pixels[rows, columns].astype(np.float32) - inner - outer) * step).mean(axis=1)
    likeness /= (step * step).mean(axis=1) + FAINT_EDGE_LEVELS**2
    area.ravel()[band] = prior.ravel()[band] + COLOUR_WEIGHT * np.clip(3 * likeness, -1, 1) > 0
    return area


def _nearby(colours: np.ndarray, side: np.ndarray) -> np.ndarray:
    """Return the mean colour of one side around each cell. Edge cells are mixed, so they weigh little."""
    weights = (0.001 + 0.05 * side + eroded(side, 3)).astype(np.float32)
    totals = cv2.blur(colours * weights[..., None], (COLOUR_CELLS,) * 2).reshape(colours.shape)
    return np.asarray(totals / cv2.blur(weights, (COLOUR_CELLS,) * 2)[..., None])


def rectangles(outline: np.ndarray, grey: np.ndarray) -> Iterator[np.ndarray]:
    """Yield rectangles that fit an OpenCV contour in `grey`, as 4 x (x, y): first upright, then as it lies.

    Three sides must show a step in level. A fourth that shows none is moved outwards to the next step, since
    the segmentation may have taken a sky for paper.
    """
    for degrees in dict.fromkeys((0.0, round((cv2.minAreaRect(outline)[2] + 45) % 90 - 45, 1))):
        turn = cv2.getRotationMatrix2D((grey.shape[1] / 2, len(grey) / 2), degrees, 1)
        upright = cv2.warpAffine(grey, turn, grey.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
        left, top, width, height = cv2.boundingRect(cv2.transform(outline, turn))
        (left, top), right, bottom = np.maximum((left, top), 0), left + width - 1, top + height - 1
        across, down = upright[:, left : right + 1], upright[top : bottom + 1].T
        if not across.size or not down.size:
            continue
        found = _side(down, left, -1), _side(across, top, -1), _side(down, right, 1), _side(across, bottom, 1)
        if sum(is_there for _, is_there in found) >= 3:
            left, top, right, bottom = (place for place, _ in found)
            corners = np.array([[(left, top), (right, top), (right, bottom), (left, bottom)]], np.float32)
            yield cv2.transform(corners, cv2.invertAffineTransform(turn))[0]


def _side(strip: np.ndarray, row: int, outward: int) -> tuple[int, bool]:
    """Return the row at which the picture ends, and whether that is near `row`. `outward` is 1 or -1."""
    rows = strip[::outward, :: max(1, strip.shape[1] // 60)].astype(np.int16)
    start = max(0, (row if outward > 0 else len(strip) - 1 - row) - SIDE_SEARCH_PIXELS)
    rows = rows[min(start, len(rows) - 1) :]
    steps = np.append(np.percentile(np.abs(rows[2:] - rows[:-2]), SIDE_PERCENTILE, axis=1), [0, 255])
    near = steps[: 2 * SIDE_SEARCH_PIXELS]
    is_there = bool(near.max() >= SIDE_LEVELS)
    end = start + int(near.argmax() if is_there else (steps >= SIDE_LEVELS).argmax()) + 1
    return (end if outward > 0 else len(strip) - 1 - end), is_there
