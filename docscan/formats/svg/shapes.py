"""Writes closed outlines (loops) as SVG elements, none of which is too long for a viewer."""

from collections.abc import Iterator

import numpy as np

from docscan.errors import PageError
from docscan.formats.svg import _path
from docscan.imaging.outlines.paths import Paths, owners

PATH_BYTES = 2_000_000  # the size above which a path is split, if it can be
MAX_ATTRIBUTE_BYTES = 9_900_000  # libxml2 refuses a longer attribute
# libxml2 also refuses to buffer 10 MB of input, and frees its buffer only within a long enough text node.
_PADDING_TEXT = " " * 8192


def shapes(paths: Paths, loops: np.ndarray, name: str) -> Iterator[str]:
    """Elements that fill the loops by the even-odd rule. Any ids begin with `name`."""
    text, sizes = _path.path_data(paths.points, paths.controls.view(np.uint8), paths.starts, loops)
    if len(text) <= PATH_BYTES:
        yield f'<path d="{text.decode()}"/>'
        return
    owner = owners(paths)[loops]
    order = np.lexsort((owner != loops, owner))
    loops, sizes = loops[order], sizes[order]
    firsts = np.flatnonzero(np.diff(owner[order], prepend=-1, append=-1))
    for start, end in _batches(np.add.reduceat(sizes, firsts[:-1])):
        part = slice(firsts[start], firsts[end])
        if sizes[part].sum() <= PATH_BYTES:
            yield _element(paths, loops[part])
        else:
            yield from _with_clipped_holes(paths, loops[part], sizes[part], f"{name}-{start}")


def _with_clipped_holes(paths: Paths, loops: np.ndarray, sizes: np.ndarray, name: str) -> Iterator[str]:
    """Draw a shape that has too many holes for one path, by clipping them out of it in batches."""
    (left, top), (right, bottom) = paths.points.min(axis=0) - 1, paths.points.max(axis=0) + 1
    everything = f"M{left} {top}H{right}V{bottom}H{left}z"
    batches = list(_batches(sizes[1:]))
    for start, end in batches:
        holes = _element(paths, loops[1:][start:end], everything)
        yield f'<clipPath id="{name}-{start}" clip-rule="evenodd">{holes}</clipPath>'
    yield from (f'<g clip-path="url(#{name}-{start})">' for start, _ in batches)
    yield _element(paths, loops[:1]) + "</g>" * len(batches)


def _batches(sizes: np.ndarray) -> Iterator[tuple[int, int]]:
    """Yield ranges of items that fit in one path together. An item that is too large gets its own."""
    totals, start = np.cumsum(sizes), 0
    while start < len(sizes):
        end = max(start + 1, int(np.searchsorted(totals, totals[start] - sizes[start] + PATH_BYTES, "right")))
        yield start, end
        start = end


def _element(paths: Paths, loops: np.ndarray, more: str = "") -> str:
    text, _ = _path.path_data(paths.points, paths.controls.view(np.uint8), paths.starts, loops)
    if len(text) > MAX_ATTRIBUTE_BYTES:
        raise PageError("one outline of the page is too long for SVG viewers; set output.format to tiff")
    return f'<path d="{text.decode()}{more}"/>{_PADDING_TEXT}'
