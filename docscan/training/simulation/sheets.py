"""Makes training pages: it draws a draft, adds show-through and other wear, and scans it."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from docscan.imaging.basics.morphology import dilated
from docscan.training.collection import Example
from docscan.training.simulation import shapes, wear
from docscan.training.simulation.drafts import MIN_TYPE_PIXELS, SHAPE, Draft, Drafts
from docscan.training.simulation.mix import Mix
from docscan.training.simulation.rng import SIDE_PIXELS, Rng, blurred

KEPT_BACKS = 24  # pages of print, to show through later ones
SHARP_GHOST_PIXELS = 0.35  # the least sigma of show-through, on a page with no pale ink
SOFT_GHOST_PIXELS = 0.8  # elsewhere, since nothing else tells it from pale ink there
OFFSET_PIXELS = 40  # the most by which a back is moved down
DARK_PRINT = 0.5  # a darkness
FIBROUS_INK = 0.17  # the least darkness of the palest ink on a fibrous page
LINE_FRACTION = 0.03  # of a row, that a line of print covers at least
GENEROUS_FRACTION = 0.41  # of the darkest ink nearby: where the edges lie in the public sets' ground truth

# The probability of each treatment, for the pages that it can apply to.
UNTOUCHED = 0.35  # a real page gets no marks or wear
SHADOWED = 0.22
TEXTURED = 0.24
FILMED = 0.4  # copied to microfilm
SURROUNDED = 0.12
HOLED = 0.6  # of the fibrous pages
FRESH_BACK = 0.2  # what shows through is newly typeset
BACK_WITH_FIGURES = 0.25
SHORT_BACK = 0.25
BEHIND_THE_LINES = 0.5  # a back that leaves the gaps clear has print there, and is not blank


@dataclass(frozen=True)
class SimulatedPage:
    """A grey page with its bilevel ground truth."""

    grey: np.ndarray
    ink: np.ndarray
    panels: np.ndarray
    """True on broad, flat areas of tone, whether they are ink or a tint behind it."""
    contrast: float
    """The darkness of the main ink, which may lie outside this crop of the page."""
    known: np.ndarray
    """False where there is no truth, as in a picture."""
    is_plain: bool = False
    is_washed_out: bool = False


class SimulatedPages:
    """An endless, seeded stream of pages."""

    def __init__(self, pages: Sequence[Example], fonts: Sequence[str], mix: Mix, seed: int) -> None:
        self._mix, self._rng = mix, Rng(seed)
        self._drafts = Drafts(pages, fonts, mix, self._rng)
        self._backs = deque[tuple[float, np.ndarray]]([], KEPT_BACKS)

    def __iter__(self) -> Iterator[SimulatedPage]:
        rng = self._rng
        while True:
            if self._mix.illustrated and rng.happens(self._mix.illustrated):
                yield self._worn(self._drafts.illustrated(), True)
            elif self._mix.faintly_marked and rng.happens(self._mix.faintly_marked):
                yield self._worn(self._drafts.faintly_marked(), True)
            elif self._mix.washed_out and rng.happens(self._mix.washed_out):
                yield self._worn(self._drafts.annotated(self._drafts.washed_out()), True)
            elif self._mix.columned and rng.happens(self._mix.columned):
                yield self._worn(self._drafts.annotated(self._drafts.columned()), True)
            elif rng.happens(self._mix.plain):
                yield self._worn(self._drafts.plain(), True)
            elif rng.happens(self._mix.printed):
                yield self._worn(self._drafts.annotated(self._drafts.printed()), True)
            elif not (draft := self._drafts.real()).known.all() or rng.happens(UNTOUCHED):
                grey = np.rint(draft.paper * draft.reflectance).astype(np.uint8)
                yield SimulatedPage(grey, draft.ink, draft.panels, draft.contrast, draft.known)
            else:
                draft = self._drafts.faded(draft)
                yield self._worn(
                    self._drafts.annotated(draft) if rng.happens(self._mix.printed / 2) else draft, False
                )

    def _other_side(self, size: float, is_printed: bool) -> np.ndarray:
        """Return the ink of another page, from 0 to about 1, to show through this one."""
        if self._rng.happens(0.8 if is_printed else 0.15):
            return self._printed_back(size)
        back = self._drafts.real(is_exact=True)
        return (1 - back.reflectance).clip(0) * dilated(back.ink.view(np.uint8), 3) / back.contrast

    def _printed_back(self, size: float) -> np.ndarray:
        """Print of about this size. Typesetting is slow, so most backs are used again."""
        rng = self._rng
        if not self._backs or rng.happens(FRESH_BACK):
            self._backs.append((size, self._drafts.typeset(size, (0, SIDE_PIXELS)).deposit))
        drawn, back = min(self._backs, key=lambda each: abs(np.log(each[0] / size) + rng.normal(0, 0.1)))
        matrix = cv2.getRotationMatrix2D(
            tuple(rng.uniform(0, SIDE_PIXELS, 2)), rng.normal(0, 0.7), size / drawn
        )
        back = cv2.warpAffine(back.astype(np.float32), matrix, SHAPE, borderMode=cv2.BORDER_WRAP)
        top, bottom = np.sort(rng.integers(0, SIDE_PIXELS, 2)).tolist()
        if rng.happens(BACK_WITH_FIGURES):
            large = cv2.resize(back[: SIDE_PIXELS // 2, : SIDE_PIXELS // 2], SHAPE)
            figure = large if rng.happens(0.5) else shapes.woodcut(rng, (0, SIDE_PIXELS), 4)
            back[top:bottom] = figure[top:bottom]
            back = np.maximum(back, shapes.rules(rng)) if rng.happens(0.4) else back
        elif rng.happens(SHORT_BACK):
            back[top:bottom] = 0
        return back

    def _ghost(self, draft: Draft, is_printed: bool, strength: float) -> np.ndarray:
        rng, is_plain = self._rng, draft.backed_rows is not None
        if (back := draft.back) is None:
            back = np.roll(self._other_side(draft.size, is_printed), rng.integer(0, OFFSET_PIXELS), axis=0)
        if is_plain and self._mix.thin_paper and rng.happens(self._mix.thin_paper):
            return wear.sharp_show_through(rng, back, strength)
        least_blur = SHARP_GHOST_PIXELS if is_plain else SOFT_GHOST_PIXELS
        return wear.show_through(rng, back, strength, draft.blur * draft.coarseness, least_blur)

    def _worn(self, draft: Draft, is_printed: bool) -> SimulatedPage:
        rng, ink, is_plain = self._rng, draft.ink, draft.backed_rows is not None
        levels = draft.paper * draft.reflectance
        if (self._mix.is_generous and not draft.panels.any()) if is_printed else draft.blur:
            darkness = blurred(1 - draft.reflectance, float(np.hypot(draft.blur * draft.coarseness, 0.4)))
            ink = ink | (
                dilated(ink, 5 if is_printed else 3) & (darkness > GENEROUS_FRACTION * dilated(darkness, 7))
            )
        # Wear that is darker than the faintest ink would leave nothing to tell them apart by.
        # Pale type differs from show-through in little else, so there the limit is lower.
        strength = min(max(draft.contrast, 0.12), self._mix.max_show_through * draft.faintest)
        strength = min(strength, draft.faintest_type)
        is_film = (
            is_printed
            and not is_plain
            and draft.faintest > 0.6
            and draft.size > 2 * MIN_TYPE_PIXELS
            and rng.happens(FILMED)
        )
        if (
            is_printed
            and not is_film
            and draft.back is None
            and not draft.has_faint_ink
            and draft.contrast > DARK_PRINT
            and rng.happens(self._mix.faintly_backed)
        ):
            back = self._printed_back(draft.size)
            if rng.happens(self._mix.in_register):
                printed = draft.reflectance < 1 - DARK_PRINT * draft.contrast
                rows = dilated(printed.mean(axis=1, keepdims=True) > LINE_FRACTION, (int(draft.size) | 1, 1))
                back = np.where(rows, printed & rng.happens(BEHIND_THE_LINES), back)
            if palest := self._mix.palest_soft:
                levels *= 1 - wear.soft_show_through(rng, back, palest)
            else:
                levels *= 1 - wear.faint_show_through(rng, back, draft.contrast)
        elif is_film or is_plain or rng.happens(self._mix.show_through):
            backed = draft.backed_rows or slice(None)
            levels[backed] *= 1 - self._ghost(draft, is_printed, strength)[backed]
        elif is_printed and rng.happens(self._mix.set_off):
            levels *= 1 - wear.set_off(rng, self._other_side(draft.size, True), draft.contrast)
        if not is_film and rng.happens(self._mix.stained):
            levels *= 1 - wear.stain(rng)
        if self._mix.foxed and not is_film and rng.happens(self._mix.foxed):
            levels *= 1 - wear.spots(rng)
        if is_film or rng.happens(TEXTURED):
            levels *= 1 - wear.paper_texture(rng, min(strength, 1.5 * draft.faintest), draft.size)
        if is_film:  # film's steep tone curve makes the wear as black as the print
            paper = float(draft.paper.mean())
            levels = np.interp(blurred(levels, 0.6), paper * np.array([0.3, 0.9, 1]), [5, 235, 250]).astype(
                np.float32
            )
        if self._mix.fibrous and draft.faintest > FIBROUS_INK and rng.happens(self._mix.fibrous):
            levels *= rng.between(0.35, 0.8) * (1 - wear.grain(rng, draft.contrast))
            if rng.happens(HOLED):
                mount, opacity = wear.backing(rng)
                levels, ink = levels + opacity * (mount - levels), ink & (opacity < 0.5)
        if rng.happens(SHADOWED):
            levels *= 1 - wear.shadow(rng)
        if not draft.panels.any() and rng.happens(SURROUNDED):
            outside, opacity = wear.surround(rng, float(draft.paper.mean()))
            levels, ink = levels + opacity * (outside - levels), ink & (opacity < 0.5)
        return SimulatedPage(
            wear.scanned(rng, levels, draft.blur, draft.faintest, draft.coarseness),
            ink,
            draft.panels,
            draft.contrast,
            draft.known,
            is_plain,
            draft.is_washed_out,
        )
