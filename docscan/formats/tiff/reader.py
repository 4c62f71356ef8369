"""Reads TIFF. libtiff decodes it, since tifffile reads neither old-style JPEG nor subsampled YCbCr."""

from docscan.errors import InputError
from docscan.formats import damage, samples
from docscan.formats.base import PageRef
from docscan.formats.metadata.tags import UNIT_INCH, tagged_dpi
from docscan.formats.tiff.description import read_description
from docscan.formats.tiff.directory import Directory, Tiff
from docscan.formats.tiff.jpeg_segments import as_one_stream
from docscan.formats.tiff.pixels import GREYS, decode, photometric_of
from docscan.formats.tiff.segments import needed_segments
from docscan.formats.tiff.tags import Compression, Photometric, Tag
from docscan.page.original import Original
from docscan.page.page import Page

_THUMBNAIL = 1  # a bit of NewSubfileType
_MASK = 4  # a bit of NewSubfileType
_OLD_THUMBNAIL = 2  # in SubfileType
_CMYK_INKS = 1
_MAX_SAMPLES = 8  # so that the limit on pixels also limits memory
_COMPRESSIONS: dict[int, str] = {
    Compression.NONE: "none",
    Compression.FAX_RLE: "mh",
    Compression.GROUP_4: "mmr",
    Compression.LZW: "lzw",
    Compression.OLD_JPEG: "old jpeg",
    Compression.JPEG: "jpeg",
    Compression.DEFLATE: "deflate",
    Compression.PACKBITS: "packbits",
    Compression.OLD_DEFLATE: "deflate",
}
_UNREADABLE_CODINGS = {9: "JBIG", 10: "JBIG", 34661: "JBIG", 34712: "JPEG 2000", 34715: "JBIG2"}
_HOLES_NOTICE = "some of the page's tags are zeroed, so the file may be damaged; look at the result"


def list_pages(path: str, max_pixels: int) -> list[PageRef]:
    with open(path, "rb") as file:
        tiff = Tiff(file)
        # Some scanners mark their pages as thumbnails, with nothing else in the file.
        pages = _pages(path, tiff, max_pixels, thumbnails=False)
        return pages or _pages(path, tiff, max_pixels, thumbnails=True)


def read_page(ref: PageRef) -> Page:
    with open(ref.path, "rb") as file:
        directory = Directory(Tiff(file), ref.location)
        pixels, bits, notices = decode(directory)
        x, y = (directory.numbers(tag) for tag in (Tag.X_RESOLUTION, Tag.Y_RESOLUTION))
        unit = directory.integer(Tag.RESOLUTION_UNIT, UNIT_INCH)
        colours, metadata = read_description(directory)
        dpi = tagged_dpi((x or y)[0], (y or x)[0], unit) if x or y else None
        orientation = directory.integer(Tag.ORIENTATION, 1)
        original = None if notices else _original(directory)
        notices += (_HOLES_NOTICE,) * directory.has_holes
        return samples.make_page(pixels, bits, orientation, dpi, colours, metadata, notices, original)


def _original(directory: Directory) -> Original | None:
    """Return the page's JPEG data for reuse, if its tags say what a JPEG decoder assumes without them."""
    colours = photometric_of(directory), directory.integer(Tag.SAMPLES, 1)
    is_plain = colours in ((Photometric.MIN_IS_BLACK, 1), (Photometric.YCBCR, 3))
    stream = as_one_stream(directory) if is_plain else None
    return stream.original() if stream else None


def _pages(path: str, tiff: Tiff, max_pixels: int, thumbnails: bool) -> list[PageRef]:
    pages: list[PageRef] = []
    try:
        for directory in tiff.directories():
            if _is_page(directory, thumbnails):
                pages.append(_checked_ref(path, directory, max_pixels, len(pages) + 1))
    except InputError as error:
        error.page = len(pages) + 1
        raise
    return pages


def _is_page(directory: Directory, thumbnails: bool) -> bool:
    kind = directory.integer(Tag.NEW_SUBFILE_TYPE, 0)
    if kind & _MASK or directory.integer(Tag.PHOTOMETRIC, 0) == Photometric.MASK:
        return False
    if kind & _THUMBNAIL or directory.integer(Tag.SUBFILE_TYPE, 1) == _OLD_THUMBNAIL:
        return thumbnails and Tag.SUB_DIRECTORIES not in directory  # a raw file has its real image there
    return True


def _checked_ref(path: str, directory: Directory, max_pixels: int, number: int) -> PageRef:
    width, height = directory.size
    samples.check_page_size(width, height, max_pixels, number)
    _check_data(directory)
    photometric = photometric_of(directory)
    if (count := directory.integer(Tag.SAMPLES, 1)) > _MAX_SAMPLES:
        raise InputError(f"not a scan: it has {count} channels")
    if photometric == Photometric.SEPARATED and directory.integer(Tag.INK_SET, _CMYK_INKS) != _CMYK_INKS:
        raise InputError("the page is in inks other than CMYK; save it as RGB or CMYK")
    if coding := _UNREADABLE_CODINGS.get(directory.compression):
        raise InputError(f"{coding} in a TIFF cannot be read; save the page with another compression")
    if directory.integer(Tag.ORIENTATION, 1) in samples.TRANSPOSED:
        width, height = height, width
    channels = 1 if photometric in GREYS else 3
    return PageRef(path, __name__, directory.offset, width, height, channels, _compression(directory))


def _check_data(directory: Directory) -> None:
    """Raise if the pixel data is missing or cut short. libtiff would read the header or tags as pixels."""
    segments = directory.segments()
    if any(offset + length > directory.tiff.size for offset, length in segments):
        raise InputError(damage.CUT_SHORT)
    if directory.compression == Compression.OLD_JPEG:  # it has other tags for where its data lies
        return
    if len(segments) < needed_segments(directory) or not all(offset for offset, _ in segments):
        raise InputError("the file is damaged: some or all of the page's data is missing")
    if len(segments) > 1 and not all(length for _, length in segments):
        raise InputError("the file is damaged: it does not say how long each part of the page is")
    is_plain = directory.compression == Compression.NONE and photometric_of(directory) != Photometric.YCBCR
    if is_plain and len(segments) == 1:
        (width, height), [(start, _)] = directory.size, segments
        row_bits = width * directory.integer(Tag.SAMPLES, 1) * directory.integer(Tag.BITS, 1)
        end = directory.offset if start < directory.offset else directory.tiff.size
        if start + (row_bits + 7) // 8 * height > end:
            raise InputError(damage.CUT_SHORT)


def _compression(directory: Directory) -> str:
    if directory.compression == Compression.GROUP_3:
        return "mr" if directory.integer(Tag.T4_OPTIONS, 0) & 1 else "mh"
    return _COMPRESSIONS.get(directory.compression, f"TIFF code {directory.compression}")
