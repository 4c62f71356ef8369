"""The `binarize` stage: prepare the levels, find the ink, assess the result, and dither the pictures."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, WrapValidator

from docscan.errors import PipelineError
from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.imaging.basics.regions import TEXT, at_shape
from docscan.imaging.binarizing.adaptive import Uncertainty, adaptive_ink
from docscan.imaging.binarizing.assessment import Assessment, assess
from docscan.imaging.binarizing.cells import Measured, measured
from docscan.imaging.binarizing.ink_range import AROUND, LINE_ABOVE
from docscan.imaging.binarizing.methods import METHODS, Settings
from docscan.imaging.binarizing.preparation import Preparation
from docscan.imaging.binarizing.thin_lines import AT_THRESHOLD, NEVER
from docscan.imaging.measure.inks import Inks
from docscan.imaging.measure.letters import letter_height
from docscan.imaging.rendering.halftoning import Halftoner, Method
from docscan.imaging.volume.look import Look, Print, even_looks, mean_width
from docscan.options.declaring import GIVEN, File, option
from docscan.options.units import Length
from docscan.page.analysis import paper_of, region_cells, unwhitened_scan
from docscan.page.inking import coloured_ink, ink_colour, on_the_sheet, text_area, text_band, with_kept
from docscan.page.page import Page, deferring
from docscan.stages.base import DocumentStage

SMALL_TYPE_PIXELS = 22  # letters under this height lose detail in black and white


def _bounds(ink: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*([0-9]{1,3})\s*-\s*([0-9]{1,3})\s*", ink)
    if not match or not int(match[1]) <= int(match[2]) < 255:
        raise ValueError(f"{ink!r} is not a range of levels from 0 to 254, dark to pale, such as 96-160")
    return int(match[1]), int(match[2])


def _as_separate_ranges(inks: list[str]) -> list[str]:
    ranges = sorted(map(_bounds, inks))
    if any(darker[1] >= paler[0] for darker, paler in pairwise(ranges)):
        raise ValueError("the ranges overlap; give each level to one ink at most")
    return [f"{low}-{high}" for low, high in ranges]


def _as_level_or_follow(value: Any, validate: Any) -> Any:
    with suppress(ValueError):
        if (reference := validate(value)) == "follow" or 0 <= reference <= 255:
            return reference
    raise ValueError("give a level from 0 to 255, or follow")


Ranges = Annotated[list[str], AfterValidator(_as_separate_ranges)]
Reference = Annotated[int | Literal["follow"], WrapValidator(_as_level_or_follow)]
sauvola_option = partial(option, only_with={"method": ("sauvola",)})
thin_option = partial(option, unit="density", ge=1, le=510)
ink_option = partial(option, only_with={"ink_levels": GIVEN})


class _Prepared(NamedTuple):
    page: Page  # at its final size
    grey: np.ndarray | None  # without the dropout colours, if there are any
    levels: np.ndarray  # what is thresholded
    measures: Measured
    toned: np.ndarray  # True for the cells that are not thresholded


class Binarize(DocumentStage[Print | None, Look]):
    """Turn a grey or colour page into black and white.

    The default method needs no tuning: it keeps hairlines, stamps, pencil, faded print and solids, and leaves
    out noise, shadows and most show-through. It may keep that which is strong and stands apart. A doubtful
    binarization is reported, and `when: {cut: safe}` leaves such a page as it was. Likewise, `when: {ink:
    black}` leaves a page with a coloured stamp. After `classify`, pictures and maps are dithered. With
    `keep`, they and coloured ink keep their tones among black text instead. Bilevel pages pass through.
    """

    gives: ClassVar = {
        "cut": ("safe", "doubtful"),
        "dropped_mm2": None,
        "unsure_percent": None,
        "ink": ("black", "coloured"),
    }
    tries: ClassVar = ("cut", "ink")
    needs_8_bits: ClassVar = True
    writes: ClassVar = ("is_whitened", "unbinarized")
    reads: ClassVar = ("regions", "segmentation", "unwhitened", "is_whitened", "master")

    method: Literal["adaptive", "fixed", "otsu", "restore", "sauvola"] = option(
        "adaptive", "How ink is told from paper; restore is for stained and faded originals"
    )
    weight: float = option(0.0, "Lighter below 0 and heavier above, like a copier's control", ge=-5, le=5)
    enlarge: bool = option(False, "Double the resolution of a page whose letters are under 22 pixels high")
    source: Literal["auto", "scan", "page"] = option(
        "auto",
        "After threshold, binarize the scan as it was or the whitened page; auto is the scan for adaptive "
        "and restore, which need its noise, unless you give levels",
    )
    dropout: list[Literal["red", "orange", "yellow", "green", "cyan", "blue", "magenta"]] = option(
        [], "Colours to leave out, such as that of a form's rules"
    )
    dither: Literal[Method, "none"] = option(
        "auto",
        "How the pictures and maps that classify found keep their tones; none binarizes them like text",
    )
    keep: list[Literal["pictures", "colours"]] = option(
        [],
        "What stays, whatever the method: the tones of the pictures and maps that classify found, and ink "
        "that is neither black nor brown",
    )
    uniform: bool = option(False, "Give all the pages of a document one weight of stroke, in a second pass")
    model: File | None = option(
        None,
        "restore: a model from `docscan train`, in place of the shipped one",
        only_with={"method": ("restore",)},
    )
    level: int = option(
        128, "fixed: anything darker is black", unit="level", ge=1, le=255, only_with={"method": ("fixed",)}
    )
    window: Length = sauvola_option(
        4.0, "sauvola: the side of the square around a pixel", unit="mm", gt=0, le=50
    )
    k: float = sauvola_option(
        0.2, "sauvola: how far below the mean the threshold of a flat area lies", ge=0.01, le=1
    )

    thin_lines: Literal["none", "across", "down", "both"] = option(
        "none",
        "Keep hairlines, by adding the density of a white neighbour to the left, above, or both",
        only_with={"method": ("adaptive", "fixed", "otsu", "sauvola")},
    )
    thin_across: int | None = thin_option(
        None,
        "The sum with the left neighbour from which a pixel is black; unset, the threshold",
        only_with={"thin_lines": ("across", "both")},
    )
    thin_down: int | None = thin_option(
        None,
        "The sum with the upper neighbour from which a pixel is black; unset, the threshold",
        only_with={"thin_lines": ("down", "both")},
    )

    ink_levels: Ranges = option([], "A range of levels for each pale ink to keep, such as 96-160 for red")
    ink_window: Literal["around", "above"] = ink_option(
        "around", "Look for an ink in the 5 x 5 pixels around each pixel, or in 15 of the line above"
    )
    ink_share: float = ink_option(0.0, "How much of that window the ink must fill", unit="%", ge=0, le=100)
    ink_black: Literal["bound", "own"] = option(
        "bound",
        "around: what becomes black, the lower bound of the range or the ink's own level",
        only_with={"ink_window": ("around",), "ink_levels": GIVEN},
    )

    white_level: Reference = option(
        255, "The level that counts as white, or follow the paper down the page", unit="level"
    )
    black_level: Reference = option(
        0, "The level that counts as black, or follow the ink down the page", unit="level"
    )

    def _check_together(self) -> None:
        black = 0 if self.black_level == "follow" else self.black_level
        white = 255 if self.white_level == "follow" else self.white_level
        if black >= white:
            raise ValueError("black_level must be a lower level than white_level")

    def check(self) -> None:
        if self.model:
            from docscan.imaging.binarizing import restore

            try:
                restore.check_model(self.model.read_bytes())
            except (OSError, ValueError) as error:
                cause = error.strerror if isinstance(error, OSError) else error
                remedy = "`docscan train` makes one"
                raise PipelineError(f"cannot use the model {self.model}: {cause}; {remedy}") from None

    @property
    def needs_document(self) -> bool:
        return self.uniform

    def measure(self, page: Page) -> Print | None:
        if not self.uniform or page.kind == "bilevel":
            return None
        page = text_band(page)
        # The page's own weight is left out, or the evening would undo a fix to it.
        prepared = self._prepared(page)
        page, (ink, heavier) = prepared.page, (self._ink(prepared, weight)[0] for weight in (0, 1))
        is_text = at_shape(text_area(page), ink.shape)
        ink, heavier = ink & is_text, heavier & is_text
        lengths = np.array([letter_height(ink) or np.nan, mean_width(ink), mean_width(heavier)])
        chroma = Inks(page.pixels, ink, page.resolution).main_chroma if page.kind == "colour" else 0.0
        return Print._make([*(lengths * MM_PER_INCH / page.resolution[1]).tolist(), chroma])

    def decide(self, records: Sequence[Print | None]) -> list[Look]:
        looks = iter(even_looks([each for each in records if each]) if any(records) else [])
        return [next(looks) if each else Look() for each in records]

    def render(self, page: Page, decision: Look) -> Page:
        if page.kind == "bilevel":
            return page.with_findings({"ink": "black"})
        prepared = self._prepared(page)
        page, toned = prepared.page, prepared.toned
        ink, uncertainty = self._ink(prepared, self.weight + decision.extra_weight)
        assessment = self._assessed(prepared, ink, uncertainty)
        ink = self._with_dithered_pictures(page, prepared.grey, ink) if toned.any() else ink
        pictures = toned & ("pictures" in self.keep)
        if "colours" not in self.keep:
            # The ink's colour is read from the whitened page, which would otherwise never be drawn.
            result = _reported(with_kept(page, ink, pictures), assessment)
            return deferring(result, "ink", partial(ink_colour, page, ink))
        colours = coloured_ink(page, ink & ~at_shape(toned, ink.shape), decision)
        result = _reported(with_kept(page, ink, pictures, colours), assessment)
        return result.with_findings({"ink": "coloured" if colours.any() else "black"})

    def assessment(self, page: Page) -> Assessment:
        """Assess the page's binarization for the preview, which shows the dropped marks."""
        prepared = self._prepared(page)
        return self._assessed(prepared, *self._ink(prepared, self.weight))

    def _prepared(self, page: Page) -> _Prepared:
        scanned_dpi, page = min(page.resolution), self._enlarged(page) if self.enlarge else page
        grey = self._without_dropout(page)
        levels = self._preparation.prepare(self._source(page) if grey is None else grey, page.resolution)
        toned = region_cells(page, unclassified=TEXT) != TEXT
        toned = toned if self.dither != "none" or "pictures" in self.keep else np.zeros_like(toned)
        return _Prepared(page, grey, levels, measured(levels, scanned_dpi), toned)

    def _ink(self, prepared: _Prepared, weight: float) -> tuple[np.ndarray, Uncertainty | None]:
        settings = self._settings._replace(weight=weight)
        return METHODS[self.method](prepared.levels, prepared.measures, prepared.page.resolution, settings)

    def _assessed(self, prepared: _Prepared, ink: np.ndarray, uncertainty: Uncertainty | None) -> Assessment:
        page, toned = prepared.page, prepared.toned
        counts = ~toned & on_the_sheet(page, toned.shape)
        return assess(ink, prepared.measures, uncertainty, counts, page.resolution)

    @property
    def _preparation(self) -> Preparation:
        black = None if self.black_level == "follow" else self.black_level
        white = None if self.white_level == "follow" else self.white_level
        window = AROUND if self.ink_window == "around" else LINE_ABOVE
        inks = list(map(_bounds, self.ink_levels))
        return Preparation(black, white, inks, window, self.ink_share, self.ink_black == "own")

    @property
    def _settings(self) -> Settings:
        across = (self.thin_across or AT_THRESHOLD) if self.thin_lines in ("across", "both") else NEVER
        down = (self.thin_down or AT_THRESHOLD) if self.thin_lines in ("down", "both") else NEVER
        return Settings(self.weight, self.level, self.window, self.k, self.model, (across, down))

    def _source(self, page: Page) -> np.ndarray:
        suits_scan = self.method in ("adaptive", "restore") and not self._preparation.changes_levels
        takes_scan = self.source == "scan" or (self.source == "auto" and suits_scan)
        return unwhitened_scan(page) if takes_scan else page.grey

    def _enlarged(self, page: Page) -> Page:
        from docscan.imaging.basics.geometry import scaling
        from docscan.page.moving import transformed

        height = letter_height(adaptive_ink(self._source(page), min(page.resolution)))
        if height is None or height >= SMALL_TYPE_PIXELS:
            return page
        dpi = page.dpi and (2 * page.dpi[0], 2 * page.dpi[1])
        return transformed(page, scaling(2, 2), (2 * page.height, 2 * page.width), dpi)

    def _without_dropout(self, page: Page) -> np.ndarray | None:
        if not self.dropout or page.kind != "colour":
            return None
        from docscan.imaging.binarizing.dropout import drop_out

        field = paper_of(page).field
        paper = field.colour if field else np.full((1, 1, 3), 255, np.uint8)
        return drop_out(page.pixels, paper, self.dropout)

    def _with_dithered_pictures(self, page: Page, grey: np.ndarray | None, ink: np.ndarray) -> np.ndarray:
        if self.dither == "none" or "pictures" in self.keep:
            return ink
        from docscan.imaging.paper.levelling import on_white_paper

        regions, tones = region_cells(page, unclassified=TEXT), page.grey if grey is None else grey
        tones = tones if page.annotations.is_whitened else on_white_paper(tones, paper_of(page), regions)
        return Halftoner(page.resolution, regions, self.dither).around_text(ink, tones)


def _reported(page: Page, assessment: Assessment) -> Page:
    figures = {"dropped_mm2": assessment.dropped_mm2, "unsure_percent": assessment.unsure_percent}
    page = page.with_findings({"cut": "doubtful" if assessment.reasons else "safe", **figures})
    if not (reasons := "; ".join(assessment.reasons)):
        return page
    return page.with_notice(f"black and white is doubtful: {reasons}; `docscan preview` shows the page")
