"""The `dewarp` stage."""

from dataclasses import replace
from typing import ClassVar, get_args

import numpy as np

from docscan.imaging.dewarping.flattening import Shape, flatten
from docscan.imaging.measure.paper_size import likely_dpi
from docscan.imaging.survey.thumbnail import Part
from docscan.options.declaring import option
from docscan.page.moving import warped
from docscan.page.page import Page
from docscan.stages.base import Stage

LIKELY_TEXT = 0.25  # the survey is less sure of a lone rule, which is good evidence


class Dewarp(Stage):
    """Flatten a curved page, or one that was photographed aslant, by its lines, margins and edges.

    A flat page, or one with too little to go by, keeps its pixels. Reports `shape`, of which only `bent`
    pages are changed, and `bend`: how far the lines were from straight, in percent of the sheet's width.
    """

    gives: ClassVar = {"shape": get_args(Shape), "bend": None}
    reads: ClassVar = ("survey", "sheet", "is_typeset", "regions", "layout", "master")
    writes: ClassVar = ("mesh",)

    estimate_dpi: bool = option(
        False, "Ignore the stated resolution, and estimate one from the sheet and its type"
    )

    def apply(self, page: Page) -> Page:
        known = page.evidence
        if known.is_typeset:
            return page.with_findings({"shape": "flat", "bend": 0.0})
        found = flatten(
            page.grey, page.resolution, known.survey.chance(Part.TEXT) > LIKELY_TEXT, known.sheet.outside
        )
        page = page if found.mesh is None else warped(page, found.mesh)
        if self.estimate_dpi:
            across = page.resolution[0] / page.resolution[1]
            dpi = likely_dpi(np.diff(page.evidence.sheet.box(), axis=0)[0] / (across, 1), found.letter)
            page, surveyed = replace(page, dpi=(dpi * across, dpi)), page.evidence
            page.evidence.take_over(surveyed, "survey")
        return page.with_findings({"shape": found.shape, "bend": found.bend})
