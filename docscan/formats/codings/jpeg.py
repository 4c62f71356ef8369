"""Parses JPEG streams (ITU-T T.81), and checks that they hold all their pixels.

libjpeg paints missing blocks grey. It warns only of the first fault, which may be a harmless one, and the
Python libraries drop even that. So the stream's Huffman codes are counted here before it is decoded. A "unit"
is the standard's minimum coded unit (MCU).
"""

import io
import re
import struct
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from docscan.formats import damage
from docscan.formats.codings import _jpeg
from docscan.page.original import Original

MAX_SIDE = 65_500  # libjpeg's limit, in pixels
START = b"\xff\xd8"  # SOI
END = b"\xff\xd9"  # EOI
BASELINE = 0xC0  # SOF0
HUFFMAN = 0xC4  # DHT
_FIRST_RESTART = 0xD0  # RST0
SCAN = 0xDA  # SOS
_PROGRESSIVE = 0xC2  # SOF2
_END = 0xD9  # EOI
_QUANTISERS = 0xDB  # DQT
_LINES = 0xDC  # DNL
_RESTART_INTERVAL = 0xDD  # DRI
# SOF0 to SOF15; only the first three are checked block by block.
_FRAMES = set(range(BASELINE, 0xD0)) - {HUFFMAN, 0xC8, 0xCC}
# Any but the restart markers and SOI, which have no length.
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")
_METADATA = {*range(0xE0, 0xF0), 0xFE}  # the application segments, and comments
_NEEDED_TO_SHOW = (b"JFIF\0", b"ICC_PROFILE\0", b"Adobe")
_SEGMENT_HEADER_BYTES = 4
_BLOCK_SIDE = 8  # pixels
_COEFFICIENTS = 64  # in a block
_CODE_BITS = 16  # the longest Huffman code
_QUICK_BITS = 9  # the prefix of the fast lookup table, as in _jpeg.pyx
_NO_TABLE = np.zeros(2**_QUICK_BITS + 2**_CODE_BITS, np.uint16)
_COARSE = "this progressive JPEG ends before its finest detail"


class _Segment(NamedTuple):
    marker: int
    start: int  # the offset of the body, which follows the length field
    body: bytes
    coded: memoryview  # the entropy-coded data after the body, up to the next marker


class _Component(NamedTuple):
    name: int
    across: int  # the sampling factors: how many of its blocks a unit has across and down
    down: int


