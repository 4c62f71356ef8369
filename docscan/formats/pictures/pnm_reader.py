"""Reads PBM, PGM and PPM, binary or plain, with one page or several in a row."""

import os
import re
from typing import BinaryIO, NamedTuple

import numpy as np

from docscan.errors import InputError
from docscan.formats import damage, samples
from docscan.formats.base import PageRef
from docscan.page.page import Page

_COMMENT = rb"#[^\r\n]*+"
_NUMBER = rb"(?:\s|" + _COMMENT + rb")++(\d++)"
_HEADER = re.compile(
    rb"\s*+P(?:([14])|([2356]))%b%b(?(2)%b)(?:%b)?\s" % (_NUMBER, _NUMBER, _NUMBER, _COMMENT)
)
_MAX_HEADER_BYTES = 1 << 16
_MAX_LEVEL = 65535
_REST_NOTICE = "something that is no page follows this one in the file, and is not read"


class _Header(NamedTuple):
    plain: bool
    bilevel: bool
    width: int
    height: int
    channels: int
    maximum: int
    start: int

    @property
    def data_bytes(self) -> int:
        """The size of the pixel data if it is binary, or a lower bound if it is plain text."""
        if self.bilevel and not self.plain:
            return -(-self.width // 8) * self.height
        return self.width * self.height * self.channels * (1 if self.maximum <= samples.WHITE else 2)


def list_pages(path: str, max_pixels: int) -> list[PageRef]:
    pages: list[PageRef] = []
    with open(path, "rb") as file:
        size, offset = file.seek(0, os.SEEK_END), 0
        while header := _read_header(file, offset, len(pages) + 1):
            width, height = header.width, header.height
            samples.check_page_size(width, height, max_pixels, len(pages) + 1)
            pages.append(PageRef(path, __name__, offset, width, height, header.channels, "none"))
            offset = header.start + header.data_bytes
            if offset > size:
                raise InputError(damage.CUT_SHORT, len(pages))
            if header.plain:
                offset = header.start + len(_plain_text(file, header))
    return pages


def read_page(ref: PageRef) -> Page:
    with open(ref.path, "rb") as file:
        header = _read_header(file, ref.location)
        if header is None:
            raise InputError(damage.CUT_SHORT)
        file.seek(header.start)
        values = _plain_values(file, header) if header.plain else _binary_values(file, header)
        count, rest = header.width * header.height * header.channels, file.read(_MAX_HEADER_BYTES).strip()
    damage.require(values.size, count, "samples")
    notices = (_REST_NOTICE,) if values.size > count or (rest and not _HEADER.match(rest + b" ")) else ()
    shape = (header.height, header.width, 3) if header.channels == 3 else (header.height, header.width)
    values = values.ravel()[:count].reshape(shape)
    pixels = values.view(bool) if header.bilevel else samples.to_levels(values, header.maximum)
    return samples.make_page(pixels, bits=header.maximum.bit_length(), notices=notices)


def _read_header(file: BinaryIO, offset: int, page: int | None = None) -> _Header | None:
    """The header at an offset, or None if no more pages follow."""
    file.seek(offset)
    start = file.read(_MAX_HEADER_BYTES)
    if not re.match(rb"\s*P\d", start):
        return None
    match = _HEADER.match(start)
    if not match or not 0 < int(match[5] or 1) <= _MAX_LEVEL:
        raise InputError("not a PNM file, or its header is damaged", page)
    form, width, height, maximum = map(int, (match[1] or match[2], match[3], match[4], match[5] or 1))
    channels = 3 if form in (3, 6) else 1
    return _Header(form <= 3, form in (1, 4), width, height, channels, maximum, offset + match.end())


def _binary_values(file: BinaryIO, header: _Header) -> np.ndarray:
    data = np.fromfile(file, np.uint8, header.data_bytes)
    if header.bilevel:
        return np.unpackbits(data.reshape(header.height, -1), axis=1, count=header.width)
    return data if header.maximum <= samples.WHITE else data.view(">u2").astype(np.uint16)


def _plain_text(file: BinaryIO, header: _Header) -> bytes:
    """Read the plain samples and comments that follow the header, up to the first other character."""
    file.seek(header.start)
    rest = file.read()
    levels = re.match(rb"(?:[\s%b]++|%b)*+" % (b"01" if header.bilevel else rb"\d", _COMMENT), rest)
    text = levels[0] if levels else b""
    file.seek(header.start + len(text))
    return text


def _plain_values(file: BinaryIO, header: _Header) -> np.ndarray:
    text = re.sub(_COMMENT, b"", _plain_text(file, header))
    if header.bilevel:
        characters = np.frombuffer(text, np.uint8)
        return characters[characters >= ord("0")] - ord("0")
    return np.fromstring(text, np.uint16, sep=" ")
