from dataclasses import replace
from typing import ClassVar, get_args

import numpy as np

from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.imaging.dewarping.flattening import STRONG_BEND, Flattening, Shape, flatten
from docscan.imaging.measure.paper_size import likely_dpi
from docscan.imaging.segmentation.thumbnail import Part
from docscan.options.declaring import option
from docscan.page.analysis import segmentation_of, sheet_of
from docscan.page.moving import warped
from docscan.page.page import Page, carried
from docscan.stages.base import MeasuredOnce

SCREEN_DPI = 96  # cameras and phones state at most this, if they do not state their exposure
LONGEST_MM = 450  # a little over A3; nothing longer is scanned at a screen's resolution
LEAST_SURROUND = 0.05  # the fraction of a photograph that is not the sheet
CAMERA_ASPECTS = (4 / 3, 3 / 2, 16 / 9)
ASPECT_PIXELS = 1.5  # how far a camera's frame is from those, after rounding
LIKELY_TEXT = 0.25  # a low probability, because a lone rule gets little and is still good evidence


class Dewarp(MeasuredOnce[Flattening | None]):
    """Flatten a curved page, or one that was photographed at an angle, by its lines, margins and edges.

    A flat page, or one with too little to go by, keeps its pixels. Reports `shape`, of which only `bent`
    pages are changed, and `bend`: how far the lines were from straight, in percent of the sheet's width.
    With `only_photographs` it also reports the `source`.
    """

    gives: ClassVar = {"shape": get_args(Shape), "bend": None, "source": ("photograph", "scan")}
    reads: ClassVar = ("segmentation", "is_typeset", "is_photograph", "is_dpi_given", "regions", "master")

    estimate_dpi: bool = option(
        False, "Ignore the stated resolution, and estimate one from the sheet and its type"
    )
    only_photographs: bool = option(
        False, "Leave scans as they are, and estimate a photograph's resolution unless input gives it"
    )

    def measure(self, page: Page) -> Flattening | None:
        return self._as_photograph(page) if self.only_photographs else self.flattening(page)

    def render(self, page: Page, decision: Flattening | None) -> Page:
        if decision is None:
            return page.with_findings({"shape": "unknown", "bend": None, "source": "scan"})
        if not self.only_photographs:
            return _flattened(page, decision, self.estimate_dpi)
        estimates = self.estimate_dpi or not page.annotations.is_dpi_given
        return _flattened(page, decision, estimates).with_findings({"source": "photograph"})

    def _as_photograph(self, page: Page) -> Flattening | None:
        """Return None for a scan. The file says which it is, or else its frame, or a sheet that is aslant."""
        if page.annotations.is_photograph:
            return self.flattening(page)
        is_stated = page.dpi is not None and not page.annotations.is_dpi_given
        if page.kind == "bilevel" or (is_stated and max(page.resolution) > SCREEN_DPI):
            return None
        if (
            is_stated
            and max(np.divide((page.width, page.height), page.resolution)) * MM_PER_INCH > LONGEST_MM
        ):
            return self.flattening(page)
        if sheet_of(page).border.mean() < LEAST_SURROUND:
            return None
        found = self.flattening(page)
        short, long = sorted((page.width, page.height))
        is_framed = any(abs(long / aspect - short) <= ASPECT_PIXELS for aspect in CAMERA_ASPECTS)
        return found if is_framed or (found.shape == "bent" and (found.bend or 0) >= STRONG_BEND) else None

    def flattening(self, page: Page) -> Flattening:
        if page.annotations.is_typeset:
            return Flattening("flat", 0.0)
        text = segmentation_of(page).probability(Part.TEXT) > LIKELY_TEXT
        return flatten(page.grey, page.resolution, text, sheet_of(page).border)


def _flattened(page: Page, found: Flattening, estimates_dpi: bool) -> Page:
    page = warped(page, found.view.mesh()) if found.view else page
    if estimates_dpi and not page.annotations.is_typeset:
        across = page.resolution[0] / page.resolution[1]
        dpi = likely_dpi(np.diff(sheet_of(page).box(), axis=0)[0] / (across, 1), found.letter)
        page = replace(page, dpi=(dpi * across, dpi), annotations=carried(page))
    return page.with_findings({"shape": found.shape, "bend": found.bend})
