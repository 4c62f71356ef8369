"""The sheet's outline: what lies beyond it, and the tilt of its sides."""

import math

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.morphology import closed, dilated, eroded, opened
from docscan.imaging.basics.regions import at_shape
from docscan.imaging.measure.background import paper_level_of
from docscan.imaging.survey.edges import sharpened
from docscan.imaging.survey.lettering import marks_of, read_lettering
from docscan.imaging.survey.survey import CONTENT, Survey
from docscan.imaging.survey.thumbnail import Part

# What is beyond the outline gets erased, so the survey must be surer of it than of the sheet.
SHEET_ODDS = 3
SURE = 0.9
SHADOW_LEVEL = 0.6  # of the paper's
SHADOW_CELLS = 6  # of the survey: how far into the sheet its own shadow may be cut
THINNEST_CELLS = 3  # what runs into the sheet and is thinner than this is print
SHORTEST_SHARE = 0.08  # of the page's side: a smaller piece of ground could be a mark
CORNER_SHARE, RIM_SHARE = 0.05, 0.03
LETTER_CELLS, LETTER_STEP = 9, 0.7  # wider than a stroke; cells to one of the lettering network's pixels
DARK_GROUND, LETTER_LEVELS = 90, 100
LEAST_SHEET_SHARE = 0.02
BLUR_CELLS = 1

OFF_SIDE_SHARE = 0.003  # of the page's longer side: how far a straight side may stray
LEAST_SIDE_SHARE = 0.25  # of its shorter side
AGREEING_DEGREES, LEAST_AGREEING_SHARE = 1.0, 0.6


def find_outside(survey: Survey, cells: np.ndarray) -> np.ndarray:
    """True for the `cells`, which are a grey or RGB copy of the page, that lie off the sheet."""
    chance, grey = survey.chance(Part.OUTSIDE), luminance(cells)
    chance = chance / (chance + SHEET_ODDS * (1 - chance))
    is_off = _sure_parts(chance)
    outside = sharpened(chance * dilated(is_off, 3), cells) if is_off.any() else np.zeros(grey.shape, bool)
    outside |= _shadow(survey, grey, is_off)
    if not outside.any():
        return outside
    # Beyond the frame is more ground, which joins up what reaches it and keeps thin rims whole.
    framed = opened(np.pad(outside, THINNEST_CELLS, constant_values=True), THINNEST_CELLS).view(np.uint8)
    cv2.floodFill(framed, None, (0, 0), 2)
    outside = _grounds(framed[THINNEST_CELLS:-THINNEST_CELLS, THINNEST_CELLS:-THINNEST_CELLS] == 2)
    outside &= ~_banners(outside, grey)
    outside = dilated(outside, 2 * BLUR_CELLS + 1)
    outside |= _crumbs(~outside, at_shape(survey.chance(*CONTENT) > 0.5, grey.shape))
    return outside if 1 - outside.mean() >= LEAST_SHEET_SHARE else np.zeros_like(outside)


def _sure_parts(chance: np.ndarray) -> np.ndarray:
    count, parts = cv2.connectedComponents((chance > 0.5).view(np.uint8))
    return np.asarray((np.bincount(parts[chance > SURE], minlength=count) > 0)[parts])


def _shadow(survey: Survey, grey: np.ndarray, is_off: np.ndarray) -> np.ndarray:
    """Dark, bare cells along the edge: a rim too thin for the survey, or the dip into a book's gutter."""
    near = dilated(np.pad(is_off, 1, constant_values=True), 2 * SHADOW_CELLS + 1)[1:-1, 1:-1]
    on_paper = at_shape(survey.chance(Part.PAPER, Part.TEXT) > 0.5, grey.shape)[::4, ::4]
    if not on_paper.any():
        return np.zeros(grey.shape, bool)
    dark = grey < SHADOW_LEVEL * paper_level_of(grey[::4, ::4][on_paper], percent=75)
    return np.asarray(dark & at_shape(near & (survey.chance(*CONTENT) < 1 / (1 + SHEET_ODDS)), grey.shape))


