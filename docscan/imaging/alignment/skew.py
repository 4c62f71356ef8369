"""Skew estimation by cross-correlating the projection profiles of narrow vertical strips.

A line of text or a rule leaves the same mark in each strip that it crosses, a little higher every time, so
the strips correlate best along the lines' slope.

1. Reduce the page and take its black top-hat. Ignore areas of uneven background, which are photographs.
2. Differentiate each strip's profile, and correlate all pairs of nearby strips at once by FFT.
3. Search up to 25 degrees either way, both across the page and down it, and take the stronger direction.
4. Rotate by that angle and search finely, correlating each column of text on its own.
5. If the correlation is too weak, try once more at half the size.

Near strips count most, so lines that a book's spine bends give their mean slope. A map whose streets all run
one way may give the slope of its streets.
"""

import math

import cv2
import numpy as np

from docscan.imaging.basics.morphology import gradient
from docscan.imaging.basics.reduction import longest_side, reduce_by, working_copy
from docscan.imaging.measure.background import background_of

WORKING_PIXELS = 1200  # along the longer side. Lengths below are at this size, which makes A4 100 dpi.
LEAST_PIXELS = 48  # a page with a shorter side is not measured
LEAST_HALVED_PIXELS = 300_000  # in area; half of a smaller picture shows lines by chance
WIDEST_MARK_PIXELS = 11  # broader dark areas are borders, shadows or pictures
NOISE_LEVELS = 6  # subtracted from every contrast
# A mark is clear if the background in a window of this size varies by under half of the mark's contrast.
BACKGROUND_PIXELS = 15
AREA_CELL_PIXELS = 4  # the side of the cells in which marks are averaged
AREA_CELLS = 21  # the side of the area around a cell that decides whether it is print
LEAST_CLEAR_FRACTION = 0.55  # an area is a picture if less of its marks' contrast is clear
FRAME_PIXELS = 6  # this border is ignored: the scanner's own marks there do not tilt with the paper
STRIP_PIXELS = 6
NEAREST_STRIPS = 3  # the least distance that is correlated; nearer strips may cross the same letter
FAINT_STEP_LEVELS = 8.0  # a line counts for less if it is fainter than this, but no more if it is darker
NORMALISING_WINDOW = (5, 9)  # strips and rows
MOST_DEGREES = 25.0
SEARCH_DISTANCE_FRACTION = 0.15  # of the page's longer side: the greatest distance that is correlated
SEARCH_STEP_DEGREES = 0.2
FINE_DISTANCE_FRACTION = 0.3  # the same for the fine search
FINE_STEP_DEGREES = 0.005
FINE_RANGE_DEGREES = 1.0
FINE_ROWS = 16  # samples of the correlation per pixel, between which it is interpolated linearly
LEAST_CORRELATION = 0.04  # how far the best angle must be above the median angle
CLEAR_CORRELATION = 0.1  # the same at half size, or on a page that is largely picture
LEAST_PRINT_FRACTION = 0.6  # a page is largely picture if less of its marks' contrast is print
LEAST_LINE_PIXELS = 60  # the peak must be as strong as about this length of line would make it
GUTTER_FRACTION = 0.25  # a strip is empty if it has less than this fraction of a typical strip's energy
NARROWEST_COLUMN_FRACTION = 0.15  # of the print's width


def line_tilt(grey: np.ndarray, dpi: tuple[float, float]) -> float | None:
    """Return a grey page's tilt on the paper, in degrees counter-clockwise, or None if no lines show it."""
    small = working_copy(grey, dpi, max(dpi) / max(1, round(longest_side(grey, dpi) / WORKING_PIXELS)))
    if min(small.shape) < LEAST_PIXELS:
        return None
    tilt = _line_tilt(*_marks(small))
    if tilt is None and small.size >= LEAST_HALVED_PIXELS and min(small.shape) >= 2 * LEAST_PIXELS:
        # Large type and handwriting line up better at half the size.
        tilt = _line_tilt(*_marks(reduce_by(small, 2, 2)), least=CLEAR_CORRELATION)
    return tilt


