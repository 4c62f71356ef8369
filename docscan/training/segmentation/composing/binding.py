"""Gives a leaf its edges: as a loose sheet, or in a book with a gutter, a fore-edge and boards."""

from dataclasses import dataclass

import cv2
import numpy as np

from docscan.training.segmentation.composing.leaf import (
    GUTTER,
    OUTSIDE,
    PAPER,
    Cutout,
    Leaf,
    any_colour,
    as_bytes,
    brown,
    mapped,
)
from docscan.training.simulation.rng import Rng

DARK_LIGHT = 0.55  # bare paper in a gutter's shadow is surround where it gets less of the light than this
DIM_LIGHT = 0.85  # and may be either up to this
BAND_FRACTION = 0.07  # of a spread's width: the narrowest blank band that is a gutter
GUTTER_PIXELS = 3  # half the width of the line that is labelled


@dataclass(frozen=True)
class Original:
    """What is put under the lens."""

    cutout: Cutout
    box: np.ndarray
    """The left, top, right and bottom of the sheet that is meant, within the cutout."""
    strip: float = 0
    """The width of a facing page on its left, which the frame must cut off."""


def with_gutter(spread: Leaf, column: int) -> Leaf:
    spread.labels[:, max(0, column - GUTTER_PIXELS) : column + GUTTER_PIXELS] |= GUTTER
    return spread


def loose(rng: Rng, leaf: Leaf, is_flat: bool, is_clipped: bool = False) -> Original:
    """A sheet that `is_clipped` is cut round its columns."""
    rim = 2 if is_flat else 24
    sheet = _padded(leaf, np.full(4, rim))
    outward = np.maximum.reduce(_beyond_sides(rng, sheet.shape, np.full(4, rim), is_torn=rng.happens(0.2)))
    cover = as_bytes(0.5 - outward / _softness(rng))
    for _ in range(is_clipped * rng.integer(0, 3)):
        corner = cover[:: rng.pick((1, -1, -1)), :: rng.pick((1, -1))]
        corner[: int(rng.between(0.1, 0.7) * len(cover)), : int(rng.between(0.15, 0.7) * cover.shape[1])] = 0
    if rng.happens(0.08):  # rounded corners
        soft = cv2.blur(cover / np.float32(255), (rng.integer(9, 39),) * 2, borderType=cv2.BORDER_CONSTANT)
        cover = as_bytes(16 * (soft - 0.47))
    cutout = Cutout(sheet, cover)
    if not is_flat:
        cutout = _crumpled(rng, cutout)
    return Original(cutout, np.array([rim, rim, rim + leaf.shape[1], rim + leaf.shape[0]]))


def _crumpled(rng: Rng, cutout: Cutout) -> Cutout:
    shape = cutout.leaf.shape
    if rng.happens(0.35):
        creases = np.abs(rng.noise(rng.log_uniform(40, 250), 2, shape))
        cutout.leaf.darken(as_bytes(1 - rng.log_uniform(0.02, 0.12) * creases))
    bend, length = rng.log_uniform(0.5, 8), rng.log_uniform(200, 600)
    y, x = np.indices(shape, np.float32)
    return cutout.bent(x + bend * rng.noise(length, 1, shape), y + bend * rng.noise(length, 1, shape))


def opened(
    rng: Rng, leaf: Leaf, facing: Leaf, shown: float, shaded: float, is_raised: bool = False
) -> tuple[Leaf, int]:
    """Return the leaf as a book's right page, beside the facing page's part in view, and that part's width.

    `shown` is that part, of which 1 makes a spread. `shaded` is the probability that a spread's fold shows.
    """
    (height, width), is_spread = leaf.shape, shown == 1
    left = max(2, round(width * (rng.between(0.88, 1.1) if is_spread else shown)))
    if is_spread or is_raised:
        facing = facing.resized(height, left)
    else:
        left += 30  # to be cut off by the frame
        facing = facing.resized(height, width).part(0, width - left, height, left)
    pages = (facing if is_spread else Leaf.outside(facing.pixels)).beside(leaf)
    left = facing.shape[1]
    # A spread may be pressed flat, or cleaned since. Then only a broad blank band tells it from a wide sheet.
    printed = np.flatnonzero((pages.labels & PAPER == 0).any(axis=0))
    band = np.min(printed[printed >= left], initial=2 * left) - np.max(printed[printed < left], initial=0)
    if not is_spread or band < BAND_FRACTION * pages.shape[1] or rng.happens(shaded):
        _shade_gutter(rng, pages, left, is_spread)
    return with_gutter(pages, left) if is_spread else pages, left


