"""Lets a volume overrule one page's way up, split or frame, by the majority of its peers.

A page's peers are the nearby scans of its shape. A camera rig treats odd and even pages differently, so
only those of its own parity vote on turns and frames. A scan of another shape, such as a fold-out, has no
peers and is left alone.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

NEARBY_PAGES = 12  # on either side
LIKE_RATIO = 1.12  # two shapes or sizes within this ratio are alike
MIN_PEERS = 2
MAJORITY_FRACTION = 0.7
FRAME_TOLERANCE = 0.04  # of the scan's side: sheets' edges that lie this close agree

Vote = TypeVar("Vote")


class WayUp(NamedTuple):
    degrees: int | None  # the turn that the page's own text asks for, if it is sure
    aspect: float  # of the scan: width over height


class Spread(NamedTuple):
    is_spread: bool
    aspect: float  # of the sheet


class Frame(NamedTuple):
    """Each of the tuples is for the left, top, right and bottom."""

    size: tuple[int, int]  # of the scan, in pixels
    depths: tuple[float, ...]  # of the surround, as fractions of the scan's side
    is_doubtful: tuple[bool, ...]
    cuts_writing: tuple[bool, ...]


def agreed_turns(pages: Sequence[WayUp]) -> list[int]:
    """A page in doubt takes its peers' turn, and so does one that would lie sideways among them.

    A page that is sure to be upside down among its peers was scanned so, and keeps its own turn.
    """
    turns, sizes = [], np.array([[page.aspect] for page in pages])
    is_sure = [page.degrees is not None for page in pages]
    for at, (own, _) in enumerate(pages):
        usual = _majority(pages[peer].degrees for peer in _peers(at, sizes, is_sure))
        is_overruled = usual is not None and (own is None or (own - usual) % 180)
        turns.append((usual if is_overruled else own) or 0)
    return turns


def agreed_spreads(pages: Sequence[Spread]) -> list[bool]:
    """Return whether each page is a spread."""
    spreads, sizes, everyone = [], np.array([[page.aspect] for page in pages]), [True] * len(pages)
    for at, page in enumerate(pages):
        usual = _majority(pages[peer].is_spread for peer in _peers(at, sizes, everyone, by_parity=False))
        spreads.append(page.is_spread if usual is None else usual)
    return spreads


def agreed_frames(pages: Sequence[Frame]) -> list[dict[int, float]]:
    """For each page, return the depth that its peers have on each side where they overrule it.

    That is where the page is unsure and has cut less than they have, or has cut more and lost writing by it.
    """
    frames, sizes = list[dict[int, float]](), np.array([page.size for page in pages])
    are_sure = ~np.array([page.is_doubtful for page in pages])
    for at, page in enumerate(pages):
        frames.append({})
        for side in np.flatnonzero(np.logical_or(page.is_doubtful, page.cuts_writing)).tolist():
            depths = np.array([pages[peer].depths[side] for peer in _peers(at, sizes, are_sure[:, side])])
            usual = float(np.median(depths)) if len(depths) else 0.0
            is_agreed = _majority(np.abs(depths - usual) <= FRAME_TOLERANCE / 2)
            excess = page.depths[side] - usual
            if is_agreed and (excess < 0 if page.is_doubtful[side] else excess > FRAME_TOLERANCE):
                frames[-1][side] = usual
    return frames


def _peers(
    at: int, sizes: np.ndarray, may_vote: Sequence[bool] | np.ndarray, by_parity: bool = True
) -> list[int]:
    nearby = range(max(0, at - NEARBY_PAGES), min(len(sizes), at + NEARBY_PAGES + 1))
    is_alike = np.abs(np.log(sizes[nearby] / sizes[at])).max(axis=1) <= np.log(LIKE_RATIO)
    peers = [
        each for each, alike in zip(nearby, is_alike, strict=True) if alike and may_vote[each] and each != at
    ]
    same_side = [each for each in peers if (each - at) % 2 == 0]
    return same_side if by_parity else peers


def _majority(votes: Iterable[Vote]) -> Vote | None:
    counts = Counter(votes)
    if counts.total() < MIN_PEERS:
        return None
    [(winner, count)] = counts.most_common(1)
    return winner if count >= MAJORITY_FRACTION * counts.total() else None
