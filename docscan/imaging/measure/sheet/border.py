"""The scanner's border, on the cells of a `Sheet`. Each side is looked at in turn, turned to be the left."""

import cv2
import numpy as np

from docscan.imaging.basics.histogram import histogram, percentile
from docscan.imaging.basics.morphology import closed, dilated, eroded, gradient, opened
from docscan.imaging.measure.background import paper_level_of

MARK_LEVELS = 20  # the least change from one cell to the next that is not grain
TONE_LEVELS = 64  # an even area this far from the paper is print, and not shading
BORDER_LEVEL = 0.4  # of the paper's level
BORDER_LEVELS = 24  # how far a border's level may wander
SHORTEST_BORDER_CELLS = 41
SHEET_PERCENTILE = 97  # a receipt may cover little of the glass
LEAST_LENGTH_SHARE = 0.2  # of a side: anything shorter may be an index tab
INSET_CELLS = 12  # how far inside the frame a strip may lie
THINNEST_INSET_CELLS = 4  # anything thinner that stands clear of the frame is a printed rule
THIN_CELLS = 16  # a border that ends more bluntly than this is a printed block
END_SHARE = 0.05  # of a side, within which a border has reached the corner
STEEPEST_SLOPE = 0.45
TRIAL_POINTS = 16
STRAIGHT_CELLS = 2.0
STRAIGHT_SHARE = 0.5  # of the border's length; dark print may adjoin the rest
UNBROKEN_SHARE = 0.8
BLUR_CELLS = 3
EVEN_LEVELS = 16
DUST_CELLS, DUST_SHARE = 6, 0.003


def marked(levels: np.ndarray, paper: int, least_change: int) -> np.ndarray:
    """True at edges, and in tones that are far from the paper's."""
    change = gradient(levels, 3)
    return (change > least_change) | (levels < paper - TONE_LEVELS) | (levels > paper + TONE_LEVELS)


def likely_border(levels: np.ndarray, paper: int) -> np.ndarray:
    """Even, dark areas that reach in from a long stretch of the frame.

    This says only what a turn need not make room for, so it asks far less than `find_border`,
    whose finds are erased.
    """
    border = np.zeros(levels.shape, bool)
    stretch = SHORTEST_BORDER_CELLS, 1
    for quarters in range(4):
        view = np.rot90(levels, quarters)
        outermost = view[:, 0]
        dark = outermost < BORDER_LEVEL * paper
        if dark.sum() < SHORTEST_BORDER_CELLS:
            continue
        level = percentile(histogram(outermost[dark]), 50)
        even = (view <= level + BORDER_LEVELS) & (view >= level - BORDER_LEVELS)
        depth = even.argmin(axis=1).astype(np.float32)[:, None]
        depth[even.all(axis=1)] = view.shape[1]
        # Dust makes narrow gaps in a border, and print that touches the frame makes narrow spikes.
        depth = closed(depth, (BLUR_CELLS, 1))
        depth = opened(depth, stretch)
        # A wedge's tip is too thin to be dark.
        depth = np.maximum(depth, dilated(np.minimum(depth, 1), stretch))
        np.rot90(border, quarters)[...] |= np.arange(view.shape[1], dtype=np.float32) < depth
    return border


def find_border(cells: np.ndarray) -> np.ndarray:
    """True where it is certain enough to remove: even, dark, and beyond a straight edge."""
    planes = cv2.split(cells)
    levels = np.maximum.reduce(planes[:3])  # a strong colour is not a lid
    if len(planes) == 4:
        levels = np.minimum(levels, planes[3])
    paper = paper_level_of(levels, 1, SHEET_PERCENTILE)
    border = _sides(levels, paper, np.zeros(levels.shape, bool))
    if border.any():  # one side may have two strips, such as the lid and the shadow of a book's edge
        border |= _sides(np.where(border, np.uint8(paper), levels), paper, border)
    return np.zeros_like(border) if border.all() else border


def _sides(levels: np.ndarray, paper: int, known: np.ndarray) -> np.ndarray:
    """More border, beside what is `known`."""
    dark = _dark_from_frame(levels, paper)
    border = np.zeros(levels.shape, bool)
    for quarters in range(4 if dark.any() else 0):
        side, dark_side = (np.ascontiguousarray(np.rot90(each, quarters)) for each in (levels, dark))
        if (found := _left_border(side, dark_side, np.rot90(known, quarters), paper)) is not None:
            np.rot90(border, quarters)[...] |= found
    return border


def _dark_from_frame(levels: np.ndarray, paper: int) -> np.ndarray:
    """The long, dark areas that reach the frame, or nearly."""
    dark = (levels < BORDER_LEVEL * paper).view(np.uint8)
    _, labels, stats, _ = cv2.connectedComponentsWithStats(dark)
    height, width = levels.shape
    left, top, across, down, _ = stats.T
    gap = np.minimum.reduce([left, top, width - left - across, height - top - down])
    is_long = (across >= LEAST_LENGTH_SHARE * width) | (down >= LEAST_LENGTH_SHARE * height)
    chosen = (gap <= INSET_CELLS) & is_long
    chosen[0] = False
    return np.asarray(chosen[labels])


