"""Copier-style halftone and ridge detectors: where a page is screened, and where line work lies over that.

Halftone: a peak is a pixel lighter than its four neighbours, and clearly lighter than either those or the
four beyond them. A valley is the opposite. A 2 mm block with many of both is dotted, and a block is screened
if most of the 3 x 3 blocks centred on it are dotted.

Ridge: on a half-size copy, blurred to hide the dots, a ridge is a pixel clearly darker than both pixels of
some opposite pair in its 5 x 5 window. A ridge in a screened block is line work printed over a screen.

Nothing is found in photographic prints, or in scans too coarse to show the dots. In a bilevel scan only lone
pixels are peaks, so a screen is usually missed, while error diffusion may pass for one.
"""

from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.lengths import MM_PER_INCH, whole_pixels
from docscan.imaging.basics.morphology import closed, dilated
from docscan.imaging.basics.reduction import resample
from docscan.imaging.screens._extrema import count_peaks

WORKING_DPI = 300  # scans above MAX_WORKING_DPI are reduced to this
MAX_WORKING_DPI = 450  # above this, a coarse screen's dots outgrow the 5x5 window
BLOCK_MM = 2.0
PEAK_MARGIN = 12  # levels
MIN_DOTS = 14  # peaks, and valleys, in a block; a 65 lpi screen has 26 of each
MIN_VOTES = 5  # dotted blocks among the 3x3, for the middle one to be screened
MAX_GAP = 4  # blocks; shadows, highlights and lettering leave such holes in a screen
SAMPLE_STEP = 7  # `has_few_dots` looks at one row of blocks in this many
SCREEN_BLUR = 0.9  # Gaussian sigma, in pixels of the half-size copy
RIDGE_MARGIN = 32  # levels
RIDGE_RADIUS = 2  # pixels


def _dotted_blocks(grey: np.ndarray, block: tuple[int, int]) -> np.ndarray:
    dotted = count_peaks(grey, *block, PEAK_MARGIN, valleys=False) >= MIN_DOTS
    if dotted.any():
        dotted &= count_peaks(grey, *block, PEAK_MARGIN, valleys=True) >= MIN_DOTS
    return dotted


def screened_blocks(grey: np.ndarray, block: tuple[int, int]) -> np.ndarray:
    """A bool for each block of (width, height) pixels: whether most blocks around it are dotted."""
    dotted = _dotted_blocks(grey, block)
    votes = cv2.boxFilter(dotted.view(np.uint8), -1, (3, 3), normalize=False, borderType=cv2.BORDER_REPLICATE)
    return votes >= MIN_VOTES


def ridges(grey: np.ndarray, margin: int = RIDGE_MARGIN) -> np.ndarray:
    """A bool mask of the pixels `margin` levels darker than both of an opposite pair in their window."""
    height, width = grey.shape
    padded = np.pad(grey, RIDGE_RADIUS, mode="edge")

    def shifted(down: int, across: int) -> np.ndarray:
        return padded[RIDGE_RADIUS + down :, RIDGE_RADIUS + across :][:height, :width]

    flanks = np.zeros_like(grey)
    for down in range(RIDGE_RADIUS + 1):
        for across in range(-RIDGE_RADIUS if down else 1, RIDGE_RADIUS + 1):
            np.maximum(flanks, np.minimum(shifted(down, across), shifted(-down, -across)), out=flanks)
    return np.maximum(flanks, grey) - grey >= margin


class Overprint(NamedTuple):
    area: float  # of line work over a screen, in square millimetres
    percent: float  # in percent of the screened area


