"""Where a page has pictures and maps, judged by their tones, so with or without a screen."""

from dataclasses import dataclass

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.histogram import histogram, percentile
from docscan.imaging.basics.morphology import dilated, eroded, gradient
from docscan.imaging.basics.regions import MAP, PICTURE, TEXT
from docscan.imaging.classifying.map_signs import tinted, winding_lines, winding_tint_share
from docscan.imaging.classifying.panels import find_panels
from docscan.imaging.classifying.relief import Relief, measure_relief
from docscan.imaging.measure.paper import is_picture
from docscan.imaging.measure.paper_field import PaperField, paper_field

# Balances, as `Relief.balance` gives them.
WRITING_BALANCE = 0.3
PAINTING_BALANCE = 0.35  # outlines tip the balance, but many colours make up for that
PICTURE_BALANCE = 0.6
PHOTOGRAPH_BALANCE = 0.75  # beyond any map, however even its patches
NEGATIVE_BALANCE = 4  # white lettering

NEIGHBOURHOOD_CELLS = 7
LEAST_WRITING = 3.0  # levels of dark detail
FLAT_LEVELS = 10  # either way
FLAT_SHARE = 0.88  # at two tones: a tint or a solid, and its lettering
PLATEAU_STEP = 3  # levels
PLATEAU_SHARE = 0.38  # of a map, that is in even patches
LEAST_RANGE = 45  # levels between a picture's dark and light parts
TINTED_SHARE = 0.25
WINDING_TINT_SHARE = 0.14
WINDING_LINE_SHARE = 0.25
DIM_PAPER = 170  # level
MARGIN_SHARE = 0.2  # of the page
BLEED_SHARE = 0.1  # of the page's rim, that is covered if there is no margin


@dataclass(frozen=True)
class Layout:
    regions: np.ndarray
    """TEXT, MAP or PICTURE for each cell."""
    writing: np.ndarray
    """True in the cells that hold writing, away from pictures and maps."""


@dataclass(frozen=True)
class Tones:
    """The tones of a part of the page."""

    balance: float
    range: int
    flat_share: float
    plateau_share: float
    tinted_share: float


def _plateau_share(relief: Relief, cells: np.ndarray) -> float:
    steps = gradient(luminance(relief.grid.background), 3)
    return float(np.mean(steps[cells] <= PLATEAU_STEP))


def _tones(relief: Relief, cells: np.ndarray) -> Tones:
    tone = luminance(relief.tone)
    counts = histogram(tone[cells])
    rest = counts.copy()
    for _ in range(2):
        peak = int(np.convolve(rest, np.ones(2 * FLAT_LEVELS + 1), "same").argmax())
        rest[max(0, peak - FLAT_LEVELS) : peak + FLAT_LEVELS + 1] = 0
    return Tones(
        relief.balance(cells),
        percentile(counts, 95) - percentile(counts, 5),
        float(1 - rest.sum() / counts.sum()),
        _plateau_share(relief, cells),
        float(tinted(relief.grid.background[cells][::5]).mean()),
    )


def _judge(relief: Relief, cells: np.ndarray, framed: bool = False) -> int:
    """What a part of the page is, if it is not plain paper. No stain is `framed` by straight sides."""
    tones = _tones(relief, cells)
    colourful = tones.tinted_share >= TINTED_SHARE
    varied = tones.flat_share < FLAT_SHARE and (colourful or tones.range >= LEAST_RANGE)
    is_negative = tones.balance >= NEGATIVE_BALANCE and not colourful
    if is_negative or not (varied or _has_winding_tints(relief, cells)):
        return TEXT
    if not (colourful or framed):
        return PICTURE if varied and tones.balance >= PICTURE_BALANCE else TEXT
    patchy = tones.plateau_share >= PLATEAU_SHARE
    return PICTURE if tones.balance >= (PHOTOGRAPH_BALANCE if patchy else PAINTING_BALANCE) else MAP


def _has_winding_tints(relief: Relief, cells: np.ndarray) -> bool:
    return winding_tint_share(relief.grid.background, cells) >= WINDING_TINT_SHARE


def _judge_whole(relief: Relief, field: PaperField | None) -> int:
    """PICTURE or MAP if one fills the page, and otherwise TEXT."""
    page = np.ones(relief.dark.shape, bool)
    if field is None or is_picture(relief.grid, field):
        if (kind := _judge(relief, page)) != TEXT:
            return kind
    elif luminance(field.colour).mean() < DIM_PAPER and _judge(relief, page) == PICTURE:
        return PICTURE
    if relief.pixels.ndim == 2 or relief.balance(page) >= PAINTING_BALANCE:
        return TEXT
    if field is not None and field.covered.mean() > WINDING_TINT_SHARE and field.bare.mean() > MARGIN_SHARE:
        rim = np.concatenate([field.covered[0], field.covered[-1], field.covered[:, 0], field.covered[:, -1]])
        if rim.mean() < BLEED_SHARE:
            return TEXT  # the panels have a margin, and are judged one by one
    tints = winding_tint_share(relief.grid.background, page)
    if tints >= WINDING_TINT_SHARE:
        return MAP
    if _plateau_share(relief, page) < PLATEAU_SHARE:  # on stained paper, handwriting passes for roads
        return TEXT
    lines, inks = winding_lines(relief.pixels, relief.contrast)
    return MAP if lines >= WINDING_LINE_SHARE and inks >= TINTED_SHARE else TEXT


def _writing(relief: Relief) -> np.ndarray:
    dark, light = (cv2.blur(detail, (NEIGHBOURHOOD_CELLS,) * 2) for detail in (relief.dark, relief.light))
    return (dark > LEAST_WRITING) & (light < WRITING_BALANCE * dark)


def find_layout(pixels: np.ndarray, dpi: tuple[float, float] | None) -> Layout:
    """Of grey or RGB pixels."""
    relief = measure_relief(pixels, dpi)
    field = paper_field(relief.grid.background)
    whole = _judge_whole(relief, field)
    regions = np.full(relief.dark.shape, whole, np.uint8)
    if whole != TEXT or field is None:
        return Layout(regions, np.zeros(regions.shape, bool))
    writing = _writing(relief)
    for panel in find_panels(relief, field, writing):
        # The rim is neither the panel's tone nor the paper's.
        if (kind := _judge(relief, eroded(panel.cells, 5).view(bool), panel.framed)) != TEXT:
            regions[panel.cells.view(bool)] = kind
    return Layout(regions, writing & (dilated(regions, 2 * NEIGHBOURHOOD_CELLS + 1) == TEXT))
