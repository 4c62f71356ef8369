"""Resizing: area averaging to shrink, interpolation to enlarge, and filling gaps from an image pyramid."""

from functools import lru_cache

import cv2
import numpy as np

from docscan.imaging.basics import _reduction
from docscan.imaging.basics.cores import in_bands
from docscan.imaging.basics.geometry import is_whole

COARSER_WEIGHT = 0.01  # the least weight of the coarser level in `filled_in`; a fully known cell has 1


def extended(levels: np.ndarray, step: int) -> np.ndarray:
    """Pad a grey image to multiples of `step` pixels, by repeating its last row and column."""
    below, after = (-side % step for side in levels.shape)
    return cv2.copyMakeBorder(levels, 0, below, 0, after, cv2.BORDER_REPLICATE) if below or after else levels


def reduce_by(levels: np.ndarray, across: int, down: int) -> np.ndarray:
    """Average blocks of `across` x `down` pixels. Partial blocks at the right and bottom are dropped."""
    across, down = min(int(across), levels.shape[1]), min(int(down), levels.shape[0])
    rows, columns = levels.shape[0] // down, levels.shape[1] // across
    if across != down or across not in _reduction.BLOCK_SIDES or levels.dtype != np.uint8:
        return reduce_to(levels[: rows * down, : columns * across], (columns, rows))
    lines, means = _as_rows(levels), np.empty((rows, columns, *levels.shape[2:]), np.uint8)

    def fill(band: slice) -> None:
        out = means.reshape(rows, -1)[band]
        _reduction.block_means(lines[down * band.start :], levels[0, 0].size, down, out)

    in_bands(fill, rows, down * levels.shape[1])
    return means


def _as_rows(pixels: np.ndarray) -> np.ndarray:
    """Return the image as rows x (columns * channels), copying it only if a row is not contiguous."""
    return (pixels if pixels[0].flags.c_contiguous else np.ascontiguousarray(pixels)).reshape(len(pixels), -1)


def reduce_to(pixels: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Shrink an image to `size` by area averaging. The dtype and channels stay."""
    if pixels.shape[1::-1] == size:
        return pixels.copy()
    is_halved = pixels.shape[:2] == (2 * size[1], 2 * size[0])
    if pixels.dtype != np.uint8 or is_halved or len(pixels) > _reduction.MOST_ROWS * size[1]:
        return cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)
    return _means(pixels, size, None, np.uint8)


def masked_means(pixels: np.ndarray, shown: np.ndarray | None, size: tuple[int, int]) -> np.ndarray:
    """Area-average a grey or RGB image to float32, counting pixels as 0 where the mask `shown` is 0."""
    mask = None if shown is None else np.ascontiguousarray(shown).view(np.uint8)
    return _means(pixels, size, mask, np.float32)


def _means(pixels: np.ndarray, size: tuple[int, int], shown: np.ndarray | None, kind: type) -> np.ndarray:
    rows = _as_rows(pixels)
    across, (tops, weights) = _spans(pixels.shape[1], size[0]), _spans(len(pixels), size[1])
    means: np.ndarray = np.empty((size[1], size[0], *pixels.shape[2:]), kind)

    def fill(band: slice) -> None:
        out = means.reshape(size[1], -1)[band]
        _reduction.means(rows, pixels[0, 0].size, across, (tops[band], weights[band]), shown, out)

    in_bands(fill, size[1], pixels.shape[1] * weights.shape[1])
    return means


@lru_cache(maxsize=32)
def _spans(pixels: int, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's first pixel on one axis, and how much it covers of each pixel from there on."""
    edges = np.arange(cells + 1)[:, None] * pixels / cells
    firsts = edges[:-1].astype(np.intc)
    covered = np.clip(firsts + np.arange((np.ceil(edges[1:]) - firsts).max() + 1), edges[:-1], edges[1:])
    return firsts.ravel(), np.diff(covered).astype(np.float32)


def small_copy(pixels: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Resize quickly to `size`, which may also be larger: average power-of-two blocks, then resample."""
    # The page segmentation network was trained on copies that were made in this way.
    block = 1 << max(int(min(pixels.shape[1] / size[0], pixels.shape[0] / size[1])).bit_length() - 1, 0)
    return resample(reduce_by(pixels, block, block) if block > 1 else pixels, *size, cv2.INTER_LINEAR)


def longest_side(pixels: np.ndarray, dpi: tuple[float, float]) -> float:
    """Return the length of the page's longer side on paper, in pixels of the higher of its resolutions."""
    return float(np.divide(pixels.shape[1::-1], dpi).max() * max(dpi))


def working_copy(pixels: np.ndarray, dpi: tuple[float, float], wanted_dpi: float) -> np.ndarray:
    """Return a quick copy of the page in square pixels at `wanted_dpi`, for measuring."""
    steps = np.divide(dpi, wanted_dpi)
    if pixels.ndim == 2 and is_whole(steps) and steps.min() > 1:
        return reduce_by(pixels, *steps.round())
    sides = zip(pixels.shape[1::-1], dpi, strict=True)
    width, height = (max(1, round(side * wanted_dpi / dots)) for side, dots in sides)
    return small_copy(pixels, (width, height))


def resample(pixels: np.ndarray, width: int, height: int, growth: int = cv2.INTER_CUBIC) -> np.ndarray:
    """Resize: area-average an axis that shrinks, and interpolate one that grows by OpenCV's `growth`."""
    if (reduced := (min(width, pixels.shape[1]), min(height, pixels.shape[0]))) != pixels.shape[1::-1]:
        pixels = reduce_to(pixels, reduced)
    return pixels if reduced == (width, height) else cv2.resize(pixels, (width, height), interpolation=growth)


def filled_in(totals: np.ndarray, weights: np.ndarray, enough: float = 0) -> np.ndarray:
    """Return `totals / weights`, with gaps filled by pull-push interpolation on a Gaussian pyramid.

    `weights` is rows x columns of float32. `totals` holds values times weights, and may have channels. A cell
    whose weight is below `enough` makes up the difference from the next coarser level.
    """
    if weights.size == 1:
        return totals / weights
    means = cv2.resize(filled_in(cv2.pyrDown(totals), cv2.pyrDown(weights), enough), weights.shape[::-1])
    sums = totals.reshape(len(totals), -1)
    _reduction.borrow(sums, weights, enough, COARSER_WEIGHT, means.reshape(len(means), -1))
    return means
