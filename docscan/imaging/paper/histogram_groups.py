"""Finding the level at which paper begins, from groups of equally many pixels in the histogram."""

from dataclasses import dataclass, replace

import numpy as np

from docscan.imaging.basics.histogram import percentile

STEP = 5  # levels from the paper's peak to the first start, and from each start to the next
PEAK_WIDTH = 5  # levels
DARKEST_PERCENTILE = 0.05
ATTEMPTS = 3


@dataclass(frozen=True)
class Grouping:
    share: float
    """The percentage of the pixels in each group."""
    span: float
    """A group over more levels than this is a valley or a foothill."""
    lowest: int
    """The result is never darker."""
    tint: int
    """A candidate this bright may only part the paper from a light tint."""
    pale: int
    """A page with next to nothing this dark is pale all over."""
    keep_tints: bool


def paper_peak(counts: np.ndarray, lowest: int) -> int:
    """The middle of the fullest few levels from `lowest` up."""
    smoothed = np.convolve(counts, np.ones(PEAK_WIDTH, np.int64), "same")
    return lowest + int(np.argmax(smoothed[lowest:]))


def candidates(counts: np.ndarray, start: int, share: float, span: float) -> list[int]:
    """The rarest level of each wide group from `start` down, bar the darkest group, brightest first."""
    totals = np.cumsum(counts[start::-1])
    size = max(1, int(totals[-1] * share / 100))
    ends = np.arange(size, totals[-1], size)
    highs = start - np.searchsorted(totals, ends - size + 1)
    lows = start - np.searchsorted(totals, ends)
    return [
        int(high - np.argmin(counts[low : high + 1][::-1]))
        for low, high in zip(lows, highs, strict=True)
        if high - low > span
    ]


def _choose(counts: np.ndarray, start: int, darkest: int, grouping: Grouping) -> int:
    while not (found := candidates(counts, start, grouping.share, grouping.span)):
        if start <= grouping.lowest + STEP:
            return grouping.lowest
        start -= STEP
    first = found[0] < grouping.tint or darkest > grouping.pale or grouping.keep_tints or len(found) == 1
    return max(found[0 if first else 1], grouping.lowest)


def paper_level(counts: np.ndarray, grouping: Grouping, start: int | None = None) -> int | None:
    """The level from which all is paper, or None if every level found would leave almost nothing."""
    if start is None:
        start = max(paper_peak(counts, grouping.lowest) - STEP, 0)
    darkest = percentile(counts, DARKEST_PERCENTILE)
    for _ in range(ATTEMPTS):
        level = _choose(counts, start, darkest, grouping)
        if level > darkest:
            return level
        grouping = replace(grouping, share=grouping.share / 2, span=grouping.span / 2)
    return None