def _marks(small: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each pixel's contrast in levels, and a copy that is 0 outside the areas of print."""
    smooth = cv2.GaussianBlur(small, (3, 3), 0)
    background = background_of(smooth, WIDEST_MARK_PIXELS)
    marks = np.maximum(background - smooth, NOISE_LEVELS) - np.uint8(NOISE_LEVELS)
    unevenness = gradient(background, BACKGROUND_PIXELS)
    clear = marks * (unevenness < marks // 2)
    cells = (reduce_by(levels, AREA_CELL_PIXELS, AREA_CELL_PIXELS) for levels in (marks, clear))
    nearby, clear_nearby = (cv2.blur(each.astype(np.float32), (AREA_CELLS,) * 2) for each in cells)
    is_print = (clear_nearby >= LEAST_CLEAR_FRACTION * nearby).view(np.uint8)
    printed = marks * cv2.resize(is_print, marks.shape[::-1], interpolation=cv2.INTER_NEAREST)
    inner = np.s_[FRAME_PIXELS:-FRAME_PIXELS, FRAME_PIXELS:-FRAME_PIXELS]
    return marks[inner], printed[inner]


def _line_tilt(marks: np.ndarray, printed: np.ndarray, least: float = LEAST_CORRELATION) -> float | None:
    # A quarter turn leaves the tilt as it is, and makes vertical lines horizontal.
    sideways = [cv2.rotate(levels, cv2.ROTATE_90_CLOCKWISE) for levels in (marks, printed)]
    found = [(*_search(*view), view[1]) for view in ((marks, printed), sideways)]
    correlation, rough, lines = max(found, key=lambda each: each[0])
    is_picture = cv2.sumElems(printed)[0] < LEAST_PRINT_FRACTION * cv2.sumElems(marks)[0]
    if correlation < (CLEAR_CORRELATION if is_picture else least):
        return None
    height, width = lines.shape
    turn = cv2.getRotationMatrix2D((width / 2, height / 2), -rough, 1)
    return rough + _refine(cv2.warpAffine(lines, turn, (width, height)))


def _search(marks: np.ndarray, printed: np.ndarray) -> tuple[float, float]:
    """Return the print's peak correlation, relative to the energy of all marks, and its angle in degrees."""
    angles = _angles(MOST_DEGREES, SEARCH_STEP_DEGREES)
    distance = SEARCH_DISTANCE_FRACTION * max(marks.shape)
    spectra = _cross_spectra([_derivatives(printed)], distance, MOST_DEGREES)
    scores = _along(np.fft.irfft(spectra), angles, 1)
    best = int(scores.argmax())
    excess = float(scores[best] - np.sort(scores)[len(scores) // 2])
    if excess * STRIP_PIXELS < LEAST_LINE_PIXELS or best in (0, len(angles) - 1):
        return 0.0, 0.0
    return excess / float(np.square(_derivatives(marks)).sum()), float(angles[best])


def _refine(marks: np.ndarray) -> float:
    """Return the tilt, in degrees, of lines that are nearly horizontal."""
    angles = _angles(FINE_RANGE_DEGREES, FINE_STEP_DEGREES)
    distance = FINE_DISTANCE_FRACTION * max(marks.shape)
    spectra = _cross_spectra(_columns(_derivatives(marks)), distance, FINE_RANGE_DEGREES)
    correlation = np.fft.irfft(spectra, 2 * (spectra.shape[1] - 1) * FINE_ROWS)
    return float(angles[_along(correlation, angles, FINE_ROWS).argmax()])


def _derivatives(marks: np.ndarray) -> np.ndarray:
    """Return each strip's vertical derivative, rows x strips, normalised so that no heavy line dominates."""
    derivatives = cv2.Sobel(reduce_by(marks, STRIP_PIXELS, 1), cv2.CV_32F, 0, 1, ksize=1)
    energy = cv2.blur(derivatives * derivatives, NORMALISING_WINDOW)
    return derivatives / np.sqrt(energy + FAINT_STEP_LEVELS**2)


def _columns(derivatives: np.ndarray) -> list[np.ndarray]:
    """Split the strips at each gutter, because the lines on its two sides need not be aligned."""
    energy = np.square(derivatives).sum(axis=0)
    empty = energy < GUTTER_FRACTION * np.square(energy).sum() / max(energy.sum(), 1)
    narrowest = NARROWEST_COLUMN_FRACTION * (~empty).sum()
    filled, splits = np.cumsum(~empty), [0]
    for strip in np.flatnonzero(empty):
        if min(filled[strip] - filled[splits[-1]], filled[-1] - filled[strip]) > narrowest:
            splits.append(int(strip))
    return np.split(derivatives, splits[1:], axis=1)


def _cross_spectra(columns: list[np.ndarray], max_distance: float, most_degrees: float) -> np.ndarray:
    """Return the strips' summed cross-spectrum for each distance in strips, up to `max_distance` pixels."""
    distances = max(NEAREST_STRIPS + 2, round(max_distance / STRIP_PIXELS))
    rise = math.ceil(distances * STRIP_PIXELS * math.tan(math.radians(most_degrees)))
    rows = 2 * cv2.getOptimalDFTSize((len(columns[0]) + rise) // 2 + 1)
    widest = max(derivatives.shape[1] for derivatives in columns)
    strips = cv2.getOptimalDFTSize(max(distances, widest) + distances)
    power = np.zeros((strips, rows // 2 + 1), np.float32)
    for derivatives in columns:
        spectrum = np.fft.fft(np.fft.rfft(derivatives.T, rows, norm="ortho"), strips, axis=0, norm="ortho")
        power += spectrum.real**2 + spectrum.imag**2
    return np.fft.ihfft(power, axis=0)[:distances] * (rows * strips)


def _along(correlation: np.ndarray, angles: np.ndarray, rows_per_pixel: int) -> np.ndarray:
    """Return the weighted mean correlation at each angle. Its axes are distance in strips, and drop."""
    distances = np.arange(NEAREST_STRIPS, len(correlation))
    weights = 1 - distances / len(correlation)
    drops = -np.tan(np.radians(angles))[:, None] * distances * STRIP_PIXELS * rows_per_pixel
    above = np.floor(drops).astype(int)
    remainder = drops - above
    values = correlation[distances, above] * (1 - remainder) + correlation[distances, above + 1] * remainder
    return (values * weights).sum(axis=1) / weights.sum()


def _angles(most: float, step: float) -> np.ndarray:
    return np.arange(-round(most / step), round(most / step) + 1) * step
