"""Reads PNG, BMP, GIF and WebP through Pillow. Each frame is a page, as a viewer would show it."""

import io
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import ImageFile, PngImagePlugin

from docscan.errors import InputError
from docscan.formats import damage, icc, samples
from docscan.formats.base import PageRef
from docscan.formats.metadata.gathering import loss_notices
from docscan.formats.pictures import pillow_pages, png_chunks
from docscan.imaging.basics.colour import white_of
from docscan.page.page import Page

_PLUGINS = {b"\x89": "Png", b"B": "Bmp", b"G": "Gif", b"R": "WebP"}
_COMPRESSIONS = {"PNG": "deflate", "GIF": "lzw", "WEBP": "webp"}
_GIF_IMAGE = b","  # the first byte of each kind of block
_GIF_EXTENSION = b"!"
_GIF_END = b";"
_GIF_HEADER_BYTES = 13
_GIF_IMAGE_BYTES = 10
_GIF_APPLICATIONS = {b"\x0bICCRGBG1012": "the colour profile", b"\x0bXMP DataXMP": "XMP"}
_BMP_FILE_HEADER_BYTES = 14
# The colour space's type, its calibration, and an embedded profile's offset and size.
_BMP_COLOURS = struct.Struct("<56x4s48s4xII")
_BMP_CALIBRATED = bytes(4)
_BMP_EMBEDDED = b"DEBM"
_BMP_LINKED = b"KNIL"
_WEBP_HEADER_BYTES = 12
_WEBP_FRAME_BYTES = 24
_WEBP_HOLE_BYTES = 128  # a run of this many zeros is suspect
_WEBP_PIXELS_A_ZERO = 64  # lossy data may have one more zero for each such number of pixels
_MOST_FRAMES = 1 << 32
_LARGEST_PNG_CHUNK = 64 << 20  # bytes; Pillow's limit of 1 MB is less than some scanners' profiles


def list_pages(path: str, max_pixels: int) -> list[PageRef]:
    """List the frames of every file in `path`. A program that writes pages to a pipe concatenates files."""
    whole, start, pages = Path(path).read_bytes(), 0, list[PageRef]()
    while not pages or whole.startswith(whole[:2], start):
        with _opened(data := whole[start:]) as image:
            samples.check_page_size(*image.size, max_pixels, len(pages) + 1)
            coding = _COMPRESSIONS.get(str(image.format)) or ("none" if _is_raw(image) else "rle")
            frames, length = _extent(data, image)
            places = (start * _MOST_FRAMES + frame for frame in range(frames))
            pages += (pillow_pages.page_ref(image, path, __name__, place, coding) for place in places)
        start += length
        if not frames:
            break
    return pages


def read_page(ref: PageRef) -> Page:
    start, frame = divmod(ref.location, _MOST_FRAMES)
    data = Path(ref.path).read_bytes()[start:]
    with _opened(data) as image:
        if image.format == "PNG":
            return _read_png(data, image, frame)
        image.seek(frame)
        if image.format == "BMP":
            return _read_bmp(data, image)
        notices = _webp_doubts(data, image) if image.format == "WEBP" else ()
        if image.format == "GIF":
            imagecodecs.gif_decode(data, frame)  # unlike Pillow, giflib objects to an early end
            if shape := data[_GIF_HEADER_BYTES - 1]:
                image.info["aspect"] = 64, shape + 15
            notices += loss_notices(name for mark, name in _GIF_APPLICATIONS.items() if mark in data)
        # Neither format says whether it is grey or bilevel.
        pixels = samples.without_needless_colour(pillow_pages.pixels_of(image.convert("RGBA")))
        is_bilevel = pixels.ndim == 2 and ((pixels == 0) | (pixels == samples.WHITE)).all()
        return pillow_pages.make_page(image, pixels == 0 if is_bilevel else pixels, notices=notices)


def _read_bmp(data: bytes, image: ImageFile.ImageFile) -> Page:
    """Read a BMP with the colour space that its longer headers state, which Pillow ignores."""
    header = data[_BMP_FILE_HEADER_BYTES:]
    fields = header[: min(int.from_bytes(header[:4], "little"), _BMP_COLOURS.size)]
    space, calibration, start, length = _BMP_COLOURS.unpack(fields.ljust(_BMP_COLOURS.size, b"\0"))
    if space == _BMP_EMBEDDED:
        image.info["icc_profile"] = header[start : start + length]
    is_lost = space == _BMP_LINKED or (space == _BMP_CALIBRATED and any(calibration))
    notices = (icc.UNKNOWN_SPACE,) * is_lost
    return pillow_pages.make_page(image, pillow_pages.pixels_of(image), notices=notices)


