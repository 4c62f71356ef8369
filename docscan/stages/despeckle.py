"""The `despeckle` stage."""

from typing import ClassVar

from docscan.imaging.basics.regions import TEXT
from docscan.imaging.cleaning.despeckling import despeckle
from docscan.options.declaring import option
from docscan.options.units import Length
from docscan.page.page import Page, retoned
from docscan.stages.base import Stage


class Despeckle(Stage):
    """Remove lone specks of dirt, and fill pinholes in strokes.

    Dots beside letters, in rows or in dither stay, and so do pictures and maps. Every other pixel keeps
    its value. Reports `specks`, the number of specks and pinholes that went.
    """

    gives: ClassVar = {"specks": None}
    needs_8_bits: ClassVar = True
    reads: ClassVar = ("regions", "survey", "layout", "paper_level", "grain", "stroke_width")

    max_size: Length | None = option(
        None, "The largest speck, instead of judging it from the strokes", unit="mm", gt=0, le=5
    )

    def apply(self, page: Page) -> Page:
        known = page.evidence
        spared = known.found_regions != TEXT
        cleaned, count = despeckle(
            page.pixels,
            page.resolution,
            spared,
            known.paper_level,
            known.grain,
            known.stroke_width,
            self.max_size,
        )
        return (retoned(page, cleaned) if count else page).with_findings({"specks": count})
