from typing import ClassVar

from docscan.imaging.basics.regions import PICTURE
from docscan.imaging.paper.levelling import on_white_paper
from docscan.imaging.rendering.enhancement import enhance
from docscan.options.declaring import option
from docscan.page.analysis import paper_of, region_cells
from docscan.page.page import Page, retoned
from docscan.stages.base import Stage


class Enhance(Stage):
    """Sharpen edges and shape the tones: strongly in text, less in maps, and hardly at all in pictures.

    It follows the regions that `classify` found, and without them treats the page as a picture.
    Bilevel pages pass through.
    """

    needs_8_bits: ClassVar = True
    reads: ClassVar = ("regions", "is_whitened")

    sharpen: float = option(100, "Edge enhancement, relative to each class's default", unit="%", ge=0, le=400)
    contrast: float = option(
        100,
        "How far tones follow each class's curve; 0 also leaves the paper as it is",
        unit="%",
        ge=0,
        le=100,
    )

    def apply(self, page: Page) -> Page:
        if page.kind == "bilevel":
            return page
        pixels, regions = page.pixels, region_cells(page, unclassified=PICTURE)
        if self.contrast and not page.annotations.is_whitened:
            pixels = on_white_paper(pixels, paper_of(page), regions)
        enhanced = enhance(pixels, page.resolution, regions, self.sharpen / 100, self.contrast / 100)
        return retoned(page, enhanced)
