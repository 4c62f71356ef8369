from functools import partial
from typing import ClassVar, Literal

import cv2

from docscan.imaging.basics.regions import MAP
from docscan.imaging.rendering.halftoning import PICTURE_LPI, Halftoner, Method
from docscan.options.declaring import option
from docscan.page.analysis import region_cells
from docscan.page.page import Page, retoned
from docscan.stages.base import Stage

cmyk_option = partial(option, unit="%", ge=0, le=100, only_with={"inks": ("cmyk",)})


class Halftone(Stage):
    """Render for a printer: threshold the text, and dither maps finely and pictures smoothly.

    It follows the regions that `classify` found, and without them dithers the whole page finely.
    Two levels of grey give a bilevel page. No stage can follow CMYK. Bilevel pages pass through.
    """

    needs_8_bits: ClassVar = True
    reads: ClassVar = ("regions",)

    method: Method = option(
        "auto", "The dither; auto is ordered for pictures with enough pixels for the dots"
    )
    levels: Literal[2, 4, 16] = option(2, "How many levels each ink has")
    inks: Literal["grey", "cmyk"] = option("grey", "Black ink alone, or cyan, magenta, yellow and black")
    lpi: float = option(
        PICTURE_LPI,
        "The ordered screen of pictures; that of maps has 1.5 times the frequency",
        unit="lpi",
        ge=20,
        le=300,
        only_with={"method": ("auto", "ordered")},
    )
    black_generation: float = cmyk_option(
        80, "cmyk: a picture's black, as a percentage of the least of the other inks"
    )
    under_colour_removal: float = cmyk_option(
        100, "cmyk: how much of that black is taken from the other inks"
    )

    def apply(self, page: Page) -> Page:
        if page.kind == "bilevel":
            return page
        regions = region_cells(page, unclassified=MAP)
        halftoner = Halftoner(page.resolution, regions, self.method, self.levels, self.lpi)
        if self.inks == "cmyk":
            rgb = page.pixels if page.kind == "colour" else cv2.cvtColor(page.grey, cv2.COLOR_GRAY2RGB)
            inks = halftoner.cmyk(rgb, self.black_generation / 100, self.under_colour_removal / 100)
            return retoned(page, inks)
        levels = halftoner.grey(page.grey)
        return retoned(page, levels == 0 if self.levels == 2 else levels)