class Detectors:
    """The detectors' results for a grey page. Each is computed when it is first asked for."""

    def __init__(self, grey: np.ndarray, dpi: tuple[float, float]) -> None:
        self._size = size = grey.shape[::-1]
        working = [WORKING_DPI if value > MAX_WORKING_DPI else value for value in dpi]
        width, height = (max(1, round(n * new / old)) for n, new, old in zip(size, working, dpi, strict=True))
        self._grey = np.ascontiguousarray(resample(grey, width, height))
        # Blocks are even in size, so that they also tile the half-size copy.
        across, down = (2 * whole_pixels(BLOCK_MM / 2, value) for value in working)
        self._block = (across, down)
        self._halved_pixel_mm2 = (2 * MM_PER_INCH) ** 2 / (working[0] * working[1])

    @cached_property
    def screened(self) -> np.ndarray:
        """True for each screened block of about 2 mm."""
        return screened_blocks(self._grey, self._block)

    def has_few_dots(self, percent: float) -> bool:
        """Whether less than `percent` of the blocks are dotted, estimated quickly from a sample of rows."""
        down = self._block[1]
        bands = [self._grey[top : top + down] for top in range(0, len(self._grey), SAMPLE_STEP * down)]
        return bool(100 * np.mean([_dotted_blocks(band, self._block) for band in bands]) < percent)

    @property
    def screened_percent(self) -> float:
        """The percentage of the blocks that are screened."""
        return 100 * float(self.screened.mean())

    @cached_property
    def screened_area(self) -> np.ndarray:
        """`screened`, with its small gaps closed."""
        blocks: np.ndarray = np.pad(self.screened, MAX_GAP).view(np.uint8)
        blocks = closed(blocks, MAX_GAP + 1)
        return blocks[MAX_GAP:-MAX_GAP, MAX_GAP:-MAX_GAP] > 0

    def bare_screen(self) -> np.ndarray:
        """A uint8 mask of the page: 1 in or beside a screened area, except on or beside line work."""
        beside = 3
        blocks = dilated(self.screened_area.view(np.uint8), beside)
        (height, width), (across, down) = self._lines.shape, self._block
        screen = blocks.repeat(across // 2, axis=1).repeat(down // 2, axis=0)[:height, :width]
        bare = screen > dilated(self._lines.view(np.uint8), beside)
        return cv2.resize(bare.view(np.uint8), self._size, interpolation=cv2.INTER_NEAREST)

    @cached_property
    def _lines(self) -> np.ndarray:
        # Unblurred, every dot of the screen would be a ridge.
        return ridges(cv2.GaussianBlur(cv2.pyrDown(self._grey), (0, 0), SCREEN_BLUR))

    @cached_property
    def overprinted(self) -> np.ndarray:
        """For each block, the fraction of its pixels that are ridges, or 0 if it is not screened."""
        if not self.screened.any():
            return np.zeros(self.screened.shape)
        lines = self._lines
        (rows, columns), (across, down) = self.screened.shape, (side // 2 for side in self._block)
        lines = np.pad(lines, ((0, rows * down - lines.shape[0]), (0, columns * across - lines.shape[1])))
        counts = lines.reshape(rows, down, -1).sum(axis=1, dtype=np.uint16).reshape(rows, columns, -1).sum(2)
        return counts * self.screened / (across * down)

    def overprint(self, tile_mm: float | None = None) -> Overprint:
        """Line work over a screen, on the whole page or in the square tile that holds most of it."""
        lines, screened = self.overprinted, self.screened.astype(float)
        if tile_mm is None:
            line_blocks, screen_blocks = lines.sum(), screened.sum()
        else:
            tile = (max(1, round(tile_mm / BLOCK_MM)),) * 2
            lines = cv2.boxFilter(lines, -1, tile, normalize=False, borderType=cv2.BORDER_CONSTANT)
            screened = cv2.boxFilter(screened, -1, tile, normalize=False, borderType=cv2.BORDER_CONSTANT)
            fullest = lines.argmax()
            line_blocks, screen_blocks = lines.flat[fullest], screened.flat[fullest]
        block_mm2 = self._block[0] * self._block[1] / 4 * self._halved_pixel_mm2
        return Overprint(float(line_blocks * block_mm2), float(100 * line_blocks / max(screen_blocks, 1)))
