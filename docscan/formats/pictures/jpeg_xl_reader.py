"""Reads JPEG XL, in boxes or as a bare codestream. One that was made from a JPEG is read as that JPEG."""

from pathlib import Path

import imagecodecs
import numpy as np

from docscan.errors import InputError
from docscan.formats import damage, icc, samples
from docscan.formats.base import PageRef
from docscan.formats.codings import boxes, jpeg_xl
from docscan.formats.metadata.exif import Exif
from docscan.formats.pictures import jpeg_reader, pillow_pages
from docscan.page.page import Page

_PART_NUMBER_BYTES = 4  # before each part of a codestream that is in several boxes
_EXIF_OFFSET_BYTES = 4


def list_pages(path: str, max_pixels: int) -> list[PageRef]:
    found = _header(Path(path).read_bytes())
    samples.check_page_size(found.width, found.height, max_pixels, 1)
    width, height = found[1::-1] if found.orientation in samples.TRANSPOSED else found[:2]
    return [PageRef(path, __name__, 0, width, height, 1 if found.is_grey else 3, "jpegxl")]


def read_page(ref: PageRef) -> Page:
    data = Path(ref.path).read_bytes()
    found, extras = _header(data), _extras(data)
    if b"jbrd" in extras:
        return jpeg_reader.page_in(bytes(imagecodecs.jpegxl_decode_jpeg(data, numthreads=1)), 0)
    stored = np.atleast_3d(imagecodecs.jpegxl_decode(data, 0, keeporientation=True))
    stored = damage.in_shape(stored, found.height, found.width, stored.shape[-1])
    levels = samples.to_levels(stored, 1 if stored.dtype.kind == "f" else 2**found.bits - 1)
    pixels = np.ascontiguousarray(levels[..., 0] if levels.shape[2] < 3 else levels[..., :3])
    if levels.shape[2] in (2, 4):
        pixels = samples.on_white(pixels, levels[..., -1], found.is_premultiplied)
    pixels = pixels == 0 if found.bits == 1 and pixels.ndim == 2 else pixels
    block = extras.get(b"Exif", b"")
    exif = Exif.of(block[_EXIF_OFFSET_BYTES + int.from_bytes(block[:_EXIF_OFFSET_BYTES]) :])
    metadata = exif.metadata(extras.get(b"xml "))
    dpi = pillow_pages.exif_dpi(exif.main)
    notices = (icc.UNKNOWN_SPACE,) * (not found.is_srgb)
    return samples.make_page(pixels, found.bits, found.orientation, dpi, None, metadata, notices)


def _header(data: bytes) -> jpeg_xl.Header:
    if not data.startswith(jpeg_xl.START):
        boxes.require_whole(data, b"jxlc", b"jxlp")
        skipped = {b"jxlc": 0, b"jxlp": _PART_NUMBER_BYTES}
        data = b"".join(content[skipped[name] :] for name, content in boxes.boxes(data) if name in skipped)
    try:
        return jpeg_xl.header(data)
    except ValueError as feature:
        raise InputError(f"a JPEG XL file with {feature} cannot be read; save it as TIFF or PNG") from None


def _extras(data: bytes) -> dict[bytes, bytes]:
    """The boxes by their names, with those that Brotli has compressed unpacked."""
    found = () if data.startswith(jpeg_xl.START) else boxes.boxes(data)
    return dict(
        (content[:4], bytes(imagecodecs.brotli_decode(content[4:]))) if name == b"brob" else (name, content)
        for name, content in found
    )
