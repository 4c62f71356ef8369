from functools import partial
from typing import ClassVar

import numpy as np

from docscan.imaging.basics.histogram import histogram
from docscan.imaging.paper import whitening
from docscan.imaging.paper.histogram_groups import Grouping, paper_level
from docscan.options.declaring import option
from docscan.page.analysis import paper_of
from docscan.page.lazy import Lazy, LazyPixels
from docscan.page.page import Page, retoned
from docscan.stages.base import Stage

level_option = partial(option, unit="level", ge=1, le=255)


class Threshold(Stage):
    """Level uneven light and yellowing, and turn the paper white, in grey or colour.

    Colours, dark tints, pencil and pictures stay. A light grey tint under black text is removed.
    A page that is all picture is left alone. Bilevel pages pass through.
    """

    gives: ClassVar = {"paper": ("cleared", "none"), "paper_level": None}
    needs_8_bits: ClassVar = True
    reads: ClassVar = ("regions",)
    writes: ClassVar = ("is_whitened", "unwhitened")

    flatten: bool = option(True, "Level uneven light and yellowing first, and spare colours and pictures")
    keep_tints: bool = option(False, "Keep light tints even on a page with black text")
    min_level: int = level_option(180, "Nothing darker than this turns white")
    tint_level: int = level_option(200, "A grey tint this bright is light, and is removed under black text")
    pale_level: int = level_option(
        100, "A page with almost nothing this dark is pale, and keeps its tints", ge=0
    )
    start_level: int | None = level_option(
        None, "Where the search starts, so that all above is paper; unset, just below the paper's peak"
    )
    group_share: float = option(
        2.0,
        "The pixels in each group of the histogram. With flatten, the groups move "
        "the level only between the paper's noise and the faintest writing",
        unit="%",
        ge=0.01,
        le=50,
    )
    group_span: int = option(
        6, "A group wider than this is a valley of the histogram", unit="levels", ge=1, le=254
    )

    def _check_together(self) -> None:
        if self.start_level is not None and self.start_level < self.min_level:
            raise ValueError(f"start_level must be at least min_level, which is {self.min_level}")

    def apply(self, page: Page) -> Page:
        if page.kind == "bilevel":
            return page
        levels = self.min_level, self.tint_level, self.pale_level
        grouping = Grouping(self.group_share, self.group_span, *levels, self.keep_tints)
        if not self.flatten:
            if (level := paper_level(histogram(page.grey), grouping, self.start_level)) is None:
                return _left(page, "almost all of it would turn white")
            return _cleared(page, whitening.whiten(page.pixels, page.grey, level), level)
        if (paper := paper_of(page)).field is None:
            return _left(page, "it is all picture, with no paper to clear")
        white, noise = whitening.find_white(page.pixels, paper.field, grouping, self.start_level)
        # Whiten lazily, because `binarize` needs the white page only for its pictures.
        measured = page.measurements.sampled[0], paper.grid, paper.field, page.annotations.regions
        make = partial(whitening.level_and_whiten, page.pixels, *measured, grouping, white, noise)
        cleared = _cleared(page, LazyPixels(page.pixels.shape, Lazy(make)), max(white, grouping.lowest))
        return cleared.annotated(unwhitened=Lazy.of(page.grey))


def _cleared(page: Page, pixels: np.ndarray | LazyPixels, level: int) -> Page:
    page = retoned(page, pixels).annotated(is_whitened=True)
    return page.with_findings({"paper": "cleared", "paper_level": level})


def _left(page: Page, reason: str) -> Page:
    found = page.with_findings({"paper": "none", "paper_level": None})
    return found.with_notice(f"threshold left the page as it was: {reason}")
