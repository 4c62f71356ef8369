"""Finds halftone screens, of about 65 to 175 lpi and at any angle, as peaks in the spectra of small tiles.

Dots give two waves of one frequency at right angles. Text, rules, hatching, rows of dots and JPEG's blocks
have no such pair. A single wave is a line screen if it is of 48 lpi or finer and its tiles differ in tone, as
a picture's do. Hatching and ruling have one tone, and so a flat tint of lines is taken for hatching.
Several tiles must agree on a frequency, and on a large page some of them must lie close together.

Stochastic (FM) screens, and patches under about 100 pixels across (200 for lines), may not be found.

The search works in pixels, so a wrong or missing resolution mainly puts the reported frequency out. A screen
with under two pixels to a dot is seen as a coarser alias. The true frequency is reported only if the alias
is too coarse for print: 175 lpi along the rows of a 300 dpi scan reads as 125.
"""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.cores import parallel_map
from docscan.imaging.basics.reduction import reduce_by
from docscan.imaging.screens._spectra import around
from docscan.imaging.screens.spectra import bins, cut_tiles, measure_peaks, power_spectra

TILE = 64  # pixels
SMALL_TILE = 32  # pixels, for a crop that holds few whole tiles
MAX_TILE_DPI = 700  # above this the tile doubles, to hold enough dots of a coarse screen
MIN_DOTS_A_TILE = 5.6  # along a side
SHADING_BINS = 3  # frequencies up to this belong to the picture
BUSY_STEP = 8  # pixels between the rows that are sampled for activity
MIN_ACTIVITY = 2  # levels between nearby pixels; only tiles this busy are searched
BUSIEST_PROBES = 32  # the search ends early if neither this many of the busiest tiles show a screen,
SPREAD_PROBES = 32  # nor this many spread over the page
MAX_DENSE_TILES = 400  # with more busy tiles than this, only every other one is searched
TILES_AT_ONCE = 128
MIN_POWER = 0.4  # levels squared; JPEG's blocks are fainter
MIN_PROMINENCE = 14  # the mean power of a peak's 3x3 bins, over the median of its 7x7
MIN_PARTNER = 0.08  # the weaker wave's power as a fraction of the stronger's; oval dots make them unequal
RIDGE_BINS = 3  # how far beyond a peak the spectrum is checked for a ridge
MIN_FUNDAMENTAL = 0.1  # a fundamental's power, as a fraction of that of its aliased harmonic
MIN_AGREEING = 3  # tiles; fewer with one frequency may be chance
NEIGHBOURHOOD_TILES = 5  # the side of the square in which a tile's neighbours lie
SAME_FREQUENCY = 0.04  # relative tolerance
USUAL_LPI = (58, 185)  # the range of printed screens, for telling aliases
MIN_LINE_PURITY = 0.4  # the fraction of a tile's power, shading aside, that lies in a line screen's wave
MIN_LINE_POWER = 8.0  # levels squared; a scanner's banding is fainter
MIN_LINE_TILES = 6
MIN_TONE_SPREAD = 0.08  # the interquartile range of a line screen's tile means, over the upper quartile
COARSEST_LINES_LPI = 48
MIN_TRUE_DPI = 100  # a lower figure is a program's default, and says nothing about aliases


class Screens(NamedTuple):
    mask: np.ndarray  # True for each screened tile; the tiles span the page
    lpi: float | None  # the frequency of the screen that covers most, or None if there is none
    corners: np.ndarray  # n x 2: the (top, left) of each tile in which a screen was measured, top ones first
    dots: np.ndarray  # the frequency seen in each of those tiles, which may be an alias, in cycles a tile
    tile: int  # a tile's side, in pixels