def _left_border(levels: np.ndarray, dark: np.ndarray, known: np.ndarray, paper: int) -> np.ndarray | None:
    """The cells of the border on the left, or None if there is none."""
    height, width = levels.shape
    rows, columns = np.arange(height), np.arange(width)
    solid = closed(dark, BLUR_CELLS)
    start = solid.argmax(axis=1)
    end = (~solid & (columns > start[:, None])).argmax(axis=1)
    end[end == 0] = width
    inside = levels[rows, np.minimum(end + BLUR_CELLS, width - 1)]
    meets_paper = solid.any(axis=1) & (end < width) & (start < width / 4) & (inside > paper / 2)
    least_rows = max(TRIAL_POINTS, LEAST_LENGTH_SHARE * height)
    if meets_paper.sum() < least_rows:
        return None
    edge = _straight_edge(rows[meets_paper], end[meets_paper], height)
    on_edge = meets_paper & (np.abs(end - edge) <= STRAIGHT_CELLS)
    if on_edge.sum() < least_rows:
        return None
    thickness = np.minimum(end, edge + STRAIGHT_CELLS) - start
    along = np.flatnonzero(solid.any(axis=1) & (thickness > 0))
    near_known = dilated(known.astype(np.uint8), (THIN_CELLS, 1)).view(bool)
    corners = ((solid | near_known) & (np.abs(columns - edge[:, None] - THIN_CELLS) < THIN_CELLS)).any(axis=1)
    if on_edge.sum() < STRAIGHT_SHARE * len(along) or _is_block(along, thickness, corners):
        return None
    strays = start[on_edge].max() > INSET_CELLS
    is_rule = thickness[on_edge].max() < THINNEST_INSET_CELLS
    if start[on_edge].min() > 0 and (is_rule or (strays and len(along) < UNBROKEN_SHARE * height)):
        return None  # print that stands clear of the frame
    zone, outside = columns < edge[:, None] - BLUR_CELLS, _open_to_frame(~dark)
    if not _is_even(levels, zone & ~dilated(outside, 2 * BLUR_CELLS + 1).view(bool)):
        return None
    beyond = columns <= np.rint(edge[:, None] + (end - edge)[on_edge].max())
    if _is_bare(levels, zone & eroded(outside, 2 * BLUR_CELLS + 1).view(bool), paper):
        return np.asarray(beyond)
    if strays or on_edge.sum() < UNBROKEN_SHARE * len(along):
        return None
    # Something else lies beyond the edge, so only the dark strip itself goes.
    strip = on_edge[:, None] & (columns >= start[:, None]) & (columns < end[:, None])
    return np.asarray(beyond & dilated(strip, 2 * BLUR_CELLS - 1))


def _straight_edge(rows: np.ndarray, ends: np.ndarray, height: int) -> np.ndarray:
    """The line that passes through most of the points, as its column in each row."""
    trials = np.linspace(0, len(rows) - 1, TRIAL_POINTS).astype(int)
    first, second = (trials[pick][:, None] for pick in np.triu_indices(TRIAL_POINTS, 1))
    slopes = (ends[second] - ends[first]) / (rows[second] - rows[first])
    slopes = np.clip(slopes, -STEEPEST_SLOPE, STEEPEST_SLOPE)
    near = np.abs(ends[first] + slopes * (rows - rows[first]) - ends) <= STRAIGHT_CELLS
    best = near[near.sum(axis=1).argmax()]
    slope, offset = np.linalg.lstsq(np.column_stack([rows[best], np.ones(best.sum())]), ends[best])[0]
    return np.asarray(offset + slope * np.arange(height))


def _is_block(along: np.ndarray, thickness: np.ndarray, corners: np.ndarray) -> bool:
    """A border reaches the frame, turns one of the `corners` or tapers away, whereas print stops short."""
    covered = np.zeros(len(thickness), bool)
    covered[along] = True
    breaks = np.flatnonzero(np.diff(covered))
    breaks = breaks[np.minimum(breaks, len(covered) - breaks) > END_SHARE * len(covered)]
    within = np.clip(np.where(covered[breaks], breaks - 1, breaks + 2), 0, len(covered) - 1)
    without = np.where(covered[breaks], breaks + 1, breaks)
    blunt = ((thickness[within] > THIN_CELLS) & ~corners[without]).any()
    return bool(blunt or len(along) < UNBROKEN_SHARE * (along[-1] - along[0]))


def _open_to_frame(light: np.ndarray) -> np.ndarray:
    """The light areas that are not holes in a dark one."""
    _, labels = cv2.connectedComponents(light.view(np.uint8))
    frame = np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])
    return np.isin(labels, frame[frame > 0], kind="table").view(np.uint8)


def _is_bare(levels: np.ndarray, area: np.ndarray, paper: int) -> bool:
    """The area is plain paper, such as straightening adds."""
    return not (area & marked(levels, paper, MARK_LEVELS)).any()


def _is_even(levels: np.ndarray, lid: np.ndarray) -> bool:
    """The lid has one level, but for a little dust."""
    if not lid.any():
        return True
    level = percentile(histogram(levels[lid]), 50)
    marks = lid & ((levels > level + EVEN_LEVELS) | (levels < level - EVEN_LEVELS))
    areas = cv2.connectedComponentsWithStats(marks.view(np.uint8))[2][1:, cv2.CC_STAT_AREA]
    return bool((areas <= DUST_CELLS).all() and areas.sum() <= DUST_SHARE * lid.sum())
