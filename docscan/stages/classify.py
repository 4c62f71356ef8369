"""The `classify` stage."""

from dataclasses import fields
from typing import ClassVar, Literal, get_args

import numpy as np

from docscan.imaging.basics.regions import MAP, PICTURE, TEXT
from docscan.imaging.classifying.page_class import TILE_MM, PageClass, ScreenRules, by_tones
from docscan.options.declaring import option
from docscan.page.page import Page
from docscan.stages.base import Stage

BY_SCREEN = {"method": ("screen",)}
REGION_OF = {"text": TEXT, "blank": TEXT, "map": MAP, "picture": PICTURE}


class Classify(Stage):
    """Find whether a page is text, picture, mixed, map or blank, for later stages and `when` to act on.

    It also marks where the pictures and maps are, so that later stages render each in its own way.
    The pixels do not change.
    """

    gives: ClassVar = {"class": get_args(PageClass)}
    reads: ClassVar = ("layout", "dots", "screened")
    writes: ClassVar = ("regions",)

    forced: Literal["auto", PageClass] = option("auto", "Give every page this class", alias="class")
    method: Literal["tones", "screen"] = option(
        "tones", "Know pictures and maps by their tones, or only by their dot screen"
    )
    measure: Literal["area", "share"] = option(
        "share",
        "screen: judge line work over a screen by its area, or by its share of the screened area",
        only_with=BY_SCREEN,
    )
    over: Literal["page", "tiles"] = option(
        "page",
        f"screen: measure the whole page, or its fullest {TILE_MM} mm tile, which finds a small map",
        only_with=BY_SCREEN,
    )
    map_area: float = option(
        50,
        "screen: by area, the line work over a screen that makes a map",
        unit="mm²",
        gt=0,
        only_with=BY_SCREEN,
    )
    map_share: float = option(
        3,
        "screen: by share, the line work over a screen that makes a map",
        unit="%",
        gt=0,
        le=100,
        only_with=BY_SCREEN,
    )
    mixed_share: float = option(
        2, "screen: the screened share that makes a page mixed", unit="%", gt=0, le=100, only_with=BY_SCREEN
    )
    picture_share: float = option(
        50,
        "screen: the screened share that makes a page a picture",
        unit="%",
        gt=0,
        le=100,
        only_with=BY_SCREEN,
    )

    def apply(self, page: Page) -> Page:
        if self.forced in REGION_OF:
            found, regions = self.forced, np.full((1, 1), REGION_OF[self.forced], np.uint8)
        elif self.method == "screen":
            rules = ScreenRules(*(getattr(self, rule.name) for rule in fields(ScreenRules)))
            found, regions = rules.classify(page.evidence.dots)
        else:
            found, regions = by_tones(page.evidence.layout, *page.evidence.as_scanned)
        page = page.with_findings({"class": found if self.forced == "auto" else self.forced})
        return page.with_evidence(regions=regions)
