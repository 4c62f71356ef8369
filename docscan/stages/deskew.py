"""The `deskew` stage."""

import math
from typing import ClassVar

import cv2
import numpy as np

from docscan.imaging.alignment.skew import measure_skew
from docscan.imaging.basics.geometry import compose, move_points, scaling, translation
from docscan.imaging.cleaning.margins import content_and_paper
from docscan.options.declaring import option
from docscan.page.moving import GIVES, transformed
from docscan.page.page import Page
from docscan.stages.base import Stage

STRAIGHT_DEGREES = 0.1  # a smaller tilt cannot be seen, and is not worth the loss of the scanned pixels


class Deskew(Stage):
    """Straighten a page by its lines of text, its rules or the edge of the sheet.

    A straight page, a typeset PDF page or one with nothing to go by keeps its pixels. The sheet grows only
    if the turn would cut something off. Reports `skew`, the scan's tilt in degrees counter-clockwise.
    """

    gives: ClassVar = {"skew": None, **GIVES}

    angle: float | None = option(
        None, "Turn the page counter-clockwise by this, instead of measuring", unit="degrees", ge=-45, le=45
    )

    def apply(self, page: Page) -> Page:
        if self.angle is None:
            skew = 0.0 if page.typeset else measure_skew(page.grey, page.resolution)
            turn = -skew if abs(skew) >= STRAIGHT_DEGREES else 0.0
        else:
            skew, turn = 0.0 - self.angle, self.angle
        return (_turned(page, turn) if turn else page).with_findings({"skew": skew})


def _turned(page: Page, degrees: float) -> Page:
    size = np.array([page.width, page.height])
    across, down = page.resolution
    # Turning in inches keeps right angles where the pixels are not square.
    matrix = compose(
        translation(*-size / 2),
        scaling(1 / across, 1 / down),
        cv2.getRotationMatrix2D((0, 0), degrees, 1),
        scaling(across, down),
        translation(*size / 2),
    )
    content, paper = content_and_paper(page.pixels, page.resolution)
    places = np.vstack([move_points(content, matrix), (0, 0), size])
    left, top = map(math.floor, places.min(axis=0))
    right, bottom = map(math.ceil, places.max(axis=0))
    matrix = compose(matrix, translation(-left, -top))
    return transformed(page, matrix, (bottom - top, right - left), page.dpi, paper)
