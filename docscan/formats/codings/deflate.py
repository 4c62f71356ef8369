"""Deflate, with its checksum heeded. The libraries stop once they have enough, or once they cannot go on."""

import zlib

import imagecodecs

from docscan.formats import damage

_HEADER_BYTES, _CHECKSUM_BYTES = 2, 4
_MOST_SURPLUS_BYTES = 1 << 28
_FLUSH_MARK = b"\0\0\xff\xff"


def deflate(data: bytes) -> bytes:
    """On scans, ISA-L takes a third of libdeflate's least time, for 3% more bytes."""
    from isal import isal_zlib

    return isal_zlib.compress(data)


def inflate(data: bytes, expected_bytes: int | None = None) -> bytes:
    """All that a zlib stream holds. Given the size, it is faster, and its memory is bounded."""
    if expected_bytes:
        try:
            return bytes(imagecodecs.deflate_decode(data, out=expected_bytes))
        except imagecodecs.DeflateError:
            pass  # it is longer, open-ended or damaged, and zlib can tell which
    stream = zlib.decompressobj(-zlib.MAX_WBITS)
    try:
        plain = stream.decompress(
            data[_HEADER_BYTES:], max(2 * expected_bytes, _MOST_SURPLUS_BYTES) if expected_bytes else 0
        )
    except zlib.error as error:
        raise damage.damaged("its Deflate coding breaks off") from error
    # Some writers leave out the checksum, and some only flush the stream and never close it.
    if not stream.eof and data.strip() and not data.rstrip(b"\r\n").endswith(_FLUSH_MARK):
        raise damage.damaged("its Deflate coding does not end")
    checksum = stream.unused_data[:_CHECKSUM_BYTES]
    if len(checksum) == _CHECKSUM_BYTES and int.from_bytes(checksum) != zlib.adler32(plain):
        raise damage.damaged("its checksum is wrong")
    return plain
