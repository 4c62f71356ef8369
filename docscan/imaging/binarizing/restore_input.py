"""The input of the `restore` network: three planes of darkness, normalised by the page's own levels.

Darkness is 1 - level / paper. The planes hold it against the whole page's paper, against the local paper (a
morphological closing), and against the local paper in units of the ink's contrast. Training and inference
share this module, so a change to it invalidates every trained model.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from docscan.imaging.basics.histogram import histogram, percentile
from docscan.imaging.basics.reduction import extended
from docscan.imaging.measure.background import background_of, paper_level_of
from docscan.imaging.networks.features import Features
from docscan.imaging.networks.layer import fixed

INPUT_NAME = "darkness_v1"  # the ONNX input's name, which is also the version of these planes
CHANNELS = 3
SIZE_STEP_PIXELS = 16  # the input's sides are padded to multiples of this, the network's largest stride
REDUCTION = 4  # pixels to a cell, in the copy on which the paper is measured
PAPER_WINDOW_CELLS = 11
PAPER_PERCENTILE = 80  # of the local paper's levels: that of the whole page
INK_PERCENTILE = 99.7  # of the contrasts: that of the page's ink
DARKEST_PAPER_LEVEL = 30
MIN_INK_CONTRAST = 0.25  # so that the noise of an empty page is not magnified into ink


@dataclass(frozen=True)
class PageLevels:
    paper: np.ndarray  # the paper's level at each pixel, as uint8
    paper_level: int
    ink_contrast: float  # how far below the paper the page's ink lies, as a fraction of the paper's level


def page_levels(grey: np.ndarray) -> PageLevels:
    """Measure the paper and the ink of a grey page."""
    height, width = grey.shape
    small = cv2.resize(grey, (-(-width // REDUCTION), -(-height // REDUCTION)))
    background = background_of(small, PAPER_WINDOW_CELLS)
    paper = np.maximum(cv2.blur(background, (3, 3)), DARKEST_PAPER_LEVEL)
    level = paper_level_of(paper, 1, PAPER_PERCENTILE)
    contrast = percentile(histogram(cv2.subtract(background, small)), INK_PERCENTILE)
    return PageLevels(cv2.resize(paper, (width, height)), level, max(contrast / level, MIN_INK_CONTRAST))


def network_input(grey: np.ndarray, page: PageLevels, part: tuple[slice, slice]) -> np.ndarray:
    """Return the planes for a `part` of the grey page, as float32 of 3 x rows x columns, from -1 to 2."""
    levels, paper = (plane.astype(np.float32) for plane in _planes(grey, page, part))
    return _darknesses(levels, paper, page)


def network_features(grey: np.ndarray, page: PageLevels, part: tuple[slice, ...]) -> Features:
    """Return `network_input` in fixed point, looked up in a table of every pair of level and paper."""
    levels, paper = np.meshgrid(*[np.arange(256, dtype=np.float32)] * 2)
    table = fixed(_darknesses(levels, paper.clip(DARKEST_PAPER_LEVEL), page))
    indices = cv2.merge(_planes(grey, page, part)).astype(np.int16)
    features = Features(1, len(indices), indices.shape[1], CHANNELS)
    cv2.remap(cv2.merge([*table, table[0]]), indices, None, cv2.INTER_NEAREST, features.inside[0])
    return features


def _darknesses(levels: np.ndarray, paper: np.ndarray, page: PageLevels) -> np.ndarray:
    local = 1 - levels / paper
    return np.stack([1 - levels / page.paper_level, local, local / page.ink_contrast]).clip(-1, 2)


def _planes(grey: np.ndarray, page: PageLevels, part: tuple[slice, ...]) -> list[np.ndarray]:
    return [extended(levels[part], SIZE_STEP_PIXELS) for levels in (grey, page.paper)]
