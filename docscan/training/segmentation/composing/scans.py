"""An endless stream of labelled scans and photographs, of which about a quarter hold a real page."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import cv2
import numpy as np

from docscan.training.material import Material
from docscan.training.segmentation.composing import ageing, binding, capture
from docscan.training.segmentation.composing.binding import Original
from docscan.training.segmentation.composing.layout import Layout
from docscan.training.segmentation.composing.leaf import OUTSIDE, PAPER, TEXT, Cutout, Leaf, brown, light_of
from docscan.training.segmentation.composing.props import Props
from docscan.training.segmentation.composing.real import RealScan
from docscan.training.segmentation.composing.scenes import Scenes, framed
from docscan.training.simulation.prose import Prose
from docscan.training.simulation.rng import Rng

LEAF_PIXELS = 330_000
FRESH_TYPE_FRACTION = 0.03  # of the blocks of text, that are newly typeset
KEPT_BACKS = 20  # pages of print, for facing pages and show-through
Genre = Callable[[Leaf], None]


class Scans:
    def __init__(self, material: Material, fonts: Sequence[str], seed: int) -> None:
        self._material, self._rng = material, Rng(seed)
        self._prose = Prose(self._rng, fonts, material.words, FRESH_TYPE_FRACTION)
        self._layout = Layout(self._rng, material, self._prose)
        props = Props(self._rng, self._prose, material.photographs)
        self._scenes = Scenes(self._rng, props, lambda: self._rng.pick(self._backs))
        self._real = [RealScan(sheet) for sheet in material.sheets]
        self._backs = deque([Leaf.white(2, 2)], KEPT_BACKS)

    def __iter__(self) -> Iterator[Leaf]:
        rng, kinds = self._rng, self._kinds()
        while True:
            kind = rng.weighted(kinds)
            scan, is_photograph = kind(), kind in (self._photographed_sheet, self._photographed_book)
            capture.light_unevenly(rng, scan, is_photograph)
            if not is_photograph and rng.happens(0.06):
                scan = capture.turned_since(rng, scan)
            elif not is_photograph and rng.happens(0.13):
                scan = capture.with_footer(rng, scan, self._prose)
            yield capture.captured(rng, scan, is_photograph)

    def _kinds(self) -> dict[Callable[[], Leaf], float]:
        has_real = bool(self._real)
        return {
            self._scanned_sheet: 30,
            self._scanned_letter: 6,
            self._fed_sheet: 7,
            self._scanned_wide_sheet: 13,
            self._scanned_to_the_edge: 32,
            self._beside_a_strip: 6,
            self._dusty_note: 3,
            self._scanned_receipt: 5,
            self._scanned_book: 10,
            self._trimmed_spread: 11,
            self._clipping: 4,
            self._mounted_sheet: 2.5,
            self._whole_picture: 12,
            self._scanned_pair: 1.5,
            self._book_on_a_cradle: 18,
            self._real_scan: 17 * has_real,
            self._real_scan_on_a_cradle: 9 * has_real,
            self._photographed_sheet: 26,
            self._photographed_book: 10,
        }

    def _scanned_sheet(self) -> Leaf:
        return self._scenes.scanned(binding.loose(self._rng, self._sheet(0.1), is_flat=True))

    def _scanned_letter(self) -> Leaf:
        """The kind of page that gets print at an edge, without it. Otherwise its layout would be the clue."""
        return self._scanned(
            partial(self._layout.edged_page, has_edge_print=False), self._rng.between(1.2, 1.6)
        )

    def _fed_sheet(self) -> Leaf:
        letter = partial(self._layout.edged_page, has_edge_print=False)
        sheet = self._printed(
            letter if self._rng.happens(0.5) else self._layout.page, self._rng.between(1.2, 1.6)
        )
        return self._scenes.overscanned(binding.loose(self._rng, sheet, is_flat=True))

    def _scanned_wide_sheet(self) -> Leaf:
        """It has the shape of a spread, but is none."""
        return self._scanned(self._layout.wide_page, self._rng.between(0.55, 0.85))

    def _scanned_to_the_edge(self) -> Leaf:
        """Dark print along an edge, a strip of the lid, or both."""
        rng, aspect = self._rng, self._rng.between(1.2, 1.6)
        if rng.happens(0.35):
            return self._scanned(self._layout.edged_page, aspect)
        has_strip, has_print = rng.weighted(
            {(False, True): 5, (True, False): 3, (True, True): 1.5, (False, False): 1.5}
        )
        page = self._printed(partial(self._layout.edged_page, has_edge_print=has_print), aspect)
        if has_strip:
            self._layout.plain_strip(page)
        elif not has_print:  # tilted, so that the lid shows in wedges
            page = capture.turned(
                page, rng.pick((-1, 1)) * rng.log_uniform(0.7, 8), 1, (rng.between(0, 50),) * 3, OUTSIDE
            )
        return framed(page)

    def _beside_a_strip(self) -> Leaf:
        """A clean letter, which is the page that most often has a banner, with only the lid at its edge."""
        self._layout.plain_strip(page := self._on_fresh_paper(self._letter()))
        return framed(page)

    def _letter(self) -> Leaf:
        self._layout.edged_page(page := white_leaf(self._rng.between(1.2, 1.6)), has_edge_print=False)
        return page

    def _on_fresh_paper(self, page: Leaf) -> Leaf:
        page.darken(np.full_like(page.pixels, self._rng.integer(215, 256)))
        return page

    def _dusty_note(self) -> Leaf:
        """A faint word or none, among specks that are darker."""
        rng, page = self._rng, white_leaf(self._rng.between(1.2, 1.6))
        if rng.happens(0.6):
            word = self._prose.word(rng.log_uniform(8, 20), rng.log_uniform(2, 8))
            page.anywhere(rng, *word.shape).write(word, (rng.between(170, 220),) * 3)
        page = self._on_paper(page, ageing.paper(rng, self._material, page.shape))
        page.darken(light_of(ageing.dust(rng, page.shape), brown(rng, rng.between(0.3, 0.9))))
        return framed(page)

    def _scanned_receipt(self) -> Leaf:
        return self._scanned(self._layout.receipt, self._rng.between(2, 3.2))

    def _scanned(self, genre: Genre, aspect: float) -> Leaf:
        return self._scenes.scanned(binding.loose(self._rng, self._printed(genre, aspect), is_flat=True))

    def _scanned_book(self) -> Leaf:
        return self._scenes.scanned(self._book(spreads=0.45, is_flat=True))

    def _trimmed_spread(self) -> Leaf:
        """Without its edges, so that only a fold or the layout tells it from a wide sheet."""
        rng = self._rng
        spread = binding.opened(rng, *self._facing_pages(is_spread=True), shown=1, shaded=0.5)[0]
        return self._scenes.scanned(binding.loose(rng, spread, is_flat=True), is_trimmed=rng.happens(0.75))

    def _clipping(self) -> Leaf:
        rng = self._rng
        clipping = self._printed(self._layout.clipping, rng.log_uniform(0.4, 2.6))
        return self._scenes.scanned(binding.loose(rng, clipping, is_flat=True, is_clipped=True))

    def _mounted_sheet(self) -> Leaf:
        """The mount is written on, so it belongs to the page."""
        rng, sheet = self._rng, self._sheet(0.1)
        mount = self._printed(self._layout.mount, sheet.shape[0] / sheet.shape[1] * rng.between(0.85, 1.15))
        sheet = sheet.resized(*np.multiply(mount.shape, rng.between(0.55, 0.8)))
        sheet.darken(np.full_like(sheet.pixels, rng.integer(170, 250)))
        pasted = binding.loose(rng, sheet, is_flat=True).cutout.turned(rng.normal(0, 1))
        pasted.lay_on(mount, np.divide(mount.shape[::-1], 2))
        return self._scenes.scanned(binding.loose(rng, mount, is_flat=True))

    def _whole_picture(self) -> Leaf:
        """Its sky, backdrop or sea is no surround."""
        picture = white_leaf(self._rng.log_uniform(0.55, 1.8))
        self._rng.weighted({self._layout.photograph: 3, self._layout.map: 2})(picture)
        return framed(picture)

    def _scanned_pair(self) -> Leaf:
        """Two sheets on the glass, neither of which is surround."""
        rng = self._rng
        first, second = (binding.loose(rng, self._sheet(0.3), is_flat=True).cutout for _ in range(2))
        second = second.scaled(rng.between(0.4, 1) * first.leaf.shape[0] / second.leaf.shape[0])
        second = second.turned(rng.normal(0, 4))
        (height, width), gap = first.leaf.shape, rng.integer(10, 120)
        leaf = Leaf.outside(np.zeros((height, width + gap + second.leaf.shape[1], 3), np.uint8))
        for sheet, x in (first, width / 2), (second, leaf.shape[1] - second.leaf.shape[1] / 2):
            sheet.lay_on(leaf, np.array([x, height / 2]))
        pair = Cutout(leaf, (leaf.labels != OUTSIDE) * np.uint8(255))
        return self._scenes.scanned(Original(pair, np.array([-20, -20, leaf.shape[1] + 20, height + 20])))

    def _book_on_a_cradle(self) -> Leaf:
        rng = self._rng
        if rng.happens(0.2):
            return self._scenes.on_a_cradle(binding.loose(rng, self._sheet(0.1), is_flat=True))
        return self._scenes.on_a_cradle(self._book(spreads=0.25, is_flat=rng.happens(0.5)))

    def _photographed_sheet(self) -> Leaf:
        return self._scenes.photographed(binding.loose(self._rng, self._sheet(0.4), self._rng.happens(0.4)))

    def _photographed_book(self) -> Leaf:
        return self._scenes.photographed(self._book(spreads=0.55, is_flat=False))

    def _real_scan(self) -> Leaf:
        leaf = self._real_original().cutout.leaf
        top, left, bottom, right = self._rng.uniform(0, 10, 4) * self._rng.happens(0.6)
        return framed(leaf.part(top, left, leaf.shape[0] - top - bottom, leaf.shape[1] - left - right))

    def _real_scan_on_a_cradle(self) -> Leaf:
        return self._scenes.on_a_cradle(self._real_original(), "black" if self._rng.happens(0.6) else None)

    def _real_original(self) -> Original:
        """A real scan with its own surround. Some get a mirrored page of their book to face them."""
        rng, scan = self._rng, self._rng.pick(self._real)
        leaf, strip = self._reprinted(scan), 0
        if scan.gutter and rng.happens(0.5):
            other = rng.pick(
                [each for each in self._real if each.page.book == scan.page.book and each.gutter]
            )
            leaf, facing = scan.from_gutter(leaf), other.from_gutter(self._reprinted(other)).mirrored()
            facing = facing.resized(leaf.shape[0], facing.shape[1])
            if rng.happens(0.5):
                leaf = binding.with_gutter(facing.beside(leaf), facing.shape[1])
            else:
                strip = int(facing.shape[1] * rng.log_uniform(0.04, 0.5))
                leaf = Leaf.outside(facing.pixels[:, -strip:]).beside(leaf)
        return Original(Cutout.whole(leaf), np.array([strip, 0, *leaf.shape[::-1]]), 0.8 * strip)

    def _reprinted(self, scan: RealScan) -> Leaf:
        """The scan as it is, or blank, or with other print in the place of its own."""
        rng = self._rng
        if rng.happens(0.3):
            labels = np.where(scan.page.writing > 0, TEXT, PAPER | TEXT)
            self._backs.append(scan.sheet_of(Leaf(scan.page.ink, labels)))
        if rng.happens(0.6):
            return scan.leaf.copy()
        leaf, (left, top, width, height) = scan.emptied(), cv2.boundingRect(scan.page.writing)
        block = leaf.part(top, left, height, width)
        if rng.happens(0.3):  # its blank back
            ageing.show_through(rng, block, scan.page.ink[top : top + height, left : left + width])
            return leaf
        if rng.happens(0.75):
            printed = Leaf.white(*block.shape)
            self._layout.page(printed)
            block.darken(printed.pixels)
            block.labels[:] = printed.labels
        ageing.age(rng, block if rng.happens(0.5) else leaf, rng.pick(self._backs).pixels)
        return leaf

    def _real_sheet(self) -> Leaf:
        scan = self._rng.pick(self._real)
        return scan.sheet_of(self._reprinted(scan))

    def _sheet(self, small: float) -> Leaf:
        """A loose sheet. `small` is the probability of a receipt or a card."""
        rng, layout = self._rng, self._layout
        if self._real and rng.happens(0.12):
            return self._real_sheet()
        if not rng.happens(small):
            return self._printed(
                layout.page, rng.between(1.2, 1.75) if rng.happens(0.6) else rng.log_uniform(0.4, 2.6)
            )
        if rng.happens(0.55):
            return self._printed(layout.receipt, rng.log_uniform(1.3, 4.5))
        return self._printed(layout.card, rng.between(0.55, 0.75))

    def _printed(self, genre: Genre, aspect: float) -> Leaf:
        genre(printed := white_leaf(aspect))
        return self._on_paper(printed, ageing.paper(self._rng, self._material, printed.shape))

    def _book(self, spreads: float, is_flat: bool) -> Original:
        rng = self._rng
        shown = 1 if rng.happens(spreads) else rng.log_uniform(0.01, 0.55)
        return binding.bound(rng, *self._facing_pages(is_spread=shown == 1), shown, is_flat)

    def _facing_pages(self, is_spread: bool) -> tuple[Leaf, Leaf]:
        rng = self._rng
        if self._real and rng.happens(0.25):
            scan = rng.pick(self._real)
            other = rng.pick([each for each in self._real if each.page.book == scan.page.book])
            return scan.sheet_of(self._reprinted(scan)), other.sheet_of(self._reprinted(other))
        printed = white_leaf(rng.between(1.15, 1.8))
        self._layout.book_page(printed)
        back = rng.pick(self._backs).resized(*printed.shape)
        if is_spread or rng.happens(0.4):
            self._layout.book_page(back := Leaf.white(*printed.shape), is_facing=True)
        paper = ageing.paper(rng, self._material, printed.shape)
        leaf, facing = self._on_paper(printed, paper), self._on_paper(back, cv2.flip(paper, 1))
        if is_spread and rng.happens(0.25):
            both = facing.beside(leaf)
            self._layout.across_the_middle(both)
            facing, leaf = (both.part(0, left, *leaf.shape) for left in (0, leaf.shape[1]))
        return leaf, facing

    def _on_paper(self, printed: Leaf, paper: np.ndarray) -> Leaf:
        leaf = Leaf(paper, printed.labels.copy())
        leaf.darken(printed.pixels)
        if self._rng.happens(0.85):
            ageing.age(self._rng, leaf, self._rng.pick(self._backs).pixels)
        if (printed.labels == TEXT).mean() > 0.25:
            self._backs.append(printed)
        return leaf


def white_leaf(aspect: float) -> Leaf:
    width = (LEAF_PIXELS / aspect) ** 0.5
    return Leaf.white(round(width * aspect), round(width))
