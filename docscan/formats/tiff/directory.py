"""TIFF's directories, read and written one at a time, so that the cost does not grow with the file."""

import os
import struct
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from typing import BinaryIO, NamedTuple

import numpy as np

from docscan.errors import InputError
from docscan.formats.damage import CUT_SHORT


class Tag(IntEnum):
    NEW_SUBFILE_TYPE = 254
    SUBFILE_TYPE = 255
    WIDTH = 256
    HEIGHT = 257
    BITS = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    FILL_ORDER = 266
    STRIP_OFFSETS = 273
    ORIENTATION = 274
    SAMPLES = 277
    ROWS_PER_STRIP = 278
    STRIP_BYTES = 279
    X_RESOLUTION = 282
    Y_RESOLUTION = 283
    PLANAR = 284
    T4_OPTIONS = 292
    RESOLUTION_UNIT = 296
    SOFTWARE = 305
    PREDICTOR = 317
    COLOUR_MAP = 320
    TILE_WIDTH = 322
    TILE_HEIGHT = 323
    TILE_OFFSETS = 324
    TILE_BYTES = 325
    SUB_DIRECTORIES = 330
    INK_SET = 332
    EXTRA_SAMPLES = 338
    SAMPLE_FORMAT = 339
    JPEG_TABLES = 347
    JPEG_START = 513
    JPEG_BYTES = 514
    JPEG_DC_TABLES = 520
    JPEG_AC_TABLES = 521
    YCBCR_SUBSAMPLING = 530
    REFERENCE_BLACK_WHITE = 532
    SGI_DATA_TYPE = 32996
    ICC_PROFILE = 34675


class Compression(IntEnum):
    NONE = 1
    FAX_RLE = 2
    GROUP_3 = 3
    GROUP_4 = 4
    LZW = 5
    OLD_JPEG = 6
    JPEG = 7
    DEFLATE = 8
    PACKBITS = 32773
    OLD_DEFLATE = 32946


class Photometric(IntEnum):
    MIN_IS_WHITE = 0
    MIN_IS_BLACK = 1
    RGB = 2
    PALETTE = 3
    MASK = 4
    SEPARATED = 5
    YCBCR = 6
    CIE_LAB = 8
    ICC_LAB = 9


ASCII, SHORT, LONG, RATIONAL, UNDEFINED, LONG8 = 2, 3, 4, 5, 7, 16
_SIGNED_RATIONAL = 10
_DTYPES = {1: "u1", 2: "u1", 3: "u2", 4: "u4", 5: "2u4", 6: "i1", 7: "u1", 8: "i2", 9: "i4", 10: "2i4"}
_DTYPES |= {11: "f4", 12: "f8", 13: "u4", 16: "u8", 17: "i8", 18: "u8"}
_SEPARATE_PLANES = 2
_MAX_ENTRIES = 4096  # as in libtiff
HEADER_BYTES = 16  # enough for either layout


class Layout:
    """The byte order and the sizes of a classic TIFF or a BigTIFF."""

    def __init__(self, order: str, big: bool) -> None:
        self.order, self.big = order, big
        self.offset = struct.Struct(order + ("Q" if big else "I"))
        self.count = struct.Struct(order + ("Q" if big else "H"))
        self.entry = struct.Struct(order + ("HHQ8s" if big else "HHI4s"))

    def header(self, first_directory: int) -> bytes:
        version = (43, 8, 0) if self.big else (42,)
        mark = b"II" if self.order == "<" else b"MM"
        return (
            mark + struct.pack(f"{self.order}{len(version)}H", *version) + self.offset.pack(first_directory)
        )


class TiffFile:
    """An open TIFF. Reading beyond its end is an error."""

    def __init__(self, file: BinaryIO) -> None:
        self.file, self.size = file, file.seek(0, os.SEEK_END)
        start = self.read(0, 4)
        self.layout = Layout("<" if start.startswith(b"II") else ">", big=b"+" in start)
        if not self.layout.header(0).startswith(start):
            raise InputError("not a TIFF file")

    def read(self, offset: int, count: int) -> bytes:
        if offset + count > self.size:
            raise InputError(CUT_SHORT)
        self.file.seek(offset)
        return self.file.read(count)

    def directories(self) -> Iterator["Directory"]:
        pointer = self.layout.offset
        (offset,) = pointer.unpack(self.read(pointer.size, pointer.size))
        seen = set()
        # The list ends with 0, but some programs leave another number at which no directory could ever lie.
        while 2 * pointer.size <= offset < 256**pointer.size - 1:
            if offset in seen:
                raise InputError("the file is damaged: its list of pages runs in a loop")
            seen.add(offset)
            directory = Directory(self, offset)
            yield directory
            offset = directory.next


