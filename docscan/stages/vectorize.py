from typing import ClassVar

from docscan.errors import PageError
from docscan.imaging.outlines.tracing import MAX_POINTS, Content, Method, trace
from docscan.options.declaring import option
from docscan.page.moving import GIVES, as_raster, pictures_of
from docscan.page.page import Page, retoned
from docscan.stages.base import Stage


class Vectorize(Stage):
    """Trace a bilevel page into smooth outlines, which later stages scale without jagged edges."""

    gives: ClassVar = GIVES
    reads: ClassVar = ("regions",)
    writes: ClassVar = ("is_raster",)

    smooth: bool = option(True, "Turn staircases into slopes and curves, keeping corners square")
    method: Method = option(
        "fitted", "How to smooth: by offsets fitted on lettering and shapes, or by rules on runs"
    )
    despeckle: bool = option(True, "Remove lone black pixels, and one-pixel notches and bumps in flat edges")
    content: Content = option(
        "auto", "Find the dither, which is never smoothed, or take the whole page as text or as dither"
    )
    max_points: int = option(MAX_POINTS, "Handle a page with more outline points than this as raster", ge=1)

    def apply(self, page: Page) -> Page:
        if page.kind != "bilevel":
            remedy = "put binarize before it, or give it `when: {kind: bilevel}`"
            raise PageError(f"vectorize needs a bilevel page, and this one is {page.kind}; {remedy}")
        outlines = trace(
            page.pixels,
            page.resolution,
            smooth=self.smooth,
            despeckle=self.despeckle,
            method=self.method,
            content=self.content,
            pictures=pictures_of(page),
            max_points=self.max_points,
        )
        return as_raster(page, self.max_points) if outlines is None else retoned(page, outlines)
