"""Writes one page as a JP2 file, with its tags and the stamp in EXIF.

OpenJPEG makes the codestream. The boxes are written here, since it writes no resolution, profile or metadata.
"""

import math
import struct
from collections.abc import Iterator
from typing import ClassVar

import imagecodecs
import numpy as np

from docscan.errors import PageError
from docscan.formats.base import SinglePageWriter, start_if_whole
from docscan.formats.codings import jpeg2000
from docscan.formats.metadata.exif import AroundExif, Exif, stamped_exif
from docscan.formats.samples import channel_count, fitting_profile, samples_of
from docscan.options.settings import OutputSettings
from docscan.page.page import Page

PSNR_DB = (25, 50)  # at the qualities 0 and 100
_NAMED_SPACES = {1: 17, 3: 16}  # grey and sRGB, by the number of channels
_WAVELET_CODING = 7  # the only compression type of the ihdr box
_MAX_RATIO_TERM = 65_535
_TENTHS_OF_MM_PER_INCH = 254
_MAX_EXIF_BYTES = 1 << 22


def _box(name: bytes, *contents: bytes) -> bytes:
    return b"".join([(8 + sum(map(len, contents))).to_bytes(4), name, *contents])


_START = _box(b"jP  ", b"\r\n\x87\n") + _box(b"ftyp", b"jp2 ", bytes(4), b"jp2 ")


class Jp2Writer(SinglePageWriter[AroundExif]):
    suffix: ClassVar[str] = ".jp2"

    @staticmethod
    def encode(page: Page, settings: OutputSettings) -> AroundExif:
        if page.kind == "cmyk":
            raise PageError("JP2 cannot hold a CMYK page; set output.format to tiff")
        pixels = samples_of(page)
        bits = 1 if pixels.dtype == bool else 8 * pixels.itemsize
        is_lossy = settings.has_quality and bits > 1
        stream = imagecodecs.jpeg2k_encode(
            np.ascontiguousarray((~pixels).view(np.uint8) if bits == 1 else pixels),
            round(float(np.interp(settings.quality, (0, 100), PSNR_DB))) if is_lossy else None,
            codecformat="j2k",
            bitspersample=bits,
            reversible=not is_lossy,
            planar=False,
        )
        xmp = _box(b"uuid", jpeg2000.XMP_UUID, page.xmp.encode()) if page.xmp else b""
        start = _START + _box(b"jp2h", *_header(page, bits))
        return AroundExif(start, dict(page.tags), xmp + _box(b"jp2c", bytes(stream)))

    @staticmethod
    def read_stamp(path: str) -> str | None:
        start = start_if_whole(path, _MAX_EXIF_BYTES, jpeg2000.END)
        extras = (content for name, content in jpeg2000.boxes(start) if name == b"uuid")
        first = next(extras, b"") if start.startswith(_START) else b""
        is_exif = first.startswith(jpeg2000.EXIF_UUID)
        return Exif.of(first.removeprefix(jpeg2000.EXIF_UUID)).stamp() if is_exif else None

    def finish(self, stamp: str) -> None:
        start, tags, rest = self._encoded
        self._file.writelines([start, _box(b"uuid", jpeg2000.EXIF_UUID, stamped_exif(tags, stamp)), rest])


def _header(page: Page, bits: int) -> Iterator[bytes]:
    channels = channel_count(page.pixels)
    yield _box(b"ihdr", struct.pack(">IIHBB2x", page.height, page.width, channels, bits - 1, _WAVELET_CODING))
    if profile := fitting_profile(page.icc_profile, page.pixels):
        yield _box(b"colr", b"\2\0\0", profile)
    else:
        yield _box(b"colr", b"\1\0\0", _NAMED_SPACES[channels].to_bytes(4))
    if page.dpi:
        (across, across_power), (down, down_power) = map(_per_metre, page.dpi)
        ratios = down, _TENTHS_OF_MM_PER_INCH, across, _TENTHS_OF_MM_PER_INCH
        yield _box(b"res ", _box(b"resc", struct.pack(">4H2b", *ratios, down_power, across_power)))


def _per_metre(dpi: float) -> tuple[int, int]:
    """Return the numerator over _TENTHS_OF_MM_PER_INCH, and the power of ten, that give pixels a metre."""
    digits = math.floor(math.log10(_MAX_RATIO_TERM / dpi))
    return round(dpi * 10**digits), 4 - digits
