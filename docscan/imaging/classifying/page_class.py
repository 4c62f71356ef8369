"""From the measurements of a page to its class and its regions."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from docscan.imaging.basics.regions import MAP, PICTURE, TEXT
from docscan.imaging.classifying.blank import is_blank
from docscan.imaging.classifying.layout import Layout
from docscan.imaging.screens.detectors import Detectors

PageClass = Literal["text", "picture", "mixed", "map", "blank"]
TILE_MM = 40
MIN_MAP_SCREEN = 25  # percent of the page
MOST_CAPTION = 0.12  # writing beside a picture or a map, over the area of that; more makes the page mixed
FULL_SHARE = 0.1  # of the page: with so much writing, there is no need to look closer for any


def by_tones(layout: Layout, pixels: np.ndarray, dpi: tuple[float, float]) -> tuple[PageClass, np.ndarray]:
    pictures, maps = (np.count_nonzero(layout.regions == kind) for kind in (PICTURE, MAP))
    if not pictures + maps:
        blank = layout.writing.mean() < FULL_SHARE and is_blank(pixels, dpi)
        return "blank" if blank else "text", layout.regions
    if np.count_nonzero(layout.writing) > MOST_CAPTION * (pictures + maps):
        return "mixed", layout.regions
    return "map" if maps > pictures else "picture", layout.regions


@dataclass(frozen=True)
class ScreenRules:
    """The options of `classify` that have these names."""

    measure: str
    over: str
    map_area: float
    map_share: float
    mixed_share: float
    picture_share: float

    def classify(self, dots: Detectors) -> tuple[PageClass, np.ndarray]:
        area = dots.screened_area.view(np.uint8)
        if not dots.screened.any():
            return "blank" if is_blank(*dots.scan) else "text", area * TEXT
        if self._is_map(dots):
            return "map", area * MAP
        if dots.screened_share >= self.picture_share:
            return "picture", area * PICTURE
        return ("mixed", area * PICTURE) if dots.screened_share >= self.mixed_share else ("text", area * TEXT)

    def _is_map(self, dots: Detectors) -> bool:
        overprint = dots.overprint(TILE_MM if self.over == "tiles" else None)
        if self.measure == "area":
            return overprint.area >= self.map_area
        # One lettered box of tint does not make the whole page a map.
        enough_screen = self.over == "tiles" or dots.screened_share >= MIN_MAP_SCREEN
        return enough_screen and overprint.share >= self.map_share
