"""Reads a TIFF's image file directories (IFDs). tifffile parses the header and the tags.

The chain of directories is followed here, because tifffile silently stops where it is broken. Its page
objects also correct and drop tags by rules of their own, which would hide damage.
"""

import logging
import struct
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import tifffile

from docscan.errors import InputError
from docscan.formats.damage import CUT_SHORT
from docscan.formats.tiff.fields import MOST_ENTRIES
from docscan.formats.tiff.tags import Compression, Tag

_RATIONALS = (tifffile.DATATYPE.RATIONAL, tifffile.DATATYPE.SRATIONAL)
_SEPARATE_PLANES = 2

logging.getLogger("tifffile").addHandler(logging.NullHandler())


class Tiff:
    """An open TIFF. Reading beyond its end is an error."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        try:  # for these microscope formats, tifffile would load every page
            self.parsed = tifffile.TiffFile(file, offset=0, is_lsm=False, is_ndpi=False, is_scanimage=False)
        except (tifffile.TiffFileError, struct.error) as error:
            raise InputError(CUT_SHORT, 1) from error
        self.format, self.size = self.parsed.tiff, self.parsed.filehandle.size

    def read(self, offset: int, count: int) -> bytes:
        if offset + count > self.size:
            raise InputError(CUT_SHORT)
        self.file.seek(offset)
        return self.file.read(count)

    def number(self, offset: int, form: str) -> int:
        return int(struct.unpack(form, self.read(offset, struct.calcsize(form)))[0])

    def directories(self) -> Iterator["Directory"]:
        size, seen = self.format.offsetsize, set()
        offset = self.number(size, self.format.offsetformat)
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
        self.tiff, self.offset, format = tiff, offset, tiff.format
        if (count := tiff.number(offset, format.tagnoformat)) > MOST_ENTRIES:
            raise InputError("the file is damaged: a page's tags are not where it says")
        self.next_position = offset + format.tagnosize + count * format.tagsize
        self.next = tiff.number(self.next_position, format.offsetformat)
        places = range(offset + format.tagnosize, self.next_position, format.tagsize)
        tags = [tifffile.TiffTag.fromfile(tiff.parsed, offset=place, validate=False) for place in places]
        self.has_holes = any(tag.code == 0 or tag.dtype == 0 for tag in tags)
        known = tifffile.TIFF.DATA_FORMATS
        self.tags = {tag.code: tag for tag in reversed(tags) if tag.count and tag.dtype in known}

    def __contains__(self, code: int) -> bool:
        return code in self.tags

    def data(self, code: int) -> bytes:
        """Return a tag's bytes as they are stored, or b"" if it is missing."""
        if code not in self:
            return b""
        tag = self.tags[code]
        return self.tiff.read(tag.valueoffset, tag.valuebytecount)

    def numbers(self, code: int) -> list:
        """Return a tag's values, or an empty list if it is missing."""
        if code not in self:
            return []
        kind = self.tags[code].dtype
        form = tifffile.TIFF.DATA_FORMATS[kind][-1].replace("s", "B")
        values = np.frombuffer(self.data(code), self.tiff.format.byteorder + form).tolist()
        if kind in _RATIONALS:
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