class Stream(NamedTuple):
    """One JPEG stream, split into segments but not yet checked."""

    data: bytes
    start: int
    segments: list[_Segment]
    frame: _Segment
    width: int
    height: int

    @classmethod
    def at(cls, data: bytes, offset: int = 0) -> "Stream":
        if not data.startswith(START, offset):
            raise damage.damaged("it does not begin as a JPEG does")
        segments = list(_segments(data, offset + len(START)))
        frame = next((segment for segment in segments if segment.marker in _FRAMES), None)
        if frame is None or len(frame.body) < 9:
            raise damage.damaged("its JPEG header is missing")
        height, width = struct.unpack_from(">xHH", frame.body)
        # A scanner that encodes as the sheet goes by may give the height afterwards, in a DNL segment.
        height = next((int.from_bytes(each.body) for each in segments if each.marker == _LINES), height)
        return cls(data, offset, segments, frame, width, height)

    @property
    def bits(self) -> int:
        return self.frame.body[0]

    @property
    def channels(self) -> int:
        return self.frame.body[5]

    @property
    def is_closed(self) -> bool:
        return self.segments[-1].marker == _END

    @property
    def end(self) -> int:
        return self.segments[-1].start if self.is_closed else len(self.data)

    def mended(self) -> bytes:
        """Return the stream as libjpeg needs it: with its height in the header, and with an end marker."""
        at = self.frame.start + 1
        parts = self.data[self.start : at], self.height.to_bytes(2), self.data[at + 2 : self.end]
        return b"".join(parts) + (b"" if self.is_closed else END)

    def original(self, is_inverted: bool = False) -> Original | None:
        """Return the data for a PDF to embed, or None unless every viewer would decode it as docscan does."""
        names = self.frame.body[6::3]
        is_marked = any(each.body.startswith(b"Adobe") for each in self.segments)
        if self.frame.marker > _PROGRESSIVE or self.bits != 8 or (names == b"RGB" and not is_marked):
            return None
        return Original("jpeg", self._without_metadata(), self.width, self.height, self.channels, is_inverted)

    def _without_metadata(self) -> bytes:
        """Remove the metadata, which may hold a location, a serial number or an uncropped preview."""
        data, parts, at = self.mended(), [], 0
        for each in self.segments:
            if each.marker in _METADATA and not each.body.startswith(_NEEDED_TO_SHOW):
                start = each.start - self.start
                parts.append(data[at : start - _SEGMENT_HEADER_BYTES])
                at = start + len(each.body)
        return b"".join([*parts, data[at:]])

    def in_intervals(self, rows: int, columns: int) -> "Stream":
        """Assume a restart after each part of `rows` x `columns` pixels, unless the stream has a DRI."""
        interval = _Segment(_RESTART_INTERVAL, 0, self.units(rows, columns).to_bytes(4), memoryview(b""))
        return self._replace(segments=[interval, *self.segments])

    def units(self, rows: int, columns: int) -> int:
        """Return the number of units that cover `rows` x `columns` pixels."""
        across, down = (_BLOCK_SIDE * blocks for blocks in divmod(self.frame.body[7], 16))
        return -(-columns // max(across, 1)) * -(-rows // max(down, 1))

    def check(self) -> tuple[str, ...]:
        """Raise unless every block is present, and return notices of any doubts."""
        if self.frame.marker > _PROGRESSIVE:  # arithmetic coding may stop early by design
            if not self.is_closed:
                raise damage.damaged("its end is missing")
            return ()
        return _Walk(self).doubts()


def stacked(strips: list[Stream]) -> Stream | None:
    """Join strips into one JPEG without recoding, each as a restart interval. Return None if they differ."""
    first = strips[0]
    if len(strips) == 1 or not first.is_closed:
        return first if first.is_closed else None
    *headers, scan, _ = first.segments

    def coding(strip: Stream) -> list[tuple[int, bytes]]:
        return [(each.marker, each.body[3 * (each is strip.frame) :]) for each in strip.segments]

    height, units = sum(strip.height for strip in strips), first.units(first.height, first.width)
    is_one_scan = not any(each.marker in (SCAN, _RESTART_INTERVAL, _LINES) for each in headers)
    are_alike = all(coding(strip) == coding(first) for strip in strips)
    are_even = {strip.height for strip in strips[:-1]} == {first.height} and strips[-1].height <= first.height
    ends_on_blocks = units != first.units(first.height + 1, first.width)
    is_baseline = first.frame.marker == BASELINE and scan.marker == SCAN
    can_join = is_baseline and is_one_scan and are_alike and are_even and ends_on_blocks
    if not can_join or max(height, units) > MAX_SIDE:
        return None
    header = b"".join(segment(each.marker, each.body) for each in headers)
    header += segment(_RESTART_INTERVAL, units.to_bytes(2)) + segment(SCAN, scan.body)
    coded = restarted([bytes(strip.segments[-2].coded) for strip in strips])
    return Stream.at(START + header + coded)._replace(height=height)


def restarted(intervals: list[bytes]) -> bytes:
    """Join restart intervals, with the right restart marker after each and the end marker after the last."""
    marks = [bytes([0xFF, _FIRST_RESTART + number % 8]) for number in range(len(intervals) - 1)]
    parts = zip(intervals, [*marks, END], strict=False)
    return b"".join(part.removesuffix(mark) + mark for part, mark in parts)


def segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def _segments(data: bytes, offset: int) -> Iterator[_Segment]:
    found = _MARKER.search(data, offset)
    while found:
        marker, at = found[0][1], found.end()
        if marker == _END:
            yield _Segment(marker, at, b"", memoryview(b""))
            return
        end = at + max(2, int.from_bytes(data[at : at + 2]))
        found = _MARKER.search(data, end)
        yield _Segment(marker, at + 2, data[at + 2 : end], memoryview(data)[end : found and found.start()])


class _Walk:
    """One pass over a stream's segments, which tracks how many bits of each coefficient are still missing."""

    def __init__(self, stream: Stream) -> None:
        self._stream, self._progressive = stream, stream.frame.marker == _PROGRESSIVE
        fields = struct.iter_unpack("BBx", stream.frame.body[6:])
        self._components = [_Component(name, *divmod(sampling, 16)) for name, sampling in fields]
        if not all(each.across and each.down for each in self._components):
            raise damage.damaged("its JPEG header is wrong")
        self._tables: dict[int, np.ndarray] = {}
        self._interval = 0
        self._known: dict[int, np.ndarray] = {}
        self._lacking_bits = np.full((len(self._components), _COEFFICIENTS), np.inf)

    def doubts(self) -> tuple[str, ...]:
        surplus = False
        for marker, _, body, coded in self._stream.segments:
            surplus |= marker != SCAN and bytes(damage.ZEROED_BYTES) in bytes(coded)  # a segment was zeroed
            if marker == HUFFMAN:
                self._tables |= _huffman_tables(body)
            elif marker == _QUANTISERS and bytes(_BLOCK_SIDE) in body:
                raise damage.damaged("a JPEG table is zeroed")
            elif marker == _RESTART_INTERVAL:
                self._interval = int.from_bytes(body)
            elif marker == SCAN:
                surplus |= self._scan(body, coded)
        is_coarse = self._lacking_bits.any()
        lacks_a_component = np.isinf(self._lacking_bits[:, 0]).any()
        if lacks_a_component or ((is_coarse or surplus) and not self._stream.is_closed):
            raise damage.damaged("its end is missing")
        return (damage.DOUBTFUL,) * surplus + (_COARSE,) * bool(is_coarse)

    def _scan(self, header: bytes, coded: memoryview) -> bool:
        """Check one scan, and return whether data is left over after its last block."""
        if len(header) < 6 or len(header) != 4 + 2 * header[0] or not coded:
            raise damage.damaged("a JPEG scan is missing")
        first, last, bits = header[-3:] if self._progressive else (0, _COEFFICIENTS - 1, 0)
        refined_bit, lowest_bit = divmod(bits, 16)
        members = self._members(header[1:-3:2])
        if not first <= last < _COEFFICIENTS or (first and len(members) > 1):
            raise damage.damaged("a JPEG scan's header is wrong")
        if refined_bit and (self._lacking_bits[members, first : last + 1] != refined_bit).any():
            raise damage.damaged("a JPEG scan is missing")
        self._lacking_bits[members, first : last + 1] = lowest_bit

        blocks, units = [], self._units(members)
        for member, choice in zip(members, header[2:-3:2], strict=True):
            count = self._components[member].across * self._components[member].down
            blocks += [(self._table(choice >> 4), self._table(16 + choice % 16))] * count
        blocks = blocks if len(members) > 1 else blocks[:1]
        owner, length = (members[0], units) if first else (-1, 1)
        known = self._known.setdefault(owner, np.zeros(length, np.uint64))
        interval = self._interval or units
        done, surplus, zeros = _jpeg.walk(coded, blocks, units, interval, first, last, refined_bit > 0, known)
        damage.require(done, units, "JPEG blocks")
        # Zero bytes are valid codes, but a long run of them is plausible only if they code flat blocks.
        may_be_flat = self._progressive or all(ac_table[0] % 256 == 0 for _, ac_table in blocks)
        if zeros >= damage.ZEROED_BYTES and (surplus or not may_be_flat):
            raise damage.damaged("part of it is zeroed")
        return surplus

    def _members(self, names: bytes) -> list[int]:
        """Return the indices of a scan's components. Some writers give all one ID, so each is taken once."""
        unused: list[int | None] = [each.name for each in self._components]
        members = []
        for name in names:
            if name not in unused:
                raise damage.damaged("a JPEG scan's header is wrong")
            members.append(unused.index(name))
            unused[members[-1]] = None
        return members

    def _units(self, members: list[int]) -> int:
        """Return the number of units in a scan. In a scan of one component, each block is a unit."""
        most = np.max([each[1:] for each in self._components], axis=0)
        own = self._components[members[0]][1:] if len(members) == 1 else (1, 1)
        sides = np.multiply((self._stream.width, self._stream.height), own)
        return int(np.prod(-(-sides // (most * _BLOCK_SIDE))))

    def _table(self, name: int) -> np.ndarray:
        return self._tables[name] if name in self._tables else _standard_tables().get(name, _NO_TABLE)


@lru_cache(maxsize=8)  # a TIFF repeats them for each strip
def _huffman_tables(body: bytes) -> dict[int, np.ndarray]:
    """Parse a DHT segment into lookup tables, by their class and ID."""
    tables = {}
    while len(body) > _CODE_BITS:
        lengths = np.repeat(np.arange(1, _CODE_BITS + 1), list(body[1 : 1 + _CODE_BITS]))
        end = 1 + _CODE_BITS + len(lengths)
        spans = 1 << (_CODE_BITS - lengths)
        if end > len(body) or spans.sum() > 2**_CODE_BITS:
            raise damage.damaged("a JPEG table is wrong")
        entries = (lengths << 8 | np.frombuffer(body[1 + _CODE_BITS : end], np.uint8)).astype(np.uint16)
        table = np.pad(entries.repeat(spans), (0, 2**_CODE_BITS - spans.sum()))
        # A table has `length << 8 | symbol` for each 9-bit prefix, and then for each 16-bit prefix.
        tables[body[0]] = np.concatenate([table[:: 2 ** (_CODE_BITS - _QUICK_BITS)], table])
        body = body[end:]
    return tables


@cache
def _standard_tables() -> dict[int, np.ndarray]:
    """Return the standard's example tables, which Motion JPEG omits, from a file that libjpeg writes."""
    from PIL import Image

    Image.new("RGB", (1, 1)).save(file := io.BytesIO(), "JPEG")
    segments = Stream.at(file.getvalue()).segments
    return _huffman_tables(b"".join(each.body for each in segments if each.marker == HUFFMAN))
