"""What `binarize` asks of a page: where to sample its text, and which ink keeps its tones."""

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.morphology import dilated
from docscan.imaging.basics.regions import TEXT, at_shape
from docscan.imaging.measure.inks import MAIN_CHROMA, Inks
from docscan.imaging.volume.look import Look
from docscan.page.analysis import printed_area, region_cells, segmentation_of, unwhitened_scan
from docscan.page.lazy import Lazy
from docscan.page.page import Page, retoned

BAND_FRACTION = 0.3  # of the height


def text_area(page: Page) -> np.ndarray:
    printed = printed_area(page)
    return printed & at_shape(region_cells(page, unclassified=TEXT) == TEXT, printed.shape)


def on_the_sheet(page: Page, shape: tuple[int, ...]) -> np.ndarray:
    """Return False for a fore-edge and any other surround, if `classify` has had the page segmented."""
    if page.annotations.regions is None:
        return np.ones(shape, bool)
    from docscan.imaging.segmentation.thumbnail import Part

    return ~at_shape(dilated(segmentation_of(page).probability(Part.OUTSIDE) > 0.5, 3), shape)


def text_band(page: Page) -> Page:
    """Return the band across the page that has most text, which is sample enough of its strokes."""
    from docscan.page.moving import cropped

    profile = text_area(page).sum(axis=1)
    rows = max(1, round(BAND_FRACTION * len(profile)))
    first = np.convolve(profile, np.ones(rows), "valid").argmax()
    top, bottom = np.array([first, first + rows]) * page.height // len(profile)
    return cropped(page, np.array([0, top]), np.array([page.width, max(bottom, top + 1)]))


def ink_colour(page: Page, ink: np.ndarray) -> str:
    is_coloured = page.kind == "colour" and Inks(page.pixels, ink, page.resolution).has_colour
    return "coloured" if is_coloured else "black"


def coloured_ink(page: Page, ink: np.ndarray, look: Look) -> np.ndarray:
    """Return a coarse mask. A painted fore-edge or a coloured cradle is no print, so it does not count."""
    if page.kind != "colour":
        return np.zeros((1, 1), bool)
    inks = Inks(page.pixels, ink, page.resolution)
    is_coloured = (
        inks.main_chroma > MAIN_CHROMA if look.is_main_ink_coloured is None else look.is_main_ink_coloured
    )
    return inks.all_ink if is_coloured else inks.coloured_ink(printed_area(page))


def with_kept(page: Page, ink: np.ndarray, *kept: np.ndarray) -> Page:
    """Return the page in black and white, but for what lies in any of the coarse masks."""
    page = page.annotated(unbinarized=Lazy.of(unwhitened_scan(page)))
    if not any(mask.any() for mask in kept):
        return retoned(page, ink)
    is_kept = np.logical_or.reduce([at_shape(mask, ink.shape) for mask in kept])
    plain = luminance(ink) if page.kind == "grey" else cv2.cvtColor(luminance(ink), cv2.COLOR_GRAY2RGB)
    return retoned(page, cv2.copyTo(page.pixels, is_kept.view(np.uint8), plain)).annotated(is_whitened=True)
