from functools import partial
from typing import ClassVar, Literal

from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.imaging.screens.descreening import remove_screens
from docscan.imaging.screens.detectors import Detectors
from docscan.imaging.screens.extrema import Marks, remove_by_extrema
from docscan.options.declaring import option
from docscan.options.units import Length
from docscan.page.lazy import Lazy
from docscan.page.page import Page, retoned
from docscan.stages.base import Stage

extrema_option = partial(option, only_with={"method": ("extrema",)})


class Descreen(Stage):
    """Remove the dot or line screen of printed pictures and tints, and keep text sharp.

    The default method finds each screen and its frequency by itself. Only screened areas change.
    Bilevel pages, and pages with no screen, pass through.
    """

    gives: ClassVar = {"screen_lpi": None}
    needs_8_bits: ClassVar = True
    reads: ClassVar = ("screened",)
    writes: ClassVar = ("screened", "segmentation")

    method: Literal["adaptive", "extrema"] = option("adaptive", "How the screen is removed")
    max_half_period: Length = extrema_option(
        0.5, "extrema: the longest half period that counts as a screen", unit="mm", gt=0, le=10
    )
    tolerance: Length = extrema_option(
        0.06, "extrema: how far an interval may differ from the last", unit="mm", ge=0, le=10
    )
    marks: Marks = extrema_option("maxima", "extrema: which extrema of a row bound its intervals")
    every: int = extrema_option(1, "extrema: use only every n-th of those extrema", ge=1, le=16)

    def apply(self, page: Page) -> Page:
        if page.kind == "bilevel":
            return page.with_findings({"screen_lpi": None})
        screens = page.measurements.screens
        page = page.with_findings({"screen_lpi": None if screens.lpi is None else round(screens.lpi, 1)})
        smooth = None
        if self.method == "adaptive" and screens.lpi is not None:
            smooth = remove_screens(page.pixels, screens)
        elif self.method == "extrema" and (dots := Detectors(page.grey, page.resolution)).screened.any():
            per_mm = page.resolution[0] / MM_PER_INCH
            lengths = self.max_half_period * per_mm, self.tolerance * per_mm
            smooth = remove_by_extrema(page.pixels, dots, *lengths, self.marks, self.every)
        if smooth is None:
            return page
        # Coarse dots make a tint look like a picture, so the page is segmented again without them.
        screened = page.annotations.screened or Lazy.of(page.grey)
        return retoned(page, smooth).annotated(screened=screened, segmentation=None)
