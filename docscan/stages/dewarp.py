from dataclasses import replace
from typing import ClassVar, get_args

import numpy as np

from docscan.imaging.dewarping.flattening import Flattening, Shape, flatten
from docscan.imaging.measure.paper_size import likely_dpi
from docscan.imaging.segmentation.thumbnail import Part
from docscan.options.declaring import option
from docscan.page.analysis import segmentation_of, sheet_of
from docscan.page.moving import warped
from docscan.page.page import Page, carried
from docscan.stages.base import Stage

LIKELY_TEXT = 0.25  # a low probability, because a lone rule gets little and is still good evidence


class Dewarp(Stage):
    """Flatten a curved page, or one that was photographed at an angle, by its lines, margins and edges.

    A flat page, or one with too little to go by, keeps its pixels. Reports `shape`, of which only `bent`
    pages are changed, and `bend`: how far the lines were from straight, in percent of the sheet's width.
    """

    gives: ClassVar = {"shape": get_args(Shape), "bend": None}
    reads: ClassVar = ("segmentation", "is_typeset", "regions", "master")

    estimate_dpi: bool = option(
        False, "Ignore the stated resolution, and estimate one from the sheet and its type"
    )

    def apply(self, page: Page) -> Page:
        found = self.flattening(page)
        page = page if found.mesh is None else warped(page, found.mesh)
        if self.estimate_dpi and not page.annotations.is_typeset:
            across = page.resolution[0] / page.resolution[1]
            dpi = likely_dpi(np.diff(sheet_of(page).box(), axis=0)[0] / (across, 1), found.letter)
            page = replace(page, dpi=(dpi * across, dpi), annotations=carried(page))
        return page.with_findings({"shape": found.shape, "bend": found.bend})

    def flattening(self, page: Page) -> Flattening:
        if page.annotations.is_typeset:
            return Flattening("flat", 0.0)
        text = segmentation_of(page).probability(Part.TEXT) > LIKELY_TEXT
        return flatten(page.grey, page.resolution, text, sheet_of(page).border)