class _Entry(NamedTuple):
    type: int
    length: int
    value: bytes
    position: int


class Directory:
    """The tags of one image. Values are read when they are asked for."""

    def __init__(self, tiff: TiffFile, offset: int) -> None:
        self.tiff, self.offset, layout = tiff, offset, tiff.layout
        (count,) = layout.count.unpack(tiff.read(offset, layout.count.size))
        if count > _MAX_ENTRIES:
            raise InputError("the file is damaged: a page's tags are not where it says")
        start, size = offset + layout.count.size, count * layout.entry.size
        self.entries: dict[int, _Entry] = {}
        self.has_holes = False
        for index, (tag, type, length, value) in enumerate(layout.entry.iter_unpack(tiff.read(start, size))):
            self.has_holes |= tag == 0 or type == 0
            if type in _DTYPES and length:
                self.entries.setdefault(tag, _Entry(type, length, value, start + index * layout.entry.size))
        self.next_position = start + size
        (self.next,) = layout.offset.unpack(tiff.read(self.next_position, layout.offset.size))

    def __contains__(self, tag: int) -> bool:
        return tag in self.entries

    def data(self, tag: int) -> bytes:
        """A tag's bytes; none if it is missing."""
        if tag not in self:
            return b""
        entry = self.entries[tag]
        size = entry.length * np.dtype(_DTYPES[entry.type]).itemsize
        if size <= len(entry.value):
            return entry.value[:size]
        return self.tiff.read(self.tiff.layout.offset.unpack(entry.value)[0], size)

    def numbers(self, tag: int) -> list:
        """A tag's values; none if it is missing."""
        if tag not in self:
            return []
        type = self.entries[tag].type
        values = np.frombuffer(self.data(tag), self.tiff.layout.order + _DTYPES[type]).tolist()
        if type in (RATIONAL, _SIGNED_RATIONAL):
            return [top / bottom if bottom else 0.0 for top, bottom in values]
        return values

    def integer(self, tag: int, default: int) -> int:
        return int(self.numbers(tag)[0]) if tag in self else default

    @property
    def size(self) -> tuple[int, int]:
        return self.integer(Tag.WIDTH, 0), self.integer(Tag.HEIGHT, 0)

    @property
    def compression(self) -> int:
        return self.integer(Tag.COMPRESSION, Compression.NONE)

    @property
    def has_separate_planes(self) -> bool:
        return self.integer(Tag.PLANAR, 1) == _SEPARATE_PLANES

    def segments(self) -> list[tuple[int, int]]:
        """The offset and length of each strip or tile. A length that is not stated is 0."""
        offsets = self.numbers(Tag.TILE_OFFSETS) or self.numbers(Tag.STRIP_OFFSETS)
        lengths = self.numbers(Tag.TILE_BYTES) or self.numbers(Tag.STRIP_BYTES) or [0] * len(offsets)
        if len(offsets) == 1 and offsets[0] < self.offset and offsets[0] + lengths[0] > self.tiff.size:
            lengths = [self.offset - offsets[0]]  # overstated and not cut short, since its tags follow it
        return list(zip(offsets, lengths, strict=False))


class Field(NamedTuple):
    """A value to write, in little-endian order."""

    type: int
    length: int
    data: bytes


def numbers_field(type: int, values: Sequence[int] | Sequence[tuple[int, int]]) -> Field:
    return Field(type, len(values), np.array(values, np.dtype("<" + _DTYPES[type]).base).tobytes())


def shorts_field(*values: int) -> Field:
    return numbers_field(SHORT, values)


def text_field(text: bytes) -> Field:
    return Field(ASCII, len(text) + 1, text + b"\0")


def write_directory(file: BinaryIO, layout: Layout, fields: Mapping[int, Field], next_offset: int) -> int:
    """Append a directory after its long values, and return its offset."""
    entries = []
    for tag, (type, length, data) in sorted(fields.items()):
        value = data if len(data) <= layout.offset.size else layout.offset.pack(append(file, data))
        entries.append(layout.entry.pack(tag, type, length, value))
    return append(file, layout.count.pack(len(entries)) + b"".join(entries) + layout.offset.pack(next_offset))


def append(file: BinaryIO, data: bytes) -> int:
    """Write at the next even offset, as TIFF requires, and return that."""
    if file.tell() % 2:
        file.write(b"\0")
    offset = file.tell()
    file.write(data)
    return offset
