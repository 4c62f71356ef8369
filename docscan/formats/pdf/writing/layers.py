"""Mixed raster content (MRC): low-resolution images of the paper and the ink, and a full-resolution mask."""

from dataclasses import replace

import numpy as np

from docscan.formats.pdf.writing.images import CodedImage, jpeg_image, lossless_image
from docscan.imaging.basics.regions import TEXT, at_shape
from docscan.imaging.rendering.layers import separate
from docscan.page.analysis import regions_of
from docscan.page.page import Page

PAPER_QUALITY = 40  # JPEG quality; at any less, white paper takes on a tint
PICTURE_QUALITY = 65
INK_QUALITY = 35


def layered_images(page: Page, part: tuple[slice, slice], compression: str) -> list[CodedImage]:
    """Return the layers of a `part` (rows, columns) of a grey or colour page, the lowest first."""
    pixels, pictures = np.ascontiguousarray(page.pixels[part]), regions_of(page) != TEXT
    if pixels.shape != page.pixels.shape:
        pictures = at_shape(pictures, page.pixels.shape)[part]
    layers = separate(pixels, page.resolution, pictures)
    paper = jpeg_image(layers.paper, PICTURE_QUALITY if layers.has_pictures else PAPER_QUALITY)
    if not layers.mask.any():
        return [paper]
    ink, stencil = jpeg_image(layers.ink, INK_QUALITY), lossless_image(layers.mask, compression)
    return [paper, replace(ink, stencil=stencil)]
