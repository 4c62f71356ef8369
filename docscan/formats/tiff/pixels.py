"""From a TIFF image's samples to the pixels of a page."""

import mmap
import sys

import cv2
import numpy as np

from docscan.errors import InputError
from docscan.formats import samples
from docscan.formats.damage import Decoded, in_shape
from docscan.formats.tiff import jpeg_segments, libtiff, segments
from docscan.formats.tiff.directory import Directory
from docscan.formats.tiff.tags import Compression, Photometric, Tag, Type
from docscan.imaging.basics.colour import white_of

GREYS = (Photometric.MIN_IS_WHITE, Photometric.MIN_IS_BLACK)
_LABS = (Photometric.CIE_LAB, Photometric.ICC_LAB)
_COLOUR_SAMPLES: dict[int, int] = {
    **dict.fromkeys((*GREYS, Photometric.PALETTE), 1),
    **dict.fromkeys((*_LABS, Photometric.RGB), 3),
    Photometric.SEPARATED: 4,
}
_PREMULTIPLIED_ALPHA = 1  # values of ExtraSamples
_ALPHA = 2
_UNSIGNED = 1  # values of SampleFormat
_UNDEFINED_FORMAT = 4
_SGI_VOID = 0  # values of SGI's DataType
_SGI_UNSIGNED = 2
_BYTE_CODINGS = (1, 5, 8, 32773, 32946, 34925, 50000)  # none, LZW, Deflate, PackBits, LZMA, Zstandard
_JFIF_MARK = slice(6, 11), b"JFIF\0"

# Without this, Linux refuses to map a file that is larger than memory. Python names it from 3.13.
_MAP_NORESERVE = getattr(mmap, "MAP_NORESERVE", 0x4000 if sys.platform == "linux" else 0)


def photometric_of(directory: Directory) -> int:
    """Return the stated photometric interpretation, or a likely one if that is missing or impossible."""
    count = directory.integer(Tag.SAMPLES, 1)
    if count >= 3:
        usual = Photometric.RGB
    else:
        usual = Photometric.MIN_IS_WHITE if directory.integer(Tag.BITS, 1) == 1 else Photometric.MIN_IS_BLACK
    stated = directory.integer(Tag.PHOTOMETRIC, usual)
    if stated == Photometric.MIN_IS_BLACK and count == 3 and Tag.EXTRA_SAMPLES not in directory:
        return Photometric.RGB
    if stated in (Photometric.RGB, Photometric.YCBCR) and count == 1:
        return Photometric.MIN_IS_BLACK
    if stated == Photometric.RGB and count == 3 and _holds_jfif(directory):
        return Photometric.YCBCR
    return stated


def _holds_jfif(directory: Directory) -> bool:
    """Whether the first strip is a whole JFIF file. That is always YCbCr, but some scanners tag it as RGB."""
    if directory.compression != Compression.JPEG or directory.has_separate_planes:
        return False
    place, mark = _JFIF_MARK
    return any(directory.tiff.read(at, place.stop)[place] == mark for at, _ in directory.segments()[:1])


def decode(directory: Directory) -> Decoded:
    """Decode the image to bilevel, grey or RGB pixels, without applying its orientation."""
    photometric, bits = photometric_of(directory), directory.integer(Tag.BITS, 1)
    if directory.compression in segments.FAX_CODINGS and bits == directory.integer(Tag.SAMPLES, 1) == 1:
        runs, _, notices = segments.decode_fax(directory)
        return Decoded(_interpret(runs[..., None], directory, photometric), bits, notices)
    if directory.compression == Compression.JPEG:
        return _decode_jpeg(directory, photometric)
    notices, (width, height) = segments.check(directory), directory.size
    as_rgba = directory.compression == Compression.OLD_JPEG or photometric not in _COLOUR_SAMPLES
    if not as_rgba and (plain := segments.read_plain(directory)) is not None:
        return Decoded(_interpret(plain, directory, photometric), bits, notices)
    # When it converts to RGBA, libtiff ignores a strip that it cannot decode, so check those first.
    if as_rgba and directory.compression in _BYTE_CODINGS:
        libtiff.decode(_as_only_page(directory, _corrections(directory) | _as_bytes(directory, photometric)))
    # Claim that the image is grey, or libtiff would convert some forms of CMYK and not others.
    overrides = _corrections(directory)
    overrides[Tag.PHOTOMETRIC] = photometric if as_rgba else Photometric.MIN_IS_BLACK
    stored = libtiff.decode(_as_only_page(directory, overrides), as_rgba=as_rgba)
    if as_rgba:
        stored = in_shape(stored, height, width, 4)
        levels = cv2.cvtColor(stored, cv2.COLOR_RGBA2GRAY if photometric in GREYS else cv2.COLOR_RGBA2RGB)
        return Decoded(samples.on_white(levels, stored[..., 3], premultiplied=True), bits, notices)
    count = directory.integer(Tag.SAMPLES, 1)
    if directory.has_separate_planes:
        stored = np.moveaxis(in_shape(stored, count, height, width), 0, 2)
    return Decoded(_interpret(in_shape(stored, height, width, count), directory, photometric), bits, notices)