def find_screens(grey: np.ndarray, dpi: tuple[float, float]) -> Screens:
    """Search a grey page. A page with no screen costs only the spectra of a few tiles."""
    full_side = TILE if max(dpi) <= MAX_TILE_DPI else 2 * TILE
    side = full_side if min(grey.shape) >= 1.5 * full_side else full_side * SMALL_TILE // TILE
    tops, lefts = (np.linspace(0, n - side, -(-n // side)).round().astype(int) for n in grey.shape)
    mask = np.zeros((len(tops), len(lefts)), bool)
    nothing = Screens(mask, None, np.empty((0, 2), int), np.empty(0), side)
    if min(grey.shape) < side:
        return nothing
    corners = np.stack(np.meshgrid(tops, lefts, indexing="ij"), axis=-1).reshape(-1, 2)
    activity = _activity(grey, mask.shape).ravel()
    is_busy = (activity >= MIN_ACTIVITY).reshape(mask.shape)
    busy = np.flatnonzero(is_busy)
    if not len(busy):
        return nothing

    def waves_in(tiles: np.ndarray) -> np.ndarray:
        """`_waves` for the tiles with these flat indices."""
        batches = np.array_split(corners[tiles], -(-len(tiles) // TILES_AT_ONCE))
        slowest = max(MIN_DOTS_A_TILE * side / full_side, SHADING_BINS + 1)  # in bins; any slower is ignored
        return np.hstack(
            parallel_map(
                lambda batch: _waves(power_spectra(cut_tiles(grey, batch, side)), dpi, slowest), batches
            )
        )

    if len(busy) > BUSIEST_PROBES + SPREAD_PROBES:
        busiest = busy[np.argsort(activity[busy], kind="stable")[-BUSIEST_PROBES:]]
        spread = busy[np.linspace(0, len(busy) - 1, SPREAD_PROBES).astype(int)]
        if not waves_in(np.concatenate([busiest, spread])).any():
            return nothing
    # On a large page every other tile is enough, in a chequerboard, and stands for its neighbours too.
    sparse = len(busy) > MAX_DENSE_TILES
    skipped = is_busy & (np.add.outer(*map(np.arange, mask.shape)) % 2 == 1) & sparse
    busy = np.flatnonzero(is_busy & ~skipped)
    waves, lines = _fill_in(waves_in, busy, mask.shape) if sparse else waves_in(busy)
    waves = waves + lines * _carry_tones(grey, corners[busy], side, lines)[:, None]
    found = waves.any(axis=1)
    busy, lpi = busy[found], _true_lpi(waves[found], dpi)
    low, high = _matching_range(ordered := np.sort(lpi), lpi)
    agreed = high - low >= min(MIN_AGREEING, -(-mask.size // 4))
    if sparse:  # among so many tiles, some that lie far apart agree by chance
        agreed &= np.less(*_matching_range(np.sort(lpi[agreed & _have_neighbours(busy, mask.shape)]), lpi))
    if not agreed.any():
        return nothing
    mask.flat[busy[agreed]] = True
    mask |= skipped & (cv2.blur(mask * np.uint8(9), (3, 3), borderType=cv2.BORDER_CONSTANT) >= 2)
    commonest = ((high - low) * agreed).argmax()
    middle = ordered[(low[commonest] + high[commonest]) // 2]
    return Screens(mask, float(middle), corners[busy[agreed]], side * np.hypot(*waves[found][agreed].T), side)


def _matching_range(ordered: np.ndarray, lpi: np.ndarray) -> list[np.ndarray]:
    """For each of `lpi`, the start and end of the matching frequencies in the sorted array `ordered`."""
    return [np.searchsorted(ordered, lpi * (1 + sign * SAME_FREQUENCY)) for sign in (-1, 1)]


def _have_neighbours(tiles: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    present = np.zeros(shape, np.uint8)
    present.flat[tiles] = 1
    window = (NEIGHBOURHOOD_TILES,) * 2
    return cv2.boxFilter(present, -1, window, normalize=False, borderType=cv2.BORDER_CONSTANT).flat[tiles] > 1


def _fill_in(
    waves_in: Callable[[np.ndarray], np.ndarray], tiles: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """The waves of a chequerboard of tiles. One whose four diagonal neighbours agree is not measured."""
    known, (rows, columns) = np.zeros((2, shape[0] + 2, shape[1] + 2, 2)), np.divmod(tiles, shape[1])

    def measure(chosen: np.ndarray) -> None:
        if chosen.any():
            known[:, rows[chosen] + 1, columns[chosen] + 1] = waves_in(tiles[chosen])

    measure(rows % 2 == 0)
    corners = np.stack([known[0, rows + down, columns + across] for down in (0, 2) for across in (0, 2)])
    frequency = np.hypot(corners[..., 0], corners[..., 1])
    is_between = (rows % 2 == 1) & (np.ptp(frequency, axis=0) < SAME_FREQUENCY * frequency.min(axis=0))
    known[0, rows[is_between] + 1, columns[is_between] + 1] = corners[0, is_between]
    measure((rows % 2 == 1) & ~is_between)
    return known[:, rows + 1, columns + 1]


def _activity(grey: np.ndarray, tiles: tuple[int, ...]) -> np.ndarray:
    """The lower quartile of local contrast in each tile, in levels."""
    # Text scores low, as it has bare paper between its lines. A screen has none.
    rows, below = grey[:-1:BUSY_STEP], grey[1::BUSY_STEP]
    steps = cv2.max(cv2.absdiff(rows[:, 2:], rows[:, :-2]), cv2.absdiff(rows[:, 2:], below[:, 1:-1]))
    strips = cv2.resize(reduce_by(steps, TILE // 2, 1), (tiles[1] * 2, tiles[0] * 8), interpolation=0)
    samples = strips.reshape(tiles[0], 8, tiles[1], 2).swapaxes(1, 2).reshape(*tiles, -1)
    return np.sort(samples, axis=2)[..., 3]


def _waves(spectra: np.ndarray, dpi: tuple[float, float], slowest: float) -> np.ndarray:
    """2 x tiles x 2: each tile's dot-screen wave, then its line-screen wave, in cycles a pixel, or else 0."""
    side = spectra.shape[1]
    frequencies = bins(side)
    half = side // 2 + 1
    frequency = np.hypot(frequencies[:, None], frequencies)
    beyond_shading = frequency > SHADING_BINS
    # Favouring high frequencies keeps the lettering on a tint from outweighing its dots.
    weights = beyond_shading[:half] * np.minimum(frequency[:half], 2 * slowest) ** 2
    strongest = (spectra[:, :half] * weights).reshape(len(spectra), -1).argmax(axis=1)
    wave, power = measure_peaks(spectra, frequencies[np.stack(np.divmod(strongest, side), axis=1)])
    aspect = dpi[0] / dpi[1]

    def turned(waves: np.ndarray) -> np.ndarray:
        return waves[:, ::-1] * (aspect, -1 / aspect)

    def power_at(places: np.ndarray) -> np.ndarray:
        return around(spectra, places, 1).sum(axis=(1, 2))

    def stands_out(places: np.ndarray) -> np.ndarray:
        near = around(spectra, places, 3)
        median = np.sort(near.reshape(len(near), -1), axis=1)[:, near[0].size // 2]
        return near[:, 2:-2, 2:-2].mean(axis=(1, 2)) > MIN_PROMINENCE * median

    partner = turned(wave)
    found = (power >= MIN_POWER) & (np.hypot(*wave.T) >= slowest) & (power_at(partner) >= MIN_PARTNER * power)
    found &= stands_out(wave) & stands_out(partner)
    # A rule draws a ridge through the spectrum, which goes on beyond its highest point.
    outwards = 1 + RIDGE_BINS / np.maximum(np.hypot(*wave.T), 1)[:, None]
    found &= (power_at(wave * outwards) < power / 5) | (np.abs(wave).max(axis=1) > 0.3 * side)
    # Reject crossed lines, whose harmonics lie along the two waves. Dots have diagonal harmonics too.
    harmonic = np.maximum(power_at(2 * wave), power_at(wave / 2) * stands_out(wave / 2))
    diagonal = np.maximum(power_at(wave + partner), power_at(wave - partner))
    found &= (harmonic < power / 6) | (diagonal > harmonic / 3) | (np.abs(wave).max(axis=1) > 0.3 * side)
    # In a sharp scan of a fine screen, the strongest wave may be the alias of that diagonal harmonic.
    folded = np.abs(wave) == np.abs(wave).max(axis=1, keepdims=True)
    unfolded = wave - side * np.sign(wave) * folded
    fundamental = (unfolded - turned(unfolded)) / 2
    is_alias = stands_out(fundamental) & stands_out(turned(fundamental))
    is_alias &= power_at(fundamental) > MIN_FUNDAMENTAL * power
    # Lines lack the partner. Only half of the spectrum is summed, as `power` is of one peak of a pair.
    detail = spectra.reshape(len(spectra), -1) @ beyond_shading.ravel().astype(np.float32) / 2
    is_lined = (power_at(partner) < MIN_PARTNER * power) & stands_out(wave) & (np.hypot(*wave.T) >= slowest)
    is_lined &= power >= np.maximum(MIN_LINE_PURITY * detail, MIN_LINE_POWER)
    is_lined &= (_true_lpi(wave / side, dpi) >= COARSEST_LINES_LPI) | (min(dpi) < MIN_TRUE_DPI)
    dots = np.where(is_alias[:, None], fundamental, wave) * found[:, None]
    return np.stack([dots, wave * is_lined[:, None]]) / side


def _carry_tones(grey: np.ndarray, corners: np.ndarray, side: int, waves: np.ndarray) -> np.ndarray:
    """True for each tile in a group with the same line wave and varied mean tones, unlike hatching."""
    chosen, left = np.zeros(len(waves), bool), np.flatnonzero(waves.any(axis=1))
    while len(left) >= MIN_LINE_TILES:
        wave = waves[left[len(left) // 2]]
        apart = np.minimum(*(np.hypot(*(waves[left] - sign * wave).T) for sign in (1, -1)))
        is_same = apart <= SAME_FREQUENCY * np.hypot(*wave)
        same, left = left[is_same], left[~is_same]
        if len(same) >= MIN_LINE_TILES:
            tones = cut_tiles(grey, corners[same], side).reshape(len(same), -1).mean(axis=1)
            low, high = np.percentile(tones, (25, 75))
            chosen[same] = high - low >= MIN_TONE_SPREAD * high
    return chosen


def _true_lpi(waves: np.ndarray, dpi: tuple[float, float]) -> np.ndarray:
    """Each wave's frequency in lpi. One too coarse for print is unaliased, if that gives a usual screen."""
    down, across = np.abs(waves).T
    seen = np.hypot(down * dpi[1], across * dpi[0])
    if min(dpi) < MIN_TRUE_DPI:
        return seen
    down_folded = np.hypot((1 - down) * dpi[1], across * dpi[0])
    unfolded = np.minimum(down_folded, np.hypot(down * dpi[1], (1 - across) * dpi[0]))
    return np.where((seen < USUAL_LPI[0]) & (unfolded <= USUAL_LPI[1]), unfolded, seen)
