"""What the restoring network sees of a page. Training and use share this, and models depend on it."""

from dataclasses import dataclass

import cv2
import numpy as np

from docscan.imaging.basics.histogram import histogram, percentile
from docscan.imaging.measure.background import background_of, paper_level_of

INPUT_NAME = "darkness_v1"  # a new recipe needs a new name, so that older models keep theirs
CHANNELS = 3
SIZE_STEP_PIXELS = 16
REDUCTION = 4
PAPER_WINDOW_CELLS = 11
PAPER_PERCENTILE, INK_PERCENTILE = 80, 99.7
DARKEST_PAPER_LEVEL = 30
LEAST_INK_CONTRAST = 0.25  # so that the grain of an empty page is not magnified into ink


@dataclass(frozen=True)
class PageLevels:
    paper: np.ndarray
    """The paper's level at each pixel."""
    paper_level: int
    ink_contrast: float
    """How far below the paper the page's ink lies, as a share of the paper's level."""


def page_levels(grey: np.ndarray) -> PageLevels:
    height, width = grey.shape
    small = cv2.resize(grey, (-(-width // REDUCTION), -(-height // REDUCTION)))
    background = background_of(small, PAPER_WINDOW_CELLS)
    paper = np.maximum(cv2.blur(background, (3, 3)), DARKEST_PAPER_LEVEL)
    level = paper_level_of(paper, 1, PAPER_PERCENTILE)
    contrast = percentile(histogram(cv2.subtract(background, small)), INK_PERCENTILE)
    return PageLevels(cv2.resize(paper, (width, height)), level, max(contrast / level, LEAST_INK_CONTRAST))


def network_input(grey: np.ndarray, found: PageLevels, part: tuple[slice, slice]) -> np.ndarray:
    """Three darknesses of a part of the page: against all its paper, the local paper, and its ink."""
    levels = grey[part].astype(np.float32)
    local = 1 - levels / found.paper[part]
    darkness = np.stack([1 - levels / found.paper_level, local, local / found.ink_contrast]).clip(-1, 2)
    padding = [(0, 0), *((0, -side % SIZE_STEP_PIXELS) for side in levels.shape)]
    return np.pad(darkness, padding, "edge") if np.any(padding) else darkness
