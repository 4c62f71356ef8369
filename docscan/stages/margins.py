from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar, NamedTuple, get_args

import cv2
import numpy as np
import xxhash

from docscan.imaging.basics.geometry import compose, scaling, translation
from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.imaging.basics.packed_mask import PackedMask
from docscan.imaging.basics.regions import TEXT, at_shape
from docscan.imaging.segmentation.thumbnail import Part
from docscan.imaging.volume.content import Content, find_content
from docscan.imaging.volume.text_block import line_pitch, text_block
from docscan.imaging.volume.type_area import Alignment, Design, Leaf, Placement, Role, lay_out
from docscan.options.declaring import option
from docscan.options.units import Length, PaperSize
from docscan.page.analysis import regions_of, segmentation_of, sheet_of, unwhitened_scan
from docscan.page.moving import GIVES, READS, painted, transformed
from docscan.page.page import Page, carried
from docscan.stages.base import DocumentStage

FILLED_FRACTION = 0.85  # of the sheet, in pictures or tints: such a page has no margins
NOTICED_REDUCTION = 0.97
margin_option = partial(option, None, unit="mm", ge=0, le=1000)


class Clearing(NamedTuple):
    """What the first pass found to keep, so that the second need not seek it again."""

    kept: PackedMask
    cleared_fraction: float  # of the page
    layout: int  # a hash of the segmentation, which changes if an earlier stage moves the page otherwise

    @classmethod
    def of(cls, page: Page, content: Content) -> "Clearing":
        return cls(PackedMask.of(content.kept), float(content.cleared.mean()), _layout_hash(page))


class Margins(DocumentStage[tuple[Leaf, Clearing], tuple[Placement, Clearing]]):
    """Give all the pages of a document one size and one scale, with clean, mirrored margins.

    Whatever is not content is cleared, and the type area gets one place on every recto and one on every
    verso. Marginal notes, page numbers, stamps and pencil stay. A cover or a fold-out keeps its own size.
    It goes last, or at least after `threshold`; on paper that is not yet white, the margins take its colour.
    Reports `side`: `recto`, `verso`, or `own` for a page that keeps its size; `scale`, in percent; and
    `cleared_mm2`, the area of the marks that were cleared.
    """

    gives: ClassVar = {"side": get_args(Role), "scale": None, "cleared_mm2": None, **GIVES}
    reads: ClassVar = (
        "segmentation",
        "is_recto",
        "is_whitened",
        "unwhitened",
        "unbinarized",
        "words",
        *READS,
    )
    writes: ClassVar = ("is_raster",)

    inner: Length | None = margin_option("The margin at the spine; unset, near to the book's own")
    outer: Length | None = margin_option(
        "The margin at the fore-edge. Each is widened to hold marginal notes"
    )
    top: Length | None = margin_option("The margin above the type area")
    bottom: Length | None = margin_option("The margin below the type area")
    paper: PaperSize | None = option(
        None, "The pages' size, as a name such as a5 or as 130x200mm; larger pages are reduced to fit"
    )
    align: Alignment = option(
        "leaf", "Where a short page goes: to its place on the leaf, or in the type area"
    )

    def _check_together(self) -> None:
        widths = (self.inner or 0) + (self.outer or 0), (self.top or 0) + (self.bottom or 0)
        if self.paper and np.greater_equal(widths, self.paper).any():
            raise ValueError("the margins leave no room on the paper; make them narrower")

    @property
    def needs_document(self) -> bool:
        return True

    def measure(self, page: Page) -> tuple[Leaf, Clearing]:
        found, sheet = _content_of(page), sheet_of(page)
        marks = found.marks
        page_mm = MM_PER_INCH * np.divide((page.width, page.height), page.resolution)
        mm = page_mm / marks.shape[::-1]  # to a pixel of the mask
        left, top, width, height = cv2.boundingRect(marks.view(np.uint8))
        content = mm * [(left, top), (left + width, top + height)] if width else None
        block, pitch = text_block(marks), None
        if block is not None:
            pitch = line_pitch(marks[block[1] : block[3], block[0] : block[2]])
        filled, on_sheet = (
            segmentation_of(page).probability(*parts).sum()
            for parts in ((Part.TINT, Part.MAP, Part.PICTURE), set(Part) - {Part.OUTSIDE})
        )
        leaf = Leaf(
            page.resolution,
            MM_PER_INCH * np.divide(sheet.box(), page.resolution),
            content,
            None if block is None else mm * block.reshape(2, 2),
            pitch and pitch * mm[1],
            bool(filled >= FILLED_FRACTION * on_sheet),
            page.annotations.is_recto,
        )
        return leaf, Clearing.of(page, found)

    def decide(self, records: Sequence[tuple[Leaf, Clearing]]) -> list[tuple[Placement, Clearing]]:
        design = Design((self.inner, self.top, self.outer, self.bottom), self.paper, self.align)
        placements = lay_out([leaf for leaf, _ in records], design)
        return list(zip(placements, (clearing for _, clearing in records), strict=True))

    def render(self, page: Page, decision: tuple[Placement, Clearing]) -> Page:
        placement, clearing = decision
        dpi = None if page.dpi is None and placement.dpi == page.resolution else placement.dpi
        if placement.role == "own":
            page = replace(page, dpi=dpi, annotations=carried(page))
            return page.with_findings({"side": "own", "scale": 100.0, "cleared_mm2": 0.0})
        if clearing.layout != _layout_hash(page):
            clearing = Clearing.of(page, _content_of(page))
        paper = _paper_of(page)
        cleared_mm2 = (
            clearing.cleared_fraction * page.width * page.height * MM_PER_INCH**2 / np.prod(page.resolution)
        )
        scale = 100 * placement.scale[1] * page.resolution[1] / placement.dpi[1]
        matrix = compose(scaling(*placement.scale), translation(*placement.shift))
        page = transformed(
            _only(page, clearing.kept.unpacked(), paper), matrix, placement.size[::-1], dpi, paper
        )
        if placement.reduction < NOTICED_REDUCTION:
            page = page.with_notice(
                f"margins reduced the page to {placement.reduction:.0%}, to fit the others' size"
            )
        findings = {"scale": round(scale, 1), "cleared_mm2": round(float(cleared_mm2), 1)}
        return page.with_findings({"side": placement.role, **findings})


def _layout_hash(page: Page) -> int:
    return xxhash.xxh3_64_intdigest(segmentation_of(page).probabilities.tobytes())


def _content_of(page: Page) -> Content:
    pictures, earlier = regions_of(page) != TEXT, page.annotations.unbinarized
    scan = earlier.value if earlier else unwhitened_scan(page)
    return find_content(
        page.grey, scan, page.resolution, segmentation_of(page), sheet_of(page).border, pictures
    )


def _paper_of(page: Page) -> tuple[int, ...]:
    if page.kind == "cmyk" or not (page.kind == "bilevel" or page.annotations.is_whitened):
        return sheet_of(page).colour
    return (255,) * (3 if page.kind == "colour" else 1)


def _only(page: Page, kept: np.ndarray, paper: tuple[int, ...]) -> Page:
    """Return the page with bare paper, and no words, beyond a mask of any resolution."""
    kept = at_shape(kept, page.image.shape)
    last = page.width - 1, page.height - 1
    words = tuple(
        word for word in page.annotations.words if kept[*np.clip(word.centre, 0, last).astype(int)[::-1]]
    )
    return painted(page, ~kept, np.array([[paper]], np.uint8)).annotated(words=words)
