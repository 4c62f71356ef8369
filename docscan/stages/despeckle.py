from typing import ClassVar

from docscan.imaging.basics.regions import TEXT
from docscan.imaging.cleaning.despeckling import despeckle
from docscan.imaging.measure.background import page_noise, paper_level_of
from docscan.imaging.measure.strokes import stroke_width
from docscan.options.declaring import option
from docscan.options.units import Length
from docscan.page.analysis import regions_of
from docscan.page.page import Page, retoned
from docscan.stages.base import Stage


class Despeckle(Stage):
    """Remove lone specks of dirt, and fill pinholes in strokes.

    Dots beside letters, in rows or in dither stay, and so do pictures and maps. Every other pixel keeps
    its value. Reports `specks`, the number of specks and pinholes that were removed.
    """

    gives: ClassVar = {"specks": None}
    needs_8_bits: ClassVar = True
    reads: ClassVar = ("segmentation", "regions")

    max_size: Length | None = option(
        None, "The largest speck, instead of estimating it from the stroke width", unit="mm", gt=0, le=5
    )

    def apply(self, page: Page) -> Page:
        paper, noise = paper_level_of(page.grey), page_noise(page.grey, page.resolution)
        spared, stroke = regions_of(page) != TEXT, stroke_width(page.grey)
        cleaned, count = despeckle(page.pixels, page.resolution, spared, paper, noise, stroke, self.max_size)
        return (retoned(page, cleaned) if count else page).with_findings({"specks": count})
