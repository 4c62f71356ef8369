"""Background removal: a threshold turns the paper white, and leaves every other pixel its colour.

1. The page is levelled, and the threshold is applied to its `paleness`, so that coloured ink stays.
2. Histogram groups of the bare paper propose the threshold. It is kept below the paper's noise, and within
   that limit above any mark that has 8% of the darkest ink's contrast. So the groups move it only between
   those two bounds, and on many pages not at all.
3. The threshold is lowered in shadows, whose noise levelling has magnified.
4. Panels (tints, solids and pictures) are spared, except for a flat, light grey tint that bears black text.
5. Swatches, and pictures that lack the paper's cast, are painted back.

Strong show-through stays, since it looks like pencil. Ruling that is hardly darker than the noise survives
only in part. `whiten` is the plain alternative, with one threshold and no levelling: it spares no panel, and
cannot clear paper in deep shadow.
"""

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.histogram import histogram, percentile
from docscan.imaging.basics.labels import label_means
from docscan.imaging.basics.morphology import eroded
from docscan.imaging.measure.background import noise_of
from docscan.imaging.measure.grid import Grid
from docscan.imaging.measure.paper import TINT_VARIATION
from docscan.imaging.measure.paper_field import PaperField
from docscan.imaging.paper import _levelling
from docscan.imaging.paper.histogram_groups import DARKEST_PERCENTILE, Grouping, paper_level
from docscan.imaging.paper.levelling import level, restore_pictures
from docscan.imaging.paper.swatches import restore_swatches

COLOUR_ALLOWANCE = 10  # levels by which one channel may fall below the others in what counts as grey
TINT_TEXT_FRACTION = 0.02  # a tint bears text if this fraction of its cells does
AVERAGED_INK_RATIO = 1.5  # the grid's averaging raises the level of thin strokes by this factor
RUN_PIXELS = 31  # noise is measured as the darkest pixel in each horizontal run of this length
PEAK_NOISE_RATIO = 2.8  # the deepest noise on a page, over the deepest in one run of bare paper
NOISE_LEVELS = (5, 32)  # bounds on how far below white the noise is taken to go
FAINTEST_FRACTION = 0.08  # of the darkest ink's contrast: anything stronger is never paper
WEAK_STROKE_FRACTION = 0.2  # of that contrast: such strokes are kept, even if some noise stays too
LEAST_NOISE_FRACTION = 0.6  # of the noise's depth is cleared even then
SAMPLED_ROWS = 150


def find_white(
    pixels: np.ndarray, field: PaperField, grouping: Grouping, start: int | None
) -> tuple[int, float]:
    """Return the level from which the levelled page turns white, and the depth of its noise in levels.

    `pixels` is the grey or RGB scan, and `start` is as for `paper_level`.
    """
    counts, noise = _bare_paper(pixels, field)
    # Tints are judged one by one, so the first dip is the paper's.
    found = paper_level(counts, grouping._replace(keep_tints=True), start)
    white = _bounded_level(found, noise, percentile(counts, DARKEST_PERCENTILE))
    if start is not None and found is not None:  # whoever sets the start means all above it to go
        white = min(white, start)
    return white, noise


def level_and_whiten(
    pixels: np.ndarray,
    sampled: np.ndarray,
    grid: Grid,
    field: PaperField,
    regions: np.ndarray | None,
    grouping: Grouping,
    white: int,
    noise: float,
) -> np.ndarray:
    """Return a grey or RGB scan on white paper in even light. `white` and `noise` come from `find_white`.

    `sampled` is the scan as `measure.grid.sampled` reduces it.
    """
    tints = None if grouping.keep_tints else _light_tints(grid, field, grouping)
    thresholds = np.maximum(_thresholds(field, white, noise, tints), grouping.lowest - 1)
    whiten_above(levelled := level(pixels, field.palest), thresholds)
    restore_swatches(levelled, pixels, sampled, grid, field)
    restore_pictures(levelled, pixels, grid, field, regions)
    return levelled


def paleness(levelled: np.ndarray, stride: int = 1) -> np.ndarray:
    """Return the smoothed luminance of every `stride`-th row of a grey or RGB image, as a grey image.

    It is capped at COLOUR_ALLOWANCE above the darkest channel, so that yellow is not taken for paper.
    """
    return _levelling.paleness(np.atleast_3d(levelled), COLOUR_ALLOWANCE, stride)


