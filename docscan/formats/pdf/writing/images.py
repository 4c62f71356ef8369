"""Pixels coded as PDF images."""

from dataclasses import dataclass

import imagecodecs
import numpy as np

from docscan.formats.codings import fax
from docscan.formats.codings.deflate import deflate
from docscan.formats.samples import channel_count, differences
from docscan.imaging.basics.geometry import compose, scaling
from docscan.page.original import Original


@dataclass(frozen=True)
class CodedImage:
    """An image of a page. The writer adds the colour space, which pages share."""

    entries: str
    data: bytes
    channels: int
    stencil: "CodedImage | None" = None  # a bilevel mask of any size; the image shows only where it has ink
    shared: bytes = b""  # the JBIG2 symbols that several pages share
    place: np.ndarray | None = None  # from its unit square to the page's, y downwards; None if they match

    @property
    def size(self) -> int:
        return len(self.data) + (self.stencil.size if self.stencil else 0)


def original_image(original: Original, width: int, height: int) -> CodedImage:
    """Wrap an input file's own JPEG or JBIG2 data, for a page of `width` x `height` pixels."""
    bits, coding = (8, "/DCTDecode") if original.coding == "jpeg" else (1, "/JBIG2Decode")
    coding += f" /Decode [{' '.join(['1 0'] * original.channels)}]" * original.is_inverted
    place = compose(scaling(original.width, original.height), original.place, scaling(1 / width, 1 / height))
    entries = _entries(original.width, original.height, bits, coding)
    return CodedImage(entries, original.data, original.channels, shared=original.shared, place=place)


def lossless_image(pixels: np.ndarray, compression: str = "auto") -> CodedImage:
    """Encode bilevel pixels as Group 4 or JBIG2, and any others with Deflate."""
    height, width = pixels.shape[:2]
    if pixels.dtype == bool and compression == "jbig2":
        from docscan.formats.codings.jbig2.encoding import encode

        return _image(pixels, "/JBIG2Decode", encode(pixels))
    if pixels.dtype == bool:
        coding = f"/CCITTFaxDecode /DecodeParms << /K -1 /Columns {width} /Rows {height} >>"
        return _image(pixels, coding, fax.encode_group4(pixels))
    coding = f"/FlateDecode /DecodeParms << /Predictor 2 /Colors {channel_count(pixels)} /Columns {width} >>"
    return _image(pixels, coding, deflate(differences(pixels).tobytes()))


def jpeg_image(pixels: np.ndarray, quality: int) -> CodedImage:
    """Encode as JPEG, except that bilevel and CMYK pixels are encoded without loss."""
    channels = channel_count(pixels)
    if pixels.dtype == bool or channels == 4:
        return lossless_image(pixels)
    pixels, subsampling = np.ascontiguousarray(pixels), "420" if channels == 3 else None
    data = imagecodecs.jpeg8_encode(pixels, quality, subsampling=subsampling, optimize=True)
    return _image(pixels, "/DCTDecode", data)


def _image(pixels: np.ndarray, coding: str, data: bytes | bytearray) -> CodedImage:
    height, width = pixels.shape[:2]
    bits = 1 if pixels.dtype == bool else 8
    return CodedImage(_entries(width, height, bits, coding), bytes(data), channel_count(pixels))


def _entries(width: int, height: int, bits: int, coding: str) -> str:
    return f"/Subtype /Image /Width {width} /Height {height} /BitsPerComponent {bits} /Filter {coding}"
