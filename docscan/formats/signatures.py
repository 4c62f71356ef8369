"""Knowing an image file by its name and by its first bytes, whether or not docscan can read it."""

import os
import re

SIGNATURE_BYTES = 1024  # viewers let a PDF begin anywhere in so many

USUAL_SUFFIXES = frozenset(
    {".tif", ".tiff", ".png", ".jpg", ".jpeg", ".jpe", ".jfif", ".bmp", ".pbm", ".pgm", ".ppm", ".pnm"}
    | {".pdf", ".outlines"}
)
COMPANION_SUFFIXES = frozenset(
    {".jp2", ".j2k", ".j2c", ".jpc", ".jpf", ".jpx", ".webp", ".gif", ".mpo", ".apng"}
)
"""Those of copies that often lie beside a scan of the same name."""
INPUT_SUFFIXES = USUAL_SUFFIXES | COMPANION_SUFFIXES

# A reader is a module with `list_pages` and `read_page`. No pattern may fit a text that begins "BMW" or "P1".
_READERS = {
    "tiff_reader": rb"II[*+]\0|MM\0[*+]",
    "jpeg_reader": rb"\xff\xd8\xff",
    "jpeg2000_reader": rb"\0\0\0\x0cjP  \r\n\x87\n.{8}(?!jpm |mjp2)|\xff\x4f\xff\x51",
    "picture_reader": rb"\x89PNG\r\n\x1a\n|BM.{13}\0\0\0|GIF8[79]a|RIFF.{4}WEBP",
    "pnm_reader": rb"P[1-6](?:(?:\s|#[^\r\n]*+)++\d++){2}[\s#]|P[1-6]\s*+(?:#[^\r\n]*+\s*+)++\Z",
    "store_reader": rb"\x89OUTLINES",
    "pdf_reader": rb"\W*?%PDF-",
}
_RAW = ".dng .cr2 .cr3 .crw .nef .nrw .arw .raf .orf .rw2 .pef .srw .iiq .3fr"
# Each with its extensions, and its first bytes if they tell.
_FOREIGN = {
    "HEIF or AVIF": (".heic .heif .hif .avif", rb".{4}ftyp(?:hei[cxms]|hev[cx]|mif1|msf1|avi[fs])"),
    "JPEG XL": (".jxl", rb"\0\0\0\x0cJXL "),
    "JPEG XR": (".jxr .wdp .hdp", rb"II\xbc"),
    "JPM": (".jpm", rb"\0\0\0\x0cjP  "),
    "DjVu": (".djvu .djv", rb"AT&TFORM"),
    "JBIG": (".jb2 .jbig2 .jbg .jbig", rb"\x97JB2\r\n"),
    "Photoshop": (".psd .psb", rb"8BPS\0"),
    "GIMP": (".xcf", rb"gimp xcf "),
    "PCX or DCX": (".pcx .dcx", rb"\x0a[\0\2-\5]\x01[\1\2\4\x08]|\xb1\x68\xde\x3a"),
    "PAM or PFM": (".pam .pfm", rb"P7\nWIDTH"),
    "bare fax": (".g3 .g4 .sff", rb"Sfff"),
    "CALS": (".cal .cals", rb"srcdocid:"),
    "DICOM": (".dcm", rb".{128}DICM"),
    "Microsoft Document Imaging": (".mdi", rb"EP\*\0"),
    "PaperPort": (".max", rb"ViG[A-Z]"),
    "XPS": (".xps .oxps", None),
    "PostScript": (".ps .eps", rb"%!PS"),
    "Targa": (".tga", None),
    "Sun raster": (".ras", rb"\x59\xa6\x6a\x95"),
    "SGI": (".sgi", rb"\x01\xda[\0\1][\1\2]"),
    "QOI": (".qoi", rb"qoif"),
    "OpenEXR": (".exr", rb"\x76\x2f\x31\x01"),
    "camera raw": (_RAW, None),
}


def reader_for(start: bytes) -> str | None:
    return _marked_reader(start) or ("pdf_reader" if b"%PDF-" in start else None)


def is_readable(name: str, start: bytes) -> bool:
    """For a file that may be anything, such as a letter with a PDF in it, or a raw file with a preview."""
    return _marked_reader(start) is not None and os.path.splitext(name)[1].lower() not in _RAW.split()


def _marked_reader(start: bytes) -> str | None:
    return next((name for name, mark in _READERS.items() if re.match(mark, start, re.DOTALL)), None)


def foreign_format(name: str, start: bytes) -> str | None:
    """What to tell the user of an image in a format that has no reader."""
    suffix = os.path.splitext(name)[1].lower()
    for format, (suffixes, mark) in _FOREIGN.items():
        if suffix in suffixes.split() or (mark and re.match(mark, start, re.DOTALL)):
            return f"{format} files cannot be read; save it as TIFF, PNG or PDF"
    return None
