"""The `crop` stage."""

from typing import ClassVar

import cv2
import numpy as np

from docscan.imaging.basics.geometry import translation
from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.imaging.cleaning.borders import find_border
from docscan.imaging.cleaning.margins import cells_of, paper_colour, sheet_content
from docscan.options.declaring import option
from docscan.options.units import Length
from docscan.page.moving import GIVES, transformed
from docscan.page.page import Page
from docscan.stages.base import Stage

CUTS = ("cut_left", "cut_top", "cut_right", "cut_bottom")


class Crop(Stage):
    """Cut away the scanner's dark border and, if asked, blank margins.

    Wedges of border beside a tilted sheet take the paper's colour. The sheet's own pixels stay exactly.
    Reports `cut_left`, `cut_top`, `cut_right` and `cut_bottom` in mm, and `border_share`, the
    percentage of the scan that was border.
    """

    gives: ClassVar = {**dict.fromkeys(CUTS), "border_share": None, **GIVES}

    margin: Length | None = option(None, "Also cut blank margins down to this", unit="mm", ge=0, le=1000)

    def apply(self, page: Page) -> Page:
        cells, steps = cells_of(page.pixels, page.resolution)
        border = find_border(cells)
        size, per_mm = np.array([page.width, page.height]), np.divide(page.resolution, MM_PER_INCH)
        start, stop = _bounds(~border, steps, size)
        if self.margin is not None and (content := sheet_content(cells, border)).any():
            first, last = _bounds(content, steps, size)
            margin = np.ceil(self.margin * per_mm).astype(int)
            start, stop = np.maximum(start, first - margin), np.minimum(stop, last + margin)

        cuts = np.concatenate([start / per_mm, (size - stop) / per_mm]).round(1).tolist()
        page = page.with_findings(dict(zip(CUTS, cuts, strict=True)))
        page = page.with_findings({"border_share": round(100 * float(border.mean()), 2)})
        (left, top), (right, bottom) = start.tolist(), stop.tolist()
        # The last cell of a row or column also stands for the pixels that make no whole cell.
        rows = np.minimum(np.arange(top, bottom) // steps[1], border.shape[0] - 1)
        columns = np.minimum(np.arange(left, right) // steps[0], border.shape[1] - 1)
        if (stop - start < size).any():
            page = transformed(page, translation(-left, -top), (bottom - top, right - left), page.dpi)
        if not border[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1].any():
            return page
        pixels = page.pixels.copy()
        paper = False if page.kind == "bilevel" else paper_colour(cells, ~border)
        pixels[border[rows][:, columns]] = paper
        return page.with_image(pixels)


def _bounds(cells: np.ndarray, steps: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The top left and bottom right corners, in pixels, of the box around the True cells."""
    left, top, width, height = cv2.boundingRect(cells.view(np.uint8))
    stop = np.array([left + width, top + height])
    return steps * (left, top), np.where(stop == cells.shape[::-1], size, stop * steps)
