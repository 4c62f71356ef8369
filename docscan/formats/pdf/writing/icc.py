"""ICC profiles for PDF: an sRGB one of our own, and a check on those that come with pages."""

import struct

import numpy as np

_HEADER_BYTES = 128
_TAG_ENTRY_BYTES = 12
_VERSION = 0x02100000
_DATE = (2000, 1, 1, 0, 0, 0)  # any fixed one keeps the bytes the same
_CURVE_POINTS = 256
_COLOUR_SPACE_CLASSES = (b"scnr", b"mntr", b"prtr", b"spac")
_LATEST_MAJOR_VERSION = 4

# X, Y and Z. The primaries are adapted to D50, the white that profiles are connected by.
_D50 = (0.9642, 1.0, 0.8249)
_D65 = (0.95045, 1.0, 1.08905)
_PRIMARIES = {
    b"rXYZ": (0.43607, 0.22249, 0.01392),
    b"gXYZ": (0.38515, 0.71687, 0.09708),
    b"bXYZ": (0.14307, 0.06061, 0.71410),
}


def suits_pdf(profile: bytes) -> bool:
    """Whether a profile is whole, and of a class and version that PDF takes as a colour space."""
    return (
        _HEADER_BYTES < int.from_bytes(profile[:4]) <= len(profile)
        and profile[36:40] == b"acsp"
        and profile[8] <= _LATEST_MAJOR_VERSION
        and profile[12:16] in _COLOUR_SPACE_CLASSES
    )


def srgb_profile() -> bytes:
    """A version 2 display profile. Little CMS would give one that changes with the time and its release."""
    levels = np.linspace(0, 1, _CURVE_POINTS)
    light = np.where(levels <= 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4)
    curve = struct.pack(">4s4xI", b"curv", _CURVE_POINTS) + np.rint(light * 0xFFFF).astype(">u2").tobytes()
    tags = {
        b"desc": struct.pack(">4s4xI5s78x", b"desc", 5, b"sRGB"),  # with no Unicode or Macintosh name
        b"cprt": b"text\0\0\0\0No copyright\0",
        b"wtpt": b"XYZ \0\0\0\0" + _fixed_point(_D65),
        **{name: b"XYZ \0\0\0\0" + _fixed_point(colour) for name, colour in _PRIMARIES.items()},
        **dict.fromkeys((b"rTRC", b"gTRC", b"bTRC"), curve),
    }
    start = _HEADER_BYTES + 4 + _TAG_ENTRY_BYTES * len(tags)
    table, body = len(tags).to_bytes(4), b""
    for name, data in tags.items():
        table += struct.pack(">4sII", name, start + len(body), len(data))
        body += data + bytes(-len(data) % 4)
    header = struct.pack(">I4xI12s6H4s28x", start + len(body), _VERSION, b"mntrRGB XYZ ", *_DATE, b"acsp")
    return (header + _fixed_point(_D50)).ljust(_HEADER_BYTES, b"\0") + table + body


def _fixed_point(colour: tuple[float, float, float]) -> bytes:
    return struct.pack(">3i", *(round(value * 0x10000) for value in colour))
