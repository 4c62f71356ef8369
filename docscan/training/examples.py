"""An endless supply of varied examples: real pages and simulated print, with simulated damage on both."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from docscan.imaging.basics.geometry import translation
from docscan.imaging.basics.morphology import dilated
from docscan.imaging.binarizing.restore_input import PageLevels, network_input, page_levels
from docscan.training.printing import printed_page

SHEET_PIXELS = 448
CROP_PIXELS = 160
CROPS_PER_SHEET = 6
SHUFFLED_CROPS = 384
SCALES = (0.65, 1.6)

# How often each thing happens to a sheet.
PRINTED, EMPTY, FADED, BLEEDING, STAINED, SHADOWED, BORDERED = 0.17, 0.04, 0.35, 0.4, 0.3, 0.25, 0.15
UNWARPED, UNDAMAGED = 0.6, 0.35


@dataclass(frozen=True)
class Example:
    """A page with its truth."""

    grey: np.ndarray
    ink: np.ndarray
    found: PageLevels
    weight: float
    """How often it is drawn, beside the others."""


@dataclass
class _Sheet:
    paper: np.ndarray
    darkness: np.ndarray
    """As a share of the paper's level."""
    ink: np.ndarray
    contrast: float
    """Of the ink, on the whole page that the sheet is from."""


