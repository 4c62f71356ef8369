from typing import ClassVar

import numpy as np

from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.options.declaring import option
from docscan.options.units import Length, PercentBox
from docscan.page.analysis import sheet_of
from docscan.page.moving import GIVES, cropped, painted
from docscan.page.page import Page
from docscan.stages.base import Stage

CUTS = ("cut_left", "cut_top", "cut_right", "cut_bottom")


class Crop(Stage):
    """Cut away the surround of the sheet and, if asked, blank margins.

    A book's fore-edge and a strip of the facing page go too. What is left beside a tilted or torn sheet
    takes the paper's colour. The sheet's own pixels do not change.
    Reports `cut_left`, `cut_top`, `cut_right` and `cut_bottom` in mm, and `border_share`, the
    percentage of the scan that was border.
    """

    gives: ClassVar = {**dict.fromkeys(CUTS), "border_share": None, **GIVES}
    reads: ClassVar = ("segmentation", "master")

    margin: Length | None = option(None, "Also cut blank margins down to this", unit="mm", ge=0, le=1000)
    box: PercentBox | None = option(
        None, "Cut by hand, to these left, top, right and bottom edges, measured from the top left", unit="%"
    )

    def _check_together(self) -> None:
        if self.box and self.margin is not None:
            raise ValueError("margin has no effect with box; remove one of them")

    def apply(self, page: Page) -> Page:
        return self._to_box(page, self.box) if self.box else self._to_sheet(page)

    def _to_box(self, page: Page, box: tuple[float, ...]) -> Page:
        size = np.array([page.width, page.height])
        start, stop = np.rint(np.reshape(box, (2, 2)) / 100 * size).astype(int)
        start = np.minimum(start, size - 1)
        stop = np.maximum(stop, start + 1)
        return _cut(page, start, stop, 1 - np.prod((stop - start) / size))

    def _to_sheet(self, page: Page) -> Page:
        sheet, per_mm = sheet_of(page), np.divide(page.resolution, MM_PER_INCH)
        start, stop = sheet.box(None if self.margin is None else np.ceil(self.margin * per_mm).astype(int))
        page = _cut(page, start, stop, sheet.border.mean())
        wedges = sheet.border_within(start, stop)
        return page if wedges is None else painted(page, wedges, sheet.colour)


def _cut(page: Page, start: np.ndarray, stop: np.ndarray, border: float) -> Page:
    """`border` is the fraction of the page that is not sheet."""
    per_mm = np.divide(page.resolution, MM_PER_INCH)
    cuts = np.concatenate([start / per_mm, ((page.width, page.height) - stop) / per_mm]).round(1).tolist()
    findings = {"border_share": round(100 * float(border), 2)}
    return cropped(page, start, stop).with_findings({**dict(zip(CUTS, cuts, strict=True)), **findings})