def _decode_jpeg(directory: Directory, photometric: int) -> Decoded:
    is_ycbcr = photometric == Photometric.YCBCR
    if directory.integer(Tag.BITS, 1) != 8 or not (is_ycbcr or photometric in _COLOUR_SAMPLES):
        raise InputError("this form of JPEG in a TIFF cannot be read; save it with another compression")
    stored, bits, notices = jpeg_segments.decode(directory, is_ycbcr)
    return Decoded(_interpret(stored, directory, Photometric.RGB if is_ycbcr else photometric), bits, notices)


def _as_bytes(directory: Directory, photometric: int) -> dict[Tag, int]:
    """Return tags that describe YCbCr data as a grey image, with a row for each row of subsampling blocks."""
    if photometric != Photometric.YCBCR:
        return {}
    if directory.has_separate_planes:
        return {Tag.PHOTOMETRIC: Photometric.MIN_IS_BLACK}
    across, down = directory.numbers(Tag.YCBCR_SUBSAMPLING) or (2, 2)
    (width, height), (rows, columns) = directory.size, segments.segment_shape(directory)
    widths = {Tag.WIDTH: width, Tag.TILE_WIDTH: columns}
    heights = {Tag.HEIGHT: height, Tag.TILE_HEIGHT: rows, Tag.ROWS_PER_STRIP: rows}
    sizes = {tag: -(-pixels // across) * (across * down + 2) for tag, pixels in widths.items()}
    sizes |= {tag: -(-pixels // down) for tag, pixels in heights.items()}
    return sizes | {Tag.PHOTOMETRIC: Photometric.MIN_IS_BLACK, Tag.SAMPLES: 1, Tag.BITS: 8, Tag.PREDICTOR: 1}


def _corrections(directory: Directory) -> dict[Tag, int]:
    """Return replacement values for the tags that libtiff would refuse, or apply only in part."""
    values = {Tag.ORIENTATION: 1}
    if not directory.has_separate_planes:
        values[Tag.PLANAR] = 1
    if not directory.integer(Tag.ROWS_PER_STRIP, 1):
        values[Tag.ROWS_PER_STRIP] = directory.size[1]
    if directory.integer(Tag.SAMPLE_FORMAT, _UNSIGNED) == _UNDEFINED_FORMAT:
        values[Tag.SAMPLE_FORMAT] = _UNSIGNED
    if directory.integer(Tag.SGI_DATA_TYPE, _SGI_UNSIGNED) == _SGI_VOID:
        values[Tag.SGI_DATA_TYPE] = _SGI_UNSIGNED
    segments = directory.segments()
    if len(segments) == 1 and directory.integer(Tag.STRIP_BYTES, 0) > segments[0][1]:
        values[Tag.STRIP_BYTES] = segments[0][1]
    return values


def _as_only_page(directory: Directory, overrides: dict[Tag, int]) -> mmap.mmap:
    """Map the file copy-on-write, with this as its only directory and with `overrides` in its tags."""
    # libtiff then decodes the page without walking the chain of directories.
    layout = directory.tiff.layout
    view = mmap.mmap(directory.tiff.file.fileno(), 0, flags=mmap.MAP_PRIVATE | _MAP_NORESERVE)
    header = layout.header(directory.offset)
    view[: len(header)] = header
    layout.offset.pack_into(view, directory.next_position, 0)
    for tag, value in overrides.items():
        if tag in directory:
            data = value.to_bytes(4, "little" if layout.order == "<" else "big")
            layout.entry.pack_into(view, directory.tags[tag].offset, tag, Type.LONG, 1, data)
    return view


def _interpret(stored: np.ndarray, directory: Directory, photometric: int) -> np.ndarray:
    """From samples, as rows x columns x channels, to bilevel, grey or RGB pixels."""
    count, bits = _COLOUR_SAMPLES[photometric], directory.integer(Tag.BITS, 1)
    if photometric in _LABS and stored.shape[2] < count:
        count = 1  # lightness alone
    if stored.shape[2] < count:
        raise InputError(f"the file is damaged: the page's colours need {count} channels")
    colours = stored[..., 0] if count == 1 else stored[..., :count]

    if photometric == Photometric.PALETTE:
        pixels = samples.from_palette(colours, _palette(directory))
    elif photometric in _LABS:
        pixels = _from_lab(stored[..., :count], bits, signed=photometric == Photometric.CIE_LAB)
    elif bits == 1 and count == 1:
        pixels = colours if photometric == Photometric.MIN_IS_WHITE else np.logical_not(colours, out=colours)
    else:
        pixels = _levels(colours, bits)
        if photometric in (Photometric.MIN_IS_WHITE, Photometric.SEPARATED):
            pixels = ~pixels if count == 1 else samples.from_inks(pixels, directory.data(Tag.ICC_PROFILE))

    alpha, premultiplied = _alpha(stored[..., count:], directory, bits)
    if alpha is None:
        return pixels
    if pixels.dtype == bool:
        return pixels & (alpha > white_of(alpha) // 2)
    if premultiplied and photometric in (Photometric.MIN_IS_WHITE, Photometric.SEPARATED):
        return pixels  # these are amounts of ink, so they are already composited on white
    return samples.on_white(pixels, alpha, premultiplied)


def _alpha(extras: np.ndarray, directory: Directory, bits: int) -> tuple[np.ndarray | None, bool]:
    """Return the alpha channel or None, and whether the colours are premultiplied by it."""
    kinds = directory.numbers(Tag.EXTRA_SAMPLES)[: extras.shape[2]]
    for index, kind in enumerate(kinds):
        if kind in (_ALPHA, _PREMULTIPLIED_ALPHA):
            return _levels(extras[..., index], bits), kind == _PREMULTIPLIED_ALPHA
    if kinds or extras.shape[2] != 1:
        return None, False
    # A channel with no stated use may be padding or infrared. It is alpha only if it is opaque somewhere.
    alpha = _levels(extras[..., 0], bits)
    return alpha if alpha.max() == white_of(alpha) else None, False


def _levels(stored: np.ndarray, bits: int) -> np.ndarray:
    if stored.dtype.kind == "f":
        # White is 1.0 by convention, but some programs keep the range of the integers that they converted.
        brightest = np.nanmax(stored, initial=0)
        return samples.to_levels(stored, 1 if brightest < 2 else 255 if brightest < 256 else 65535)
    if stored.dtype.kind == "i":  # black is the lowest number, though some programs use no negative ones
        if stored.min() >= 0:
            return samples.to_levels(stored, 2 ** (bits - 1) - 1)
        stored = stored.astype(np.float32) + 2 ** (bits - 1)
    return samples.to_levels(stored, 2**bits - 1)


def _from_lab(stored: np.ndarray, bits: int, signed: bool) -> np.ndarray:
    """Convert Lab to sRGB, or lightness alone to grey. libtiff's own conversion tints and dulls the page."""
    from PIL import Image, ImageCms

    if bits < 8 or stored.dtype.kind == "f":
        raise InputError("the page's Lab colours are in a form that cannot be read; save it as RGB")
    height, width, count = stored.shape
    lab = np.zeros((height, width, 3), np.uint8)
    lab[..., :count] = stored >> (bits - 8)
    if not signed:
        lab[..., 1:count] ^= 0x80
    profiles = ImageCms.createProfile("LAB"), ImageCms.createProfile("sRGB")
    transform = ImageCms.buildTransform(*profiles, "LAB", "RGB", flags=ImageCms.Flags.NOOPTIMIZE)
    colours = np.asarray(transform.apply(Image.frombytes("LAB", (width, height), lab.tobytes())))
    return colours[..., 1] if count == 1 else colours


def _palette(directory: Directory) -> np.ndarray:
    if Tag.COLOUR_MAP not in directory:
        raise InputError("the file is damaged: the page's palette is missing")
    palette = np.array(directory.numbers(Tag.COLOUR_MAP)).reshape(3, -1).T
    # Entries have 16 bits, but some programs store 8.
    return np.ascontiguousarray(palette >> 8 if palette.max() > samples.WHITE else palette, np.uint8)
