"""Writes TIFF directories, and finds the stamp in a file that docscan wrote.

tifffile must be told before the first page whether a file will pass 4 GB, and writes the first directory
before the stamp is known. `first_text` reads as little as it can, since a run over an inbox that is up to
date does little else.
"""

import os
import struct
from collections.abc import Mapping, Sequence
from typing import BinaryIO, NamedTuple

import numpy as np

from docscan.formats.tiff.tags import DTYPES, Type

HEADER_BYTES = 16  # enough for classic TIFF and for BigTIFF
MOST_ENTRIES = 4096  # in a directory, as in libtiff
_MOST_TEXT_BYTES = 4096


class Layout:
    """The byte order and the sizes of a classic TIFF or a BigTIFF."""

    def __init__(self, order: str, big: bool) -> None:
        self.order, self.big = order, big
        self.offset = struct.Struct(order + ("Q" if big else "I"))
        self.count = struct.Struct(order + ("Q" if big else "H"))
        self.entry = struct.Struct(order + ("HHQ8s" if big else "HHI4s"))

    def header(self, first_directory: int) -> bytes:
        numbers = (43, 8, 0) if self.big else (42,)
        version = struct.pack(f"{self.order}{len(numbers)}H", *numbers)
        return (b"II" if self.order == "<" else b"MM") + version + self.offset.pack(first_directory)


_ALL_LAYOUTS = [Layout(order, big) for order in "<>" for big in (False, True)]
_LAYOUTS = {each.header(0)[: each.offset.size]: each for each in _ALL_LAYOUTS}  # by a file's first bytes


def layout_of(header: bytes) -> Layout | None:
    return _LAYOUTS.get(header[:4]) or _LAYOUTS.get(header[:8])


class Field(NamedTuple):
    """A value to write, in little-endian order."""

    type: int
    length: int
    data: bytes

    @classmethod
    def numbers(cls, type: Type, values: Sequence[int] | Sequence[tuple[int, int]]) -> "Field":
        return cls(type, len(values), np.array(values, "<" + DTYPES[type]).tobytes())

    @classmethod
    def shorts(cls, *values: int) -> "Field":
        return cls.numbers(Type.SHORT, values)

    @classmethod
    def text(cls, text: bytes) -> "Field":
        return cls(Type.ASCII, len(text) + 1, text + b"\0")


def write_directory(file: BinaryIO, layout: Layout, fields: Mapping[int, Field], next_offset: int) -> int:
    """Append the values that do not fit in their entries, then the directory, and return its offset."""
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


def first_text(descriptor: int, wanted: int) -> bytes:
    """Return the text of the tag `wanted` in the first directory, or b"" if it has none.

    The text must be too long to lie in its entry. Raises struct.error if the file is cut short.
    """
    header, size = os.pread(descriptor, HEADER_BYTES, 0), os.lseek(descriptor, 0, os.SEEK_END)
    if not (layout := layout_of(header)):
        return b""
    (offset,) = layout.offset.unpack_from(header, layout.offset.size)
    (count,) = layout.count.unpack(os.pread(descriptor, layout.count.size, min(offset, size)))
    entry_bytes = min(count, MOST_ENTRIES) * layout.entry.size
    entries = os.pread(descriptor, entry_bytes + layout.offset.size, offset + layout.count.size)
    layout.offset.unpack_from(entries, entry_bytes)  # raises if the directory is cut short
    for tag, _, length, value in layout.entry.iter_unpack(entries[:entry_bytes]):
        if tag == wanted and length <= _MOST_TEXT_BYTES:
            return os.pread(descriptor, length, min(layout.offset.unpack(value)[0], size))
    return b""
