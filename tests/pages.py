"""Small drawn pages for the tests of `binarize`, and how to judge the results."""

from functools import cache

import cv2
import draw
import numpy as np

from docscan.page.page import Page
from docscan.stages.binarize import Binarize

SIZE_MM, TOP, FOOT = (70, 44), (3, 2, 67, 21), (3, 23, 67, 42)


def binarized(image, dpi=300, **options):
    return Binarize(**options).apply(Page(image, (dpi, dpi))).pixels


@cache
def _noise(shape):
    return np.random.default_rng(0).standard_normal(shape)


def scanned(image, dpi=300, light=0.9, noise=3.0):
    soft = cv2.GaussianBlur(image.astype(np.float32), (0, 0), 0.7 * dpi / 300) * light
    return np.clip(soft + noise * _noise(soft.shape), 0, 255).astype(np.uint8)


def written(box, ink=0, dpi=300, page=None, points=11):
    page = draw.sheet(SIZE_MM, dpi, colour=isinstance(ink, tuple)) if page is None else page
    draw.write(draw.region(page, box, dpi), draw.PROSE, dpi, points, ink)
    return page


def f_measure(found, truth):
    return 200 * (found & truth).sum() / (found.sum() + truth.sum())


def grown(mask, reach):
    return cv2.dilate(mask.view(np.uint8), np.ones((2 * reach + 1,) * 2, np.uint8)) > 0
