"""What the restoring network sees of a page. Training and use share this, and models depend on it."""

from dataclasses import dataclass

import cv2
import numpy as np

from docscan.imaging.basics.histogram import histogram, percentile
from docscan.imaging.basics.reduction import extended
from docscan.imaging.measure.background import background_of, paper_level_of
from docscan.imaging.networks.features import Features
from docscan.imaging.networks.layer import fixed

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
    levels, paper = (plane.astype(np.float32) for plane in _planes(grey, found, part))
    return _darknesses(levels, paper, found)


def network_features(grey: np.ndarray, found: PageLevels, part: tuple[slice, ...]) -> Features:
    """The same in whole numbers, from a table for each level and paper."""
    levels, paper = np.meshgrid(*[np.arange(256, dtype=np.float32)] * 2)
    table = fixed(_darknesses(levels, paper.clip(DARKEST_PAPER_LEVEL), found))
    places = cv2.merge(_planes(grey, found, part)).astype(np.int16)
    features = Features(1, len(places), places.shape[1], CHANNELS)
    cv2.remap(cv2.merge([*table, table[0]]), places, None, cv2.INTER_NEAREST, features.inside[0])
    return features


def _darknesses(levels: np.ndarray, paper: np.ndarray, found: PageLevels) -> np.ndarray:
    local = 1 - levels / paper
    return np.stack([1 - levels / found.paper_level, local, local / found.ink_contrast]).clip(-1, 2)


def _planes(grey: np.ndarray, found: PageLevels, part: tuple[slice, ...]) -> list[np.ndarray]:
    return [extended(levels[part], SIZE_STEP_PIXELS) for levels in (grey, found.paper)]
