"""The `descreen` stage."""

from typing import ClassVar, Literal

import cv2
import numpy as np

from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.imaging.screens.descreening import remove_screens
from docscan.imaging.screens.detectors import Survey
from docscan.imaging.screens.extrema import Marks, average_periodic
from docscan.imaging.screens.screen_search import find_screens
from docscan.options.declaring import option
from docscan.options.units import Length
from docscan.page.page import SCAN_MAP, Page
from docscan.stages.base import Stage

BY_EXTREMA = {"method": ("extrema",)}


class Descreen(Stage):
    """Remove the dot screen of printed pictures and tints, and keep text sharp.

    The default method finds each screen and its frequency by itself. Only screened areas change.
    Bilevel pages, and pages with no screen, pass through.
    """

    gives: ClassVar = {"screen_lpi": None}

    method: Literal["adaptive", "extrema"] = option("adaptive", "How the screen is removed")
    max_half_period: Length = option(
        0.5,
        "extrema: the longest half period that counts as a screen",
        unit="mm",
        gt=0,
        le=10,
        only_with=BY_EXTREMA,
    )
    tolerance: Length = option(
        0.06,
        "extrema: how far an interval may differ from the last",
        unit="mm",
        ge=0,
        le=10,
        only_with=BY_EXTREMA,
    )
    marks: Marks = option(
        "maxima", "extrema: which extrema of a row bound its intervals", only_with=BY_EXTREMA
    )
    every: int = option(1, "extrema: use only every n-th of those extrema", ge=1, le=16, only_with=BY_EXTREMA)

    def apply(self, page: Page) -> Page:
        if page.kind == "bilevel":
            return page.with_findings({"screen_lpi": None})
        screens = find_screens(page.grey, page.resolution)
        found = page.with_findings({"screen_lpi": None if screens.lpi is None else round(screens.lpi, 1)})
        if self.method == "extrema":
            survey = Survey(page.grey, page.resolution)
            if not survey.screened.any():
                return found
            smooth = self._by_extrema(page, survey)
        elif screens.lpi is None:
            return found
        else:
            smooth, area = remove_screens(page.pixels, screens)
            if not area.any():
                return found
        return found.with_image(smooth).with_map(SCAN_MAP, page.maps.get(SCAN_MAP, page.grey))

    def _by_extrema(self, page: Page, survey: Survey) -> np.ndarray:
        per_mm = page.resolution[0] / MM_PER_INCH
        # Extrema fall on whole pixels, so even a perfect screen's intervals differ by one.
        tolerance = max(1, round(self.tolerance * per_mm)) if self.tolerance else 0
        smooth = average_periodic(
            page.pixels, round(self.max_half_period * per_mm), tolerance, self.marks, self.every
        )
        cv2.copyTo(page.pixels, 1 - survey.bare_screen(), smooth)
        return smooth