def _bare_paper(pixels: np.ndarray, field: PaperField) -> tuple[np.ndarray, float]:
    """Return the histogram of paleness in the levelled, bare cells, and their noise's depth in levels."""
    row_triples = np.add.outer(np.arange(0, len(pixels), max(1, len(pixels) // SAMPLED_ROWS)), (-1, 0, 1))
    rows = paleness(level(pixels.take(row_triples.ravel()[1:], axis=0, mode="clip"), field.palest), 3)
    chosen = cv2.resize(field.bare.view(np.uint8), rows.shape[::-1], interpolation=cv2.INTER_NEAREST) > 0
    noise = noise_of(~eroded(rows, (1, RUN_PIXELS))[chosen])
    return histogram(rows[chosen]), float(np.clip(PEAK_NOISE_RATIO * noise, *NOISE_LEVELS))


def _bounded_level(found: int | None, noise: float, darkest: int) -> int:
    """Move the level `found`, if need be, to lie below the noise and above the faintest writing."""
    contrast = 255 - darkest
    if contrast > noise:
        noise = min(noise, max(WEAK_STROKE_FRACTION * contrast, LEAST_NOISE_FRACTION * noise))
    deepest = max(noise, FAINTEST_FRACTION * contrast)
    return round(255 - (deepest if found is None else np.clip(255 - found, noise, deepest)))


def _light_tints(grid: Grid, field: PaperField, grouping: Grouping) -> np.ndarray:
    """Return, for each cell, the level of its panel if that is a light tint under black text; else 255."""
    inside = eroded(field.covered.view(np.uint8), 3)
    count, panels = cv2.connectedComponents(inside)
    if count == 1:
        return np.full(inside.shape, 255, np.uint8)
    background = level(grid.background, field.colour)
    tones = luminance(background).astype(np.float32)
    text = level(grid.darkest, luminance(field.colour)) < AVERAGED_INK_RATIO * grouping.pale
    tone, mean_square, written = label_means(panels, np.dstack([tones, tones**2, text])).T
    is_flat = mean_square - tone**2 < TINT_VARIATION**2
    light = is_flat & (tone >= grouping.tint) & (written >= TINT_TEXT_FRACTION)
    light &= np.ptp(label_means(panels, background), axis=1) <= COLOUR_ALLOWANCE
    light[0] = False
    return eroded(np.where(light, tone, 255).astype(np.uint8).take(np.asarray(panels, np.intp)), 7)


def _thresholds(field: PaperField, white: int, noise: float, tints: np.ndarray | None) -> np.ndarray:
    """Return, for each cell, the level above which a pixel turns white."""
    light = np.maximum(luminance(field.colour), 1).astype(np.float32)
    noise = min(noise, 255 - white)
    thresholds = np.minimum(white, 255 - noise * np.minimum(light[field.bare].mean() / light, 2)) - 1
    # A border of noise around a panel would show, so its outermost cells are treated like paper.
    spared = eroded(field.covered, 3)
    if tints is not None:
        spared &= tints == 255
        thresholds -= 255 - tints
    return np.where(spared, 255, thresholds).clip(0).astype(np.uint8)


def whiten_above(levelled: np.ndarray, thresholds: np.ndarray) -> None:
    """Whiten a grey or RGB image in place, wherever its paleness is above the coarse uint8 `thresholds`."""
    wide = cv2.resize(thresholds, (levelled.shape[1], len(thresholds)))
    _levelling.whiten(np.atleast_3d(levelled), COLOUR_ALLOWANCE, wide)


def whiten(pixels: np.ndarray, levels: np.ndarray, white: int) -> np.ndarray:
    """Return grey or RGB `pixels` made white wherever their luminance, `levels`, reaches `white`."""
    _, paper = cv2.threshold(levels, white - 1, 255, cv2.THRESH_BINARY)
    if pixels.ndim == 3:
        paper = cv2.cvtColor(paper, cv2.COLOR_GRAY2RGB)
    return np.maximum(pixels, paper, out=paper)