def bound(rng: Rng, leaf: Leaf, facing: Leaf, shown: float, is_flat: bool) -> Original:
    """The result of `opened`, on the rest of its book."""
    width, is_spread = leaf.shape[1], shown == 1
    is_raised = not is_flat and 0.2 < shown < 1 and rng.happens(0.5)  # all of it is seen, foreshortened
    pages, left = opened(rng, leaf, facing, shown, 0.9, is_raised)
    book = _in_boards(rng, pages)
    # The frame may cut into a spread's page. If most of it is in view, it is still a page.
    box = book.box + np.array(
        [left * (rng.between(0, 0.25) * rng.happens(0.25) if is_spread else 1), 0, 0, 0]
    )
    cutout = book.cutout
    if not is_flat or rng.happens(0.4):
        cutout = _curled(
            rng, cutout, book.box[0] + left, width, rng.between(3, 14) if is_flat else rng.between(5, 45)
        )
    if not is_spread and not is_flat and rng.happens(0.4):
        cutout, box = _flared(rng, cutout, box)
    return Original(cutout, box, 0 if is_spread or is_raised else left - 30)


def _shade_gutter(rng: Rng, pages: Leaf, column: int, is_spread: bool) -> None:
    across = np.arange(pages.shape[1], dtype=np.float32) - column
    widths = rng.log_uniform(3, 50) * np.where(across < 0, rng.log_uniform(0.4, 2.5), 1).astype(np.float32)
    shadow = rng.between(0.02, 0.65) * np.exp(-np.abs(across) / widths) * rng.happens(0.85)
    has_fold = rng.happens(0.8) or shadow.max() < 0.2
    shadow += has_fold * rng.log_uniform(0.08, 0.7) * np.exp(-np.abs(across) / rng.between(0.7, 3))
    shadow += (across < 0) * np.float32(rng.between(0, 0.15 if is_spread else 0.5) * rng.happens(0.4))
    light = 1 - shadow * (1 + 0.15 * rng.noise(150, 1, (pages.shape[0], 1)))
    pages.darken(as_bytes(light))
    if not is_spread:  # whose outline goes round both its pages
        is_bare = pages.labels == PAPER
        pages.labels[is_bare & ((light < DIM_LIGHT) | (np.abs(across) < 3))] |= OUTSIDE
        pages.labels[is_bare & (light < DARK_LIGHT)] = OUTSIDE


def _in_boards(rng: Rng, pages: Leaf) -> Original:
    """On the edges of the leaves beneath, and beyond them the cover."""
    depths = rng.pick((rng.log_uniform(3, 40), rng.between(25, 85))) * rng.uniform(
        (0.1, 0.05, 0.4, 0.05), (1, 0.3, 1, 0.3)
    )
    depths[rng.pick((1, 3))] *= rng.weighted({1: 3, 4: 1})  # seen a little from its head or its foot
    board = rng.log_uniform(3, 22) * rng.happens(0.6)
    rims = (depths + board + 3).astype(int) + np.array([0, 20, 0, 20])
    book = _padded(pages, rims)
    left, top, right, bottom = _beyond_sides(rng, book.shape, rims, is_torn=rng.happens(0.1))
    sideways = np.maximum(left, right).clip(0)
    top, bottom = (side + rng.between(-0.25, 0.5) * sideways for side in (top, bottom))  # the leaves fan out
    sides = left, top, right, bottom
    outward = np.maximum.reduce(sides)
    in_block = np.maximum.reduce(
        [side / np.float32(depth) for side, depth in zip(sides, depths, strict=True)]
    )
    beyond_block = np.maximum.reduce(
        [side - np.float32(depth) for side, depth in zip(sides, depths, strict=True)]
    )
    paper = tuple(np.percentile(pages.pixels[::16, ::16], 80, axis=(0, 1)))
    leaves = rng.between(0.45, 0.97) + rng.between(0.02, 0.16) * rng.noise(
        256 / depths[2] * rng.between(1, 3), 1, (1, 256)
    )
    leaves -= rng.between(0, 0.4) * np.linspace(0, 1, 256)
    if is_worn := rng.happens(0.5):  # its gatherings gape and buckle
        leaves *= 1 - rng.between(0.2, 0.8) * (rng.noise(rng.between(3, 12), 1, (1, 256)) - 0.7).clip(0, 1)
        in_block += rng.between(0.01, 0.06) * rng.noise(rng.log_uniform(10, 80), 3, book.shape)
    stripes = cv2.LUT(as_bytes(in_block), as_bytes(leaves))
    under = Leaf.outside(
        mapped(
            stripes,
            (0, 0, 0),
            paper if rng.happens(0.65) else any_colour(rng, rng.between(0.3, 0.7), rng.between(0.3, 0.8)),
        )
    )
    if board:
        leather = rng.pick(
            (brown(rng, rng.between(0.1, 0.85)), any_colour(rng, rng.between(0, 0.7), rng.between(0.1, 0.6)))
        )
        under.paint(as_bytes(beyond_block), leather)
    if is_worn:  # and is scuffed, most of all at the corners
        wear = np.exp(np.minimum(np.maximum(left, right), np.maximum(top, bottom)).clip(None, 0) / 40)
        for colour in paper, (20, 15, 10):
            flecks = rng.noise(rng.log_uniform(2, 9), 2, book.shape) + wear - rng.between(1.5, 3)
            under.paint(as_bytes(rng.between(0.3, 1) * (2 * flecks).clip(0, 1)), colour)
    under.darken(
        as_bytes(1 - rng.between(0, 0.25) * rng.noise(rng.log_uniform(3, 80), 2, book.shape).clip(0))
    )
    book.paint(as_bytes(0.5 + outward / _softness(rng)), under.pixels)
    book.labels[outward > 0] = OUTSIDE
    box = np.array([rims[0], rims[1], rims[0] + pages.shape[1], rims[1] + pages.shape[0]])
    return Original(Cutout(book, as_bytes(0.5 + board - beyond_block)), box)


