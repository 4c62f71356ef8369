"""Semantic segmentation: a small U-Net gives each cell of a thumbnail a probability for each `Part`.

It also marks the gutter of a spread. The thumbnail has a fixed size, so the page's true resolution is not
needed. A long strip is segmented in overlapping tiles. Open engravings may come out as text or picture, and
maps in one ink as text or map. The network is defined and trained in docscan/training/segmentation/.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.reduction import small_copy
from docscan.imaging.networks.network import shipped, softmax
from docscan.imaging.segmentation.thumbnail import (
    CELL_PIXELS,
    GUTTER,
    HEIGHT,
    MODEL,
    OUTPUTS,
    WIDTH,
    Part,
    in_cells,
    network_input,
    planes_of,
)

CONTENT = Part.TEXT, Part.TINT, Part.MAP, Part.PICTURE
FLAT_LEVELS = 3  # a thumbnail whose levels span no more than this is all paper
MIN_SIDE_PIXELS = 32  # and so is a page with a shorter side than this
MAX_ASPECT = 2.6  # a longer page is a strip, and no tile of it is longer
MAX_LENGTH_PIXELS = 32_000  # of a strip's thumbnail, since OpenCV warps nothing much longer
OVERLAP_CELLS = 32  # of neighbouring tiles
TILE_CELLS = HEIGHT // CELL_PIXELS


@dataclass(frozen=True, eq=False)
class Segmentation:
    """Class probabilities on a grid of cells that spans the page, whatever the size of either."""

    probabilities: np.ndarray
    """float32 of parts x rows x columns, indexed by `Part`, and then the probability of a gutter."""

    def probability(self, *parts: Part) -> np.ndarray:
        """Return, for each cell, the probability that it is any of these parts."""
        return np.asarray(self.probabilities[list(parts)].sum(axis=0))

    @property
    def text(self) -> np.ndarray:
        """True for the cells that are more likely text than not."""
        return self.probability(Part.TEXT) > 0.5

    @property
    def gutter(self) -> np.ndarray:
        """For each cell, the probability that the fold of a spread runs through it."""
        return np.asarray(self.probabilities[GUTTER])

    def relabelled(self, cells: np.ndarray, part: Part) -> "Segmentation":
        """Return a copy in which the cells of this mask are surely `part`."""
        probabilities = self.probabilities.copy()
        probabilities[:GUTTER, cells] = (np.arange(GUTTER) == part)[:, None]
        return Segmentation(probabilities)

    def moved(self, move_cells: Callable[[np.ndarray], np.ndarray]) -> "Segmentation":
        """Return a copy with a geometric transform applied to each part's plane of rows x columns."""
        return Segmentation(np.stack([move_cells(plane) for plane in self.probabilities]))


def _upright_size(pixels: np.ndarray, dpi: tuple[float, float]) -> tuple[int, tuple[int, int]]:
    """Return the quarter turns that make the page portrait, and its thumbnail's width and height."""
    across, down = np.divide(pixels.shape[1::-1], dpi)
    turns, aspect = int(across > down), max(across, down) / min(across, down)
    step = HEIGHT - OVERLAP_CELLS * CELL_PIXELS
    # A thin sliver gets no more tiles than it has pixels for.
    length = min(HEIGHT * aspect / MAX_ASPECT, pixels.shape[turns], MAX_LENGTH_PIXELS)
    return turns, (WIDTH, HEIGHT + step * max(0, math.ceil((length - HEIGHT) / step)))


def is_fine_enough(pixels: np.ndarray, dpi: tuple[float, float]) -> bool:
    """Whether `pixels` is at least as large as the thumbnail, and so can stand in for the full page."""
    turns, (width, height) = _upright_size(pixels, dpi)
    return bool(pixels.shape[1 - turns] >= width and pixels.shape[turns] >= height)


def segment_page(pixels: np.ndarray, dpi: tuple[float, float]) -> Segmentation:
    """Segment a bilevel, grey, RGB or CMYK page."""
    turns, (width, height) = _upright_size(pixels, dpi)
    small = small_copy(
        pixels if pixels.shape[2:] == (3,) else luminance(pixels),
        (height, width) if turns else (width, height),
    )
    small = cv2.rotate(small, cv2.ROTATE_90_COUNTERCLOCKWISE) if turns else small
    if min(pixels.shape[:2]) < MIN_SIDE_PIXELS or np.ptp(luminance(small)) <= FLAT_LEVELS:
        probabilities = np.zeros((OUTPUTS, height // CELL_PIXELS, width // CELL_PIXELS), np.float32)
        probabilities[Part.PAPER] = 1
    else:
        logits = _logits(small if small.ndim == 3 else cv2.cvtColor(small, cv2.COLOR_GRAY2RGB))
        probabilities = np.concatenate([softmax(logits[:GUTTER]), 0.5 + 0.5 * np.tanh(logits[GUTTER:] / 2)])
    return Segmentation(np.ascontiguousarray(np.rot90(probabilities, -turns, (1, 2))))


def _logits(thumbnail: np.ndarray) -> np.ndarray:
    """Run the network on each tile of an RGB thumbnail. Neighbours meet in the middle of their overlap."""
    logits = np.empty((OUTPUTS, len(thumbnail) // CELL_PIXELS, WIDTH // CELL_PIXELS), np.float32)
    for top in range(0, logits.shape[1] - OVERLAP_CELLS, TILE_CELLS - OVERLAP_CELLS):
        planes = planes_of(thumbnail[top * CELL_PIXELS :][:HEIGHT])
        tile, first = in_cells(shipped(MODEL)(network_input(planes[None]))[0]), top and OVERLAP_CELLS // 2
        logits[:, top + first : top + TILE_CELLS] = tile[:, first:]
    return logits
