"""Deflate in zlib streams. The checksum is verified here, because the image libraries stop before it."""

import zlib

import imagecodecs

from docscan.formats import damage

_HEADER_BYTES = 2
_CHECKSUM_BYTES = 4
_MOST_SURPLUS_BYTES = 1 << 28
_FLUSH_MARK = b"\0\0\xff\xff"


def deflate(data: bytes) -> bytes:
    """Compress with ISA-L, which on scans takes a third of libdeflate's fastest time, for 3% more bytes."""
    from isal import isal_zlib

    # Rarely, ISA-L codes the same data in slightly different bytes, depending on the address of the stack.
    return isal_zlib.compress(data)


def inflate(data: bytes, expected_bytes: int | None = None) -> bytes:
    """Decompress a whole zlib stream, or raise. `expected_bytes` makes that faster, and bounds its memory."""
    if expected_bytes:
        try:
            return bytes(imagecodecs.deflate_decode(data, out=expected_bytes))
        except imagecodecs.DeflateError:
            pass  # it is longer, open-ended or damaged, and zlib can tell which
    stream = zlib.decompressobj(-zlib.MAX_WBITS)
    most_bytes = max(2 * expected_bytes, _MOST_SURPLUS_BYTES) if expected_bytes else 0
    try:
        plain = stream.decompress(data[_HEADER_BYTES:], most_bytes)
    except zlib.error as error:
        raise damage.damaged("its Deflate coding breaks off") from error
    # Some writers leave out the checksum, and some only flush the stream and never close it.
    if not stream.eof and data.strip() and not data.rstrip(b"\r\n").endswith(_FLUSH_MARK):
        raise damage.damaged("its Deflate coding does not end")
    checksum = stream.unused_data[:_CHECKSUM_BYTES]
    if len(checksum) == _CHECKSUM_BYTES and int.from_bytes(checksum) != zlib.adler32(plain):
        raise damage.damaged("its checksum is wrong")
    return plain
