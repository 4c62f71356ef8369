"""Writes one page as PNG.

Pillow takes 2.6 times as long for a continuous-tone page, and 5 times for a bilevel one.
imagecodecs writes neither one bit a pixel nor the resolution, profile and text.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import ClassVar

import imagecodecs
import numpy as np

from docscan.errors import PageError
from docscan.formats.base import SinglePageWriter, start_if_whole
from docscan.formats.metadata.tags import PNG_KEYWORDS, PNG_XMP_KEYWORD, STAMP_PREFIX, stamp_from
from docscan.formats.pictures.png_chunks import SIGNATURE
from docscan.formats.samples import channel_count, fitting_profile, samples_of
from docscan.options.settings import OutputSettings
from docscan.page.page import Page

_HEADER_BYTES = 33  # the signature and the IHDR chunk, which the stamp follows
_MAX_STAMP_BYTES = 4096
_STAMP_KEYWORD = b"Software\0"
_GREY = 0  # PNG's colour types
_RGB = 2
_FILTER_UP = 2
_DEFLATE_LEVEL = 3
_BAND_BYTES = 1 << 24  # the most data in one IDAT chunk
_METRES_PER_INCH = 0.0254


class PngWriter(SinglePageWriter[bytes]):
    suffix: ClassVar[str] = ".png"

    @staticmethod
    def encode(page: Page, settings: OutputSettings) -> bytes:
        pixels = samples_of(page)
        if channel_count(pixels) == 4:
            raise PageError("PNG cannot hold a CMYK page; set output.format to tiff")
        bits = 1 if pixels.dtype == bool else 8 * pixels.itemsize
        colour_type = _GREY if pixels.ndim == 2 else _RGB
        header = struct.pack(">IIBB3x", page.width, page.height, bits, colour_type)
        data = bytes(imagecodecs.deflate_encode(_filtered_rows(pixels), _DEFLATE_LEVEL))
        bands = (_chunk(b"IDAT", data[at : at + _BAND_BYTES]) for at in range(0, len(data), _BAND_BYTES))
        return b"".join([SIGNATURE, _chunk(b"IHDR", header), *_metadata(page), *bands, _END])

    @staticmethod
    def read_stamp(path: str) -> str | None:
        start = start_if_whole(path, _HEADER_BYTES + _MAX_STAMP_BYTES, _END)
        chunk = start[_HEADER_BYTES:]
        text = chunk[8 : 8 + int.from_bytes(chunk[:4])]
        is_intact = start.startswith(SIGNATURE) and chunk.startswith(_chunk(b"tEXt", text))
        is_stamp = is_intact and text.startswith(_STAMP_KEYWORD)
        return stamp_from(text.removeprefix(_STAMP_KEYWORD)) if is_stamp else None

    def finish(self, stamp: str) -> None:
        self._file.write(self._encoded[:_HEADER_BYTES])
        self._file.write(_chunk(b"tEXt", _STAMP_KEYWORD + STAMP_PREFIX + stamp.encode("ascii")))
        self._file.write(memoryview(self._encoded)[_HEADER_BYTES:])


def _chunk(name: bytes, data: bytes) -> bytes:
    return len(data).to_bytes(4) + name + data + zlib.crc32(data, zlib.crc32(name)).to_bytes(4)


_END = _chunk(b"IEND", b"")


def _filtered_rows(pixels: np.ndarray) -> bytes:
    """Apply PNG's Up filter: each row becomes the filter's number and its difference from the row above."""
    rows = ~np.packbits(pixels, axis=1) if pixels.dtype == bool else pixels.reshape(len(pixels), -1)
    rows = np.ascontiguousarray(rows, rows.dtype.newbyteorder(">")).view(np.uint8)
    filtered = np.empty((len(rows), 1 + rows.shape[1]), np.uint8)
    filtered[:, 0] = _FILTER_UP
    filtered[0, 1:] = rows[0]
    np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
    return filtered.tobytes()


def _metadata(page: Page) -> Iterator[bytes]:
    if page.dpi:
        yield _chunk(b"pHYs", struct.pack(">II?", *(round(dpi / _METRES_PER_INCH) for dpi in page.dpi), True))
    if profile := fitting_profile(page.icc_profile, page.pixels):
        yield _chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(profile))
    for name, keyword in PNG_KEYWORDS.items():
        if name in page.tags:
            yield _text_chunk(keyword, page.tags[name])
    if page.xmp:
        yield _text_chunk(PNG_XMP_KEYWORD, page.xmp)


def _text_chunk(keyword: str, text: str) -> bytes:
    """Return an iTXt chunk that is not compressed, and has no language or translated keyword."""
    return _chunk(b"iTXt", keyword.encode() + bytes(5) + text.encode(errors="replace"))
