from typing import ClassVar

from docscan.options.declaring import option
from docscan.page.analysis import skew_of
from docscan.page.moving import GIVES, READS, tilted
from docscan.page.page import Page
from docscan.stages.base import MeasuredOnce

STRAIGHT_DEGREES = 0.1  # a smaller skew cannot be seen, and is not worth resampling the page for


class Deskew(MeasuredOnce[float]):
    """Straighten a page by its lines of text, its rules or the edge of the sheet.

    A straight page, a typeset PDF page or one with nothing to go by keeps its pixels. The sheet grows only
    if the turn would cut something off. Reports `skew`, the scan's angle in degrees counter-clockwise.
    """

    gives: ClassVar = {"skew": None, **GIVES}
    reads: ClassVar = ("segmentation", "is_typeset", *READS)
    writes: ClassVar = ("is_raster",)

    angle: float | None = option(
        None, "Turn the page counter-clockwise by this, instead of measuring", unit="degrees", ge=-45, le=45
    )

    def measure(self, page: Page) -> float:
        return skew_of(page) if self.angle is None else 0.0 - self.angle

    def render(self, page: Page, decision: float) -> Page:
        is_straight = abs(decision) < STRAIGHT_DEGREES if self.angle is None else not decision
        return (page if is_straight else tilted(page, -decision)).with_findings({"skew": decision})
