"""EXIF, through Pillow: reads the dates, comments and colour space, and writes the text tags and a stamp."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

from PIL import Image
from PIL.ExifTags import GPS, IFD, Base, Interop

from docscan.formats import icc
from docscan.formats.metadata import dates
from docscan.formats.metadata.gathering import Metadata
from docscan.formats.metadata.tags import STAMP_PREFIX, TEXT_TAGS, decoded, descriptive_tags, stamp_from

EXIF_HEADER = b"Exif\0\0"
# Each date, with the tag that holds its time zone.
_DATES = {
    "exif:DateTimeOriginal": (Base.DateTimeOriginal, Base.OffsetTimeOriginal),
    "xmp:CreateDate": (Base.DateTimeDigitized, Base.OffsetTimeDigitized),
    "xmp:ModifyDate": (Base.DateTime, Base.OffsetTime),
}
_WINDOWS_TEXTS = {
    Base.XPTitle: "dc:title",
    Base.XPSubject: "dc:description",
    Base.XPComment: "exif:UserComment",
    Base.XPAuthor: "dc:creator",
    Base.XPKeywords: "dc:subject",
}
_SERIAL_NUMBERS = {Base.BodySerialNumber, Base.LensSerialNumber, Base.CameraSerialNumber}
_EXPOSURE = {Base.ExposureTime, Base.FNumber, Base.FocalLength}
_PADDING = {0xEA1C, 0xEA1D}
# Tags that need no notice of loss: they are kept in some form, or only describe the stored file.
_NO_LOSS = {
    *(tag for pair in _DATES.values() for tag in pair),
    *(Base.SubsecTime, Base.SubsecTimeOriginal, Base.SubsecTimeDigitized, Base.UserComment),
    *(Base.ColorSpace, Base.Gamma, Base.ExifInteroperabilityOffset, Base.ExifVersion, Base.FlashPixVersion),
    *(Base.ComponentsConfiguration, Base.CompressedBitsPerPixel, Base.FileSource, Base.SceneType),
    *(Base.ExifImageWidth, Base.ExifImageHeight, *_PADDING),
}
_ADOBE_RGB_SPACE = 2  # not in the standard, but some cameras write it
_ADOBE_RGB_INDEX = "R03"
_CHARACTER_CODE_BYTES = 8  # at the start of a comment


class Exif(NamedTuple):
    """The tags of each directory, by their numbers."""

    main: dict[int, Any]
    camera: dict[int, Any]
    interoperability: dict[int, Any]
    location: dict[int, Any]

    @classmethod
    def of(cls, data: bytes) -> "Exif":
        """Parse a block of EXIF. Pillow's `getexif` would decode a PNG to find it."""
        return cls._loaded(lambda exif: exif.load(data))

    @classmethod
    def in_tiff(cls, file: BinaryIO, offset: int, byte_order: str, is_big: bool) -> "Exif":
        """Parse the TIFF directory at `offset`, and those that it points to."""

        def load(exif: Image.Exif) -> None:
            exif.endian, exif.bigtiff = byte_order, is_big
            exif.load_from_fp(file, offset)

        return cls._loaded(load)

    @classmethod
    def _loaded(cls, load: Callable[[Image.Exif], None]) -> "Exif":
        """Return whatever `load` reads before any damage, since damaged EXIF does not spoil the picture."""
        exif, found = Image.Exif(), cls({}, {}, {}, {})
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            load(exif)
            found.main.update(exif)
            found.camera.update(exif.get_ifd(IFD.Exif))
            found.location.update(exif.get_ifd(IFD.GPSInfo))
            if IFD.Interop in found.camera:
                found.interoperability.update(exif.get_ifd(IFD.Interop))
        return found

    def text_tags(self) -> dict[str, bytes]:
        return {name: _stored(self.main.get(code)) for name, code in TEXT_TAGS.items()}

    def stamp(self) -> str | None:
        return stamp_from(_stored(self.main.get(Base.Software)))

    def calibration(self) -> icc.Calibration | None:
        """The colour space that the tags state, for a file that has no ICC profile."""
        index = decoded(_stored(self.interoperability.get(Interop.InteropIndex)))
        if index == _ADOBE_RGB_INDEX or self.camera.get(Base.ColorSpace) == _ADOBE_RGB_SPACE:
            return icc.ADOBE_RGB
        points = _numbers(self.main.get(Base.WhitePoint)), _numbers(self.main.get(Base.PrimaryChromaticities))
        curves = _numbers(self.main.get(Base.TransferFunction))
        return icc.Calibration.of_tags(*points, _numbers(self.camera.get(Base.Gamma)), curves)

    def metadata(self, packet: bytes | None) -> Metadata:
        """The metadata of a file that has this EXIF, and perhaps an XMP packet."""
        metadata = Metadata(descriptive_tags(self.text_tags()))
        metadata.add_packet(packet)
        self.add_to(metadata)
        return metadata

    def add_to(self, metadata: Metadata) -> None:
        tags = self.main | self.camera
        for name, (date_tag, zone_tag) in _DATES.items():
            local, zone = (decoded(_stored(tags.get(tag))) for tag in (date_tag, zone_tag))
            date = local and (dates.from_text(local + zone) or dates.from_text(local))
            # Without a zone, TIFF's DateTime tag holds it.
            if date_tag != Base.DateTime or dates.has_zone(date):
                metadata.add(name, date)
        for tag, name in _WINDOWS_TEXTS.items():
            text = _stored(tags.get(tag)).decode("utf-16-le", "replace")
            metadata.add(name, *(text.split(";") if tag in (Base.XPAuthor, Base.XPKeywords) else [text]))
        metadata.add("exif:UserComment", _comment(_stored(tags.get(Base.UserComment))))
        metadata.states_exposure |= bool(tags.keys() & _EXPOSURE)
        losses = {
            "the location": self.location.keys() - {GPS.GPSVersionID},
            "the camera's serial number": tags.keys() & _SERIAL_NUMBERS,
            "the camera's settings": self.camera.keys() - _NO_LOSS - _SERIAL_NUMBERS,
        }
        metadata.lost += [name for name, found in losses.items() if found]


