"""Writes one bilevel page as SVG."""

import re
from collections.abc import Iterator
from html import escape
from typing import ClassVar

import numpy as np

from docscan.errors import PageError
from docscan.formats.base import SinglePageWriter, require_bilevel, start_if_whole
from docscan.formats.metadata.tags import STAMP_PREFIX, stamp_from, with_xmp
from docscan.formats.metadata.xmp import NOT_IN_XML
from docscan.formats.svg.shapes import shapes
from docscan.imaging.basics.geometry import compose, move_points, scaling
from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.imaging.outlines.paths import Paths, owners, simplified
from docscan.imaging.outlines.tracing import MAX_POINTS, Outlines, trace
from docscan.options.settings import FillArea, OutputSettings
from docscan.page.page import Page

_DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'
_STAMP = re.compile(re.escape(_DECLARATION) + rb"<\?software ([^?\n]*)\?>\n")
_MAX_STAMP_BYTES = 4096
_END = b"</svg>\n"
_TAG_ELEMENTS = {"DocumentName": "title", "ImageDescription": "desc"}

# Each pattern is a tile of 1 x 1 mm, and its rotation in degrees.
_STRIPE = '<path d="M0 .3h1v.4H0z"/>'
_PATTERNS = {
    "lines": (_STRIPE, 0),
    "hatch": (_STRIPE, -45),
    "crosshatch": ('<path d="M0 .375h1v.25H0zM.375 0h.25v1h-.25z"/>', -45),
    "dots": ('<circle cx=".5" cy=".5" r=".3"/>', -45),
}


class SvgWriter(SinglePageWriter[bytes]):
    suffix: ClassVar[str] = ".svg"

    @staticmethod
    def encode(page: Page, settings: OutputSettings) -> bytes:
        require_bilevel(page, "SVG")
        pixel_mm = MM_PER_INCH / page.resolution[0], MM_PER_INCH / page.resolution[1]
        parts = [
            '<svg xmlns="http://www.w3.org/2000/svg" '
            f'width="{page.width * pixel_mm[0]:.4f}mm" height="{page.height * pixel_mm[1]:.4f}mm" '
            f'viewBox="0 0 {page.width} {page.height}" preserveAspectRatio="none" fill-rule="evenodd">',
            *_descriptions(page),
        ]
        for name, outlines in _layers(page):
            paths = simplified(outlines.points, outlines.starts, settings.precision, curves=True)
            if len(paths):
                to_pixels = compose(scaling(1 / paths.steps, 1 / paths.steps), outlines.matrix)
                parts.append(f'<g id="{name}" transform="{_transform(to_pixels)}">')
                parts += _painted(name, paths, compose(to_pixels, scaling(*pixel_mm)), settings)
                parts.append("</g>")
        return "\n".join([*parts, ""]).encode() + _END

    @staticmethod
    def read_stamp(path: str) -> str | None:
        found = _STAMP.match(start_if_whole(path, _MAX_STAMP_BYTES, _END))
        return stamp_from(found[1]) if found else None

    def finish(self, stamp: str) -> None:
        self._file.write(_DECLARATION + b"<?software " + STAMP_PREFIX + stamp.encode("ascii") + b"?>\n")
        self._file.write(self._encoded)


def _descriptions(page: Page) -> Iterator[str]:
    tags = with_xmp(page.tags, page.xmp)
    texts = {name: escape(NOT_IN_XML.sub("\ufffd", text)) for name, text in tags.items()}
    for name, element in _TAG_ELEMENTS.items():
        if name in texts:
            yield f"<{element}>{texts.pop(name)}</{element}>"
    if texts:
        yield '<metadata><tags xmlns="urn:docscan:tags">'
        yield from (f'<tag name="{escape(name)}">{text}</tag>' for name, text in texts.items())
        yield "</tags></metadata>"


def _layers(page: Page) -> Iterator[tuple[str, Outlines]]:
    if not isinstance(outlines := page.image, Outlines):
        yield "ink", _exact(page.pixels, page)
        return
    yield "ink", outlines
    if outlines.dither is not None:
        dots = _exact(outlines.source & outlines.dither, page)
        yield "dither", dots.transformed(outlines.matrix, outlines.shape)


def _exact(ink: np.ndarray, page: Page) -> Outlines:
    outlines = trace(ink, page.resolution, smooth=False, despeckle=False)
    if outlines is None:
        cause = f"the page's outlines would have over {MAX_POINTS:,} points, too many for SVG"
        raise PageError(f"{cause}; set output.format to tiff")
    return outlines


def _painted(layer: str, paths: Paths, to_mm: np.ndarray, settings: OutputSettings) -> Iterator[str]:
    fills = [(settings.colour, settings.pattern)]
    fills += [(area.colour or settings.colour, area.pattern or settings.pattern) for area in settings.areas]
    fill_of_loop = _fill_of_loops(paths, to_mm, settings.areas)
    for index, (colour, pattern) in enumerate(fills):
        if not len(loops := np.flatnonzero(fill_of_loop == index)):
            continue
        name, paint = f"{layer}-{index}", colour
        if pattern != "solid":
            tile, degrees = _PATTERNS[pattern]
            from_mm = np.linalg.inv(np.vstack([to_mm, (0, 0, 1)]))[:2]
            paint = f"url(#{name})"
            yield (
                f'<pattern id="{name}" width="1" height="1" patternUnits="userSpaceOnUse" '
                f'patternTransform="{_transform(from_mm)} rotate({degrees})">'
                f'<g fill="{colour}" fill-rule="nonzero">{tile}</g></pattern>'
            )
        yield from (f'<g fill="{paint}">', *shapes(paths, loops, name), "</g>")


def _fill_of_loops(paths: Paths, to_mm: np.ndarray, areas: tuple[FillArea, ...]) -> np.ndarray:
    """For each loop, the last area that wholly holds its shape, counted from 1, or else 0."""
    chosen = np.zeros(len(paths), np.int64)
    if not areas:
        return chosen
    on_outline = np.maximum.accumulate(np.where(paths.controls, 0, np.arange(len(paths.points))))
    places = move_points(paths.points[on_outline], to_mm)
    low, high = (extreme.reduceat(places, paths.starts[:-1]).round(6) for extreme in (np.minimum, np.maximum))
    for number, area in enumerate(areas, 1):
        inside = (low >= (area.left, area.top)) & (high <= (area.left + area.width, area.top + area.height))
        chosen[inside.all(axis=1)] = number
    return chosen[owners(paths)]


def _transform(matrix: np.ndarray) -> str:
    return f"matrix({' '.join(f'{value:.10g}' for value in matrix.T.flat)})"
