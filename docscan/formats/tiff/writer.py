"""Writes multi-page TIFF: strips as they come, and the directories last, when the file's size is known."""

import os
import struct
from collections.abc import Iterator
from fractions import Fraction
from typing import BinaryIO, ClassVar, NamedTuple

import imagecodecs
import numpy as np

from docscan.formats.codings import fax, jpeg
from docscan.formats.codings.deflate import deflate
from docscan.formats.metadata.tags import STAMP_PREFIX, TEXT_TAGS, UNIT_INCH, stamp_from
from docscan.formats.samples import channel_count, differences, fitting_profile, samples_of
from docscan.formats.tiff.fields import HEADER_BYTES, Field, Layout, append, first_text, write_directory
from docscan.formats.tiff.tags import Compression, Photometric, Tag, Type
from docscan.options.settings import OutputSettings
from docscan.page.page import Page

CLASSIC_LIMIT_BYTES = 2**32 - 1
_ENTRY_BYTES = 16  # an upper bound for an entry, or for a strip's offset and length, with padding
_DIRECTORY_BYTES = 64  # an upper bound for a directory without its fields and strips

_STRIP_BYTES = 1 << 18  # before coding
_JPEG_BLOCK_ROWS = 16
_HORIZONTAL_DIFFERENCES = 2
_MAX_DENOMINATOR = 4000

_FAX_CODINGS = {"mh": Compression.GROUP_3, "mr": Compression.GROUP_3, "mmr": Compression.GROUP_4}
_CODINGS = _FAX_CODINGS | {
    "none": Compression.NONE,
    "lzw": Compression.LZW,
    "deflate": Compression.DEFLATE,
    "packbits": Compression.PACKBITS,
    "jpeg": Compression.JPEG,
}
_PHOTOMETRICS = {1: Photometric.MIN_IS_BLACK, 3: Photometric.RGB, 4: Photometric.SEPARATED}


class EncodedPage(NamedTuple):
    fields: dict[int, Field]
    strips: list[bytes]


class TiffWriter:
    suffix: ClassVar[str] = ".tif"
    multipage: ClassVar[bool] = True

    @staticmethod
    def encode(page: Page, settings: OutputSettings) -> EncodedPage:
        coding = _coding_for(pixels := samples_of(page), settings.compression)
        bilevel, channels = pixels.dtype == bool, channel_count(pixels)
        rows = page.height if coding in _FAX_CODINGS else _strip_rows(pixels)
        fields: dict[int, Field] = {
            Tag.WIDTH: Field.numbers(Type.LONG, [page.width]),
            Tag.HEIGHT: Field.numbers(Type.LONG, [page.height]),
            Tag.BITS: Field.shorts(*[1 if bilevel else 8 * pixels.itemsize] * channels),
            Tag.COMPRESSION: Field.shorts(_CODINGS[coding]),
            Tag.PHOTOMETRIC: Field.shorts(Photometric.MIN_IS_WHITE if bilevel else _PHOTOMETRICS[channels]),
            Tag.SAMPLES: Field.shorts(channels),
            Tag.ROWS_PER_STRIP: Field.numbers(Type.LONG, [rows]),
            Tag.PLANAR: Field.shorts(1),
            **dict(_metadata(page)),
        }
        if coding == "mmr":
            return EncodedPage(fields, [fax.encode_group4(pixels)])
        if coding in _FAX_CODINGS:
            fields[Tag.T4_OPTIONS] = Field.numbers(Type.LONG, [int(coding == "mr")])
            return EncodedPage(fields, [fax.encode_group3(pixels, coding == "mr", page.resolution)])

        strips = (pixels[top : top + rows] for top in range(0, page.height, rows))
        if bilevel:
            strips = (np.packbits(strip, axis=1) for strip in strips)
        elif coding in ("lzw", "deflate"):
            fields[Tag.PREDICTOR] = Field.shorts(_HORIZONTAL_DIFFERENCES)
            strips = (differences(strip) for strip in strips)
        elif coding == "jpeg" and channels == 3:
            fields[Tag.PHOTOMETRIC] = Field.shorts(Photometric.YCBCR)
            fields[Tag.YCBCR_SUBSAMPLING] = Field.shorts(2, 2)
            ranges = [(level, 1) for level in (0, 255, 128, 255, 128, 255)]
            fields[Tag.REFERENCE_BLACK_WHITE] = Field.numbers(Type.RATIONAL, ranges)
        return EncodedPage(fields, [bytes(_compress(strip, coding, settings.quality)) for strip in strips])

    @staticmethod
    def read_stamp(path: str) -> str | None:
        try:
            descriptor = os.open(path, os.O_RDONLY)
            try:
                return stamp_from(first_text(descriptor, Tag.SOFTWARE))
            finally:
                os.close(descriptor)
        except (OSError, struct.error):
            return None

    def __init__(self, file: BinaryIO, settings: OutputSettings) -> None:
        self._file = file
        self._pages: list[tuple[dict[int, Field], np.ndarray]] = []
        self._known_fields: dict[Field, Field] = {}  # a profile that every page has is held once
        file.write(bytes(HEADER_BYTES))

    def add(self, encoded: EncodedPage) -> None:
        strips = np.array([(append(self._file, strip), len(strip)) for strip in encoded.strips])
        fields = {tag: self._known_fields.setdefault(field, field) for tag, field in encoded.fields.items()}
        self._pages.append((fields, strips))

    def finish(self, stamp: str) -> None:
        self._pages[0][0][Tag.SOFTWARE] = Field.text(STAMP_PREFIX + stamp.encode("ascii"))
        layout = Layout("<", big=self._file.tell() + self._directory_bytes() > CLASSIC_LIMIT_BYTES)
        offset_type, offset = Type.LONG8 if layout.big else Type.LONG, 0
        # The last page goes first, so that each knows the next one's offset and a cut file has no stamp.
        for fields, strips in reversed(self._pages):
            offsets, lengths = (Field.numbers(offset_type, column.tolist()) for column in strips.T)
            places: dict[int, Field] = {Tag.STRIP_OFFSETS: offsets, Tag.STRIP_BYTES: lengths}
            offset = write_directory(self._file, layout, fields | places, offset)
        self._file.seek(0)
        self._file.write(layout.header(offset))

    def _directory_bytes(self) -> int:
        entries = sum(len(fields) + len(strips) for fields, strips in self._pages)
        values = sum(len(field.data) for fields, _ in self._pages for field in fields.values())
        return _DIRECTORY_BYTES * len(self._pages) + _ENTRY_BYTES * entries + values


