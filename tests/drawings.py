"""Line art for the tests of formats that hold outlines."""

from dataclasses import replace

import cv2
import numpy as np

from docscan.formats import writer_for
from docscan.imaging.outlines.tracing import trace
from docscan.options.settings import OutputSettings
from docscan.page.page import Page


def line_art():
    """A ring with a disc inside it, a frame and a triangle."""
    y, x = np.mgrid[:300, :400]
    radius = np.hypot(x - 100, y - 150)
    frame = (abs(x - 300) < 70) & (abs(y - 80) < 50) & ~((abs(x - 300) < 40) & (abs(y - 80) < 20))
    triangle = (y < 280) & (3 * abs(x - 300) < 2 * (y - 160))
    return (abs(radius - 70) < 15) | (radius < 25) | frame | triangle


def traced(ink, dpi=(254, 254), dither=None, smooth=True, **fields):
    outlines = trace(ink if dither is None else ink & ~dither, dpi, smooth=smooth, despeckle=False)
    return Page(replace(outlines, source=ink, dither=dither), dpi=dpi, **fields)


def with_dither():
    """The line art with a patch of dither, and the mask of that."""
    ink, mask = line_art(), np.zeros((300, 400), bool)
    mask[8:40, 8:72] = True
    y, x = np.indices(ink.shape)
    return ink | (mask & ((x + 2 * y) % 3 == 0)), mask


def write(path, pages, **options):
    settings = OutputSettings(format=path.suffix[1:], **options)
    with path.open("wb") as file:
        writer = writer_for(settings.format)(file, settings)
        for page in pages:
            writer.add(writer.encode(page, settings))
        writer.finish("a stamp")
    return path


def differs_only_at_edges(drawn, ink):
    edges = cv2.morphologyEx(ink.view(np.uint8), cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)) > 0
    return not (drawn ^ ink)[~edges].any() and (drawn ^ ink).sum() < edges.sum() / 8
