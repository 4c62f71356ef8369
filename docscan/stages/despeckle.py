"""The `despeckle` stage."""

from typing import ClassVar

from docscan.imaging.basics.regions import TEXT
from docscan.imaging.classifying.layout import find_layout
from docscan.imaging.classifying.relief import measure_relief
from docscan.imaging.cleaning.despeckling import despeckle
from docscan.options.declaring import option
from docscan.options.units import Length
from docscan.page.page import REGIONS_MAP, Page
from docscan.stages.base import Stage


class Despeckle(Stage):
    """Remove lone specks of dirt, and fill pinholes in strokes.

    Dots beside letters, in rows or in dither stay, and so do pictures and maps. Every other pixel keeps
    its value. Reports `specks`, the number of specks and pinholes that went.
    """

    gives: ClassVar = {"specks": None}

    max_size: Length | None = option(
        None, "The largest speck, instead of judging it from the strokes", unit="mm", gt=0, le=5
    )

    def apply(self, page: Page) -> Page:
        if (regions := page.maps.get(REGIONS_MAP)) is None:
            pixels = page.pixels if page.kind == "colour" else page.grey
            regions = find_layout(measure_relief(pixels, page.dpi)).regions
        cleaned, count = despeckle(page.pixels, page.resolution, regions != TEXT, self.max_size)
        return (page.with_image(cleaned) if count else page).with_findings({"specks": count})
