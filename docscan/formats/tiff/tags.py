"""The tags that docscan uses, and their values."""

from enum import IntEnum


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
    XMP = 700
    SGI_DATA_TYPE = 32996
    IPTC = 33723
    ICC_PROFILE = 34675


class Type(IntEnum):
    BYTE = 1
    ASCII = 2
    SHORT = 3
    LONG = 4
    RATIONAL = 5
    SBYTE = 6
    UNDEFINED = 7
    SSHORT = 8
    SLONG = 9
    SRATIONAL = 10
    FLOAT = 11
    DOUBLE = 12
    IFD = 13
    LONG8 = 16
    SLONG8 = 17
    IFD8 = 18


RATIONALS = Type.RATIONAL, Type.SRATIONAL  # each is two numbers
DTYPES: dict[int, str] = {
    **dict.fromkeys((Type.BYTE, Type.ASCII, Type.UNDEFINED), "u1"),
    **dict.fromkeys((Type.LONG, Type.RATIONAL, Type.IFD), "u4"),
    **dict.fromkeys((Type.SLONG, Type.SRATIONAL), "i4"),
    **dict.fromkeys((Type.LONG8, Type.IFD8), "u8"),
    Type.SBYTE: "i1",
    Type.SHORT: "u2",
    Type.SSHORT: "i2",
    Type.SLONG8: "i8",
    Type.FLOAT: "f4",
    Type.DOUBLE: "f8",
}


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
