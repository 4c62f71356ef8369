"""The `split` stage."""

from typing import ClassVar, Literal

import numpy as np

from docscan.imaging.alignment.gutter import find_gutter
from docscan.options.declaring import option
from docscan.page.moving import halves
from docscan.page.page import Page
from docscan.stages.base import Stage


class Split(Stage):
    """Cut a book's spread into two pages at its gutter: a shadow, a fold or a blank band near the middle.

    A single page stays whole, and so does a spread with print across its gutter. Every pixel goes to one
    of the two pages. Reports `half`: `left`, `right` or `whole`.
    """

    gives: ClassVar = {"half": ("left", "right", "whole")}
    reads: ClassVar = ("sheet",)

    first: Literal["left", "right"] = option("left", "The page that is read first")
    always: bool = option(False, "Cut every page, where it does least harm if no gutter shows")

    def apply(self, page: Page) -> Page | list[Page]:
        gutter = find_gutter(page.grey, page.resolution, self.always) if page.width > 1 else None
        if gutter is None:
            return page.with_findings({"half": "whole"})
        cuts = np.linspace(gutter.top, gutter.bottom, page.height) * page.width
        left, right = halves(page, np.clip(cuts.round().astype(int), 1, page.width - 1))
        pages = [left.with_findings({"half": "left"}), right.with_findings({"half": "right"})]
        return pages if self.first == "left" else pages[::-1]
