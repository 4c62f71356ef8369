"""Sharing one large page among the cores that OpenCV has been given. The parts never depend on how many."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import cv2

Part = TypeVar("Part")
Done = TypeVar("Done")

BAND_PIXELS = 1 << 22


def side_by_side(work: Callable[[Part], Done], parts: Iterable[Part]) -> list[Done]:
    """For work that is mostly in kernels, since those let other threads run."""
    parts = list(parts)
    if (cores := min(cv2.getNumThreads(), len(parts))) <= 1:
        return list(map(work, parts))
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(cores) as threads:
        return list(threads.map(work, parts))


def in_bands(work: Callable[[slice], object], rows: int, row_pixels: int) -> None:
    step = max(1, BAND_PIXELS // max(1, row_pixels))
    side_by_side(work, (slice(top, min(top + step, rows)) for top in range(0, rows, step)))
