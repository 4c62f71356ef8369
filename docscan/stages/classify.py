"""The `classify` stage."""

from typing import ClassVar, Literal, get_args

import numpy as np

from docscan.imaging.basics.regions import MAP, PICTURE, TEXT
from docscan.imaging.classifying.blank import is_blank
from docscan.imaging.classifying.layout import find_layout
from docscan.imaging.classifying.relief import measure_relief
from docscan.imaging.screens.detectors import Survey
from docscan.options.declaring import option
from docscan.page.page import REGIONS_MAP, SCAN_MAP, Page
from docscan.stages.base import Stage

PageClass = Literal["text", "picture", "mixed", "map", "blank"]
TILE_MM = 40
MIN_MAP_SCREEN = 25  # percent of the page
MOST_CAPTION = 0.12  # writing beside a picture or a map, over the area of that; more makes the page mixed
FULL_SHARE = 0.1  # of the page: with so much writing, there is no need to look closer for any
BY_SCREEN = {"method": ("screen",)}
REGION_OF = {"text": TEXT, "blank": TEXT, "map": MAP, "picture": PICTURE}


class Classify(Stage):
    """Find whether a page is text, picture, mixed, map or blank, for later stages and `when` to act on.

    It also marks where the pictures and maps are, so that later stages render each in its own way.
    The pixels do not change.
    """

    gives: ClassVar = {"class": get_args(PageClass)}

    forced: Literal["auto", PageClass] = option("auto", "Give every page this class", alias="class")
    method: Literal["tones", "screen"] = option(
        "tones", "Know pictures and maps by their tones, or only by their dot screen"
    )
    measure: Literal["area", "share"] = option(
        "share",
        "screen: judge line work over a screen by its area, or by its share of the screened area",
        only_with=BY_SCREEN,
    )
    over: Literal["page", "tiles"] = option(
        "page",
        f"screen: measure the whole page, or its fullest {TILE_MM} mm tile, which finds a small map",
        only_with=BY_SCREEN,
    )
    map_area: float = option(
        50,
        "screen: by area, the line work over a screen that makes a map",
        unit="mm²",
        gt=0,
        only_with=BY_SCREEN,
    )
    map_share: float = option(
        3,
        "screen: by share, the line work over a screen that makes a map",
        unit="%",
        gt=0,
        le=100,
        only_with=BY_SCREEN,
    )
    mixed_share: float = option(
        2, "screen: the screened share that makes a page mixed", unit="%", gt=0, le=100, only_with=BY_SCREEN
    )
    picture_share: float = option(
        50,
        "screen: the screened share that makes a page a picture",
        unit="%",
        gt=0,
        le=100,
        only_with=BY_SCREEN,
    )

    def apply(self, page: Page) -> Page:
        if self.forced in REGION_OF:
            found, regions = self.forced, np.full((1, 1), REGION_OF[self.forced], np.uint8)
        else:
            found, regions = self._by_screen(page) if self.method == "screen" else _by_tones(page)
        page = page.with_findings({"class": found if self.forced == "auto" else self.forced})
        return page.with_map(REGIONS_MAP, regions)

    def _by_screen(self, page: Page) -> tuple[PageClass, np.ndarray]:
        survey = Survey(*_as_scanned(page))
        area = survey.screened_area.view(np.uint8)
        if not survey.screened.any():
            return "blank" if is_blank(*_as_scanned(page)) else "text", area * TEXT
        if self._is_map(survey):
            return "map", area * MAP
        if survey.screened_share >= self.picture_share:
            return "picture", area * PICTURE
        return (
            ("mixed", area * PICTURE) if survey.screened_share >= self.mixed_share else ("text", area * TEXT)
        )

    def _is_map(self, survey: Survey) -> bool:
        overprint = survey.overprint(TILE_MM if self.over == "tiles" else None)
        if self.measure == "area":
            return overprint.area >= self.map_area
        # One lettered box of tint does not make the whole page a map.
        enough_screen = self.over == "tiles" or survey.screened_share >= MIN_MAP_SCREEN
        return enough_screen and overprint.share >= self.map_share


def _as_scanned(page: Page) -> tuple[np.ndarray, tuple[float, float]]:
    """The luminance from before any descreening, and its resolution."""
    scan = page.maps.get(SCAN_MAP, page.grey)
    across, down = page.resolution
    return scan, (across * scan.shape[1] / page.width, down * scan.shape[0] / page.height)


def _by_tones(page: Page) -> tuple[PageClass, np.ndarray]:
    pixels, dpi = (page.pixels, page.resolution) if page.kind == "colour" else _as_scanned(page)
    relief = measure_relief(pixels, dpi if page.dpi else None)
    layout = find_layout(relief)
    pictures, maps = (np.count_nonzero(layout.regions == kind) for kind in (PICTURE, MAP))
    if not pictures + maps:
        blank = layout.writing.mean() < FULL_SHARE and is_blank(pixels, dpi)
        return "blank" if blank else "text", layout.regions
    if np.count_nonzero(layout.writing) > MOST_CAPTION * (pictures + maps):
        return "mixed", layout.regions
    return "map" if maps > pictures else "picture", layout.regions
