"""The second step of binarization: the table of methods that tell ink from paper.

Each takes the grey page, its measurements, its dpi and the settings. It returns the bilevel page, and its
uncertainty if the method can tell.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from docscan.imaging.basics.lengths import Dpi, whole_pixels
from docscan.imaging.binarizing.adaptive import Uncertainty, binarize_adaptively
from docscan.imaging.binarizing.cells import Measured
from docscan.imaging.binarizing.otsu import otsu_threshold
from docscan.imaging.binarizing.sauvola import sauvola_thresholds
from docscan.imaging.binarizing.thin_lines import apply_threshold

WEIGHT_STEP_LEVELS = 10  # how far a step of weight moves a fixed, Otsu or Sauvola threshold

Result = tuple[np.ndarray, Uncertainty | None]


class Settings(NamedTuple):
    """The options of `binarize` that have these names."""

    weight: float
    level: int
    window: float  # the side of Sauvola's window, in millimetres
    k: float
    model: Path | None
    thin_lines: tuple[int, int]  # the limits of the thin-line rule, across and down


def _adaptive(levels: np.ndarray, measured: Measured, dpi: Dpi, settings: Settings) -> Result:
    return binarize_adaptively(levels, measured, settings.weight, *settings.thin_lines)


def _fixed(levels: np.ndarray, measured: Measured, dpi: Dpi, settings: Settings) -> Result:
    return _at_threshold(levels, settings.level, settings)


def _otsu(levels: np.ndarray, measured: Measured, dpi: Dpi, settings: Settings) -> Result:
    return _at_threshold(levels, otsu_threshold(levels), settings)


def _sauvola(levels: np.ndarray, measured: Measured, dpi: Dpi, settings: Settings) -> Result:
    across, down = (whole_pixels(settings.window / 2, dots) for dots in dpi)
    return _at_threshold(levels, sauvola_thresholds(levels, (across, down), settings.k), settings)


def _restore(levels: np.ndarray, measured: Measured, dpi: Dpi, settings: Settings) -> Result:
    from docscan.imaging.binarizing import restore  # most runs have no need of it

    model = (settings.model or restore.SHIPPED_MODEL).read_bytes()
    return restore.restored_ink(levels, dpi, model, settings.weight), None


def _at_threshold(levels: np.ndarray, threshold: int | np.ndarray, settings: Settings) -> Result:
    """`threshold` is the first white level, for the whole page or for each pixel."""
    if settings.weight:
        shifted = np.clip(np.arange(256) + round(WEIGHT_STEP_LEVELS * settings.weight), 1, 255)
        threshold = shifted.astype(np.uint8)[threshold]
    return apply_threshold(levels, threshold, *settings.thin_lines), None


METHODS: dict[str, Callable[[np.ndarray, Measured, Dpi, Settings], Result]] = {
    "adaptive": _adaptive,
    "fixed": _fixed,
    "otsu": _otsu,
    "restore": _restore,
    "sauvola": _sauvola,
}
