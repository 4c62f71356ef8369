"""What is measured of a page, to judge it by."""

from typing import NamedTuple

import numpy as np

from docscan.imaging.alignment.gutter import gutter_confidence
from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.morphology import dilated
from docscan.imaging.basics.reduction import resample, small_copy
from docscan.imaging.basics.regions import at_shape
from docscan.imaging.faults.focus import edge_blur
from docscan.imaging.faults.likeness import signature_of
from docscan.imaging.faults.occlusion import hidden_fraction
from docscan.imaging.measure.background import background_of
from docscan.imaging.segmentation.segmentation import CONTENT, Segmentation
from docscan.imaging.segmentation.thumbnail import Part

WORKING_PIXELS = 720  # the longer side of the copy that is measured
STROKE_PIXELS = 9  # in that copy: anything broader is background
MARK_CONTRAST = 0.15  # of the background's level
MIN_TEXT_FRACTION = 0.01  # of the scan: a line or two
RIM_PIXELS = 3  # writing this near to the scan's edge runs off it
LINE_PIXELS = 21  # a closing by this joins lines of text
RESIDUE_LEVEL = 200  # anything darker shows on white paper
CONTENT_REACH_CELLS = 5


class Evidence(NamedTuple):
    """A figure is NaN if the page has nothing to measure it by."""

    size: tuple[float, float]  # of the sheet, in inches: the shorter side and the longer
    blur: float  # the sigma of the strokes' edges, as a fraction of the scan's longer side
    blur_pixels: float
    hidden: float  # the fraction of the text's block that something lies over
    cut_off: float  # the fraction of a side of the scan that writing runs off
    gutter: float  # the confidence that the page is a spread
    text: float  # the fraction of the scan that is text
    residue: float  # the fraction of the cleaned page's bare paper that is not white
    signature: np.ndarray | None  # from likeness.py
    is_binarized: bool = False


def scan_evidence(pixels: np.ndarray, sheet_inches: np.ndarray, segmentation: Segmentation) -> Evidence:
    """Measure the scan, before it is cropped or cleaned."""
    grey, longest = luminance(pixels), max(pixels.shape[:2])
    width, height = (max(1, round(side * WORKING_PIXELS / longest)) for side in grey.shape[::-1])
    small = small_copy(pixels if pixels.shape[2:] == (3,) else grey, (width, height))
    background = background_of(small, STROKE_PIXELS)
    strokes = 1 - (luminance(small) + np.float32(1)) / (luminance(background) + np.float32(1))
    text = at_shape(segmentation.text, strokes.shape)
    marks, has_text = (strokes > MARK_CONTRAST) & text, text.mean() >= MIN_TEXT_FRACTION
    # Print that is far out of focus may no longer pass for text.
    may_be_text = at_shape(segmentation.probability(Part.OUTSIDE, Part.PICTURE) < 0.5, strokes.shape)
    written = dilated((strokes > MARK_CONTRAST) & (text if has_text else may_be_text), STROKE_PIXELS)
    blur = (
        edge_blur(grey, written) if written.mean() >= (1 if has_text else 10) * MIN_TEXT_FRACTION else np.nan
    )
    shorter, longer = sorted(sheet_inches.tolist())
    return Evidence(
        size=(shorter, longer),
        blur=blur / longest,
        blur_pixels=blur,
        hidden=hidden_fraction(background, strokes, marks) if marks.any() and has_text else np.nan,
        cut_off=_cut_off(marks) if has_text else np.nan,
        gutter=float(gutter_confidence(segmentation)),
        text=float(text.mean()),
        residue=np.nan,
        signature=signature_of(strokes * text) if has_text else None,
    )


def _cut_off(marks: np.ndarray) -> float:
    rims = (np.rot90(marks, turns)[:RIM_PIXELS].max(axis=0, keepdims=True) for turns in range(4))
    return max(float(dilated(rim, (1, LINE_PIXELS)).mean()) for rim in rims)


def residue_of(grey: np.ndarray, segmentation: Segmentation, pictures: np.ndarray) -> float:
    """Measure a page whose paper should be white. `pictures` is a mask of any resolution that spans it."""
    is_content = segmentation.probability(*CONTENT) > 0.5
    is_bare = ~dilated(is_content | at_shape(pictures, is_content.shape), CONTENT_REACH_CELLS)
    levels = resample(grey, *is_bare.shape[::-1])
    return float((is_bare & (levels < RESIDUE_LEVEL)).mean())
