from typing import ClassVar

import numpy as np

from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.options.declaring import option
from docscan.options.units import Length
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

    def apply(self, page: Page) -> Page:
        sheet, per_mm = sheet_of(page), np.divide(page.resolution, MM_PER_INCH)
        start, stop = sheet.box(None if self.margin is None else np.ceil(self.margin * per_mm).astype(int))
        cuts = np.concatenate([start / per_mm, ((page.width, page.height) - stop) / per_mm]).round(1).tolist()
        page = cropped(page, start, stop).with_findings(dict(zip(CUTS, cuts, strict=True)))
        page = page.with_findings({"border_share": round(100 * float(sheet.border.mean()), 2)})
        wedges = sheet.border_within(start, stop)
        return page if wedges is None else painted(page, wedges, sheet.colour)
