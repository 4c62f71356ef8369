"""Lays an original on its surface among props, and frames it as a scanner, a copy stand or a phone does.

A scene is composed flat, in the original's own coordinates, and then warped once into the thumbnail.
"""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from docscan.imaging.segmentation.thumbnail import HEIGHT, WIDTH
from docscan.training.segmentation.composing import surfaces
from docscan.training.segmentation.composing.binding import Original
from docscan.training.segmentation.composing.leaf import Cutout, Leaf, as_bytes
from docscan.training.segmentation.composing.props import Props
from docscan.training.simulation.rng import Rng

CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])  # clockwise from the top left
MAX_AREA = 1.3 * WIDTH * HEIGHT  # a larger scene is reduced first, as the warp does not average


@dataclass(frozen=True)
class Desk:
    """A scene in the making. Places are (x, y) in the pixels of `leaf`."""

    leaf: Leaf
    frame: np.ndarray
    """The four corners of what the lens sees."""
    original: Cutout
    centre: np.ndarray
    """Where the middle of the original will lie."""
    box: np.ndarray
    """The top left and bottom right corners of its sheet."""


@dataclass(frozen=True)
class Scenes:
    rng: Rng
    props: Props
    other_sheet: Callable[[], Leaf]

    def scanned(self, original: Original, is_trimmed: bool = False) -> Leaf:
        """On a flatbed or in a feeder, where the lid may show on any side unless it `is_trimmed`."""
        rng = self.rng
        shown, widest = (
            0 if is_trimmed else rng.weighted({0: 4.5, 0.3: 3.5, 0.75: 2, 1: 3}),
            rng.weighted({8: 3, 25: 4, 70: 3, 300: 1.5}),
        )
        margins = np.where(rng.random(4) < shown, widest * rng.uniform(0.1, 1, 4), -rng.uniform(3, 14, 4))
        size = np.diff(original.box.reshape(2, 2), axis=0)[0]
        if rng.happens(0.4 if size.max() > 2 * size.min() else 0.04):  # one tile of a long strip
            axis = int(size[1] > size[0])
            margins[[axis, axis + 2]] -= size[axis] * rng.uniform(0, 0.2, 2) * (rng.random(2) < 0.8)
        degrees = rng.normal(0, rng.weighted({0: 3.5, 0.6: 5, 2.5: 2, 8: 0.7}))
        kinds = surfaces.TABLES if (margins > 0).all() and rng.happens(0.2) else surfaces.LIDS
        desk = self._desk(original, self._around(original, margins, degrees), rng.weighted(kinds))
        self._put_original(desk, lift=rng.log_uniform(1, 6) * rng.happens(0.55))
        return _framed(desk)

    def overscanned(self, original: Original) -> Leaf:
        """In a feeder that scans on beyond the sheet, against a backing of nearly the paper's colour."""
        rng, margins = self.rng, self.rng.uniform(-8, 14, 4)
        margins[3] = rng.between(20, 220)
        desk = self._desk(
            original, self._around(original, margins, rng.normal(0, rng.pick((0, 0.6)))), "white"
        )
        paper = np.percentile(original.cutout.leaf.pixels[::16, ::16], 75, axis=(0, 1))
        backing = paper.mean() * rng.between(0.82, 0.96) * rng.normal(1, 0.015, 3)
        desk.leaf.pixels[:] = backing.clip(0, 255)
        self._put_original(desk, lift=rng.log_uniform(1, 3) * rng.happens(0.35))
        return _framed(desk)

    def on_a_cradle(self, original: Original, kind: str | None = None) -> Leaf:
        """Under a library's camera, among grey scales, rulers and the parts of the stand."""
        rng, widest = self.rng, self.rng.weighted({40: 4, 120: 4, 350: 3})
        margins = widest * rng.uniform(0.05, 1, 4) * np.where(rng.random(4) < 0.9, 1, 0)
        frame = self._around(original, margins, rng.normal(0, rng.pick((0.5, 2))))
        frame += rng.normal(0, 0.05 * widest, (4, 2)) * (not original.strip)
        desk = self._desk(original, frame, kind or rng.weighted(surfaces.CRADLES))
        for _ in range(rng.weighted({0: 6, 1: 2, 3: 2})):  # boards, wedges and baffles
            shape = tuple(int(side * rng.between(0.2, 1.1)) for side in desk.leaf.shape)
            board = Leaf.outside(surfaces.plain(rng, rng.weighted(surfaces.CRADLES), (shape[0], shape[1])))
            Cutout.whole(board).lay_on(desk.leaf, rng.uniform(0, desk.leaf.shape[::-1]))
        self._scatter(desk, self.props.in_a_library, rng.weighted({0: 4, 1: 3, 2: 2, 4: 2}))
        self._put_original(desk, lift=rng.log_uniform(1, 14) * rng.happens(0.7))
        self._hold(desk, hands=0.15, clips=0.2)
        return _framed(desk)

    def photographed(self, original: Original) -> Leaf:
        """On a table or in the hand, seen aslant."""
        rng = self.rng
        if original.strip:
            frame = self._around(original, rng.uniform(-10, 110, 4), rng.normal(0, 2))
            frame[1:3] += rng.normal(0, 15, (2, 2))
        else:
            frame = self._viewfinder(original)
        desk = self._desk(original, frame, rng.weighted(surfaces.TABLES))
        if rng.happens(0.25):  # the table's edge
            beyond = surfaces.surface(
                rng, rng.weighted(surfaces.TABLES), desk.leaf.shape, self.props.photographs
            )
            (y, x), angle = (
                np.indices(desk.leaf.shape, np.float32),
                rng.integer(0, 4) * np.pi / 2 + rng.normal(0, 0.2),
            )
            along = x * np.cos(angle) + y * np.sin(angle)
            desk.leaf.paint(as_bytes(along - along.max() + rng.between(0.05, 0.4) * np.ptp(along)), beyond)
        if rng.happens(0.18):
            self._add_other_sheet(desk)
        self._scatter(desk, self.props.on_a_table, rng.weighted({0: 5, 1: 2, 3: 2, 6: 1}))
        self._put_original(desk, lift=rng.log_uniform(1, 14) * rng.happens(0.85))
        self._hold(desk, hands=0.3, clips=0.05)
        return _framed(desk)

    def _around(self, original: Original, margins: np.ndarray, degrees: float) -> np.ndarray:
        """A frame that lies `margins` beyond the sheet's left, top, right and bottom."""
        margins[0] = original.strip or margins[0]
        start, stop = original.box[:2] - margins[:2], original.box[2:] + margins[2:]
        degrees = float(np.clip(degrees, -4, 4)) if original.strip else degrees
        return (start + stop) / 2 + CORNERS * (stop - start) / 2 @ _rotation(degrees)

    def _viewfinder(self, original: Original) -> np.ndarray:
        rng, (start, stop) = self.rng, original.box.reshape(2, 2)
        turn = _rotation(rng.normal(0, rng.weighted({2: 5, 7: 4, 25: 1})))
        needed = np.abs(turn) @ (stop - start) / 2
        is_upright = (needed[1] > needed[0]) == rng.happens(0.8)
        aspect = np.array([1, rng.pick((4 / 3, 4 / 3, 16 / 9))])[:: 1 if is_upright else -1]
        half = aspect * (needed / aspect).max() * (0.95 + rng.log_uniform(0.04, 1.1))
        corners = CORNERS * half + rng.uniform(-0.8, 0.8, 2) * (half - needed).clip(0)
        far = rng.weighted({0: 6, 1: 1, 2: 1, 3: 1})  # the side that the phone leans towards
        corners[[far, (far + 1) % 4], far % 2] *= 1 + rng.log_uniform(0.02, 0.55)
        return (start + stop) / 2 + (corners + rng.normal(0, 0.025, (4, 2)) * half) @ turn

    def _desk(self, original: Original, frame: np.ndarray, kind: str) -> Desk:
        scale = min(1, (MAX_AREA / cv2.contourArea(frame.astype(np.float32))) ** 0.5)
        corner = np.floor(scale * frame.min(axis=0))
        width, height = np.ceil(scale * frame.max(axis=0) - corner).astype(int).tolist()
        cutout = original.cutout.scaled(scale) if scale < 1 else original.cutout
        return Desk(
            Leaf.outside(surfaces.surface(self.rng, kind, (height, width), self.props.photographs)),
            scale * frame - corner,
            cutout,
            np.divide(cutout.leaf.shape[::-1], 2) - corner,
            scale * original.box.reshape(2, 2) - corner,
        )

    def _put(self, desk: Desk, thing: Cutout, centre: np.ndarray, lift: float) -> None:
        if lift:
            thing.cast_shadow(self.rng, desk.leaf, centre, lift)
        thing.lay_on(desk.leaf, centre)

    def _put_original(self, desk: Desk, lift: float) -> None:
        self._put(desk, desk.original, desk.centre, lift)

    def _scatter(self, desk: Desk, prop: Callable[[], Cutout], count: int) -> None:
        places = self.rng.uniform(0, desk.leaf.shape[::-1], (40, 2))
        for place in places[((places < desk.box[0]) | (places > desk.box[1])).any(axis=1)][:count]:
            self._put(desk, prop(), place, self.rng.log_uniform(1, 8))

    def _add_other_sheet(self, desk: Desk) -> None:
        """It lies beneath the sheet, or mostly beyond the frame."""
        rng, size = self.rng, desk.box[1] - desk.box[0]
        sheet = Cutout.whole(
            Leaf.outside(self.other_sheet().resized(*size[::-1] * rng.between(0.8, 1.1)).pixels)
        )
        if rng.happens(0.5):
            centre = desk.box.mean(axis=0) + rng.normal(0, 0.07, 2) * size
        else:
            side = rng.integer(0, 4)
            middle = (desk.frame[side] + desk.frame[side - 1]) / 2
            away = middle - desk.frame.mean(axis=0)
            centre = middle + away / np.linalg.norm(away) * size * rng.between(0.1, 0.4)
        self._put(desk, sheet.turned(rng.normal(0, 8)), centre, 2)

    def _hold(self, desk: Desk, hands: float, clips: float) -> None:
        """`hands` and `clips` are the probabilities that any are there."""
        rng, half = self.rng, (desk.box[1] - desk.box[0]) / 2
        width = max(4, int(half.min() * rng.log_uniform(0.08, 0.22)))
        holders = [(self.props.hand(width), width, 25) for _ in range(rng.integer(1, 3) * rng.happens(hands))]
        holders += [(self.props.clip(), -8, 4)] * (rng.integer(1, 5) * rng.happens(clips))
        for holder, reach, spread in holders:
            degrees = rng.weighted({0: 2, 90: 3, 180: 0.5, 270: 3})
            outward = np.rint(np.array([0, 1]) @ _rotation(degrees))
            along = (1 - np.abs(outward)) * rng.between(-0.9, 0.9)
            centre = (
                desk.box.mean(axis=0) + (outward + along) * half - outward * reach * rng.between(0.3, 2.2)
            )
            self._put(desk, holder.turned(degrees + rng.normal(0, spread)), centre, rng.log_uniform(1, 6))


def _rotation(degrees: float) -> np.ndarray:
    """Rows of (x, y), multiplied by this, turn counter-clockwise on the page."""
    return np.asarray(cv2.getRotationMatrix2D((0, 0), degrees, 1)[:, :2].T)


def _framed(desk: Desk) -> Leaf:
    across, down = (np.linalg.norm(desk.frame[0] - desk.frame[corner]) for corner in (1, 3))
    corners = np.roll(desk.frame, -int(across > down), axis=0).astype(np.float32)
    warp = cv2.getPerspectiveTransform(
        corners, ((CORNERS + 1) / 2 * (WIDTH, HEIGHT) - 0.5).astype(np.float32)
    )
    pixels, labels = (
        cv2.warpPerspective(plane, warp, (WIDTH, HEIGHT), flags=flags, borderMode=cv2.BORDER_REPLICATE)
        for plane, flags in ((desk.leaf.pixels, cv2.INTER_LINEAR), (desk.leaf.labels, cv2.INTER_NEAREST))
    )
    return Leaf(pixels, labels)


def framed(leaf: Leaf) -> Leaf:
    """The leaf as the whole frame."""
    return leaf.turned(int(leaf.shape[1] > leaf.shape[0])).resized(HEIGHT, WIDTH)
