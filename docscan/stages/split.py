from typing import ClassVar, Literal

import numpy as np

from docscan.imaging.alignment.gutter import find_gutter
from docscan.options.declaring import option
from docscan.page.analysis import sheet_of
from docscan.page.moving import halves
from docscan.page.page import Page
from docscan.stages.base import Stage


class Split(Stage):
    """Cut a book's spread into two pages at its gutter: a shadow, a fold or a blank band near the middle.

    A single page stays whole, and so does a spread with print across its gutter. Every pixel goes to one
    of the two pages. Reports `half`: `left`, `right` or `whole`.
    """

    gives: ClassVar = {"half": ("left", "right", "whole")}
    reads: ClassVar = ("segmentation", "master")

    first: Literal["left", "right"] = option("left", "The page that is read first")
    always: bool = option(False, "Cut every page, where it does least harm if no gutter shows")

    def apply(self, page: Page) -> Page | list[Page]:
        cuts = self._cuts(page) if page.width > 1 else None
        if cuts is None:
            return page.with_findings({"half": "whole"})
        left, right = halves(page, np.clip(cuts.round().astype(int), 1, page.width - 1))
        pages = [left.with_findings({"half": "left"}), right.with_findings({"half": "right"})]
        return pages if self.first == "left" else pages[::-1]

    def _cuts(self, page: Page) -> np.ndarray | None:
        """Return the gutter's column in each row, or None. The search covers the sheet, not its surround."""
        start, stop = sheet_of(page).box()
        sheet = page.grey[start[1] : stop[1], start[0] : stop[0]]
        gutter = find_gutter(sheet, page.resolution, sheet_of(page).surround_within(start, stop), self.always)
        if gutter is None:
            return None
        down = (np.arange(page.height) - start[1]) / max(1, len(sheet) - 1)
        return np.asarray(start[0] + (gutter.top + down * (gutter.bottom - gutter.top)) * sheet.shape[1])
