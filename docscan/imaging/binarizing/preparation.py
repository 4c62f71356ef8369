"""The first step of binarization: stretches the levels as the options ask, before any threshold is found."""

from typing import NamedTuple

import numpy as np

from docscan.imaging.basics.lengths import whole_pixels
from docscan.imaging.binarizing.ink_range import LINE_ABOVE, Window, stretch_inks
from docscan.imaging.binarizing.references import spread

STRIP_MM = 1.0  # how often a reference that follows the page is measured


class Preparation(NamedTuple):
    """The options of `binarize` that change levels."""

    black: int | None  # the level that becomes 0, or None to follow the ink down the page
    white: int | None  # the level that becomes 255, or None to follow the paper
    inks: list[tuple[int, int]]  # the range of levels of each pale ink that is to be darkened
    ink_window: Window
    ink_percent: float  # how much of the window a pale ink must fill
    uses_own_level: bool  # whether the ink's own level becomes black, and not the lower bound of its range

    @property
    def changes_levels(self) -> bool:
        return bool(self.inks) or (self.black, self.white) != (0, 255)

    def prepare(self, grey: np.ndarray, dpi: tuple[float, float]) -> np.ndarray:
        """Return the uint8 page with its levels spread between the references, and its pale inks darkened."""
        levels = spread(grey, self.black, self.white, strip_rows=whole_pixels(STRIP_MM, dpi[1]))
        if not self.inks:
            return levels
        own_level = self.uses_own_level or self.ink_window is LINE_ABOVE
        return stretch_inks(levels, self.inks, self.ink_window, self.ink_percent, own_level)
