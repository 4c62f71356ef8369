"""Moves a page of any kind, with its annotations, by an affine transform or by a mesh."""

import math
from dataclasses import replace

import cv2
import numpy as np

from docscan.imaging.basics import geometry
from docscan.imaging.basics.colour import filled, in_8_bits, in_16_bits
from docscan.imaging.basics.geometry import (
    compose,
    corners_of,
    keeps_pixels,
    scaling,
    translation,
    uncovers_margin,
)
from docscan.imaging.basics.lengths import Dpi
from docscan.imaging.basics.mesh import Mesh
from docscan.imaging.basics.regions import PICTURE, at_shape
from docscan.imaging.basics.warping import Colour, Shape2D, warp
from docscan.imaging.outlines.tracing import MAX_POINTS, Outlines, trace
from docscan.page.analysis import regions_of, sheet_of
from docscan.page.page import Page, carried, check_size, retoned
from docscan.page.transforms import Affine, MeshWarp, Transform

RASTER_FINDING = "outlines"
GIVES = {RASTER_FINDING: ("raster",)}
READS = ("regions", "is_raster", "master")
"""With GIVES, the declarations of every stage that turns or scales a page."""
SAME_SIZE = 0.99  # an area magnification of at least this does not count as a reduction


def transformed(
    page: Page, matrix: np.ndarray, shape: Shape2D, dpi: Dpi | None, paper: Colour | None = None
) -> Page:
    """The page moved by the 2x3 `matrix` onto a white sheet of `shape` rows and columns.

    A bilevel page moves as outlines, which are drawn once however often they are moved.
    Quarter turns and shifts by whole pixels keep the pixels exactly.
    `paper` gives the sheet of a grey or colour page another colour, as a level for each channel.
    """
    check_size(shape[1], shape[0], page.max_pixels)
    outlines = page.image if isinstance(page.image, Outlines) else None
    if outlines is not None and uncovers_margin(outlines.shape, matrix, shape) and outlines.overhangs():
        outlines = None  # start again from the pixels, which lack what was cut off
    needs_tracing = outlines is None and page.kind == "bilevel" and not keeps_pixels(matrix)
    if needs_tracing and not page.annotations.is_raster:
        smooth, pictures = bool(geometry.magnification(matrix).prod() >= SAME_SIZE), pictures_of(page)
        outlines = trace(
            page.pixels, page.resolution, smooth=smooth, despeckle=False, content="auto", pictures=pictures
        )
        if outlines is None:
            page = as_raster(page, MAX_POINTS)
    master = page.annotations.master
    if master is not None:
        master = warp(master, matrix, shape, paper and in_16_bits(paper))
        image: np.ndarray | Outlines = in_8_bits(master)
    elif outlines is None:
        image = warp(page.pixels, matrix, shape, paper)
    else:
        image = outlines.transformed(matrix, shape)
    return _moved(page, Affine(matrix, (page.height, page.width), page.resolution, shape), image, master, dpi)


def warped(page: Page, mesh: Mesh) -> Page:
    check_size(mesh.shape[1], mesh.shape[0], page.max_pixels)
    master = page.annotations.master
    if page.kind == "bilevel":
        pictures = regions_of(page) == PICTURE
        image = mesh.moved_ink(page.pixels, pictures.view(np.uint8) if pictures.any() else None)
    elif master is None:
        image = mesh.moved_levels(page.pixels)
    else:
        image = in_8_bits(master := mesh.moved_levels(master))
    return _moved(page, MeshWarp(mesh, (page.height, page.width)), image, master, page.dpi)


def _moved(
    page: Page, transform: Transform, image: np.ndarray | Outlines, master: np.ndarray | None, dpi: Dpi | None
) -> Page:
    annotations = replace(carried(page).moved(transform), master=master)
    return replace(page, image=image, dpi=dpi, annotations=annotations)


def cropped(page: Page, start: np.ndarray, stop: np.ndarray) -> Page:
    """Crop the page to the box between two corners (x, y)."""
    width, height = (stop - start).tolist()
    is_whole = (width, height) == (page.width, page.height)
    return page if is_whole else transformed(page, translation(*-start), (height, width), page.dpi)


def painted(page: Page, mask: np.ndarray, paper: np.ndarray) -> Page:
    """Fill the page where the mask is True, from `paper`: a small image of its bare paper."""
    annotations = carried(page).painted(mask, paper, page.resolution)
    return replace(page, image=filled(page.pixels, mask, paper), annotations=annotations)


def halves(page: Page, cuts: np.ndarray) -> tuple[Page, Page]:
    """Split the page in two. `cuts` has, for each row, the first column of the right page."""
    start, stop = int(cuts.min()), int(cuts.max())
    left = cropped(page, np.array([0, 0]), np.array([stop, page.height]))
    right = cropped(page, np.array([start, 0]), np.array([page.width, page.height]))
    if start == stop:
        return left, right
    # A slanted cut leaves each rectangle with a wedge of the other page.
    is_right, paper = np.arange(page.width) >= cuts[:, None], np.array([[sheet_of(page).colour]], np.uint8)
    return painted(left, is_right[:, :stop], paper), painted(right, ~is_right[:, start:], paper)


def quarter_turns(page: Page, quarters: int) -> tuple[np.ndarray, Shape2D]:
    """The transform that turns a page counter-clockwise, and its new rows and columns."""
    shape, matrix = (page.height, page.width), compose(*[geometry.QUARTER_TURN] * quarters)
    matrix = compose(matrix, translation(*-corners_of(shape, matrix).min(axis=0)))
    return matrix, shape[::-1] if quarters % 2 else shape


def fitted(page: Page, quarters: int, size: tuple[int, int], sheet: tuple[int, int], dpi: Dpi | None) -> Page:
    """Turn the page by `quarters`, scale it to `size` and centre it on `sheet`. Both are (width, height)."""
    turn, (height, width) = quarter_turns(page, quarters)
    offset = translation((sheet[0] - size[0]) // 2, (sheet[1] - size[1]) // 2)
    matrix = compose(turn, scaling(size[0] / width, size[1] / height), offset)
    return transformed(page, matrix, sheet[::-1], dpi)


def tilted(page: Page, degrees: float) -> Page:
    """The page turned counter-clockwise, on a sheet that grows only as far as its content needs."""
    size, (across, down), sheet = np.array([page.width, page.height]), page.resolution, sheet_of(page)
    # Turning in inches keeps right angles where the pixels are not square.
    matrix = compose(
        translation(*-size / 2),
        scaling(1 / across, 1 / down),
        cv2.getRotationMatrix2D((0, 0), degrees, 1),
        scaling(across, down),
        translation(*size / 2),
    )
    places = np.vstack([geometry.move_points(sheet.hull, matrix), (0, 0), size])
    left, top = map(math.floor, places.min(axis=0))
    right, bottom = map(math.ceil, places.max(axis=0))
    matrix = compose(matrix, translation(-left, -top))
    return transformed(page, matrix, (bottom - top, right - left), page.dpi, sheet.colour)


def pictures_of(page: Page) -> np.ndarray | None:
    """A mask of the pictures that `classify` found, or None if there are none."""
    regions = page.annotations.regions
    if regions is None or PICTURE not in regions:
        return None
    return at_shape(regions == PICTURE, page.image.shape)


def as_raster(page: Page, max_points: int) -> Page:
    """The page marked as having too many outline points, so that later stages do not trace it."""
    notice = f"kept as pixels: its outlines would have over {max_points:,} points"
    page = retoned(page, page.pixels).annotated(is_raster=True)
    return page.with_findings({RASTER_FINDING: "raster"}).with_notice(notice)
