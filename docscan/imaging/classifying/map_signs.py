"""The signs of a map: tints with winding borders, and long lines in several inks."""

import cv2
import numpy as np

from docscan.imaging.basics.morphology import dilated, opened

# Chroma is in differences of logarithms, so that shade leaves it alone.
TINT_CHROMA = 0.05
YELLOW_WEIGHT = 0.25  # age and stains move a colour this way, so it counts for less
PINK_WEIGHT = 1.5
OLD_PAPER_YELLOW = 0.4
OLD_PAPER_ALLOWANCE = 3  # times the yellow: the older the paper, the more it varies
BOX_SHARE = 0.88  # of the rectangle around it
MARK_CONTRAST = 10  # levels
RULE_PIXELS = 21
LONG_LINE_SHARE = 0.25  # of the page's side
THIN_SHARE = 0.3  # of the rectangle around it, that a line fills at most


def tinted(colours: np.ndarray) -> np.ndarray:
    """Which of a list of colours differ in hue from the usual one. No grey does."""
    if colours.ndim == 1 or not len(colours):
        return np.zeros(len(colours), bool)
    logarithms = np.log(np.arange(256, dtype=np.float32) + 48)  # the offset quietens dark parts
    red, green, blue = cv2.LUT(colours, logarithms).T
    yellow = red - blue
    pink = red - green - yellow / 3
    usual_yellow, usual_pink = (np.sort(values[::7])[len(values) // 14] for values in (yellow, pink))
    allowance = TINT_CHROMA * (1 + OLD_PAPER_ALLOWANCE * np.clip(usual_yellow, 0, OLD_PAPER_YELLOW))
    return np.hypot(YELLOW_WEIGHT * (yellow - usual_yellow), PINK_WEIGHT * (pink - usual_pink)) > allowance


def oblong_share(outline: np.ndarray) -> float:
    """How much of the least rectangle around it an outline fills."""
    _, (width, height), _ = cv2.minAreaRect(outline)
    return cv2.contourArea(outline) / max(width * height, 1)


def winding_tint_share(background: np.ndarray, cells: np.ndarray) -> float:
    """The share of the `cells` that lies in broad tints other than boxes."""
    tints: np.ndarray = np.zeros(cells.shape, np.uint8)
    tints[cells] = tinted(background[cells])
    tints = opened(cv2.medianBlur(tints, 3), 3)
    outlines = cv2.findContours(tints, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
    winding = sum(cv2.contourArea(outline) for outline in outlines if oblong_share(outline) < BOX_SHARE)
    return min(winding, np.count_nonzero(tints)) / np.count_nonzero(cells)


def winding_lines(pixels: np.ndarray, contrast: np.ndarray) -> tuple[float, float]:
    """The share of the marks that is long lines other than rules, and the share that is in a second ink."""
    marks = (contrast > MARK_CONTRAST).view(np.uint8)
    inks = tinted(pixels[::3, ::3][marks[::3, ::3].view(bool)])
    free = marks.copy()
    for shape in ((1, RULE_PIXELS), (RULE_PIXELS, 1)):
        free[opened(marks, shape).view(bool)] = 0
    # Widening joins a line again where a rule crossed it.
    lines = dilated(free, 3)
    width, height, area = cv2.connectedComponentsWithStats(lines)[2][1:, 2:].T
    is_long = np.minimum(width, height) >= LONG_LINE_SHARE * min(marks.shape)
    winding = area[is_long & (area < THIN_SHARE * width * height)].sum()
    return float(winding / max(area.sum(), 1)), np.count_nonzero(inks) / max(len(inks), 1)
