"""Writes one page as JPEG, with its tags and the stamp in EXIF. An unchanged JPEG is not coded again."""

import struct
from collections.abc import Iterator
from typing import ClassVar

import imagecodecs
import numpy as np

from docscan.errors import PageError
from docscan.formats.base import SinglePageWriter, start_if_whole
from docscan.formats.codings import jpeg
from docscan.formats.metadata.exif import EXIF_HEADER, AroundExif, Exif, stamped_exif
from docscan.formats.metadata.gathering import loss_notices
from docscan.formats.samples import channel_count, fitting_profile
from docscan.imaging.basics.geometry import compose
from docscan.options.settings import OutputSettings
from docscan.page.page import Page

_JFIF, _EXIF, _XMP, _PROFILE = 0xE0, 0xE1, 0xE1, 0xE2  # the markers APP0, APP1 and APP2
_XMP_HEADER = b"http://ns.adobe.com/xap/1.0/\0"
_PROFILE_HEADER = b"ICC_PROFILE\0"
_JFIF_BYTES = 20  # with the SOI marker before it; the EXIF follows
_MAX_BODY_BYTES = 65_533  # of a segment
_MAX_TAG_BYTES = 7000  # so that all the tags fit one segment
_MAX_DENSITY = 65_535
_DOTS_PER_INCH = 1  # JFIF's code for that unit


class JpegWriter(SinglePageWriter[AroundExif]):
    suffix: ClassVar[str] = ".jpg"

    @staticmethod
    def encode(page: Page, settings: OutputSettings) -> AroundExif:
        if page.kind == "cmyk":
            raise PageError("JPEG output cannot hold a CMYK page; set output.format to tiff")
        if max(page.width, page.height) > jpeg.MAX_SIDE:
            remedy = "set output.format to jp2 or tiff"
            raise PageError(f"JPEG cannot hold a side of over {jpeg.MAX_SIDE:,} pixels; {remedy}")
        data = (None if settings.has_quality else _own_data(page)) or _coded(page, settings.quality)
        density = np.clip(np.rint(page.dpi or (1, 1)), 1, _MAX_DENSITY).astype(int)
        jfif = struct.pack(">5sHBHH2x", b"JFIF", 0x0102, _DOTS_PER_INCH if page.dpi else 0, *density)
        tags = {name: text for name, text in page.tags.items() if name not in _too_long(page)}
        return AroundExif(jpeg.START + jpeg.segment(_JFIF, jfif), tags, b"".join([*_metadata(page), data]))

    @staticmethod
    def losses(page: Page) -> tuple[str, ...]:
        return loss_notices(_too_long(page), " in a JPEG, being too long")

    @staticmethod
    def read_stamp(path: str) -> str | None:
        segment = start_if_whole(path, _JFIF_BYTES + 4 + _MAX_BODY_BYTES, jpeg.END)[_JFIF_BYTES:]
        body = segment[4 : 2 + int.from_bytes(segment[2:4])]
        return Exif.of(body).stamp() if body.startswith(EXIF_HEADER) else None

    def finish(self, stamp: str) -> None:
        start, tags, rest = self._encoded
        self._file.writelines([start, jpeg.segment(_EXIF, EXIF_HEADER + stamped_exif(tags, stamp)), rest])


def _own_data(page: Page) -> bytes | None:
    """Return the input's own data from its first table on, if it is this very page and plain JFIF."""
    original = page.annotations.original
    if not original or original.coding != "jpeg" or original.is_inverted:
        return None
    own = original.width, original.height, original.channels
    is_same = own == (page.width, page.height, channel_count(page.pixels))
    data = _without_jfif(original.data)
    is_plain = not any(each.body.startswith(b"Adobe") for each in jpeg.Stream.at(original.data).segments)
    return data if is_same and is_plain and np.allclose(original.place, compose()) else None


def _coded(page: Page, quality: int) -> bytes:
    pixels = np.ascontiguousarray(page.pixels if page.kind == "colour" else page.grey)
    subsampling = "420" if page.kind == "colour" else None
    return _without_jfif(
        bytes(imagecodecs.jpeg8_encode(pixels, quality, subsampling=subsampling, optimize=True))
    )


def _without_jfif(data: bytes) -> bytes:
    data = data.removeprefix(jpeg.START)
    return data[2 + int.from_bytes(data[2:4]) :] if data[:2] == bytes([0xFF, _JFIF]) else data


def _too_long(page: Page) -> list[str]:
    names = [name for name, text in page.tags.items() if len(text.encode(errors="replace")) > _MAX_TAG_BYTES]
    return names + ["XMP"] * (len(_XMP_HEADER + page.xmp.encode()) > _MAX_BODY_BYTES)


def _metadata(page: Page) -> Iterator[bytes]:
    if page.xmp and "XMP" not in _too_long(page):
        yield jpeg.segment(_XMP, _XMP_HEADER + page.xmp.encode())
    profile, room = (
        fitting_profile(page.icc_profile, page.pixels) or b"",
        _MAX_BODY_BYTES - len(_PROFILE_HEADER) - 2,
    )
    parts = [profile[at : at + room] for at in range(0, len(profile), room)]
    for number, part in enumerate(parts, 1):
        yield jpeg.segment(_PROFILE, _PROFILE_HEADER + bytes([number, len(parts)]) + part)
