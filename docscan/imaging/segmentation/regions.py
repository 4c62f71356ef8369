"""Turns the segmentation's probabilities into regions of text, map and picture, by which a page is rendered.

1. Tints count as map if they cover much of the sheet, as in a brochure. Otherwise they are text.
2. Connected areas of map or picture are kept, unless they are small or doubtful.
3. edges.py refines their edges at the thumbnail's size.
4. Each is filled out to a rectangle or its convex hull, so that highlights stay inside it, unless that would
   take in text.
"""

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.morphology import dilated, eroded, opened
from docscan.imaging.basics.reduction import small_copy
from docscan.imaging.basics.regions import MAP, PICTURE, TEXT, at_shape
from docscan.imaging.basics.shapes import Shapes
from docscan.imaging.segmentation.edges import rectangles, sharpened
from docscan.imaging.segmentation.segmentation import Segmentation
from docscan.imaging.segmentation.thumbnail import CELL_PIXELS, Part

MIN_AREA_FRACTION = 0.004  # of the page: a picture the size of a fingernail
SURE_PROBABILITY = 0.9
MIN_SURE_FRACTION = 0.25  # of a region's cells that must be sure, since a false region spoils the text in it
PAPER_WEIGHT = 0.3  # how much the probability of paper counts against a picture, where that of text counts 1
NARROWEST_CELLS = 5  # narrower parts of a region are removed
RECTANGLE_FRACTION = 0.84  # a region that fills this much of its bounding rectangle is one; an oval: 0.79
STRAY_TEXT_FRACTION = 0.01  # of that rectangle: the most text that filling a region out may take in
BROCHURE_FRACTION = 0.4  # of the sheet, in tints: less is a text page with boxes
WHOLE_FRACTION = 0.85  # a picture that covers this much of a page with no other text becomes all of it
MAJORITY_FRACTION = 0.7  # a region that is this much map, or this much picture, becomes all of that kind


def find_regions(segmentation: Segmentation, pixels: np.ndarray) -> np.ndarray:
    """Return TEXT, MAP or PICTURE as uint8, at the thumbnail's size, or 1 x 1 if the page is all text."""
    maps, pictures, tints = (segmentation.probability(part) for part in (Part.MAP, Part.PICTURE, Part.TINT))
    if tints.sum() >= BROCHURE_FRACTION * (1 - segmentation.probability(Part.OUTSIDE)).sum():
        maps, tints = maps + tints, np.zeros_like(tints)
    # Within a picture, a sky or a backdrop looks like paper or a tint. Dithering spoils text, but not those.
    bare = segmentation.probability(Part.PAPER) + tints
    toned = (maps + pictures) / (1 - (1 - PAPER_WEIGHT) * bare)
    likely = _likely_parts(toned, toned > SURE_PROBABILITY)
    if not likely.any():
        return np.full((1, 1), TEXT, np.uint8)
    size = CELL_PIXELS * toned.shape[1], CELL_PIXELS * toned.shape[0]
    small = small_copy(pixels if pixels.shape[2:] == (3,) else luminance(pixels), size)
    # Colour only places an edge. It must not cut a pale or narrow part out of a picture.
    core = at_shape(eroded(likely & (maps + pictures > 0.5), 3), small.shape)
    area = opened(sharpened(toned * dilated(likely, 3), small) | core, 2 * CELL_PIXELS + 1).view(np.uint8)
    text = at_shape(eroded(segmentation.probability(Part.TEXT) > SURE_PROBABILITY, 2), area.shape)
    is_map = at_shape(cv2.blur(maps - pictures, (NARROWEST_CELLS,) * 2) > 0, area.shape)
    regions = np.full(area.shape, TEXT, np.uint8)
    for outline in cv2.findContours(area, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        if cv2.contourArea(outline) < MIN_AREA_FRACTION * area.size:
            continue
        part = _filled_out(outline, area, text, luminance(small))
        map_fraction = is_map[part].mean()
        kinds = (
            is_map[part] if 1 - MAJORITY_FRACTION < map_fraction < MAJORITY_FRACTION else map_fraction > 0.5
        )
        regions[part] = np.where(kinds, MAP, PICTURE)
    is_whole = _fills_the_page(regions == PICTURE) and not text[regions == TEXT].any()
    return np.full_like(regions, PICTURE) if is_whole else regions


def _fills_the_page(picture: np.ndarray) -> bool:
    """Half the page is enough if the picture runs off two opposite edges, as the rest is probably sky."""
    bleeds = any(each[[0, -1]].mean() > 0.5 for each in (picture, picture.T))
    return bool(picture.mean() >= (0.5 if bleeds else WHOLE_FRACTION))


def _likely_parts(probability: np.ndarray, is_sure: np.ndarray) -> np.ndarray:
    parts = Shapes(opened(probability > 0.5, NARROWEST_CELLS))
    is_large = parts.areas >= MIN_AREA_FRACTION * probability.size
    return parts.only(is_large & (parts.totals(is_sure) >= MIN_SURE_FRACTION * parts.areas))


def _filled_out(outline: np.ndarray, area: np.ndarray, text: np.ndarray, grey: np.ndarray) -> np.ndarray:
    """Return a region's mask with its holes and bays filled, by the first shape that takes in no text."""

    def within(points: np.ndarray) -> np.ndarray:
        return cv2.fillPoly(np.zeros_like(area), [np.rint(points).astype(np.int32)], [1]).view(bool)

    filled, box = within(outline), within(cv2.boxPoints(cv2.minAreaRect(outline)))
    inner = filled & area.view(bool)
    candidates = [within(corners) for corners in rectangles(outline, grey)]
    if filled.sum() >= RECTANGLE_FRACTION * box.sum():
        candidates.append(box)
    candidates += [within(cv2.convexHull(outline)), filled]
    max_text = STRAY_TEXT_FRACTION * box.sum()
    return next((each for each in candidates if np.count_nonzero(text & each & ~inner) <= max_text), inner)