class Examples:
    def __init__(self, pages: Sequence[Example], fonts: Sequence[str], seed: int) -> None:
        self._pages, self._fonts, self._rng = pages, fonts, np.random.default_rng(seed)
        self._odds = np.array([page.weight for page in pages]) / sum(page.weight for page in pages)

    def batches(self, size: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The network's inputs, and the truth as 0 and 1."""
        waiting: list[tuple[np.ndarray, np.ndarray]] = []
        while True:
            while len(waiting) < SHUFFLED_CROPS:
                waiting += self._crops()
            inputs, truths = zip(
                *(waiting.pop(self._rng.integers(len(waiting))) for _ in range(size)), strict=True
            )
            yield np.stack(inputs), np.stack(truths)[:, None].astype(np.float32)

    def _crops(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        is_printed = self._happens(PRINTED)
        sheet = self._printed() if is_printed else self._real()
        if is_printed or not self._happens(UNDAMAGED):
            grey = self._scanned(self._damaged(sheet))
        else:
            grey = np.rint(sheet.paper * (1 - sheet.darkness)).astype(np.uint8)
        found = page_levels(grey)
        found = replace(found, ink_contrast=max(found.ink_contrast, sheet.contrast) * self._uniform(0.9, 1.1))
        for top, left in self._rng.integers(0, SHEET_PIXELS - CROP_PIXELS, (CROPS_PER_SHEET, 2)):
            part = np.s_[top : top + CROP_PIXELS, left : left + CROP_PIXELS]
            yield network_input(grey, found, part), sheet.ink[part]

    def _happens(self, odds: float) -> bool:
        return self._rng.random() < odds

    def _uniform(self, low: float, high: float) -> float:
        return float(self._rng.uniform(low, high))

    def _cloud(self, cells: int, octaves: int = 1) -> np.ndarray:
        """Smooth noise of about unit strength, with this many features across."""
        layers = (self._rng.standard_normal((cells * 3**n,) * 2, np.float32) * 0.4**n for n in range(octaves))
        return np.sum(
            [cv2.resize(layer, (SHEET_PIXELS,) * 2, interpolation=cv2.INTER_CUBIC) for layer in layers],
            axis=0,
        )

    def _real(self) -> _Sheet:
        page = self._pages[self._rng.choice(len(self._pages), p=self._odds)]
        centre = self._rng.uniform(0.1, 0.9, 2) * page.grey.shape[::-1]
        angle = self._rng.normal(0, 3) + (90 * self._rng.integers(4) if self._happens(0.1) else 0)
        matrix = cv2.getRotationMatrix2D(tuple(centre), angle, np.exp(self._uniform(*np.log(SCALES))))
        matrix[:, 2] = matrix[:, 2] + (SHEET_PIXELS / 2 - centre)
        if self._happens(UNWARPED):  # resampling softens a page and roughens its truth
            matrix = translation(*np.rint(SHEET_PIXELS / 2 - centre))
        grey, paper, ink = (
            cv2.warpAffine(
                layer, matrix, (SHEET_PIXELS,) * 2, flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT
            ).astype(np.float32)
            for layer in (page.grey, page.found.paper, page.ink.view(np.uint8) * np.uint8(255))
        )
        return _Sheet(paper, 1 - grey / paper, ink > 127, page.found.ink_contrast)

    def _printed(self) -> _Sheet:
        reflected, ink = printed_page(self._rng, SHEET_PIXELS, self._fonts)
        if self._happens(EMPTY / PRINTED):
            reflected, ink = np.ones_like(reflected), np.zeros_like(ink)
        fibres = self._uniform(0, 0.02) * self._cloud(int(self._rng.integers(40, 220)))
        return _Sheet(
            self._uniform(170, 245) * (1 + fibres), 1 - reflected, ink, float(1 - reflected.min()) * 0.9
        )

    def _damaged(self, sheet: _Sheet) -> np.ndarray:
        """The sheet's levels. Its truth and contrast are changed to suit."""
        darkness = sheet.darkness
        if self._happens(FADED):
            fading = self._uniform(0.4, 1)
            darkness = darkness * fading * np.clip(1 + self._uniform(0, 0.3) * self._cloud(4, 2), 0.5, 1.1)
            sheet.contrast *= fading
        levels = sheet.paper * (1 - darkness)
        if self._happens(BLEEDING):
            levels *= 1 - self._other_side(max(sheet.contrast, 0.2))
        if self._happens(STAINED):
            levels *= 1 - self._stain()
        if self._happens(SHADOWED):
            levels *= 1 - self._uniform(0.15, 0.6) * np.exp(-self._from_an_edge() / self._uniform(30, 250))
        if self._happens(BORDERED):
            levels = self._bordered(levels, sheet)
        return levels

    def _other_side(self, contrast: float) -> np.ndarray:
        back = self._printed() if self._happens(0.2) else self._real()
        strokes = back.darkness.clip(0) * dilated(back.ink.view(np.uint8), (3, 3))
        strokes = cv2.GaussianBlur(
            strokes[:, ::-1] / max(back.contrast, 0.2), (0, 0), self._uniform(0.9, 2.8)
        )
        soaked = np.clip(1 + self._uniform(0, 0.4) * self._cloud(int(self._rng.integers(4, 30)), 2), 0, 1.25)
        return np.clip(strokes * soaked * contrast * self._uniform(0.12, 0.7), 0, 0.8)

    def _stain(self) -> np.ndarray:
        """Damp with a tide line, or spots of foxing."""
        spots = self._happens(0.3)
        wetness = self._cloud(int(self._rng.integers(12, 25) if spots else self._rng.integers(2, 6)), 3)
        wetness = (wetness - (self._uniform(1.5, 2.2) if spots else self._uniform(0, 1))) / self._uniform(
            0.25 if spots else 0.04, 0.6
        )
        return self._uniform(0.1, 0.5) * wetness.clip(0, 1) + self._uniform(0, 0.15) * np.exp(
            -((wetness - 0.7) ** 2)
        )

    def _from_an_edge(self) -> np.ndarray:
        across = np.arange(SHEET_PIXELS, dtype=np.float32)
        return np.rot90(across + self._uniform(-0.04, 0.04) * across[:, None], int(self._rng.integers(4)))

    def _bordered(self, levels: np.ndarray, sheet: _Sheet) -> np.ndarray:
        """The sheet ends in a ragged edge, beyond which lie the leaves of a book, a binding or the lid."""
        beyond = self._uniform(40, 200) - self._from_an_edge() + self._uniform(0, 3) * self._cloud(5, 3)
        leaves = self._rng.uniform(0.3, 1, 60) * float(sheet.paper.mean())
        background = self._uniform(5, 110) if self._happens(0.8) else self._uniform(110, 255)
        leaves[self._rng.integers(1, 20) if self._happens(0.6) else 0 :] = background
        outside = np.interp(beyond, np.cumsum(self._rng.uniform(1.5, 7, 60)), leaves).astype(np.float32)
        outside *= 1 + self._uniform(0, 0.15) * self._cloud(int(self._rng.integers(10, 150)))
        share = np.clip(beyond / self._uniform(1, 6), 0, 1)
        sheet.ink = sheet.ink & (share < 0.5)
        return levels + share * (outside - levels)

    def _scanned(self, levels: np.ndarray) -> np.ndarray:
        levels = 255 * (levels.clip(0) / 255) ** self._uniform(0.8, 1.3) * self._uniform(0.7, 1.12)
        if self._happens(0.15):
            levels = cv2.GaussianBlur(levels, (0, 0), self._uniform(0.4, 1.1))
        levels += self._uniform(0, 2.4) ** 2 * self._rng.standard_normal(levels.shape, np.float32)
        return np.ascontiguousarray(levels.clip(0, 255), np.uint8)
