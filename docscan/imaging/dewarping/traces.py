"""Finds what would be level or upright on the flat page. A trace is n x 2 points (x, y), in square pixels.

Level: lines of text, rules, and the sheet's top and bottom. Upright: margins, rules, and the sheet's sides.
Lines and rules are found by ridge tracking in an anisotropically blurred ink mask, margins by a Hough-like
search for collinear line ends, and the sheet's edges from the contour of its mask.
"""

from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.morphology import dilated, opened
from docscan.imaging.basics.reduction import resample, small_copy
from docscan.imaging.basics.regions import at_shape
from docscan.imaging.measure.background import background_of, ink_mask, otsu_level
from docscan.imaging.measure.letters import letter_height

WORKING_PIXELS = 1800  # along the longer side
STROKE_PIXELS = 15  # the window for estimating the paper, wider than a stroke
FAINTEST_INK = 20  # the lowest threshold on contrast, of 255
PALEST_FRACTION = 0.75  # the threshold as a fraction of Otsu's: less would take in show-through

LETTER_PIXELS = 10  # the ink is scaled to this letter height; this group's lengths are in those pixels
ALONG_BLUR = 9.0  # Gaussian sigma along a line
ACROSS_BLUR = 3.0  # Gaussian sigma across it
STEP_PIXELS = 10  # between the columns in which ridges are sought
LEAST_COVER = 0.07  # the fraction of ink on a ridge, after blurring
STEEPEST_RISE = 5  # in one step
SHARPEST_TURN = 2.5  # from one step's rise to the next; more is a jump to another line
LEAST_STEPS = 3  # the length of a line
LEAST_RULE_STEPS = 8  # the length of an upright rule
RULE_PIXELS = 25  # upright strokes this tall are taken for rules, not letters

SIDE_POINTS = 30  # sampled along each side of the sheet
LEAST_SIDE_FRACTION = 0.3  # of those points must be off the image's border
CORNER_FRACTION = 0.04  # of a side is skipped at each end
LEAST_MARGIN_LINES = 5
# A margin must pass one test: (tolerance in letter heights, fraction of the nearby ends within it).
MARGIN_TESTS = (0.25, 0.55), (0.7, 0.8)
MARGIN_SLOPES = np.linspace(-0.3, 0.3, 121)  # dx / dy
NEAR_LETTERS = 2.5  # an end within this many letter heights of a margin is nearby
SPARSEST_LETTERS = 8  # the greatest mean spacing of the ends along a margin, in letter heights
MOST_MARGINS = 4  # left margins, and as many right ones


class Print(NamedTuple):
    lines: list[np.ndarray]  # lines of text, and rules that run across
    ends: np.ndarray  # lines x 2 x 2: the (x, y) of each line's first and last ink
    rules: list[np.ndarray]  # rules that run down
    letter: float | None  # the median letter height in square pixels, or None if there are too few letters


def trace_print(grey: np.ndarray, size: np.ndarray, where: np.ndarray) -> Print:
    """Trace a grey page within the coarse bool mask `where`. `size` is (width, height) in square pixels."""
    width, height = np.maximum(1, np.rint(size * min(1, WORKING_PIXELS / size.max()))).astype(int)
    small = small_copy(grey, (width, height))
    background, is_text = background_of(small, STROKE_PIXELS), at_shape(dilated(where, 5), small.shape)
    contrast = cv2.divide(background - small, background, scale=255) * is_text
    least = max(FAINTEST_INK, round(PALEST_FRACTION * otsu_level(contrast[::2, ::2])))
    ink = ink_mask(contrast, least, STROKE_PIXELS)
    if (letter := letter_height(ink)) is None:
        return Print([], np.zeros((0, 2, 2)), [], None)
    shape = np.maximum(1, np.rint(np.multiply((width, height), LETTER_PIXELS / letter))).astype(int)
    cover = resample(ink.view(np.uint8) * np.uint8(255), shape[0], shape[1], cv2.INTER_LINEAR)
    upright = opened(dilated(cover, (1, 3)), (RULE_PIXELS, 1))
    lines = _ridges(cover := cv2.subtract(cover, upright), LEAST_STEPS)
    ends = np.reshape([_ends(line, cover) for line in lines], (-1, 2, 2))
    rules = [rule[:, ::-1] for rule in _ridges(upright.T, LEAST_RULE_STEPS)] if upright.any() else []
    scale = size / shape
    lines, rules = ([(trace + 0.5) * scale for trace in traces] for traces in (lines, rules))
    return Print(lines, (ends + 0.5) * scale, rules, letter * size[1] / height)


