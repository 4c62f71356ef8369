"""Reads JPEG 2000, as a JP2 file or a bare codestream. Each codestream is a page."""

import struct
from pathlib import Path

import numpy as np

from docscan.errors import InputError
from docscan.formats import damage, icc, samples
from docscan.formats.base import PageRef
from docscan.formats.codings import jpeg2000
from docscan.formats.metadata.exif import Exif
from docscan.formats.metadata.gathering import Metadata
from docscan.formats.metadata.iptc import add_iptc
from docscan.imaging.basics.colour import white_of
from docscan.page.page import Page

_NAMED_SPACE = 1  # the colr box's method for an enumerated colour space
_CMYK = 12  # one such space
_KNOWN_SPACES = (0, _CMYK, 15, 16, 17, 18)  # the others are bilevel (0 and 15), sRGB, grey and sYCC
_UUID_BYTES = 16
_PROFILE_METHODS = (2, 3)
_OPACITY = 1  # channel types in the cdef box
_PREMULTIPLIED = 2
_METRES_PER_INCH = 0.0254


def list_pages(path: str, max_pixels: int) -> list[PageRef]:
    pages = []
    for index, stream in enumerate(_streams(Path(path).read_bytes())):
        found = jpeg2000.header(stream)
        samples.check_page_size(found.width, found.height, max_pixels, index + 1)
        channels = 1 if found.channels < 3 else 3
        pages.append(PageRef(path, __name__, index, found.width, found.height, channels, "jpeg2000"))
    return pages


def read_page(ref: PageRef) -> Page:
    data = Path(ref.path).read_bytes()
    # Of several boxes with one name, the first counts. It describes the first codestream.
    found = [] if data.startswith(jpeg2000.CODESTREAM_START) else list(jpeg2000.boxes(data))
    boxes = dict(reversed(found))
    colour = boxes.get(b"colr", bytes(1))
    profile = colour[3:] if colour[0] in _PROFILE_METHODS and b"pclr" not in boxes else None
    # Given the boxes, the decoder applies the palette. But it also converts from the profile, which is to be
    # kept, so a file with a profile is decoded as a bare codestream.
    stored, bits, _ = jpeg2000.decode(_streams(data)[ref.location] if profile or ref.location else data)
    if b"pclr" in boxes:
        bits = boxes[b"pclr"][3] + 1
    levels = samples.to_levels(np.ascontiguousarray(stored), 2**bits - 1)
    space = int.from_bytes(colour[3:7]) if colour[0] == _NAMED_SPACE else None
    if space == _CMYK or (icc.is_for(profile, 4) and levels.shape[2] >= 4):
        pixels = samples.from_inks(levels[..., :4], profile)
    else:
        pixels = _on_white(levels, boxes.get(b"cdef"))
    pixels = pixels == 0 if bits == 1 and pixels.ndim == 2 else pixels
    dpi, metadata = _dpi(boxes.get(b"resc") or boxes.get(b"resd")), _metadata(found)
    notices = () if space is None or space in _KNOWN_SPACES else (icc.UNKNOWN_SPACE,)
    return samples.make_page(pixels, bits=bits, dpi=dpi, colours=profile, metadata=metadata, notices=notices)


def _metadata(boxes: list[tuple[bytes, bytes]]) -> Metadata:
    extras = {content[:_UUID_BYTES]: content[_UUID_BYTES:] for name, content in boxes if name == b"uuid"}
    exif = Exif.of(extras.pop(jpeg2000.EXIF_UUID, b""))
    metadata = exif.metadata(extras.pop(jpeg2000.XMP_UUID, b""))
    add_iptc(extras.pop(jpeg2000.IPTC_UUID, b""), metadata)
    if extras or any(name in (b"xml ", b"asoc", b"jp2i") for name, _ in boxes):
        metadata.lost.append("the file's other boxes, such as XML")
    return metadata


def _streams(data: bytes) -> list[bytes]:
    if data.startswith(jpeg2000.CODESTREAM_START):
        return [data]
    if streams := [jpeg2000.codestream(content) for name, content in jpeg2000.boxes(data) if name == b"jp2c"]:
        return streams
    raise InputError(damage.CUT_SHORT)


def _on_white(levels: np.ndarray, uses: bytes | None) -> np.ndarray:
    count = levels.shape[2]
    colours = np.ascontiguousarray(levels[..., 0] if count < 3 else levels[..., :3])
    if count not in (2, 4):
        return colours
    kinds = {kind for (kind,) in struct.iter_unpack(">2xH2x", uses[2:])} if uses else set()
    # As in a TIFF, a channel with no stated use is alpha only if it is fully opaque somewhere.
    if kinds & {_OPACITY, _PREMULTIPLIED} or (not kinds and levels[..., -1].max() == white_of(levels)):
        return samples.on_white(colours, levels[..., -1], _PREMULTIPLIED in kinds)
    return colours


def _dpi(box: bytes | None) -> tuple[float, float] | None:
    if not box:
        return None
    down, per_down, across, per_across, down_power, across_power = struct.unpack_from(">4H2b", box)
    if not per_down or not per_across:
        return None
    x, y = across / per_across * 10.0**across_power, down / per_down * 10.0**down_power  # in pixels a metre
    return round(x * _METRES_PER_INCH, 2), round(y * _METRES_PER_INCH, 2)