def _grounds(mask: np.ndarray) -> np.ndarray:
    """Around a sheet, each piece of ground takes in a corner of the frame, unless it is a mere rim."""
    count, parts, stats, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    size, (start, extent) = np.array(mask.shape[::-1]), np.split(stats[:, :4], 2, axis=1)
    in_corner = (np.minimum(start, size - start - extent) <= CORNER_SHARE * size).all(axis=1)
    is_rim = ((extent >= LEAST_SIDE_SHARE * size) & (extent <= RIM_SHARE * size)[:, ::-1]).any(axis=1)
    is_ground = (in_corner & (extent >= SHORTEST_SHARE * size).any(axis=1)) | is_rim
    is_ground[0] = False
    return mask if is_ground.sum() == count - 1 else np.asarray(is_ground[parts])


def _banners(outside: np.ndarray, grey: np.ndarray) -> np.ndarray:
    """True along each side on which the dark has light lettering in it, and so is print."""
    banners, inner = np.zeros_like(outside), eroded(closed(outside, LETTER_CELLS), LETTER_CELLS)
    dark = opened(grey, LETTER_CELLS)
    light = inner & (dark < DARK_GROUND) & (cv2.subtract(grey, dark) > LETTER_LEVELS)
    if not light.any():
        return banners
    places = marks_of(~grey, dilated(light, 9))
    places = (
        places[read_lettering(~grey, places, np.full(2, LETTER_STEP)).writing > SURE]
        if len(places)
        else places
    )
    left, top, width, height = cv2.boundingRect((~closed(outside, LETTER_CELLS)).view(np.uint8))
    (x, y), edge = places.T, LETTER_CELLS
    banners[: top + edge] |= (y < top).any()
    banners[top + height - edge :] |= (y >= top + height).any()
    banners[:, : left + edge] |= (x < left).any()
    banners[:, left + width - edge :] |= (x >= left + width).any()
    return banners


def _crumbs(inside: np.ndarray, content: np.ndarray) -> np.ndarray:
    """Small, bare islands in the ground, and bare slivers that stick out into it."""
    width = round(OFF_SIDE_SHARE * max(inside.shape)) * 4 + 1
    body = opened(inside, width, borderValue=0) | (inside & content)
    count, parts, stats, _ = cv2.connectedComponentsWithStats(body.view(np.uint8))
    if count > 2:
        is_kept = stats[:, cv2.CC_STAT_AREA] >= LEAST_SHEET_SHARE * inside.size
        is_kept[parts[content]] = True
        body &= is_kept[parts]
    return np.asarray(inside & ~body)


def side_tilt(outside: np.ndarray, cell: tuple[float, float]) -> float | None:
    """Degrees counter-clockwise, if the straight sides agree. `cell` is a cell's size on paper."""
    stray, sides = OFF_SIDE_SHARE * max(outside.shape), []
    for outline in cv2.findContours((~outside).view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        points, corners = outline[:, 0], cv2.approxPolyDP(outline, stray, True)[:, 0]
        points = points[((points > 0) & (points < np.subtract(outside.shape[::-1], 1))).all(axis=1)]
        for start, side in zip(corners, np.roll(corners, 1, axis=0) - corners, strict=True):
            length = math.hypot(*side)
            along, across = ((points - start) @ np.array([side, (side[1], -side[0])]).T).T / max(length, 1)
            near = points[(np.abs(across) <= stray) & (along > stray) & (along < length - stray)]
            if len(near) >= LEAST_SIDE_SHARE * min(outside.shape):
                x, y = cv2.fitLine(near.astype(np.float32), cv2.DIST_HUBER, 0, 0.01, 0.001).ravel()[:2] * cell
                sides.append(((math.degrees(math.atan2(-y, x)) + 45) % 90 - 45, length))
    if not sides:
        return None
    tilts, lengths = np.array(sides).T
    agreeing = np.abs(tilts - tilts[:, None]) <= AGREEING_DEGREES
    best = agreeing[(agreeing @ lengths).argmax()]
    if lengths[best].sum() < LEAST_AGREEING_SHARE * lengths.sum():
        return None
    return float(np.average(tilts[best], weights=lengths[best] ** 2))
