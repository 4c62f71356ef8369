"""Finds the level at which paper begins, as a valley (dip) in the histogram, by equal-frequency binning.

1. The pixels from a start level, by default just below the paper's peak, down to black are sorted into groups
   of equal count.
2. Where pixels are scarce, a group covers many levels. One that covers more than `span` marks a dip, at its
   rarest level. The darkest group does not count.
3. With no dip, the search starts again STEP levels lower, and ends at `lowest`.
4. The brightest dip is the answer. But one that reaches `tint` may only part the paper from a light tint, so
   the next is taken, unless tints are kept or the page is pale all over. Where the tint shows as a hill of
   narrow groups, the next dip is the one beyond the hill.
5. The answer is never below `lowest`. If it would leave almost nothing, the search is tried twice more, each
   time with half the group size and span.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from docscan.imaging.basics.histogram import percentile

STEP = 5  # levels from the paper's peak to the first start, and from each start to the next
PEAK_WIDTH = 5  # levels over which the histogram is smoothed to find its peak
DARKEST_PERCENTILE = 0.05  # the level at this percentile counts as the darkest ink
ATTEMPTS = 3


class Grouping(NamedTuple):
    """The parameters of the search. `span`, `lowest`, `tint` and `pale` are in levels."""

    percent: float  # the percentage of the pixels in each group
    span: float  # a group that covers more levels than this is a dip
    lowest: int  # the result is never darker
    tint: int  # a dip this bright may only part the paper from a light tint
    pale: int  # a page whose darkest ink is brighter than this is pale all over
    keep_tints: bool


def paper_peak(counts: np.ndarray, lowest: int) -> int:
    """Return the level, from `lowest` up, at which the smoothed histogram is highest."""
    smoothed = np.convolve(counts, np.ones(PEAK_WIDTH, np.int64), "same")
    return lowest + int(np.argmax(smoothed[lowest:]))


def _groups(counts: np.ndarray, start: int, percent: float) -> list[tuple[int, int]]:
    """Return the lowest and highest level of each group from `start` down, except the darkest."""
    totals = np.cumsum(counts[start::-1])
    size = max(1, int(totals[-1] * percent / 100))
    ends = np.arange(size, totals[-1], size)
    lows, highs = (start - np.searchsorted(totals, places) for places in (ends, ends - size + 1))
    return list(zip(lows.tolist(), highs.tolist(), strict=True))


def _choose(counts: np.ndarray, start: int, darkest: int, grouping: Grouping) -> int:
    while True:
        groups = _groups(counts, start, grouping.percent)
        if dips := [at for at, (low, high) in enumerate(groups) if high - low > grouping.span]:
            break
        if start <= grouping.lowest + STEP:
            return grouping.lowest
        start -= STEP

    def rarest(dip: int) -> int:
        low, high = groups[dip]
        return max(high - int(np.argmin(counts[low : high + 1][::-1])), grouping.lowest)

    if rarest(dips[0]) < grouping.tint or darkest > grouping.pale or grouping.keep_tints or len(dips) == 1:
        return rarest(dips[0])
    # The edges of letters can fill the valley above a tint with several dips. Narrow groups are the tint.
    hills = ((above, below) for above, below in pairwise(dips) if below > above + 1)
    return rarest(next((below for above, below in hills if groups[above][0] >= grouping.tint), dips[1]))


def paper_level(counts: np.ndarray, grouping: Grouping, start: int | None = None) -> int | None:
    """Return the lowest level of paper in a 256-bin histogram, or None if almost nothing would be left."""
    if start is None:
        start = max(paper_peak(counts, grouping.lowest) - STEP, 0)
    darkest = percentile(counts, DARKEST_PERCENTILE)
    for _ in range(ATTEMPTS):
        level = _choose(counts, start, darkest, grouping)
        if level > darkest:
            return level
        grouping = grouping._replace(percent=grouping.percent / 2, span=grouping.span / 2)
    return None