def _ridges(cover: np.ndarray, least_steps: int) -> list[np.ndarray]:
    """The centre lines of horizontal bands of ink: peaks in sampled columns, linked to their neighbours."""
    if cover.shape[1] <= STEP_PIXELS // 2:
        return []
    # So wide a blur needs only every few columns: means about the sampled ones, and between them.
    half = STEP_PIXELS // 2
    means = cv2.boxFilter(np.ascontiguousarray(cover), cv2.CV_32F, (half, 1))[:, ::half]
    soft = cv2.GaussianBlur(means, (0, 0), ALONG_BLUR / half, sigmaY=ACROSS_BLUR)
    columns = soft[:, 1::2].T
    above, middle, below = columns[:, :-2], columns[:, 1:-1], columns[:, 2:]
    nearby = dilated(np.ascontiguousarray(columns), (5, LETTER_PIXELS + 1))[:, 1:-1]
    is_peak = (middle > above) & (middle >= below) & (middle > 255 * LEAST_COVER) & (middle > nearby / 2)
    steps, rows = np.nonzero(is_peak)
    if len(steps) < 2:
        return []
    # Interpolate each peak with a parabola.
    rows = rows + 1 + (below - above)[is_peak] / (2 * (2 * middle - above - below)[is_peak])
    # With the columns laid end to end, a peak's neighbour in the next is the key nearest to key + stride.
    stride = len(soft) + 2 * LETTER_PIXELS
    keys = steps * stride + rows
    onward, backward = _nearest(keys, keys + stride), _nearest(keys, keys - stride)
    rise = keys[onward] - keys - stride
    is_linked = (backward[onward] == np.arange(len(keys))) & (np.abs(rise) <= STEEPEST_RISE)
    is_linked &= ~is_linked[onward] | (np.abs(rise[onward] - rise) <= SHARPEST_TURN)
    last = np.where(is_linked, onward, np.arange(len(keys)))
    for _ in range(len(columns).bit_length()):  # pointer jumping labels each peak by its chain's last
        last = last[last]
    order = np.argsort(last, kind="stable")
    points = np.column_stack([steps * STEP_PIXELS + STEP_PIXELS // 2, rows])[order]
    chains = np.split(points, np.flatnonzero(np.diff(last[order])) + 1)
    return [chain for chain in chains if len(chain) > least_steps]


def _nearest(keys: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The index of the nearest of the sorted `keys` to each of `wanted`."""
    after = np.searchsorted(keys, wanted).clip(1, len(keys) - 1)
    return after - (wanted - keys[after - 1] < keys[after] - wanted)


def _ends(line: np.ndarray, cover: np.ndarray) -> list[tuple[float, float]]:
    """The first and last ink near the two ends of a ridge."""
    ends, half = [], LETTER_PIXELS // 3
    for (x, y), side in (line[0], 0), (line[-1], -1):
        left, top = max(0, int(x) - 2 * STEP_PIXELS), max(0, round(y) - half)
        near = cover[top : round(y) + half + 1, left : int(x) + 2 * STEP_PIXELS]
        inked = np.flatnonzero(near.max(axis=0) > 100)
        ends.append((left + inked[side] if len(inked) else x, y))
    return ends


def trace_margins(ends: np.ndarray, letter: float) -> list[np.ndarray]:
    """The margins among `ends` (n x 2): the lines' first points, or their last. `letter` is in pixels."""
    margins: list[np.ndarray] = []
    while len(ends) >= LEAST_MARGIN_LINES and len(margins) < MOST_MARGINS:
        found = (_margin(ends, letter, *test) for test in MARGIN_TESTS)
        is_on, is_near = max(found, key=lambda masks: masks[0].sum())
        if not is_on.any():
            break
        margins.append(ends[is_on])
        ends = ends[~is_near]
    return margins


def _margin(
    ends: np.ndarray, letter: float, letters: float, fraction: float
) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the ends on the straight line that has most (none if that may be chance), and near it."""
    columns, width = ends[:, 0] - MARGIN_SLOPES[:, None] * ends[:, 1], 2 * letters * letter
    ordered = np.sort(columns, axis=1)
    # With the slopes' rows laid end to end, far enough apart, one search serves them all.
    keys = (ordered + (np.ptp(ordered) + 2 * width) * np.arange(len(ordered))[:, None]).ravel()
    counts = (keys.searchsorted(keys + width) - np.arange(keys.size)).reshape(ordered.shape)
    slope, first = np.unravel_index(counts.argmax(), counts.shape)
    beyond = columns[slope] - ordered[slope, first]
    is_on = (beyond >= 0) & (beyond <= width)
    top, bottom = ends[is_on, 1].min(), ends[is_on, 1].max()
    # Some ragged ends line up by chance, so a margin must hold most of the ends that are near it.
    is_beside = (top <= ends[:, 1]) & (ends[:, 1] <= bottom)
    is_near = is_beside & (np.abs(beyond - width / 2) < NEAR_LETTERS * letter)
    least = max(LEAST_MARGIN_LINES, fraction * is_near.sum(), (bottom - top) / letter / SPARSEST_LETTERS)
    return is_on & (is_on.sum() >= least), is_near


def trace_sides(outside: np.ndarray, size: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Traces of the sheet's top and bottom, and of its left and right, as far as they are in view.

    `outside` is a coarse bool mask of the surround, and `size` is (width, height) in square pixels.
    """
    outlines = cv2.findContours((~outside).view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    points = max(outlines, key=cv2.contourArea)[:, 0]
    corners = [int((points @ way).argmax()) for way in ((-1, -1), (-1, 1), (1, 1), (1, -1))]
    sides: tuple[list[np.ndarray], list[np.ndarray]] = [], []
    for number, (start, stop) in enumerate(zip(corners, np.roll(corners, -1), strict=True)):
        length = (stop - start) % len(points)
        places = start + np.linspace(CORNER_FRACTION, 1 - CORNER_FRACTION, SIDE_POINTS) * length
        side = points[places.astype(int) % len(points)]
        side = side[((side > 0) & (side < np.subtract(outside.shape[::-1], 1))).all(axis=1)]
        if len(side) >= LEAST_SIDE_FRACTION * SIDE_POINTS and length > SIDE_POINTS:
            sides[1 - number % 2].append((side + 0.5) * size / outside.shape[::-1])
    return sides
