"""Reads the colour space and the metadata from a TIFF directory."""

from docscan.formats import icc
from docscan.formats.metadata.gathering import Metadata
from docscan.formats.metadata.iptc import add_iptc
from docscan.formats.metadata.tags import TEXT_TAGS, descriptive_tags
from docscan.formats.tiff.directory import Directory
from docscan.formats.tiff.tags import Tag

# The transfer function, white point, primaries, EXIF and GPS directories, date taken, and Windows's texts.
_READ_AS_EXIF = {301, 318, 319, 34665, 34853, 36867, *range(40091, 40096)}
_NOT_KEPT = {
    32932: "annotations of Imaging for Windows",
    33922: "GeoTIFF coordinates",
    34264: "GeoTIFF coordinates",
    37679: "the text of Microsoft Document Imaging",
    37681: "annotations of Microsoft Document Imaging",
    37724: "Photoshop's layers",
}


def read_description(directory: Directory) -> tuple[icc.Stated, Metadata]:
    metadata = Metadata(descriptive_tags({name: directory.data(tag) for name, tag in TEXT_TAGS.items()}))
    metadata.add_packet(directory.data(Tag.XMP))
    add_iptc(directory.data(Tag.IPTC), metadata)
    metadata.lost += [name for tag, name in _NOT_KEPT.items() if tag in directory]
    profile = directory.data(Tag.ICC_PROFILE)
    if _READ_AS_EXIF.isdisjoint(directory.tags):
        return profile, metadata
    from docscan.formats.metadata.exif import Exif  # most scans need no Pillow

    tiff = directory.tiff
    exif = Exif.in_tiff(tiff.file, directory.offset, tiff.layout.order, tiff.layout.big)
    exif.add_to(metadata)
    return profile or exif.calibration(), metadata
