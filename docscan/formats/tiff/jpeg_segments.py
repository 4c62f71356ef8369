"""Decodes a TIFF image whose strips or tiles are JPEG streams (compression 7), one stream at a time.

libtiff is not used for these, since releases of imagecodecs disagree on which channels it returns for them.
"""

from collections.abc import Iterator

import cv2
import imagecodecs
import numpy as np

from docscan.errors import InputError
from docscan.formats import damage
from docscan.formats.codings import jpeg
from docscan.formats.tiff.directory import Directory
from docscan.formats.tiff.segments import Segment, read_segments
from docscan.formats.tiff.tags import Compression, Tag

_PADDING_PIXELS = 16  # an encoder may round a side up to whole blocks


def decode(directory: Directory, is_ycbcr: bool) -> damage.Decoded:
    """Return the samples as rows x columns x channels, with YCbCr converted to RGB."""
    (width, height), count = directory.size, directory.integer(Tag.SAMPLES, 1)
    channels = 1 if directory.has_separate_planes else count
    samples, doubts = np.empty((height, width, count), np.uint8), set[str]()
    for segment, stream in _streams(directory):
        top, left, first = segment.top, segment.left, segment.plane
        place = samples[top : top + segment.rows, left : left + segment.columns, first : first + channels]
        _check_header(stream, segment, place.shape)
        doubts.update(stream.check())
        is_first_strip = Tag.TILE_WIDTH not in directory and not top
        is_long = is_first_strip and stream.height >= len(place) + _PADDING_PIXELS
        if is_long and stream.height != directory.integer(Tag.ROWS_PER_STRIP, 0):
            doubts.add(damage.SURPLUS)
        place[:] = _decoded(stream, is_ycbcr)[: place.shape[0], : place.shape[1]]
    if is_ycbcr and channels != 3:
        samples[..., :3] = cv2.cvtColor(samples[..., [0, 2, 1]], cv2.COLOR_YCrCb2RGB)
    return damage.Decoded(samples, 8, tuple(sorted(doubts)))


def as_one_stream(directory: Directory) -> jpeg.Stream | None:
    """Return the whole image as one JPEG, if that is possible without recoding."""
    is_divided = directory.has_separate_planes or Tag.TILE_WIDTH in directory
    if directory.compression != Compression.JPEG or is_divided:
        return None
    return jpeg.stacked([stream for _, stream in _streams(directory)])


def _streams(directory: Directory) -> Iterator[tuple[Segment, jpeg.Stream]]:
    tables = directory.data(Tag.JPEG_TABLES).rstrip(b"\0").removesuffix(jpeg.END) or jpeg.START
    for segment in read_segments(directory):
        if not segment.data.startswith(jpeg.START):
            raise damage.damaged("a strip does not begin as a JPEG does")
        yield segment, jpeg.Stream.at(tables + segment.data.removeprefix(jpeg.START))


def _check_header(stream: jpeg.Stream, segment: Segment, needed: tuple[int, ...]) -> None:
    if stream.bits != 8:
        raise InputError(f"{stream.bits}-bit JPEG in a TIFF cannot be read; save it with another compression")
    rows, columns, channels = needed
    damage.require(stream.height, rows, "rows in a strip")
    damage.require(stream.width, columns, "columns in a strip")
    if stream.channels != channels or stream.width >= segment.columns + _PADDING_PIXELS:
        raise damage.damaged("a JPEG strip does not match the page's tags")


def _decoded(stream: jpeg.Stream, is_ycbcr: bool) -> np.ndarray:
    """Decode one strip. `is_ycbcr` comes from the TIFF's tags, since a strip has no colour space marker."""
    stored_as = ("YCbCr" if is_ycbcr else "RGB") if stream.channels == 3 else None
    wanted = {1: "GRAYSCALE", 3: "RGB", 4: "CMYK"}.get(stream.channels)
    samples = imagecodecs.jpeg8_decode(stream.mended(), colorspace=stored_as, outcolorspace=wanted)
    return damage.in_shape(samples, stream.height, stream.width, stream.channels)
