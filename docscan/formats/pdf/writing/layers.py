"""A page as layers: coarse paper, under coarse ink that shows through a sharp mask."""

from dataclasses import replace

from docscan.formats.pdf.writing.images import CodedImage, jpeg_image, lossless_image
from docscan.imaging.basics.regions import TEXT
from docscan.imaging.rendering.layers import separate
from docscan.page.page import Page

PAPER_QUALITY = 40  # any less, and white paper takes on a tint
PICTURE_QUALITY = 65
INK_QUALITY = 35


def layered_images(page: Page, compression: str) -> list[CodedImage]:
    """The images of a grey or colour page, from the bottom up."""
    layers = separate(page.pixels, page.resolution, page.evidence.found_regions != TEXT)
    paper = jpeg_image(layers.paper, PICTURE_QUALITY if layers.has_pictures else PAPER_QUALITY)
    if not layers.mask.any():
        return [paper]
    return [
        paper,
        replace(jpeg_image(layers.ink, INK_QUALITY), stencil=lossless_image(layers.mask, compression)),
    ]
