"""Finding an edge again, in finer pixels, near where the survey's cells put it."""

import cv2
import numpy as np

from docscan.imaging.basics.morphology import eroded

REACH_CELLS = 3  # the width of the band in which the colours have a say
COLOUR_CELLS = 9
COLOUR_SAY = 0.9  # beside the network's 1, where it is certain
FAINT_EDGE_LEVELS = 12  # an edge of this contrast has half its say


def sharpened(chance: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """True for the `pixels` of an area. In the band around it, each joins the side that it looks like."""
    size, pixels = pixels.shape[1::-1], np.atleast_3d(pixels)
    leaning = cv2.resize(cv2.blur(2 * chance - 1, (REACH_CELLS,) * 2, borderType=cv2.BORDER_REPLICATE), size)
    area, band = leaning > 0, np.flatnonzero(np.abs(leaning) < COLOUR_SAY)
    means = cv2.resize(pixels, chance.shape[::-1], interpolation=cv2.INTER_AREA).reshape(*chance.shape, -1)
    rows, columns = np.divmod(band, size[0])
    cells = rows * len(chance) // size[1] * chance.shape[1] + columns * chance.shape[1] // size[0]
    inner, outer = (
        _nearby(means, side).reshape(chance.size, -1)[cells] for side in (chance > 0.5, chance <= 0.5)
    )
    step = inner - outer
    likeness = ((2 * pixels[rows, columns].astype(np.float32) - inner - outer) * step).mean(axis=1)
    likeness /= (step * step).mean(axis=1) + FAINT_EDGE_LEVELS**2
    area.ravel()[band] = leaning.ravel()[band] + COLOUR_SAY * np.clip(3 * likeness, -1, 1) > 0
    return area


def _nearby(colours: np.ndarray, side: np.ndarray) -> np.ndarray:
    """The colour of one side around each cell. Cells on the edge are mixed, so they count for little."""
    weights = (0.001 + 0.05 * side + eroded(side, 3)).astype(np.float32)
    totals = cv2.blur(colours * weights[..., None], (COLOUR_CELLS,) * 2).reshape(colours.shape)
    return np.asarray(totals / cv2.blur(weights, (COLOUR_CELLS,) * 2)[..., None])
