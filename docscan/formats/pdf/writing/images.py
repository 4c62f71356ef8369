"""Pixels coded as PDF images."""

from dataclasses import dataclass

import imagecodecs
import numpy as np

from docscan.formats.codings import fax, jpeg
from docscan.formats.samples import channel_count, differences

_DEFLATE_LEVEL = 1


@dataclass(frozen=True)
class CodedImage:
    """An image that spans its page. The writer adds the colour space, which pages share."""

    entries: str
    data: bytes
    channels: int
    stencil: "CodedImage | None" = None
    """A bilevel image, of any size, whose ink is where this one shows."""


def lossless_image(pixels: np.ndarray) -> CodedImage:
    """Group 4 for bilevel pixels, and otherwise Deflate."""
    height, width = pixels.shape[:2]
    if pixels.dtype == bool:
        coding = f"/CCITTFaxDecode /DecodeParms << /K -1 /Columns {width} /Rows {height} >>"
        return _image(pixels, coding, fax.encode_group4(pixels))
    coding = f"/FlateDecode /DecodeParms << /Predictor 2 /Colors {channel_count(pixels)} /Columns {width} >>"
    return _image(pixels, coding, imagecodecs.deflate_encode(differences(pixels).tobytes(), _DEFLATE_LEVEL))


def jpeg_image(pixels: np.ndarray, quality: int) -> CodedImage:
    """JPEG if that can hold these pixels, and otherwise lossless."""
    channels = channel_count(pixels)
    if pixels.dtype == bool or channels == 4 or max(pixels.shape) > jpeg.MAX_SIDE:
        return lossless_image(pixels)
    subsampling = "420" if channels == 3 else None
    data = imagecodecs.jpeg8_encode(
        np.ascontiguousarray(pixels), quality, subsampling=subsampling, optimize=True
    )
    return _image(pixels, "/DCTDecode", data)


def _image(pixels: np.ndarray, coding: str, data: bytes | bytearray) -> CodedImage:
    height, width = pixels.shape[:2]
    bits = 1 if pixels.dtype == bool else 8
    shape = f"/Width {width} /Height {height} /BitsPerComponent {bits}"
    return CodedImage(f"/Subtype /Image {shape} /Filter {coding}", bytes(data), channel_count(pixels))
