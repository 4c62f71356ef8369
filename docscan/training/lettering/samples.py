"""The lettering network's samples: squares a little larger than a patch, of writing, a lone mark or dirt.

Writing and dirt are both real and simulated. The numbers here are the ranges that samples are drawn from.
Lengths are in pixels. Darkness is the fraction of the light that is lost, and a `cover` is ink coverage from
0 to 255.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.morphology import dilated
from docscan.imaging.segmentation.lettering import marks_of
from docscan.imaging.segmentation.patches import SIDE_PIXELS
from docscan.training.material import Material, WrittenPage
from docscan.training.segmentation.composing import line_art
from docscan.training.segmentation.composing.leaf import OUTSIDE
from docscan.training.segmentation.composing.pictures import cutting, printed
from docscan.training.segmentation.composing.real import RealScan
from docscan.training.simulation.prose import Prose
from docscan.training.simulation.rng import Rng, blurred

FULL_PIXELS = 96  # the side of a sample of running text
LONE_PIXELS = SIDE_PIXELS + 20  # the side of the others, so that every patch of one holds its centre
FRESH_TYPE_FRACTION = 0.05  # of the blocks of text, that are newly typeset
EM_PIXELS = (10, 38)  # the range of type sizes
UNLISTED_INK_LEVEL = 195  # on paper of 255, a darker mark may be writing that the transcription omits


@dataclass(frozen=True)
class PatchSample:
    grey: np.ndarray
    is_writing: bool | None
    """None if either answer counts as right."""
    is_upright: bool = False
    """True for upright writing, and False for what has no way up."""


def _dirt_marks(page: WrittenPage, scale: float, is_scan: bool) -> np.ndarray:
    """Return rows of (x, y) for the marks of a real page that are dirt, found on a copy at this `scale`.

    The truth of a whole scan lists only most of its writing, and none on a facing page.
    """
    window = int(LONE_PIXELS / scale) | 1
    is_free = ~dilated(page.writing > 0, window)
    if is_scan:
        is_free &= ~dilated(page.figures > 0, window)
        is_outside = RealScan(page).leaf.labels == OUTSIDE
        is_edge = dilated(is_outside, window // 2) & dilated(~is_outside, window // 4)
        is_free &= ~dilated(luminance(page.ink) < UNLISTED_INK_LEVEL, window) | is_edge
    return (
        marks_of(cv2.resize(page.grey, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA), is_free)
        / scale
    )


class PatchSamples:
    """An endless, seeded stream of samples."""

    def __init__(self, material: Material, fonts: Sequence[str], seed: int) -> None:
        self._material, self._rng = material, Rng(seed)
        self._prose = Prose(self._rng, fonts, material.words, FRESH_TYPE_FRACTION)
        self._dirt_marks = [
            (page, centre, scale)
            for pages, scales in ((material.sheets, (1.8,)), (material.parts, (0.5, 0.9)))
            for page in pages
            for scale in scales
            for centre in _dirt_marks(page, scale, pages is material.sheets)
        ]

    def __iter__(self) -> Iterator[PatchSample]:
        sheets, parts = bool(self._material.sheets), bool(self._material.parts)
        kinds = {
            self._typeset: 46,
            self._from_a_sheet: 18 * sheets,
            self._from_a_part: 8 * parts,
            self._lone_mark: 9,
            self._drawn: 2,
            self._dirt: 18,
            self._real_dirt: 7 * bool(self._dirt_marks),
            self._illegible: 3,
            self._pictured: 3,
        }
        while True:
            yield self._rng.weighted(kinds)()

    def _crop(
        self, levels: np.ndarray, centre: Sequence[float], scale: float, side: int, tilt: float
    ) -> np.ndarray:
        """Return a square of `side` pixels around `centre`, enlarged by `scale`, turned `tilt` degrees."""
        radius = int(0.72 * side / scale) + 2
        part = cv2.getRectSubPix(levels, (2 * radius + 1,) * 2, (int(centre[0]), int(centre[1])))
        part = cv2.resize(
            part, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
        )
        turn = cv2.getRotationMatrix2D((len(part) // 2,) * 2, tilt, 1)
        turn[:, 2] -= len(part) // 2 - side // 2
        return cv2.warpAffine(
            part, turn, (side, side), flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE
        )

    def _tilt(self) -> float:
        return float(np.clip(self._rng.normal(0, self._rng.weighted({0: 3, 1.5: 4, 11: 3})), -27, 27))

    def _real(self, page: WrittenPage, scale: float, side: int) -> np.ndarray:
        centre = page.places[self._rng.integers(len(page.places))]
        return self._crop(page.grey, centre, scale, side, self._tilt())

    def _from_a_sheet(self) -> PatchSample:
        grey = self._real(self._rng.pick(self._material.sheets), self._rng.log_uniform(0.9, 2.2), LONE_PIXELS)
        return PatchSample(self._scanned(grey.astype(np.float32), 0.25, 16, is_real=True), True, True)

    def _from_a_part(self) -> PatchSample:
        grey = self._real(self._rng.pick(self._material.parts), self._rng.log_uniform(0.3, 1), LONE_PIXELS)
        return PatchSample(self._scanned(grey.astype(np.float32), 0.25, 16, is_real=True), True, True)

    def _real_dirt(self) -> PatchSample:
        """Return a mark of a real page that `marks_of` would pick, and that is not writing."""
        page, centre, scale = self._rng.pick(self._dirt_marks)
        grey = self._crop(page.grey, centre, scale * self._rng.log_uniform(0.8, 1.3), LONE_PIXELS, 0)
        return PatchSample(self._scanned(grey.astype(np.float32), 0.1, 16, is_real=True), False)

    def _typeset(self) -> PatchSample:
        rng, em = self._rng, self._rng.log_uniform(*EM_PIXELS)
        cover = self._prose.block((140, 140), em)
        if em > 13 and rng.happens(0.15):  # a till's narrow letters, of coarse dots
            wide, dots = self._prose.block((140, 240), em), int(140 * rng.between(11, 20) / em)
            grid = cv2.resize(wide[:, : rng.integer(140, 240)], (dots, dots), interpolation=cv2.INTER_AREA)
            cover = cv2.resize(
                (grid > rng.between(60, 120)) * np.uint8(255), (140, 140), interpolation=cv2.INTER_AREA
            )
        if rng.happens(0.12):  # a table's rules, or underlining
            cover[:: rng.integer(1.3 * em, 4 * em)] = 255
            cover[:, rng.integer(0, 140) :: rng.integer(40, 300)] = 255
        cover = self._crop(cover, (70, 70), 1, FULL_PIXELS, self._tilt())
        if (
            min(
                part.max()
                for part in (cover[:44, :44], cover[:44, -44:], cover[-44:, :44], cover[-44:, -44:])
            )
            < 100
        ):
            cover = self._centred(cover)
        return self._inked(cover, em, is_upright=True) if cover.max() > 100 else self._dirt()

    def _illegible(self) -> PatchSample:
        """Return text that is too small to read, so that whole lines and words look like strokes."""
        rng = self._rng
        if self._material.sheets and rng.happens(0.4):
            grey = self._real(rng.pick(self._material.sheets), rng.log_uniform(0.1, 0.3), LONE_PIXELS)
            return PatchSample(grey, None)
        shape, em = (LONE_PIXELS, LONE_PIXELS), rng.log_uniform(2, 5)
        cover = (
            self._prose.block(shape, em) if rng.happens(0.6) else line_art.table(rng, shape, self._prose, em)
        )
        cover = line_art.bubbles(rng, shape) if rng.happens(0.15) else cover
        return self._inked(cover, 25, is_upright=False) if cover.max() > 40 else self._dirt()

    def _pictured(self) -> PatchSample:
        """Return part of a picture or diagram, which the segmentation may take for text. It has no way up."""
        rng, shape = self._rng, (140, 140)
        if rng.happens(0.5):
            grey = luminance(printed(rng, cutting(rng, self._material.photographs, shape), 0.3))
        else:
            grey = (
                ~line_art.diagram(rng, shape, self._prose, 3)
                if rng.happens(0.6)
                else ~line_art.bubbles(rng, shape)
            )
        return PatchSample(
            self._crop(grey, (70, 70), rng.log_uniform(0.8, 2.5), LONE_PIXELS, self._tilt()), None
        )

    def _centred(self, cover: np.ndarray) -> np.ndarray:
        _, _, _, darkest = cv2.minMaxLoc(cv2.blur(cover, (9, 9)))
        return cv2.getRectSubPix(
            np.pad(cover, LONE_PIXELS), (LONE_PIXELS - 1,) * 2, tuple(np.add(darkest, LONE_PIXELS).tolist())
        )

    def _lone_mark(self) -> PatchSample:
        rng, em = self._rng, self._rng.log_uniform(11, 70)
        cover = self._prose.word(em, rng.log_uniform(0.7, 5))
        if rng.happens(0.35):  # a page number
            cover = np.zeros((60, 90), np.uint8)
            cv2.putText(
                cover,
                str(int(rng.log_uniform(1, 300))),
                (4, 45),
                rng.pick((0, 2, 3)),
                (em := min(em, 36)) / 32,
                255,
                1,
                cv2.LINE_AA,
            )
        if (cover > 100).any(axis=1).sum() < 7:  # a hyphen or a stop is no more than dust
            return self._dirt()
        return self._inked(
            self._centred(cover), em, is_upright=True, palest=0.11 if cover.sum() > 255 * 70 else 0.4
        )

    def _drawn(self) -> PatchSample:
        """Return a scribble, ornament or drawing, which counts as writing but has no way up."""
        rng, shape = self._rng, (LONE_PIXELS, LONE_PIXELS)
        cover = rng.pick(
            (
                lambda: line_art.scribble(rng, (rng.integer(14, 60), rng.integer(25, 160))),
                lambda: line_art.scribble(rng, (rng.integer(14, 60), rng.integer(25, 160))),
                lambda: line_art.ornament(rng, shape),
                lambda: line_art.outline_drawing(rng, (140, 140), self._material.photographs),
            )
        )()
        return (
            self._inked(self._centred(cover), 25, is_upright=False, palest=0.2)
            if cover.max() > 100
            else self._dirt()
        )

    def _inked(self, cover: np.ndarray, em: float, is_upright: bool, palest: float = 0.11) -> PatchSample:
        """Print and scan the `cover`. `palest` is the least darkness of the ink."""
        rng, ink = self._rng, cover * np.float32(1 / 255)
        if rng.happens(0.3):  # spread
            ink = np.minimum(1, blurred(ink, em * rng.between(0.015, 0.05)) * rng.between(1.2, 2.4))
        if rng.happens(0.4):  # patchy
            ink *= (0.85 + rng.between(0.05, 0.35) * rng.noise(rng.log_uniform(1.2, 14), 1, ink.shape)).clip(
                0.15, 1
            )
        darkness = rng.between(0.5, 0.97) if rng.happens(0.65) else rng.log_uniform(palest, 0.5)
        ink *= darkness / max(0.5, float(ink.max()))
        dirt = self._dirt_layer(ink.shape, 0.5 * darkness) if rng.happens(0.3) else 0
        light = (1 - ink) * (1 - dirt) if darkness < 0.6 or rng.happens(0.96) else 1 - darkness + ink
        return PatchSample(self._scanned(light * rng.between(130, 255), darkness, em), True, is_upright)

    def _dirt(self) -> PatchSample:
        rng = self._rng
        dirt = self._dirt_layer((LONE_PIXELS,) * 2, 0.95)
        if rng.happens(0.35):
            dirt = np.maximum(dirt, self._dirt_layer(dirt.shape, 0.95))
        return PatchSample(self._scanned((1 - dirt) * rng.between(130, 255), 0.5, 25), False)

    def _dirt_layer(self, shape: tuple[int, ...], most: float) -> np.ndarray:
        """Return the darkness of one random kind of dirt, whose strength is limited by `most`."""
        rng, marks, middle = self._rng, np.zeros(shape, np.uint8), np.array(shape) / 2
        kind = rng.weighted(
            {
                "show-through": 10,
                "dust": 6,
                "stain": 3,
                "fibre": 3,
                "streak": 2,
                "edge": 2,
                "hole": 1,
                "noise": 1.5,
            }
        )
        if kind == "show-through":
            em = rng.log_uniform(12, 60)
            real = rng.weighted({"none": 3, "sheets": 4, "parts": 3})
            if pages := getattr(self._material, real, ()):
                page, scale = rng.pick(pages), rng.log_uniform(0.4, 1.3) * (2.5 if real == "sheets" else 1)
                centre = page.places[rng.integers(len(page.places))]
                back = ~luminance(self._crop(page.ink, centre, scale, shape[0], 0))
            else:
                back = self._prose.block(shape, em)
            show_through = blurred(back[:, ::-1] * np.float32(1 / 255), rng.log_uniform(0.5, 2.8))
            if is_soaked := rng.happens(0.5):
                show_through *= (
                    rng.between(-0.1, 0.5) + 0.5 * rng.noise(rng.log_uniform(2.5, 12), 2, shape)
                ).clip(0, 1.3)
            return (
                show_through
                / max(0.3, float(show_through.max()))
                * min(most, rng.log_uniform(0.06, 0.55 if is_soaked else 0.33))
            ).astype(np.float32)
        if kind == "stain":
            wet = (rng.noise(rng.log_uniform(8, 80), 3, shape) - rng.between(0, 1.6)) / rng.log_uniform(
                0.15, 1.5
            )
            return wet.clip(0, 1) * min(most, rng.log_uniform(0.05, 0.5))
        if kind == "noise":
            return (
                (rng.noise(rng.log_uniform(1.2, 5), 2, shape) - rng.between(0, 2)).clip(0, 2)
                * min(most, rng.log_uniform(0.03, 0.4))
                / 2
            )
        if kind == "dust":
            for speck in range(int(rng.log_uniform(1, 14))):
                centre = rng.normal(middle, 20 if speck else 3)
                corners = rng.normal(centre, rng.log_uniform(0.3, 2.6), (5, 2))
                corners = (centre + (corners - centre) * (rng.pick((1, 2, 4)), 1)).astype(np.int32)
                cv2.fillConvexPoly(marks, cv2.convexHull(corners), rng.integer(90, 256) if speck else 255)
        elif kind == "fibre":
            path = cv2.resize(
                rng.normal(middle, rng.log_uniform(2, 14), (3, 2)),
                (2, 20),
                interpolation=cv2.INTER_CUBIC,
            )
            cv2.polylines(marks, [path.astype(np.int32)], False, 70, 1, cv2.LINE_AA)
        elif kind == "streak":
            for view in (marks, marks.T)[: rng.integer(1, 3)]:
                view[rng.integer(20, 45) :: rng.integer(12, 120)] = rng.integer(25, 90)
            if rng.happens(0.4):  # the edges of a book's leaves
                marks[:, rng.integers(10, 58, rng.integer(2, 12))] = rng.integer(50, 160)
            marks[: rng.integer(0, 40) * rng.happens(0.3)] = 0
            marks = dilated(marks, rng.integer(1, 4))
        elif kind == "hole":
            centre = rng.normal(middle, 9).astype(int).tolist()
            cv2.circle(marks, centre, rng.integer(11, 28), 255, rng.pick((-1, -1, 1, 2)), cv2.LINE_AA)
        else:
            beyond = (
                np.arange(shape[1])
                - rng.between(8, shape[1] - 8)
                + rng.log_uniform(0.1, 4) * rng.noise(25, 3, (shape[0], 1))
            )
            beyond = beyond + rng.normal(0, 0.1) * (np.arange(shape[0])[:, None] - middle[0])
            marks = (
                255
                * np.exp(
                    -np.abs(beyond) / np.where(beyond > 0, rng.log_uniform(1, 300), rng.log_uniform(0.5, 4))
                )
            ).astype(np.uint8)
            marks = np.maximum(marks, marks.T) if rng.happens(0.3) else marks  # a corner
        return blurred(
            marks * np.float32(min(most, rng.log_uniform(0.1, 1.3)) / 255), rng.log_uniform(0.4, 2)
        )

    def _scanned(self, levels: np.ndarray, darkness: float, em: float, is_real: bool = False) -> np.ndarray:
        """Add blur and noise, and at random a lower resolution (as in a fax), binarization or JPEG."""
        rng, shape = self._rng, levels.shape
        if rng.happens(0.3) and not is_real:
            across, down = (min(1, rng.between(8, 20) / em) for _ in range(2))
            levels = cv2.resize(
                levels, None, fx=rng.pick((across, down)), fy=down, interpolation=cv2.INTER_AREA
            )
        levels = blurred(levels, rng.between(0, 0.75 if em > 14 else 0.45) * (levels.shape == shape))
        noise = min(rng.log_uniform(0.3, 9), darkness * float(levels.max()) / 10)
        levels = levels + noise * rng.noise(rng.pick((1, 1, 2)), 1, levels.shape)
        if np.ptp(levels) > 70 and rng.happens(0.2):
            levels = 255 * (levels > levels.min() + rng.between(0.45, 0.68) * np.ptp(levels)).astype(
                np.float32
            )
            levels = blurred(levels, rng.between(0, 0.7))
        elif rng.happens(0.15):
            levels = levels * (rng.between(255, 255 + 50 * darkness) / np.percentile(levels, 75).clip(60))
        grey = np.rint(levels).clip(0, 255).astype(np.uint8)
        if rng.happens(0.25):
            coded = cv2.imencode(".jpg", grey, [cv2.IMWRITE_JPEG_QUALITY, rng.integer(45, 92)])[1]
            grey = np.asarray(cv2.imdecode(coded, cv2.IMREAD_GRAYSCALE))
        return cv2.resize(grey, shape[::-1], interpolation=cv2.INTER_LINEAR)
