"""From a page's traces to the mesh that flattens it, or to the reason why it is left alone.

1. Trace the page. Three long lines are enough to go on, or else all four sides of the sheet.
2. Fit a surface, and fit it again with what the first fit shows: the cells of a table's row should be in
   line, and lines of prose evenly spaced.
3. Compare it with a fit that may only turn the page. A bend under 0.25% is flat, and one under 1% is undone
   only if that clearly helps. The shape is "unknown" with too few traces, or if no surface straightens them.

The text must run across, and the page must curl about an upright axis. Creases and crumples stay, and what is
hidden or out of focus in the gutter does not come back. Beyond the outermost trace the surface is
extrapolated, so with a few lines and no edge in view the rest of the page may be distorted.
"""

from typing import Literal, NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.histogram import median_of, percentile_of
from docscan.imaging.basics.mesh import Mesh
from docscan.imaging.basics.morphology import eroded
from docscan.imaging.dewarping.fitting import NO_GAPS, Fit, Traces, fit
from docscan.imaging.dewarping.surface import PARAMETERS, Surface
from docscan.imaging.dewarping.traces import Print, trace_margins, trace_print, trace_sides

Shape = Literal["bent", "flat", "unknown"]

# The standard deviations of traced points. Along a line of text the errors are correlated.
LINE_LETTERS = 0.2  # for lines, in letter heights
MARGIN_LETTERS = 0.2  # for margins and upright rules, in letter heights
SIDE_FRACTION = 0.003  # for the sheet's sides, as a fraction of the image's longer side

MOST_POINTS = 2500  # the lines are subsampled to about this many
LONG_LINE_FRACTION = 0.2  # a long line spans this much of the sheet's width
LEAST_LINES = 3
CELL_LETTERS = 15  # a line shorter than this, in letter heights, may be a cell of a table
SAME_ROW_LETTERS = 0.4  # cells this close in height are on one row
USUAL_GAP = 0.25  # a gap between lines is usual if the log of its ratio to the median is within this
LEAST_GAPS = 8  # line spacing is used only with this many usual gaps,
USUAL_GAPS_FRACTION = 0.6  # and if they are this fraction of all gaps
WORST_RESIDUAL = 1.0  # sigmas; a fit with a greater median residual is rejected
SLIGHT_BEND = 0.25  # percent of the sheet's width
SLIGHT_RATIO = 0.65  # a slight bend is undone if the residuals fall below this times the rigid fit's
STRONG_BEND = 1.0  # percent of the sheet's width
STRONG_RATIO = 1.0  # a strong bend is undone if they fall at all
MOST_GROWTH = 2.0  # a fit is rejected if the flat sheet's bounding box has over this times its area
RIM_FRACTION = 0.015  # the surround kept about the sheet, as a fraction of the image's longer side
MESH_PIXELS = 24  # from node to node
LARGEST_PIXELS = 32_000  # the longest side that OpenCV can remap


