"""Composes a page before its wear: part of a real one, or simulated print, with added marks on either."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from docscan.imaging.basics.geometry import translation
from docscan.imaging.basics.morphology import dilated
from docscan.training.collection import Example
from docscan.training.simulation import impressions, shapes
from docscan.training.simulation.impressions import Impression
from docscan.training.simulation.mix import Mix
from docscan.training.simulation.rng import SIDE_PIXELS, Rng, blurred

SHAPE = SIDE_PIXELS, SIDE_PIXELS
MIN_TYPE_PIXELS = 13  # to the em: 10 points at 96 dpi
REGISTER_EMS = 0.12  # the deviation of a backed-up line from the one on the front
RULE_PIXELS = (3, 24)  # the width of a rule between columns
PALEST_PENCIL = 0.12  # a darkness
PALEST_WASHED_OUT = 0.16
# The faintest ink's darkness in the scan rises with the square of its blur's sigma, between two limits.
# What is softer or paler than that cannot be told from show-through.
PER_SOFTNESS = 0.058  # of the mark itself
PER_DEFOCUS = 0.04  # of the lens, which blurs the dark print too
FAINTEST_INK = (0.085, 0.19)
FAINT_INK = (1, 1.9)  # times that darkness
FAINT_GHOST = (0.3, 0.88)
PIXELS_PER_DEFOCUS = 30  # of the type's size: a faintly marked page may be a little out of focus, too

# The probability of each treatment, for the pages that it can apply to.
UNWARPED = 0.6  # a real page is neither turned nor scaled
FADED = 0.35
ON_REAL_PAPER = 0.25
NEGATIVE = 0.025  # black all over, with white lettering or none
FULL_PAGE = 0.2  # a plain page's type runs from top to bottom
TINY_TYPE = 0.07  # smaller than can be read, and still ink
UNEVEN = 0.3
ENLARGED = 0.12  # scanned coarsely, and enlarged again
STAMPED = 0.14
PENCILLED = 0.22
RULED = 0.3
UPRIGHT_RULE = 0.75
THERMAL = 0.4  # washed-out print is a receipt's
CAPTIONED = 0.6  # an illustrated page has some print
FIGURES = {shapes.furniture: 3, shapes.drawing: 3, shapes.rules: 1}  # what it shows, with its probability
FAINT_INKS = {"faded": 2.5, "pencil": 1, "stamp": 3}
BLOCKS = {  # what lies beside the main text, with its probability
    "none": 44,
    "pale": 56,
    "stamp": 28,
    "heading": 8,
    "code": 10,
    "solid": 12,
    "tint": 7,
    "woodcut": 10,
    "picture": 5,
}
PICTURE_RIM_PIXELS = 33  # the window in which a picture upsets the measurement of the paper


@dataclass
class Draft:
    """A page before wear and scanning. Its levels are `paper` times `reflectance`."""

    paper: np.ndarray
    contrast: float
    reflectance: np.ndarray = field(default_factory=lambda: np.ones(SHAPE, np.float32))
    ink: np.ndarray = field(default_factory=lambda: np.zeros(SHAPE, bool))
    panels: np.ndarray = field(default_factory=lambda: np.zeros(SHAPE, bool))
    known: np.ndarray = field(default_factory=lambda: np.ones(SHAPE, bool))
    faintest: float = 1
    faintest_type: float = 1
    blur: float = 0
    coarseness: float = 1
    size: float = 45
    """The size of the main type, in pixels to the em."""
    backed_rows: slice | None = None
    """Where the other side shows through, on a plain page."""
    back: np.ndarray | None = None
    """The other side's ink, if its lines lie behind this side's."""
    has_faint_ink: bool = False
    """If so, no show-through is as dark as its palest ink."""
    is_washed_out: bool = False

    def press(self, impression: Impression, density: float) -> None:
        self.reflectance = self.reflectance * (1 - np.minimum(density * impression.deposit, 0.97))
        self.ink = self.ink | impression.ink
        self.faintest = min(self.faintest, density)


class Drafts:
    def __init__(self, pages: Sequence[Example], fonts: Sequence[str], mix: Mix, rng: Rng) -> None:
        self._pages, self._typefaces, self._mix, self._rng = pages, shapes.Typefaces(fonts), mix, rng
        self._weights = {number: page.weight for number, page in enumerate(pages)}
        self._exact = {number: page.weight for number, page in enumerate(pages) if page.known is None}

    def real(self, is_exact: bool = False) -> Draft:
        """Part of a real page: if `is_exact`, of one that has its true ink, if there are any."""
        rng = self._rng
        page = self._pages[rng.weighted(self._exact if is_exact and self._exact else self._weights)]
        centre = rng.uniform(0.1, 0.9, 2) * page.grey.shape[::-1]
        angle = rng.normal(0, 3) + (90 * rng.integer(0, 4) if rng.happens(0.1) else 0)
        matrix = cv2.getRotationMatrix2D(tuple(centre), angle, rng.log_uniform(*page.scales))
        matrix[:, 2] = matrix[:, 2] + (SIDE_PIXELS / 2 - centre)
        if page.known is None and rng.happens(UNWARPED):  # resampling softens a page and roughens its truth
            matrix = translation(*np.rint(SIDE_PIXELS / 2 - centre))
        # Wrapped, since a reflection would teach that mirrored writing is ink.
        paper, reflectance, ink = (
            cv2.warpAffine(layer, matrix, SHAPE, flags=cv2.INTER_CUBIC, borderMode=mode).astype(np.float32)
            for layer, mode in (
                (page.levels.paper, cv2.BORDER_REFLECT),
                (page.reflectance, cv2.BORDER_WRAP),
                (page.ink.view(np.uint8) * np.uint8(255), cv2.BORDER_WRAP),
            )
        )
        reflectance = np.minimum(reflectance.clip(0), 255 / paper)
        contrast = page.levels.ink_contrast
        blur = rng.between(0.4, 1.7) * rng.happens(0.25)
        draft = Draft(paper, contrast, reflectance, ink > 127, faintest=0.5 * contrast, blur=blur)
        if page.known is not None:
            draft.known = (
                cv2.warpAffine(-page.known.view(np.uint8), matrix, SHAPE, borderMode=cv2.BORDER_WRAP) > 200
            )
        return draft

    def faded(self, draft: Draft) -> Draft:
        rng = self._rng
        if rng.happens(FADED):
            fading, darkness = rng.between(0.35, 1), 1 - draft.reflectance
            if rng.happens(0.4):  # hairlines fade first
                darkness = darkness * np.clip(darkness / draft.contrast, 0.3, 1) ** rng.between(0, 0.7)
            patches = np.clip(1 + rng.between(0, 0.3) * rng.noise(130, 2), 0.45, 1.1)
            draft.reflectance = 1 - darkness * fading * patches
            draft.contrast, draft.faintest = draft.contrast * fading, draft.faintest * fading
        return draft

    def _paper(self) -> np.ndarray:
        rng = self._rng
        if not rng.happens(ON_REAL_PAPER):
            fibres = rng.between(0, 0.14) ** 2 * rng.noise(rng.log_uniform(2, 14), 2)
            return rng.between(190, 252) * (1 + fibres)
        real = self.real(is_exact=True)  # its writing is patched over with paper from nearby
        written = dilated(real.ink.view(np.uint8), 9) > 0
        bare = np.where(written, np.median(real.reflectance[::8, ::8]), real.reflectance)
        bare = np.where(written, np.roll(bare, (23, 37), (0, 1)), bare)
        return real.paper * (1 - (1 - bare) * rng.between(0.3, 1))

    def typeset(self, size: float, rows: tuple[int, int]) -> Impression:
        rng = self._rng
        impression = rng.weighted(impressions.PROCESSES)(rng, self._typefaces, size, rows)
        return impressions.uneven(rng, impression, size) if rng.happens(UNEVEN) else impression

    def _blank(self, density: float, is_tiny: bool = False) -> Draft:
        rng = self._rng
        size = rng.log_uniform(*self._mix.type_pixels) * (rng.between(1, 2) if rng.happens(0.06) else 1)
        size = rng.log_uniform(0.35 * MIN_TYPE_PIXELS, MIN_TYPE_PIXELS) if is_tiny else size
        draft = Draft(
            self._paper(), 0.9 * density, blur=rng.between(0.3, min(1.5, 0.3 + size / 34)), size=size
        )
        if size > 2 * MIN_TYPE_PIXELS and rng.happens(ENLARGED):
            draft.coarseness, draft.blur = rng.between(1.5, 2), 0.6 * draft.blur
        return draft

    def plain(self) -> Draft:
        """The print and its ghost often leave margins, or a page full of type would pass for a plain one."""
        rng = self._rng
        draft = self._blank(density := rng.between(0.5, 0.97))
        height = SIDE_PIXELS if rng.happens(FULL_PAGE) else rng.integer(SIDE_PIXELS // 4, SIDE_PIXELS)
        top = rng.integer(0, SIDE_PIXELS - height + 1)
        if self._mix.backed_up and rng.happens(self._mix.backed_up):
            draft.press(self._backed_up(draft, top, top + height), density)
        else:
            draft.press(self.typeset(draft.size, (top, top + height)), density)
        above, below = (rng.integer(0, SIDE_PIXELS) * rng.happens(0.6) for _ in range(2))
        draft.backed_rows = slice(max(0, top - above), top + height + below)
        return draft

    def _backed_up(self, draft: Draft, top: int, bottom: int) -> Impression:
        """Give the draft a full page of print as its back, and return that print's lines between two rows."""
        rng, whole = self._rng, self.typeset(draft.size, (0, SIDE_PIXELS))
        shift = round(rng.normal(0, REGISTER_EMS * draft.size)), rng.integer(0, SIDE_PIXELS)
        draft.back = np.roll(whole.deposit, shift, (0, 1)).astype(np.float32)
        profile, rows = whole.cover.sum(axis=1), np.arange(SIDE_PIXELS)
        top, bottom = ((profile + abs(rows - row) / draft.size).argmin() for row in (top, bottom))
        return whole.only(((top <= rows) & (rows <= bottom))[:, None])

    def illustrated(self) -> Draft:
        """Without these pages, any rule or figure beside plain print would be the other side's."""
        rng = self._rng
        draft = self._blank(density := rng.between(0.5, 0.97))
        cut = rng.integer(0, SIDE_PIXELS // 2) * rng.happens(CAPTIONED)
        if cut:
            draft.press(self.typeset(draft.size, (0, cut)), density)
        cover = rng.weighted(FIGURES)(rng)
        cover[:cut] = 0
        draft.press(Impression(cover, cover, min_width=1.5), density * rng.between(0.6, 1))
        draft.backed_rows = slice(rng.integer(0, SIDE_PIXELS), None) if rng.happens(0.3) else None
        return draft

    def faintly_marked(self) -> Draft:
        """Dark print and, apart from it, faint writing, or show-through that is only a little fainter.

        The two are drawn alike, so that nothing but their darkness and softness tells which is which.
        """
        rng = self._rng
        draft = self._blank(density := rng.between(0.6, 0.97))
        draft.blur, draft.coarseness = rng.between(0.3, 0.3 + min(1.4, draft.size / PIXELS_PER_DEFOCUS)), 1
        cut = rng.integer(0.2 * SIDE_PIXELS, 0.7 * SIDE_PIXELS)
        draft.press(self.typeset(draft.size, (0, cut)), density)
        ghost_odds = self._mix.faint_ghosts / (1 - self._mix.faint_ghosts)
        kind = rng.weighted({**FAINT_INKS, "ghost": ghost_odds * sum(FAINT_INKS.values())})
        rows = cut, rng.integer(cut + 120, SIDE_PIXELS)
        size = rng.log_uniform(40, 90) if kind == "stamp" else draft.size * rng.log_uniform(0.9, 1.5)
        mark, softness = impressions.toner(rng, self._typefaces, size, rows), 0.0
        if kind == "pencil":
            mark = impressions.pencil(rng, mark.cover)
        elif kind == "stamp":
            mark = impressions.rubber(rng, mark.cover, softness := rng.between(0.5, 2.3))
        elif kind == "ghost":
            cover, softness = np.ascontiguousarray(mark.cover[:, ::-1]), rng.between(1.3, 2.6)
            mark = Impression(cover, blurred(cover, softness))
        draft.has_faint_ink = True
        if not mark.ink.any():
            return draft
        faintest = np.clip(PER_SOFTNESS * softness**2 + PER_DEFOCUS * draft.blur**2, *FAINTEST_INK)
        darkness = faintest * rng.log_uniform(*(FAINT_GHOST if kind == "ghost" else FAINT_INK))
        peak = np.percentile(blurred(mark.deposit, draft.blur)[mark.ink], 90)
        if kind == "ghost":
            mark = replace(mark, cover=np.zeros_like(mark.cover))
        draft.press(mark, min(density, float(darkness / peak)))
        draft.faintest_type = draft.faintest
        return draft

    def washed_out(self) -> Draft:
        """Print that fades from place to place, as on a receipt, so that pale letters lie among dark."""
        rng = self._rng
        draft, rows = self._blank(density := rng.between(0.3, 0.9)), (0, SIDE_PIXELS)
        is_receipt = rng.happens(THERMAL)
        text = (
            impressions.thermal(rng, self._typefaces, draft.size, rows)
            if is_receipt
            else self.typeset(draft.size, rows)
        )
        fading = rng.between(0.2, 0.6) * rng.noise(rng.log_uniform(80, 500), 3)
        left = np.maximum(np.exp(fading - fading.max()), PALEST_WASHED_OUT / density)
        draft.press(replace(text, deposit=text.deposit * left), density)
        draft.faintest = draft.faintest_type = density * float(left.min())
        draft.has_faint_ink = draft.is_washed_out = True
        return draft

    def columned(self) -> Draft:
        rng = self._rng
        draft = self._blank(density := rng.between(0.6, 0.97))
        width, gap = rng.log_uniform(*RULE_PIXELS), draft.size * rng.between(0.3, 2.5)
        rows, columns = np.indices(SHAPE, np.float32)[:: 1 if rng.happens(UPRIGHT_RULE) else -1]
        beyond = abs(columns + rng.normal(0, 0.01) * rows - rng.between(0.2, 0.8) * SIDE_PIXELS) - width / 2
        rule = (0.5 - beyond).clip(0, 1)
        draft.press(self.typeset(draft.size, (0, SIDE_PIXELS)).only(beyond > gap), density)
        draft.press(Impression(rule, rule), density)
        return draft

    def printed(self) -> Draft:
        rng = self._rng
        density = rng.between(0.6, 0.97) if rng.happens(0.75) else rng.log_uniform(self._mix.palest, 0.6)
        draft = self._blank(density, rng.happens(TINY_TYPE))
        if rng.happens(NEGATIVE):
            self._add_panel(draft, draft.size, (0, SIDE_PIXELS), is_solid=True, bleeds=True)
            return draft
        if rng.happens(self._mix.empty):
            draft.contrast *= rng.happens(0.35)
            return draft
        count = 0 if draft.size < MIN_TYPE_PIXELS else rng.integer(0, 3)
        cuts = np.sort(rng.integers(0, SIDE_PIXELS, count)).tolist()
        blocks = [
            rows for rows in zip([0, *cuts], [*cuts, SIDE_PIXELS], strict=True) if rows[1] - rows[0] > 20
        ]
        for number, place in enumerate(rng.permutation(len(blocks))):
            rows = blocks[place]
            if number == 0 and rng.happens(0.88):
                draft.press(self.typeset(draft.size, rows), density)
            else:
                self._add_block(draft, draft.size, rows, density)
        return draft

    def _add_block(self, draft: Draft, size: float, rows: tuple[int, int], density: float) -> None:
        """Add something other than the main text, between two rows."""
        rng = self._rng
        kind = rng.weighted(BLOCKS)
        size = max(max(MIN_TYPE_PIXELS, 16 * draft.blur) * draft.coarseness, size * rng.log_uniform(0.7, 1.4))
        if kind == "pale":
            process = impressions.toner if rng.happens(0.5) else rng.weighted(impressions.PROCESSES)
            palest = self._mix.palest + (0.01 if process is impressions.toner else 0.05)
            palest = max(palest, self._mix.palest_soft) if process is impressions.carbon else palest
            draft.press(
                process(rng, self._typefaces, size, rows), rng.log_uniform(palest, max(palest, density))
            )
            draft.faintest_type = draft.faintest
        elif kind == "stamp":
            cover = shapes.text(rng, self._typefaces, rng.log_uniform(35, 90), rows)[0]
            draft.press(
                impressions.rubber(rng, cover),
                rng.log_uniform(max(self._mix.palest + 0.1, self._mix.palest_soft), 0.7),
            )
            draft.faintest_type = draft.faintest
        elif kind == "heading":
            draft.press(impressions.toner(rng, self._typefaces, rng.log_uniform(60, 230), rows), density)
        elif kind == "code":
            cover = shapes.code(rng, rows)
            draft.press(Impression(cover, cover, min_width=0), max(density, 0.6))
            draft.blur, draft.coarseness = min(draft.blur, 0.85), 1
        elif kind == "woodcut":
            cover = shapes.woodcut(rng, rows, 2.6 + 2 * draft.blur * draft.coarseness)
            draft.press(Impression(cover, cover, min_width=1.2), density)
        elif kind == "picture":
            area, tones = shapes.panel(rng, rows), rng.noise(rng.log_uniform(20, 200), 5)
            draft.reflectance = draft.reflectance * (1 - area * (0.5 + 0.3 * tones).clip(0, 0.95))
            draft.known = draft.known & ~dilated(area > 0, PICTURE_RIM_PIXELS)
        elif kind != "none":
            self._add_panel(draft, size, rows, kind == "solid")

    def _add_panel(
        self, draft: Draft, size: float, rows: tuple[int, int], is_solid: bool, bleeds: bool = False
    ) -> None:
        rng = self._rng
        area = np.ones(SHAPE, np.float32) if bleeds else shapes.panel(rng, rows)
        lines = rows[0] + 6, rows[1] - 6
        letters = impressions.toner(rng, self._typefaces, size, lines).cover * (area > 0.99)
        mottle = 1 + rng.between(0, 0.05) * rng.noise(rng.log_uniform(2, 40))
        draft.panels = draft.panels | (area > 0.5)
        if is_solid:
            cover = area - letters * rng.happens(0.75) * (rng.between(0.4, 1) if rng.happens(0.3) else 1)
            density = rng.between(0.85 if bleeds else 0.25, 0.97)
            draft.press(Impression(area - letters * (cover < area), cover * mottle, 0), density)
        else:
            draft.reflectance = draft.reflectance * (1 - rng.log_uniform(0.08, 0.6) * area * mottle)
            draft.press(Impression(letters, letters), rng.between(0.5, 0.95))

    def annotated(self, draft: Draft) -> Draft:
        rng = self._rng
        if rng.happens(STAMPED):
            stamp = impressions.rubber(rng, shapes.stamp(rng, self._typefaces))
            draft.press(
                stamp, density := rng.log_uniform(max(self._mix.palest + 0.07, self._mix.palest_soft), 0.7)
            )
            draft.faintest_type = min(draft.faintest_type, density if self._mix.palest_soft else 1)
        if rng.happens(PENCILLED):
            draft.press(
                impressions.pencil(rng, shapes.scribble(rng)),
                rng.log_uniform(min(self._mix.palest, PALEST_PENCIL), 0.7),
            )
        if rng.happens(RULED):  # a form may have dark lines and pale ones
            for density in rng.between(0.6, 1), rng.log_uniform(0.8 * self._mix.palest, 0.6):
                if rng.happens(0.75):
                    cover = shapes.rules(rng)
                    draft.press(Impression(cover, cover, min_width=1.5), density)
        return draft
