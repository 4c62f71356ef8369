"""Finds columns of prose from the boxes of their words, by recursive splitting at gutters (XY-cut)."""

from collections.abc import Iterator, Sequence

import numpy as np

from docscan.page.words import Word, lines_of

PROSE_WORDS = 4  # a line of prose has at least this many words, and a table's cell has fewer
# A page has columns if over this fraction of its lines of prose have another beside them.
COLUMNS_FRACTION = 0.3
GUTTER_LINES = 8  # a gutter splits at least this many lines; spaces do not line up so often by chance
LEAST_LETTERS = 2  # a shorter word does not block a gutter, since a rule there is read as one letter
STEP_PIXELS = 4

Line = list[Word]


def has_columns(words: Sequence[Word]) -> bool:
    lines = [line for line in lines_of(words) if len(line) >= PROSE_WORDS]
    if not lines:
        return False
    left, top, right, bottom = np.array([(*line[0].top_left, *line[-1].bottom_right) for line in lines]).T
    is_beside = (left > right[:, None]) & (top < bottom[:, None]) & (bottom > top[:, None])
    return bool((is_beside.any(axis=0) | is_beside.any(axis=1)).mean() > COLUMNS_FRACTION)


def in_column_order(words: Sequence[Word]) -> tuple[Word, ...]:
    """Reorder words that were read in lines across the whole page, so that they go column by column."""
    ordered: list[Word] = []
    for block in _blocks(lines_of(words)):
        first = ordered[-1].paragraph + 1 - block[0][0].paragraph if ordered else 0
        for line in block:
            number = ordered[-1].line + 1 if ordered else 0
            ordered += (word._replace(line=number, paragraph=first + word.paragraph) for word in line)
    return tuple(ordered)


def _blocks(lines: list[Line]) -> Iterator[list[Line]]:
    """Split the lines, recursively, into those above the longest gutter, on each side of it, and below."""
    if not (gutter := _longest_gutter(lines)):
        yield from [lines] if lines else []
        return
    x, top, bottom = gutter
    # Trim lines at either end whose gap is under half the median: they only have a space there by chance.
    gaps = np.array([_gap_at(x, line) for line in lines[top:bottom]])
    wide = top + np.flatnonzero(gaps >= np.median(gaps) / 2)
    top, bottom = wide[0], wide[-1] + 1
    rows = lines[top:bottom]
    left = [part for line in rows if (part := [word for word in line if word.centre[0] < x])]
    right = [part for line in rows if (part := [word for word in line if word.centre[0] >= x])]
    runs_leftwards = sum(line[-1].centre[0] - line[0].centre[0] for line in rows) < 0
    sides = (right, left) if runs_leftwards else (left, right)
    for block in (lines[:top], *sides, lines[bottom:]):
        yield from _blocks(block)


def _longest_gutter(lines: list[Line]) -> tuple[float, int, int] | None:
    """Return the x of the gutter that splits the most lines, and the range of those lines, or None."""
    if len(lines) < GUTTER_LINES:
        return None
    spans = list(map(_spans, lines))
    xs = np.arange(0, max(span[:, 1].max() for span in spans), STEP_PIXELS)[:, None]
    starts, split_lines = np.zeros((2, len(xs)), int)
    gutter, most = None, GUTTER_LINES
    for number, (left, right, letters) in enumerate(span.T for span in spans):
        is_crossed = ((left <= xs) & (xs <= right) & (letters >= LEAST_LETTERS)).any(axis=1)
        is_between = np.minimum((right < xs).sum(axis=1), (left > xs).sum(axis=1)) >= PROSE_WORDS
        starts[is_crossed], split_lines = number + 1, (split_lines + is_between) * ~is_crossed
        if split_lines.max(initial=0) >= most:
            longest = np.flatnonzero(split_lines == (most := split_lines.max()))
            middle = longest[len(longest) // 2]
            gutter = float(xs[middle, 0]), int(starts[middle]), number + 1
    return gutter


def _spans(line: Line) -> np.ndarray:
    """Each word's left, right and number of letters."""
    return np.array([(word.bottom_left[0], word.bottom_right[0], len(word.text)) for word in line])


def _gap_at(x: float, line: Line) -> float:
    left, right, letters = _spans(line).T
    ends = np.concatenate([left, right])[np.tile(letters >= LEAST_LETTERS, 2)]
    return float(ends.min(where=ends > x, initial=np.inf) - ends.max(where=ends < x, initial=0))