def _coding_for(pixels: np.ndarray, wanted: str) -> str:
    """The coding asked for if it can hold these pixels, and otherwise the usual lossless one."""
    if pixels.dtype == bool:
        return "mmr" if wanted in ("auto", "jpeg", "jbig2") else wanted
    suits_jpeg = channel_count(pixels) != 4 and pixels.itemsize == 1 and pixels.shape[1] <= jpeg.MAX_SIDE
    is_unfit = wanted in ("auto", "jbig2", *_FAX_CODINGS) or (wanted == "jpeg" and not suits_jpeg)
    return "deflate" if is_unfit else wanted


def _strip_rows(pixels: np.ndarray) -> int:
    blocks = max(1, _STRIP_BYTES // (pixels[0].nbytes * _JPEG_BLOCK_ROWS))
    return min(blocks * _JPEG_BLOCK_ROWS, len(pixels))


def _compress(strip: np.ndarray, coding: str, quality: int) -> bytes | bytearray:
    strip = np.ascontiguousarray(strip, strip.dtype.newbyteorder("<")).view(np.uint8)
    match coding:
        case "deflate":
            return deflate(strip.tobytes())
        case "lzw":
            return imagecodecs.lzw_encode(strip.tobytes())
        case "packbits":
            return imagecodecs.packbits_encode(strip.reshape(len(strip), -1), axis=-1)
        case "jpeg":
            return imagecodecs.jpeg8_encode(strip, quality, subsampling="420" if strip.ndim == 3 else None)
    return strip.tobytes()


def _metadata(page: Page) -> Iterator[tuple[int, Field]]:
    if page.dpi:
        for tag, dpi in zip((Tag.X_RESOLUTION, Tag.Y_RESOLUTION), page.dpi, strict=True):
            ratio = Fraction(dpi).limit_denominator(_MAX_DENOMINATOR).as_integer_ratio()
            yield tag, Field.numbers(Type.RATIONAL, [ratio])
        yield Tag.RESOLUTION_UNIT, Field.shorts(UNIT_INCH)
    if profile := fitting_profile(page.icc_profile, page.pixels):
        yield Tag.ICC_PROFILE, Field(Type.UNDEFINED, len(profile), profile)
    for name, code in TEXT_TAGS.items():
        if name in page.tags:
            yield code, Field.text(page.tags[name].encode(errors="replace"))
    if packet := page.xmp.encode():
        yield Tag.XMP, Field(Type.BYTE, len(packet), packet)
