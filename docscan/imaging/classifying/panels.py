"""Panels: the broad areas of a page that are neither paper, lettering nor the scanner's border."""

from dataclasses import dataclass

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.morphology import closed, dilated, eroded, opened
from docscan.imaging.classifying.map_signs import oblong_share
from docscan.imaging.classifying.relief import Relief
from docscan.imaging.measure.grid import CELL_SAMPLES
from docscan.imaging.measure.paper_field import PaperField
from docscan.imaging.measure.strokes import stroke_width

SHADED_LEVEL, PALE_LEVEL = 0.72, 0.88  # of the paper's
LEAST_DETAIL = 0.5  # levels
NARROWEST_CELLS = 9
NARROWEST_STROKES = 6  # anything narrower may be lettering
LEAST_OBLONG, LEAST_SHAPE = 0.012, 0.035  # of the page; blots and initials are small and ragged
OBLONG_SHARE, FRAMED_SHARE = 0.85, 0.95  # of the least rectangle around it
STRAY_WRITING = 0.05  # of the rest of that rectangle
BORDER_DEPTH = 0.15  # of the page's side: a dark area within this of the edge is the scanner or the desk

HEADLINE_CELLS = 13
BARE_DEPTH, INK_DEPTH = 0.2, 0.6  # of the way from the paper to the darkest mark nearby
LEAST_OF_EACH, TWO_TONE_SHARE = 0.15, 0.7  # of the window
HEADLINE_SHARE = 0.5  # of a panel


@dataclass(frozen=True)
class Panel:
    cells: np.ndarray
    """1 in the panel, with its holes and bays."""
    framed: bool
    """Whether it has straight sides, with paper all round."""


def _shaded(relief: Relief, field: PaperField) -> np.ndarray:
    """Cells well below the paper, or a little below it and with light detail, which no shadow has."""
    background, paper = luminance(relief.grid.background), luminance(field.colour)
    # The paper's estimate strays into a pale picture that has no sharp rim.
    brightest = closed(paper, min(paper.shape) // 2 | 1)
    detailed = cv2.blur(relief.light, (NARROWEST_CELLS,) * 2) > LEAST_DETAIL
    # Grimy margins are pale and detailed too, but they reach the page's edge.
    pale = np.pad(background < PALE_LEVEL * brightest, 1, constant_values=True).view(np.uint8)
    cv2.floodFill(pale, None, (0, 0), [0])
    return (background < SHADED_LEVEL * paper) | (detailed & pale[1:-1, 1:-1].view(bool))


def _headlines(relief: Relief, field: PaperField) -> np.ndarray:
    """Cells amid heavy lettering: much paper, much ink, and few tones between them."""
    grey, window = luminance(relief.pixels), (HEADLINE_CELLS,) * 2
    paper = luminance(field.colour).astype(np.float32)
    contrast = paper - eroded(relief.grid.darkest, HEADLINE_CELLS)
    samples = grey[1::CELL_SAMPLES, 1::CELL_SAMPLES]
    bare = cv2.blur((samples > paper - BARE_DEPTH * contrast).astype(np.float32), window)
    inked = cv2.blur((samples < paper - INK_DEPTH * contrast).astype(np.float32), window)
    return (np.minimum(bare, inked) > LEAST_OF_EACH) & (bare + inked > TWO_TONE_SHARE)


def _outlines(cells: np.ndarray) -> list[np.ndarray]:
    outlines = cv2.findContours(cells, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    return [outline for outline in outlines if cv2.contourArea(outline) >= LEAST_OBLONG * cells.size]


def _filled(outline: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return cv2.fillPoly(np.zeros(shape, np.uint8), [outline], [1])


def _at_edge(panel: np.ndarray) -> bool:
    return bool(panel[[0, -1]].any() or panel[:, [0, -1]].any())


def _is_surround(panel: np.ndarray, cells: np.ndarray) -> bool:
    """Whether a panel lies round the sheet, or along the page's edge."""
    down, across = (int(BORDER_DEPTH * side) for side in panel.shape)
    middle = panel[down : panel.shape[0] - down, across : panel.shape[1] - across]
    area = np.count_nonzero(panel)
    return bool(2 * np.count_nonzero(panel & cells) < area or (_at_edge(panel) and 10 * middle.sum() < area))


def find_panels(relief: Relief, field: PaperField, writing: np.ndarray) -> list[Panel]:
    shaded = _shaded(relief, field)
    cells = closed((field.covered | (shaded & ~writing)).view(np.uint8), 3)
    if np.count_nonzero(cells) < LEAST_OBLONG * cells.size:
        return []
    strokes = round(NARROWEST_STROKES * stroke_width(luminance(relief.pixels)) / CELL_SAMPLES)
    narrowest = max(NARROWEST_CELLS, min(strokes, min(cells.shape) // 4)) | 1
    cells = opened(cells, narrowest, borderValue=[0])
    if not cells.any():
        return []
    headlines = _headlines(relief, field)
    # A picture with straight sides is kept whole. A ragged shape may be one that has run into a headline.
    kept: np.ndarray = opened((cells > headlines).view(np.uint8), narrowest)
    kept = cv2.min(dilated(kept, NARROWEST_CELLS), cells)
    for outline in _outlines(cells):
        if oblong_share(outline) >= OBLONG_SHARE:
            kept = cv2.max(kept, _filled(outline, cells.shape) & cells)
    panels = []
    for outline in _outlines(kept):
        is_oblong, panel = oblong_share(outline) >= OBLONG_SHARE, _filled(outline, cells.shape)
        if (not is_oblong and panel.mean() < LEAST_SHAPE) or _is_surround(panel, cells):
            continue
        core = eroded(panel, NARROWEST_CELLS).view(bool)
        if np.count_nonzero(headlines & core) < HEADLINE_SHARE * np.count_nonzero(core):
            box = _filled(np.rint(cv2.boxPoints(cv2.minAreaRect(outline))).astype(np.int32), cells.shape)
            # What is missing from the oblong is a highlight, unless text runs round the picture there.
            missing = (box > dilated(panel, NARROWEST_CELLS)) & (writing | headlines)
            is_clear = np.count_nonzero(missing) < STRAY_WRITING * np.count_nonzero(box > panel)
            framed = oblong_share(outline) >= FRAMED_SHARE and not _at_edge(panel)
            panels.append(Panel(box if is_oblong or is_clear else panel, framed))
    return panels
