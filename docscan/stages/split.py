"""The `split` stage."""

from typing import ClassVar, Literal

import numpy as np

from docscan.imaging.alignment.gutter import find_gutter
from docscan.imaging.basics.geometry import translation
from docscan.imaging.cleaning.margins import content_and_paper
from docscan.options.declaring import option
from docscan.page.moving import transformed
from docscan.page.page import Page
from docscan.stages.base import Stage


class Split(Stage):
    """Cut a book's spread into two pages at its gutter: a shadow, a fold or a blank band near the middle.

    A single page stays whole, and so does a spread with print across its gutter. Every pixel goes to one
    of the two pages. Reports `half`: `left`, `right` or `whole`.
    """

    gives: ClassVar = {"half": ("left", "right", "whole")}

    first: Literal["left", "right"] = option("left", "The page that is read first")
    always: bool = option(False, "Cut every page, where it does least harm if no gutter shows")

    def apply(self, page: Page) -> Page | list[Page]:
        gutter = find_gutter(page.grey, page.resolution, self.always) if page.width > 1 else None
        if gutter is None:
            return page.with_findings({"half": "whole"})
        cuts = np.linspace(gutter.top, gutter.bottom, page.height) * page.width
        halves = _halves(page, np.clip(cuts.round().astype(int), 1, page.width - 1))
        return halves if self.first == "left" else halves[::-1]


def _halves(page: Page, cuts: np.ndarray) -> list[Page]:
    """`cuts` has, for each row, the first column of the right page."""
    start, stop = int(cuts.min()), int(cuts.max())
    left = transformed(page, translation(0, 0), (page.height, stop), page.dpi)
    right = transformed(page, translation(-start, 0), (page.height, page.width - start), page.dpi)
    if start < stop:
        # A slanted cut leaves each rectangle with a wedge of the other page.
        paper = False if page.kind == "bilevel" else content_and_paper(page.pixels, page.resolution)[1]
        is_right = np.arange(start, stop) >= cuts[:, None]
        left_pixels, right_pixels = left.pixels.copy(), right.pixels.copy()
        left_pixels[:, start:][is_right] = paper
        right_pixels[:, : stop - start][~is_right] = paper
        left, right = left.with_image(left_pixels), right.with_image(right_pixels)
    return [left.with_findings({"half": "left"}), right.with_findings({"half": "right"})]
