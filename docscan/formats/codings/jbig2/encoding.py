"""A bilevel page as the lossless JBIG2 stream that a PDF embeds. Sections are those of ITU-T T.88."""

import struct

import cv2
import numpy as np

from docscan.formats.codings.jbig2 import _arithmetic
from docscan.formats.codings.jbig2.symbols import Symbols, find_symbols

# The types of segment. Both regions are of the immediate, lossless type.
_DICTIONARY = 0
_TEXT_REGION = 7
_GENERIC_REGION = 39
_PAGE = 48
_IS_LOSSLESS = 1  # a page's flag
_REFINES = 2  # a text region's flag
_STRIP_ROWS_LOG = 2
_ADAPTIVE_PIXELS = [(3, -1, -3, -1, 2, -2, -2, -2), (3, -1), (2, -1)]  # the default offsets, by template
_FEW_PIXELS = 300_000  # a dictionary of up to this many pixels is tried with all three templates
_REFINING_PIXELS = (-1, -1, -1, -1)

_Segment = tuple[int, bytes]


def encode(ink: np.ndarray) -> bytes:
    """Encode the page both with symbols and pixel by pixel, and return the smaller stream."""
    page = np.ascontiguousarray(ink != 0 if ink.view(np.uint8).max() > 1 else ink).view(np.uint8)
    candidates = [_generic(page)]
    if symbols := find_symbols(page):
        candidates.append([*_text(symbols), *_generic(symbols.rest)])
    header = _PAGE, struct.pack(">IIIIBH", *page.shape[::-1], 0, 0, _IS_LOSSLESS, 0)
    return min((_stream([header, *segments]) for segments in candidates), key=len)


def _stream(segments: list[_Segment]) -> bytes:
    """Join the segments, each with its header (section 7.2). A text region refers to the segment before."""
    parts = []
    for number, (kind, data) in enumerate(segments):
        references = bytes([1 << 5, number - 1] if kind == _TEXT_REGION else [kind == _DICTIONARY])
        parts += [struct.pack(">IB", number, kind), references, struct.pack(">BI", 1, len(data)), data]
    return b"".join(parts)


def _region(width: int, height: int, left: int = 0, top: int = 0) -> bytes:
    """Return the header of a region that is combined with the page by OR (section 7.4.1)."""
    return struct.pack(">IIIIB", width, height, left, top, 0)


def _signed(values: tuple[int, ...]) -> bytes:
    return struct.pack(f"{len(values)}b", *values)


def _generic(page: np.ndarray) -> list[_Segment]:
    """Return a generic region (section 7.4.6) for the bounding box of the ink, or none for a blank page."""
    left, top, width, height = cv2.boundingRect(page)
    if not width:
        return []
    code = _arithmetic.generic_region(np.ascontiguousarray(page[top : top + height, left : left + width]), 0)
    header = _region(width, height, left, top) + b"\0" + _signed(_ADAPTIVE_PIXELS[0])
    return [(_GENERIC_REGION, header + code)]


def _text(found: Symbols) -> list[_Segment]:
    """Return the symbol dictionary and the text region (sections 7.4.2 and 7.4.3)."""
    symbols, count = found.symbols, len(found.symbols.table)
    # A small dictionary may code better with a smaller template, whose contexts adapt sooner.
    templates = _ADAPTIVE_PIXELS[:1] if len(symbols.pixels) > _FEW_PIXELS else _ADAPTIVE_PIXELS
    dictionaries = (
        struct.pack(">H", template << 10)
        + _signed(places)
        + struct.pack(">II", count, count)
        + _arithmetic.symbol_dictionary(symbols.pixels, symbols.table, template)
        for template, places in enumerate(templates)
    )
    left, bottom = found.corners[:, 0], found.corners[:, 1] + found.instances.sizes[:, 1] - 1
    instances = np.column_stack([found.names, found.instances.table[:, 0], left, bottom])
    instances = instances[np.lexsort((left, bottom >> _STRIP_ROWS_LOG))]
    header = _region(*found.rest.shape[::-1]) + struct.pack(">H", _REFINES | _STRIP_ROWS_LOG << 2)
    header += _signed(_REFINING_PIXELS) + struct.pack(">I", len(instances))
    exact, strip_rows = found.instances.pixels, 1 << _STRIP_ROWS_LOG
    code = _arithmetic.text_region(symbols.pixels, symbols.table, exact, instances, strip_rows)
    return [(_DICTIONARY, min(dictionaries, key=len)), (_TEXT_REGION, header + code)]
