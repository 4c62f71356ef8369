"""Semantic segmentation: a small U-Net gives each cell of a thumbnail a probability for each `Part`.

The thumbnail has a fixed size, so the page's true resolution is not needed. Open engravings may come out as
text or picture, and maps in one ink as text or map. Strong show-through counts as text. The network is
defined and trained in docscan/training/segmentation/.
"""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.reduction import small_copy
from docscan.imaging.networks.network import shipped, softmax
from docscan.imaging.segmentation.thumbnail import (
    CELL_PIXELS,
    HEIGHT,
    MODEL,
    WIDTH,
    Part,
    in_cells,
    network_input,
    planes_of,
)

CONTENT = Part.TEXT, Part.TINT, Part.MAP, Part.PICTURE
FLAT_LEVELS = 3  # a thumbnail whose levels span no more than this is all paper
MIN_SIDE_PIXELS = 32  # and so is a page with a shorter side than this


@dataclass(frozen=True, eq=False)
class Segmentation:
    """Class probabilities on a grid of cells that spans the page, whatever the size of either."""

    probabilities: np.ndarray
    """float32 of parts x rows x columns, indexed by `Part`."""

    def probability(self, *parts: Part) -> np.ndarray:
        """Return, for each cell, the probability that it is any of these parts."""
        return np.asarray(self.probabilities[list(parts)].sum(axis=0))

    @property
    def text(self) -> np.ndarray:
        """True for the cells that are more likely text than not."""
        return self.probability(Part.TEXT) > 0.5

    def moved(self, move_cells: Callable[[np.ndarray], np.ndarray]) -> "Segmentation":
        """Return a copy with a geometric transform applied to each part's plane of rows x columns."""
        return Segmentation(np.stack([move_cells(plane) for plane in self.probabilities]))


def _is_landscape(pixels: np.ndarray, dpi: tuple[float, float]) -> bool:
    return bool(pixels.shape[1] / dpi[0] > pixels.shape[0] / dpi[1])


def is_fine_enough(pixels: np.ndarray, dpi: tuple[float, float]) -> bool:
    """Whether `pixels` is at least as large as the thumbnail, and so can stand in for the full page."""
    short, long = pixels.shape[:2] if _is_landscape(pixels, dpi) else pixels.shape[1::-1]
    return bool(short >= WIDTH and long >= HEIGHT)


def segment_page(pixels: np.ndarray, dpi: tuple[float, float]) -> Segmentation:
    """Segment a bilevel, grey, RGB or CMYK page."""
    turns = int(_is_landscape(pixels, dpi))
    small = small_copy(
        pixels if pixels.shape[2:] == (3,) else luminance(pixels),
        (HEIGHT, WIDTH) if turns else (WIDTH, HEIGHT),
    )
    small = cv2.rotate(small, cv2.ROTATE_90_COUNTERCLOCKWISE) if turns else small
    if min(pixels.shape[:2]) < MIN_SIDE_PIXELS or np.ptp(luminance(small)) <= FLAT_LEVELS:
        probabilities = np.zeros((len(Part), HEIGHT // CELL_PIXELS, WIDTH // CELL_PIXELS), np.float32)
        probabilities[Part.PAPER] = 1
    else:
        planes = planes_of(small if small.ndim == 3 else cv2.cvtColor(small, cv2.COLOR_GRAY2RGB))
        network = shipped(MODEL)
        logits = network(network_input(planes[None])[:, : network.channels])[0]
        # The shipped weights take five planes and give only the parts. Those of `make weights` give more.
        probabilities = softmax(logits if len(logits) == len(Part) else in_cells(logits)[: len(Part)])
    return Segmentation(np.ascontiguousarray(np.rot90(probabilities, -turns, (1, 2))))