def _read_png(data: bytes, image: ImageFile.ImageFile, frame: int) -> Page:
    png_chunks.check_frame(data, frame)
    notices = (icc.UNKNOWN_SPACE,) * png_chunks.has_only_video_colours(data)
    stored_as = str(image.tile[0].args)
    if ";16" in stored_as and not frame:  # Pillow would keep only 8 bits of colour
        channels = png_chunks.channels(data, with_key="transparency" in image.info)
        stored = damage.in_shape(imagecodecs.png_decode(data), image.height, image.width, channels)
        pixels = stored[..., 0] if stored.shape[2] < 3 else stored[..., :3]
        pixels = pixels if stored.shape[2] % 2 else samples.on_white(pixels, stored[..., -1])
        image.load()  # for the text that follows the pixels
        return pillow_pages.make_page(image, pixels, bits=16, notices=notices)
    image.seek(frame)
    pixels = pillow_pages.pixels_of(image, grey=stored_as.startswith("LA"))
    if image.mode != "P" and (key := image.info.get("transparency")) is not None:
        pixels = pixels.copy()
        pixels[_keyed(image, key, stored_as)] = white_of(pixels) if image.mode != "1" else False
    return pillow_pages.make_page(image, pixels, bits=16 if ";16" in stored_as else 8, notices=notices)


def _keyed(image: ImageFile.ImageFile, key: Any, stored_as: str) -> np.ndarray:
    """Return a mask of the transparent colour. Pillow scales the samples to 8 bits, but not that colour."""
    scale = {"L;2": 85, "L;4": 17}.get(stored_as, 1)
    stored = np.asarray(image.convert("L") if image.mode == "1" else image)
    key = samples.WHITE * bool(key) if image.mode == "1" else np.multiply(key, scale)
    return np.asarray(np.atleast_3d(stored == key).all(axis=2))


@contextmanager
def _opened(data: bytes) -> Iterator[ImageFile.ImageFile]:
    """Open the data without Image.open, whose limit on pixels an A0 drawing exceeds."""
    name, usual = _PLUGINS[data[:1]], PngImagePlugin.MAX_TEXT_CHUNK
    PngImagePlugin.MAX_TEXT_CHUNK = max(usual, _LARGEST_PNG_CHUNK)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield getattr(import_module(f"PIL.{name}ImagePlugin"), f"{name}ImageFile")(io.BytesIO(data))
    finally:
        PngImagePlugin.MAX_TEXT_CHUNK = usual


def _is_raw(image: ImageFile.ImageFile) -> bool:
    return image.tile[0].codec_name == "raw"


def _extent(data: bytes, image: ImageFile.ImageFile) -> tuple[int, int]:
    """Return the file's number of frames and of bytes. Unlike Pillow, raise if it is cut short."""
    if image.format == "GIF":
        return _gif_extent(data)
    if image.format == "PNG":
        length = len(png_chunks.SIGNATURE) + sum(12 + len(body) for _, body in png_chunks.chunks(data))
    elif image.format == "WEBP":
        length = 8 + int.from_bytes(data[4:8], "little")
    else:
        tile: Any = image.tile[0]
        end = tile.offset + tile.args[1] * image.height if _is_raw(image) else tile.offset
        if end > len(data):
            raise InputError(damage.CUT_SHORT, 1)
        length = max(end, int.from_bytes(data[2:6], "little"))
    return getattr(image, "n_frames", 1), length


def _webp_doubts(data: bytes, image: ImageFile.ImageFile) -> tuple[str, ...]:
    """Return a notice if the data has a long run of zeros, which is the only sign of damage in WebP."""
    # WebP has no checksum, and zeros are valid data. Lossy coding even spends a few on each flat block.
    flat_zeros = image.width * image.height // _WEBP_PIXELS_A_ZERO
    holes = {b"VP8L": _WEBP_HOLE_BYTES, b"VP8 ": _WEBP_HOLE_BYTES + flat_zeros}
    at = _WEBP_HEADER_BYTES
    while name := data[at : at + 4]:
        end = at + 8 + int.from_bytes(data[at + 4 : at + 8], "little")
        if name in holes and data.find(bytes(holes[name]), at, end) >= 0:
            return (damage.DOUBTFUL,)
        at = at + _WEBP_FRAME_BYTES if name == b"ANMF" else end + end % 2
    return ()


def _gif_extent(data: bytes) -> tuple[int, int]:
    def palette_bytes(flags: bytes) -> int:
        return 6 << flags[0] % 8 if flags >= b"\x80" else 0

    at, frames = _GIF_HEADER_BYTES + palette_bytes(data[10:11]), 0
    while (kind := data[at : at + 1]) in (_GIF_IMAGE, _GIF_EXTENSION):
        frames += kind == _GIF_IMAGE
        at += _GIF_IMAGE_BYTES + palette_bytes(data[at + 9 : at + 10]) + 1 if kind == _GIF_IMAGE else 2
        while at < len(data) and data[at]:
            at += 1 + data[at]
        at += 1
    if kind != _GIF_END:
        raise damage.damaged("its blocks break off") if kind else InputError(damage.CUT_SHORT, frames or None)
    return frames, at + 1
