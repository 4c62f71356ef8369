"""The `threshold` stage."""

from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from docscan.imaging.basics.histogram import histogram, percentile
from docscan.imaging.basics.regions import TEXT
from docscan.imaging.paper import levelling, whitening
from docscan.imaging.paper.grid import coarse_grid
from docscan.imaging.paper.histogram_groups import DARKEST_PERCENTILE, Grouping, paper_level
from docscan.imaging.paper.paper_field import paper_field
from docscan.options.declaring import option
from docscan.page.page import REGIONS_MAP, Page
from docscan.stages.base import Stage


def _known_pictures(page: Page, shape: tuple[int, ...]) -> np.ndarray | None:
    regions = page.map_at(REGIONS_MAP, shape)
    return None if regions is None else regions != TEXT


class Threshold(Stage):
    """Level uneven light and yellowing, and turn the paper white, in grey or colour.

    Colours, dark tints, pencil and pictures stay. A light grey tint goes from under black text.
    A page that is all picture is left alone. Bilevel pages pass through.
    """

    gives: ClassVar = {
        "paper": ("cleared", "none"),
        "paper_level": None,
    }

    flatten: bool = option(True, "Level uneven light and yellowing first, and spare colours and pictures")
    keep_tints: bool = option(False, "Keep light tints even on a page with black text")
    min_level: int = option(180, "Nothing darker than this turns white", unit="level", ge=1, le=255)
    tint_level: int = option(
        200, "A dip in the histogram this bright may lie above a light tint", unit="level", ge=1, le=255
    )
    pale_level: int = option(
        100, "A page with next to nothing this dark is pale, and keeps its tints", unit="level", ge=0, le=255
    )
    start_level: int | None = option(
        None, "Where the search starts; unset, just below the paper's peak", unit="level", ge=1, le=255
    )
    group_share: float = option(2.0, "The pixels in each group of the histogram", unit="%", ge=0.01, le=50)
    group_span: int = option(6, "A group wider than this is a dip", unit="levels", ge=1, le=254)

    @model_validator(mode="after")
    def _levels_are_in_order(self) -> Self:
        if self.start_level is not None and self.start_level < self.min_level:
            raise ValueError(f"start_level must be at least min_level, which is {self.min_level}")
        return self

    def apply(self, page: Page) -> Page:
        if page.kind == "bilevel":
            return page
        return self._flatten_and_clear(page) if self.flatten else self._clear(page)

    def _search(self, counts: np.ndarray, keep_tints: bool) -> int | None:
        grouping = Grouping(
            self.group_share, self.group_span, self.min_level, self.tint_level, self.pale_level, keep_tints
        )
        return paper_level(counts, grouping, self.start_level)

    def _clear(self, page: Page) -> Page:
        level = self._search(histogram(page.grey), self.keep_tints)
        if level is None:
            return _left(page, "almost all of it would turn white")
        return _cleared(page, whitening.whiten(page.pixels, page.grey, level), level)

    def _flatten_and_clear(self, page: Page) -> Page:
        grid = coarse_grid(page.pixels, page.resolution)
        field = paper_field(grid.ground, _known_pictures(page, grid.ground.shape))
        if field is None or levelling.is_picture(grid, field):
            return _left(page, "it is all picture, with no paper to clear")
        levelled = levelling.level(page.pixels, field.colour)
        counts, grain = whitening.measure_paper(levelled, field.bare)
        # Tints are judged one by one, so the first dip is the paper's.
        found = self._search(counts, keep_tints=True)
        level = whitening.bounded_level(found, grain, percentile(counts, DARKEST_PERCENTILE))
        tints = None if self.keep_tints else whitening.light_tints(grid, field, self.tint_level)
        cuts = np.maximum(whitening.cut_levels(field, level, grain, tints), self.min_level - 1)
        whitening.whiten_above(levelled, cuts)
        cleared = _cleared(page, levelled, max(level, self.min_level))
        is_tuned = self.model_dump(exclude_defaults=True, exclude={"when"})
        return cleared if is_tuned else replace(cleared, uncleared=page.grey)


def _cleared(page: Page, pixels: np.ndarray, level: int) -> Page:
    return page.with_image(pixels).with_findings({"paper": "cleared", "paper_level": level})


def _left(page: Page, reason: str) -> Page:
    found = page.with_findings({"paper": "none", "paper_level": None})
    return found.with_notice(f"threshold left the page as it was: {reason}")