def _curled(rng: Rng, book: Cutout, gutter: float, width: int, lift: float) -> Cutout:
    """The pages rise out of the gutter towards the lens, and fall again to the fore-edge."""
    height = book.leaf.shape[0]
    y, x = np.indices(book.leaf.shape, np.float32)
    away = np.abs(x[:1] - gutter) / width
    depth = np.exp(-away / rng.between(0.05, 0.3)) + rng.between(0, 0.8) * away**2
    depth *= np.where(x[:1] < gutter, rng.between(0.4, 1.3), 1)
    return book.bent(x, y + (lift * depth * (y[:, :1] / height - rng.between(-0.2, 1.2))).astype(np.float32))


def _flared(rng: Rng, book: Cutout, box: np.ndarray) -> tuple[Cutout, np.ndarray]:
    """In a V-shaped cradle the facing page comes towards the lens, and so grows. Return the new box too."""
    (height, width), rim = book.leaf.shape, 120
    y, x = np.indices((height + 2 * rim, width), np.float32)
    growth = 1 + rng.between(0.2, 1.5) * (box[0] - x[:1]).clip(0) / height
    y = height / 2 + (y - rim - height / 2) / growth
    return book.bent(x, y.astype(np.float32)), box + np.array([0, rim, 0, rim])


def _padded(leaf: Leaf, rims: np.ndarray) -> Leaf:
    left, top, right, bottom = rims.tolist()
    return Leaf(
        *(
            cv2.copyMakeBorder(plane, top, bottom, left, right, cv2.BORDER_REPLICATE)
            for plane in (leaf.pixels, leaf.labels)
        )
    )


def _softness(rng: Rng) -> float:
    return rng.log_uniform(0.8, 2) if rng.happens(0.88) else rng.log_uniform(2, 8)


def _beyond_sides(rng: Rng, shape: tuple[int, int], rims: np.ndarray, is_torn: bool) -> list[np.ndarray]:
    """How far each pixel lies beyond the left, top, right and bottom edges, which are `rims` deep."""
    y, x = np.arange(shape[0], dtype=np.float32)[:, None], np.arange(shape[1], dtype=np.float32)
    return [
        _edge(rng, along.size, is_torn).reshape(along.shape) + np.float32(rim) - inward
        for along, inward, rim in zip((y, x, y, x), (x, y, x[::-1], y[::-1]), rims, strict=True)
    ]


def _edge(rng: Rng, length: int, is_torn: bool) -> np.ndarray:
    """How far the edge lies inside a straight one, along a side."""
    along = np.linspace(-1, 1, length, dtype=np.float32)
    inset = (
        rng.log_uniform(0.1, 3.5 if is_torn else 1)
        * rng.noise(rng.log_uniform(20, 200), 4, (length, 1))[:, 0]
    )
    if rng.happens(0.2):
        inset += rng.between(-8, 12) * (along - rng.between(-1, 1)) ** 2 / 2
    if rng.happens(0.04):  # serrated, as by a till, or perforated
        teeth = np.abs(np.arange(length, dtype=np.float32) / rng.between(3, 12) % 2 - 1)
        inset += rng.between(2, 7) * teeth
    if is_torn and rng.happens(0.3):  # a bite, or a lost corner
        place = rng.pick((-1, 1, rng.between(-1, 1)))
        inset += rng.log_uniform(5, 60) * (1 - np.abs(along - place) / rng.log_uniform(0.04, 0.4)).clip(0)
    if is_torn and rng.happens(0.06):  # cut round a column
        inset += rng.between(20, 160) * (along * rng.pick((-1, 1)) > rng.between(-0.3, 0.7))
    return inset - inset.min()
