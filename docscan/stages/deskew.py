from typing import ClassVar

from docscan.options.declaring import option
from docscan.page.analysis import skew_of
from docscan.page.moving import GIVES, READS, tilted
from docscan.page.page import Page
from docscan.stages.base import Stage

STRAIGHT_DEGREES = 0.1  # a smaller skew cannot be seen, and is not worth resampling the page for


class Deskew(Stage):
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

    def apply(self, page: Page) -> Page:
        if self.angle is None:
            skew = skew_of(page)
            turn = -skew if abs(skew) >= STRAIGHT_DEGREES else 0.0
        else:
            skew, turn = 0.0 - self.angle, self.angle
        return (tilted(page, turn) if turn else page).with_findings({"skew": skew})