class AroundExif(NamedTuple):
    """An encoded page. Its file is `start`, the EXIF of `tags` and the stamp, and then `rest`."""

    start: bytes
    tags: dict[str, str]
    rest: bytes


def stamped_exif(tags: Mapping[str, str], stamp: str) -> bytes:
    """Return a block of EXIF that begins with its TIFF header."""
    exif = Image.Exif()
    exif.update(
        {code: tags[name].encode(errors="replace") for name, code in TEXT_TAGS.items() if name in tags}
    )
    exif[Base.Software] = STAMP_PREFIX + stamp.encode("ascii")
    return exif.tobytes().removeprefix(EXIF_HEADER)


def _stored(value: Any) -> bytes:
    """Return a text tag's bytes. Pillow decodes some tags as Latin-1, and gives others as numbers."""
    if isinstance(value, tuple) and all(isinstance(each, int) and 0 <= each < 256 for each in value):
        return bytes(value)
    if isinstance(value, str):
        return value.encode("latin-1", "replace")
    return value if isinstance(value, bytes) else b""


def _numbers(value: Any) -> tuple[float, ...]:
    try:
        return tuple(map(float, value if isinstance(value, tuple) else [value]))
    except (TypeError, ValueError, ZeroDivisionError):
        return ()


def _comment(stored: bytes) -> str:
    """Decode a UserComment. Return "" for the binary data that some cameras keep there."""
    code, data = stored[:_CHARACTER_CODE_BYTES], stored[_CHARACTER_CODE_BYTES:]
    if code.startswith(b"UNICODE"):  # writers disagree on the byte order
        is_big_endian = data[::2].count(0) > data[1::2].count(0) or data.startswith(b"\xfe\xff")
        return data.decode("utf-16-be" if is_big_endian else "utf-16-le", "replace").lstrip("\ufeff")
    text = decoded(data)
    return text if "".join(text.split()).isprintable() else ""