class FlatView(NamedTuple):
    """The part of a surface that becomes the new page. It is a few numbers, where its mesh is thousands."""

    surface: Surface
    start: np.ndarray  # its top left corner on the flat sheet
    extent: np.ndarray
    size: tuple[int, int]  # the new page's width and height, in pixels

    def mesh(self) -> Mesh:
        across, down = (np.arange(-(-side // MESH_PIXELS) + 1) * MESH_PIXELS / side for side in self.size)
        nodes = np.dstack(np.meshgrid(across, down))
        sources = (
            self.surface.photographed(self.start + nodes.reshape(-1, 2) * self.extent) / self.surface.size
        )
        return Mesh(sources.reshape(nodes.shape).astype(np.float32), MESH_PIXELS, self.size[::-1])


class Flattening(NamedTuple):
    """What was found. Only a "bent" page has a view. A "flat" one may still be skewed."""

    shape: Shape
    bend: float | None = None  # how far the traces were from straight and square, in percent of sheet width
    view: FlatView | None = None
    letter: float | None = None  # the median letter height, in rows of the result


def flatten(grey: np.ndarray, dpi: tuple[float, float], text: np.ndarray, outside: np.ndarray) -> Flattening:
    """Find how to flatten a grey page. `text` and `outside` (the surround) are coarse bool masks of it."""
    squaring = max(dpi) / np.array(dpi)
    size = grey.shape[::-1] * squaring
    found, (tops, sides) = trace_print(grey, size, text), trace_sides(outside, size)
    letter = found.letter and found.letter / squaring[1]
    sheet = _sheet_points(outside, size)
    width = float(np.ptp(sheet[:, 0]))
    long_lines = sum(np.ptp(line[:, 0]) >= LONG_LINE_FRACTION * width for line in found.lines)
    has_traces = width > 0 and (long_lines >= LEAST_LINES or len(tops) + len(sides) >= 4)
    if not has_traces or size.max() > LARGEST_PIXELS / MOST_GROWTH:
        return Flattening("unknown", letter=letter)
    bent, rigid, sigmas = _fits(found, tops, sides, size)
    bend = round(100 * _abs_percentile(rigid.residuals - bent.residuals, 98) / width, 2)
    if _abs_percentile(bent.residuals / sigmas, 50) > WORST_RESIDUAL:
        return Flattening("unknown", letter=letter)
    ratio = STRONG_RATIO if bend >= STRONG_BEND else SLIGHT_RATIO
    is_no_better = _abs_percentile(bent.residuals, 80) >= ratio * _abs_percentile(rigid.residuals, 80)
    if bend < SLIGHT_BEND or is_no_better:
        return Flattening("flat" if bend < STRONG_BEND else "unknown", bend, letter=letter)
    view = _view(bent.surface, sheet, squaring)
    return Flattening("bent", bend, view, letter) if view else Flattening("unknown", letter=letter)


def _abs_percentile(residuals: np.ndarray, percent: float) -> float:
    return percentile_of(np.abs(residuals), percent)


def _sheet_points(outside: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Points around the sheet, with a rim of surround by which `crop` can find it again."""
    outside = eroded(outside, round(2 * RIM_FRACTION * max(outside.shape)) | 1)
    outlines = cv2.findContours((~outside).view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    points = np.concatenate(outlines)[:, 0]
    return points[:: len(points) // 600 + 1] * size / np.maximum(np.subtract(outside.shape[::-1], 1), 1)


def _fits(
    found: Print, tops: list[np.ndarray], sides: list[np.ndarray], size: np.ndarray
) -> tuple[Fit, Fit, np.ndarray]:
    """The fit as a bent page, the fit as a rigid one, and the points' sigmas."""
    letter, side = found.letter or 1, SIDE_FRACTION * size.max()
    step = sum(map(len, found.lines)) // MOST_POINTS + 1
    # Drop each line's end points, which the blur pulls towards the neighbouring lines.
    lines = [line[1:-1:step] for line in found.lines]
    margins = [margin for ends in found.ends.swapaxes(0, 1) for margin in trace_margins(ends, letter)]
    level = Traces.of((lines, LINE_LETTERS * letter), (tops, side))
    upright = Traces.of((margins + found.rules, MARGIN_LETTERS * letter), (sides, side))
    hull = cv2.convexHull(np.vstack([level.points, upright.points]).astype(np.float32))[:, 0]
    start = Surface(np.zeros(PARAMETERS), size, hull.astype(float))
    bent = fit(start, level, upright)
    level = Traces.of((_joined(lines, bent.surface, letter), LINE_LETTERS * letter), (tops, side))
    bent = fit(bent.surface, level, upright, _gaps(lines, bent.surface, letter))
    return bent, fit(start, level, upright, only_roll=True), np.concatenate([level.sigmas, upright.sigmas])


def _gaps(lines: list[np.ndarray], surface: Surface, letter: float) -> np.ndarray:
    """Pairs of points on successive lines of prose, or none unless many lines are evenly spaced."""
    prose = Traces.of(([line for line in lines if np.ptp(line[:, 0]) >= CELL_LETTERS * letter], 0))
    if len(prose.starts) < LEAST_GAPS:
        return NO_GAPS
    across, down = surface.flat(prose.points).T
    left, right = across[prose.starts], across[prose.starts + prose.counts - 1]
    row = np.add.reduceat(down, prose.starts) / prose.counts
    start, stop = np.maximum(left, left[:, None]), np.minimum(right, right[:, None])
    drops = np.where((stop > start) & (row > row[:, None]), row - row[:, None], np.inf)
    upper = np.flatnonzero(np.isfinite(drops).any(axis=1))
    if not len(upper):
        return NO_GAPS
    lower = drops[upper].argmin(axis=1)
    is_usual = np.abs(np.log(drops[upper, lower] / median_of(drops[upper, lower]))) < USUAL_GAP
    if is_usual.sum() < max(LEAST_GAPS, USUAL_GAPS_FRACTION * len(upper)):
        return NO_GAPS
    middle = (start + stop)[upper, lower][is_usual] / 2
    ends = (np.column_stack([middle, row[each[is_usual]]]) for each in (upper, lower))
    return np.stack([surface.photographed(places) for places in ends], 1)


def _joined(lines: list[np.ndarray], surface: Surface, letter: float) -> list[np.ndarray]:
    """The lines, with the cells of each table row joined into one. Columns of prose need not line up."""
    cells = [line for line in lines if np.ptp(line[:, 0]) < CELL_LETTERS * letter]
    if not cells:
        return lines
    seen = surface.view(np.array([cell.mean(axis=0) for cell in cells]))
    heights = surface.rows(seen) * median_of(seen.pixels)
    order = np.argsort(heights)
    joined = [line for line in lines if np.ptp(line[:, 0]) >= CELL_LETTERS * letter]
    for row in np.split(order, np.flatnonzero(np.diff(heights[order]) > SAME_ROW_LETTERS * letter) + 1):
        members = [cells[at] for at in row]
        joined += [np.vstack(members)] if np.ptp(heights[row]) < 2 * SAME_ROW_LETTERS * letter else members
    return joined


def _view(surface: Surface, sheet: np.ndarray, squaring: np.ndarray) -> FlatView | None:
    """A view of the whole sheet, which keeps its area in pixels; or None if the fit is implausible."""
    flat = surface.flat(sheet)
    area, flat_area = (cv2.contourArea(cv2.convexHull(each.astype(np.float32))) for each in (sheet, flat))
    start, extent = flat.min(axis=0), np.ptp(flat, axis=0)
    if extent.prod() > MOST_GROWTH * flat_area:
        return None
    size = np.maximum(1, np.ceil(extent * (area / flat_area) ** 0.5 / squaring)).astype(int)
    return FlatView(surface, start, extent, (int(size[0]), int(size[1])))
