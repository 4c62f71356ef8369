"""A TIFF image's strips or tiles: what each must hold, and the checks of their data that libtiff omits."""

import math
import struct
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import imagecodecs
import numpy as np

from docscan.errors import InputError
from docscan.formats import damage
from docscan.formats.codings import deflate, fax, jpeg
from docscan.formats.tiff.directory import Directory
from docscan.formats.tiff.tags import Compression, Tag

FAX_CODINGS = (Compression.FAX_RLE, Compression.GROUP_3, Compression.GROUP_4)
_UNUSUAL_TAGS = {Tag.TILE_WIDTH, Tag.TILE_OFFSETS, Tag.SGI_DATA_TYPE}
_LOWEST_BIT_FIRST = 2
_OLD_JPEG_DOUBT = "the page's old-style JPEG data seems damaged; look at the result"


class Segment(NamedTuple):
    plane: int
    top: int
    left: int
    rows: int
    columns: int
    data: bytes


def segment_shape(directory: Directory) -> tuple[int, int]:
    width, height = directory.size
    rows = min(directory.integer(Tag.ROWS_PER_STRIP, 0) or height, height)
    return directory.integer(Tag.TILE_HEIGHT, 0) or rows, directory.integer(Tag.TILE_WIDTH, 0) or width


def needed_segments(directory: Directory) -> int:
    (width, height), (rows, columns) = directory.size, segment_shape(directory)
    return _planes(directory) * -(-height // rows) * -(-width // columns)


def decode_fax(directory: Directory) -> damage.Decoded:
    """Decode a fax-coded image, to True for its black runs."""
    (width, height), lost = directory.size, 0
    k = fax.MR if directory.integer(Tag.T4_OPTIONS, 0) & 1 else fax.MH
    k = {Compression.FAX_RLE: fax.MH, Compression.GROUP_4: fax.MMR}.get(Compression(directory.compression), k)
    runs = np.zeros((height, width), bool)
    for _, top, left, rows, columns, data in read_segments(directory):
        place = runs[top : top + rows, left : left + columns]
        part = place if columns == width else np.zeros((len(place), columns), bool)
        lines = fax.decode_into(part, data, k, aligned=directory.compression == Compression.FAX_RLE)
        lost += lines.lost
        if part is not place:
            place[:] = part[:, : place.shape[1]]
    if directory.compression != Compression.GROUP_3:  # only Group 3 can resynchronise after an error
        damage.require(height - lost, height, "lines")
    # Only a lone strip can have surplus rows, since the last of several may be padded.
    surplus = (damage.SURPLUS,) * (lines.goes_on and (rows, columns) == runs.shape)
    return damage.Decoded(runs, 1, damage.lost_fax_lines(min(lost, height), height) + surplus)


def read_plain(directory: Directory) -> np.ndarray | None:
    """Return rows x columns x samples if they are uncompressed bytes that lie in order, and else None.

    libtiff would clear the memory and map the file first, which takes three times as long as reading it.
    """
    usual = {Tag.COMPRESSION: Compression.NONE, Tag.PLANAR: 1, Tag.FILL_ORDER: 1, Tag.SAMPLE_FORMAT: 1}
    is_usual = all(set(directory.numbers(tag)) <= {value} for tag, value in usual.items())
    if not is_usual or set(directory.numbers(Tag.BITS)) != {8} or _UNUSUAL_TAGS & directory.tags.keys():
        return None
    (width, height), strips = directory.size, directory.segments()
    shape = height, width, directory.integer(Tag.SAMPLES, 1)
    start, size, step = strips[0][0], math.prod(shape), segment_shape(directory)[0] * math.prod(shape[1:])
    if strips != [(start + at, min(step, size - at)) for at in range(0, size, step)]:
        return None
    directory.tiff.file.seek(start)
    stored = np.fromfile(directory.tiff.file, np.uint8, size)
    if stored.size < size:
        raise InputError(damage.CUT_SHORT)
    return stored.reshape(shape)


def check(directory: Directory) -> tuple[str, ...]:
    """Raise if Deflate data is damaged. Return notices of any doubts about old-style JPEG."""
    doubts: set[str] = set()
    if directory.compression == Compression.OLD_JPEG and not directory.has_separate_planes:
        try:
            doubts.update(_old_jpeg(directory).check())
        except InputError:  # writers of old-style JPEG differ too much for this to prove damage
            doubts.add(_OLD_JPEG_DOUBT)
    elif directory.compression in (Compression.DEFLATE, Compression.OLD_DEFLATE):
        most_bytes = _segment_bytes(directory)
        for segment in read_segments(directory):
            deflate.inflate(segment.data, most_bytes)
    return tuple(sorted(doubts))


def _segment_bytes(directory: Directory) -> int:
    """Return the most bytes that a strip or tile should decode to."""
    rows, columns = segment_shape(directory)
    rows = max(rows, min(directory.integer(Tag.ROWS_PER_STRIP, 0), 2 * rows))  # a lone strip may be padded
    bits = columns * directory.integer(Tag.BITS, 1) * directory.integer(Tag.SAMPLES, 1) // _planes(directory)
    return rows * -(-bits // 8)


def _planes(directory: Directory) -> int:
    return directory.integer(Tag.SAMPLES, 1) if directory.has_separate_planes else 1


def read_segments(directory: Directory) -> Iterator[Segment]:
    (width, height), (rows, columns), tiff = directory.size, segment_shape(directory), directory.tiff
    places = product(range(_planes(directory)), range(0, height, rows), range(0, width, columns))
    is_jpeg = directory.compression in (Compression.JPEG, Compression.OLD_JPEG)
    is_reversed = directory.integer(Tag.FILL_ORDER, 1) == _LOWEST_BIT_FIRST and not is_jpeg
    for (plane, top, left), (offset, length) in zip(places, directory.segments(), strict=False):
        end = directory.offset if offset < directory.offset else tiff.size
        data = tiff.read(offset, length or end - offset)
        if is_reversed:
            data = bytes(imagecodecs.bitorder_decode(data))
        yield Segment(plane, top, left, rows, columns, data)


def _old_jpeg(directory: Directory) -> jpeg.Stream:
    """Assemble the old-style JPEG stream from a header, tags and strips. Each strip is a restart interval."""
    strips, tiff = [segment.data for segment in read_segments(directory)], directory.tiff
    start, first = directory.integer(Tag.JPEG_START, 0), min(directory.segments(), default=(tiff.size, 0))[0]
    if strips and strips[0].startswith(jpeg.START):
        header = b""
    elif start:
        length = directory.integer(Tag.JPEG_BYTES, 0) or tiff.size
        header = tiff.read(start, min(length, (first if first > start else tiff.size) - start))
    else:
        header = _header_from_tags(directory)
    stream = jpeg.Stream.at(header + jpeg.restarted(strips))
    rows, columns = segment_shape(directory)
    return stream.in_intervals(rows, columns) if len(strips) > 1 else stream


def _header_from_tags(directory: Directory) -> bytes:
    count, tables = directory.integer(Tag.SAMPLES, 1), b""
    across, down = (directory.numbers(Tag.YCBCR_SUBSAMPLING) or (2, 2)) if count == 3 else (1, 1)
    for kind, tag in enumerate((Tag.JPEG_DC_TABLES, Tag.JPEG_AC_TABLES)):
        for number, offset in enumerate(directory.numbers(tag)):
            symbols = sum(directory.tiff.read(offset, 16))
            tables += bytes([16 * kind + number]) + directory.tiff.read(offset, 16 + symbols)
    frame = struct.pack(">BHHB", 8, *directory.size[::-1], count)
    frame += b"".join(bytes([number, 17 if number else 16 * across + down, 0]) for number in range(count))
    scan = bytes([count]) + b"".join(bytes([number, 17 * number]) for number in range(count)) + b"\0\x3f\0"
    bodies = {jpeg.HUFFMAN: tables, jpeg.BASELINE: frame, jpeg.SCAN: scan}
    return jpeg.START + b"".join(jpeg.segment(*item) for item in bodies.items())
