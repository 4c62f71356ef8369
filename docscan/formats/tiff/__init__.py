"""TIFF and BigTIFF."""

from docscan.formats.base import Format

FORMATS = [Format("tiff", ".tif .tiff", rb"II[*+]\0|MM\0[*+]", "reader", "writer:TiffWriter")]
