"""Moving a page of any kind by an affine transform."""

import cv2
import numpy as np

from docscan.imaging.basics.geometry import corners_of, keeps_pixels, magnification
from docscan.imaging.basics.regions import PICTURE
from docscan.imaging.basics.warping import warp
from docscan.imaging.outlines.tracing import MAX_POINTS, Outlines, trace
from docscan.page.page import REGIONS_MAP, Page, check_size

RASTER_FINDING = "outlines"
GIVES = {RASTER_FINDING: ("raster",)}
"""For the `gives` of every stage that calls `transformed`."""
SAME_SIZE = 0.99
"""A magnification from here up does not count as reducing."""
SLIVER_PIXELS = 0.5


def transformed(
    page: Page,
    matrix: np.ndarray,
    shape: tuple[int, int],
    dpi: tuple[float, float] | None,
    paper: tuple[int, ...] | None = None,
) -> Page:
    """The page moved by the 2x3 `matrix` onto a white sheet of `shape` rows and columns.

    A bilevel page moves as outlines, which are drawn once however often they are moved.
    Quarter turns and shifts by whole pixels keep the pixels exactly.
    `paper` gives the sheet of a grey or colour page another colour, as a level for each channel.
    """
    check_size(shape[1], shape[0], page.max_pixels)
    outlines = page.image if isinstance(page.image, Outlines) else None
    if outlines is not None and _uncovers_margin(outlines.shape, matrix, shape) and outlines.overhangs():
        outlines = None  # start again from the pixels, which lack what was cut off
    is_raster = page.findings.get(RASTER_FINDING) == "raster"
    if outlines is None and page.kind == "bilevel" and not is_raster and not keeps_pixels(matrix):
        smooth = bool(magnification(matrix).prod() >= SAME_SIZE)
        outlines = trace(
            page.pixels,
            page.resolution,
            smooth=smooth,
            despeckle=False,
            content="auto",
            pictures=pictures_of(page),
        )
        if outlines is None:
            page = as_raster(page, MAX_POINTS)
    image = (
        warp(page.pixels, matrix, shape, paper) if outlines is None else outlines.transformed(matrix, shape)
    )
    return page.moved(image, matrix, dpi)


def pictures_of(page: Page) -> np.ndarray | None:
    """A mask of the pictures that `classify` found, or None if there are none."""
    regions = page.maps.get(REGIONS_MAP)
    if regions is None or PICTURE not in regions:
        return None
    return np.asarray(page.map_at(REGIONS_MAP, (page.height, page.width)) == PICTURE)


def as_raster(page: Page, max_points: int) -> Page:
    """The page marked as having too many outline points, so that later stages do not trace it."""
    notice = f"kept as pixels: its outlines would have over {max_points:,} points"
    return page.with_image(page.pixels).with_findings({RASTER_FINDING: "raster"}).with_notice(notice)


def _uncovers_margin(old: tuple[int, int], matrix: np.ndarray, new: tuple[int, int]) -> bool:
    """The new sheet shows something that lay beyond the edge of the old one."""
    corners = corners_of(new, cv2.invertAffineTransform(matrix))
    return bool((corners < -SLIVER_PIXELS).any() or (corners > np.add(old[::-1], SLIVER_PIXELS)).any())
