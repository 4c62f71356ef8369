"""Sharing one page among the cores that no other page needs. The parts never depend on how many there are."""

from collections.abc import Callable, Iterable
from typing import TypeVar

Part = TypeVar("Part")
Done = TypeVar("Done")

BAND_PIXELS = 1 << 22

_allowed = 1


def allow(cores: int) -> None:
    """For this process, from its next piece of work on."""
    global _allowed
    _allowed = cores


def side_by_side(work: Callable[[Part], Done], parts: Iterable[Part]) -> list[Done]:
    """For work that is mostly in kernels, since those let other threads run."""
    parts = list(parts)
    if (cores := min(_allowed, len(parts))) <= 1:
        return list(map(work, parts))
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(cores) as threads:
        return list(threads.map(work, parts))


def in_bands(work: Callable[[slice], object], rows: int, row_pixels: int) -> None:
    step = max(1, BAND_PIXELS // max(1, row_pixels))
    side_by_side(work, (slice(top, min(top + step, rows)) for top in range(0, rows, step)))
