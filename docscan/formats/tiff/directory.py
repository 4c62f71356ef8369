"""Reads a TIFF's image file directories (IFDs).

tifffile silently stops where their chain is broken, and corrects and drops tags by rules of its own, which
would hide damage.
"""

import os
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from docscan.errors import InputError
from docscan.formats.damage import CUT_SHORT
from docscan.formats.tiff.fields import HEADER_BYTES, MOST_ENTRIES, layout_of
from docscan.formats.tiff.tags import DTYPES, RATIONALS, Compression, Tag

_SEPARATE_PLANES = 2


class Entry(NamedTuple):
    """Where a tag lies in the file, and its value."""

    offset: int
    type: int
    value_offset: int
    value_bytes: int


class Tiff:
    """An open TIFF. Reading beyond its end is an error."""

    def __init__(self, file: BinaryIO) -> None:
        self.file, self.size = file, file.seek(0, os.SEEK_END)
        if not (layout := layout_of(self.read(0, min(HEADER_BYTES, self.size)))):
            raise InputError(CUT_SHORT, 1)
        self.layout = layout

    def read(self, offset: int, count: int) -> bytes:
        if offset + count > self.size:
            raise InputError(CUT_SHORT)
        self.file.seek(offset)
        return self.file.read(count)

    def number(self, offset: int, form: struct.Struct) -> int:
        return int(form.unpack(self.read(offset, form.size))[0])

    def directories(self) -> Iterator["Directory"]:
        size, seen = self.layout.offset.size, set()
        offset = self.number(size, self.layout.offset)
        # The chain should end with 0, but some programs end it with another impossible offset.
        while 2 * size <= offset < 256**size - 1:
            if offset in seen:
                raise InputError("the file is damaged: its list of pages runs in a loop")
            seen.add(offset)
            yield (directory := Directory(self, offset))
            offset = directory.next


class Directory:
    """The tags of one image. Values are read when they are asked for."""

    def __init__(self, tiff: Tiff, offset: int) -> None:
        self.tiff, self.offset, layout = tiff, offset, tiff.layout
        if (count := tiff.number(offset, layout.count)) > MOST_ENTRIES:
            raise InputError("the file is damaged: a page's tags are not where it says")
        place, length = offset + layout.count.size, count * layout.entry.size
        self.next_position = place + length
        self.next = tiff.number(self.next_position, layout.offset)
        self.has_holes, self.tags = False, dict[int, Entry]()
        for code, kind, count, value in layout.entry.iter_unpack(tiff.read(place, length)):
            self.has_holes |= not (code and kind)
            end = place + layout.entry.size
            if count and kind in DTYPES:
                size = count * np.dtype(DTYPES[kind]).itemsize * (2 if kind in RATIONALS else 1)
                start = end - len(value) if size <= len(value) else layout.offset.unpack(value)[0]
                self.tags.setdefault(code, Entry(place, kind, start, size))
            place = end

    def __contains__(self, code: int) -> bool:
        return code in self.tags

    def data(self, code: int) -> bytes:
        """Return a tag's bytes as they are stored, or b"" if it is missing."""
        if code not in self:
            return b""
        tag = self.tags[code]
        return self.tiff.read(tag.value_offset, tag.value_bytes)

    def numbers(self, code: int) -> list:
        """Return a tag's values, or an empty list if it is missing."""
        if code not in self:
            return []
        kind = self.tags[code].type
        values = np.frombuffer(self.data(code), self.tiff.layout.order + DTYPES[kind]).tolist()
        if kind in RATIONALS:
            fractions = zip(values[::2], values[1::2], strict=True)
            return [top / bottom if bottom else 0.0 for top, bottom in fractions]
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
            # The tags follow the strip, so its length is just overstated.
            lengths = [self.offset - offsets[0]]
        return list(zip(offsets, lengths, strict=False))
