"""Simulates printing processes. Each gives the letters as they were meant, and the ink as it came out."""

from dataclasses import dataclass, replace
from typing import Protocol

import cv2
import numpy as np

from docscan.imaging.basics.morphology import closed, dilated, eroded, opened
from docscan.training.simulation import shapes
from docscan.training.simulation.rng import SIDE_PIXELS, Rng, blurred

LEGIBLE_PIXELS = 1.9  # a thinner stroke breaks up, to the eye and to a reading program
LEGIBLE_EMS = 0.075  # but small type would be fattened by more than this
FWHM_PER_SIGMA = 2.35  # a Gaussian's full width at half maximum
MIN_HAIRLINE_COVER = 0.25  # a pixel with less coverage may be a gap between strokes
THIN_PEAK = 0.68  # a stroke is thin if its coverage peaks below this, after a blur of the least width


@dataclass(frozen=True)
class Impression:
    cover: np.ndarray
    """The fraction of each pixel that the intended shapes cover."""
    deposit: np.ndarray
    """The ink as printed: 1 where it is at its full density."""
    min_width: float = LEGIBLE_PIXELS
    """Thinner strokes are widened to about this many pixels in the ground truth; 0 for no widening."""

    def only(self, is_set: np.ndarray) -> "Impression":
        return replace(self, cover=self.cover * is_set, deposit=self.deposit * is_set)

    @property
    def ink(self) -> np.ndarray:
        """The ground truth: pixels that are half covered, with thin strokes widened where gaps stay open."""
        exact = self.cover >= 0.5
        if not self.min_width:
            return exact
        soft = blurred(self.cover, self.min_width / FWHM_PER_SIGMA)
        window = int(self.min_width + 1) | 1
        is_gap = middles(self.cover < MIN_HAIRLINE_COVER, window) | (soft < blurred(soft, window / 2))
        peak = dilated(soft, window)
        return exact | ((soft > 0.5 * peak) & (soft > 0.1) & (peak < THIN_PEAK) & ~is_gap)


def middles(mask: np.ndarray, widest: float) -> np.ndarray:
    """Return the mask's medial axis (ridges of its distance transform) where it is at most `widest` wide."""
    inward, found = cv2.distanceTransform(mask.view(np.uint8), cv2.DIST_L2, 3), np.zeros_like(mask)
    for line in (1, 3), (3, 1):
        found |= (inward >= dilated(inward, line)) & (inward > eroded(inward, line) + 0.5)
    return found & (inward <= widest / 2)


class Process(Protocol):
    """Prints random text of `size` pixels to the em, between two `rows`."""

    def __call__(
        self, rng: Rng, typefaces: shapes.Typefaces, size: float, rows: tuple[int, int], /
    ) -> Impression: ...


def _width(size: float, ems: float) -> float:
    return max(min(LEGIBLE_PIXELS, size * LEGIBLE_EMS), size * ems)


def toner(rng: Rng, typefaces: shapes.Typefaces, size: float, rows: tuple[int, int]) -> Impression:
    return Impression(*shapes.text(rng, typefaces, size, rows, rng.happens(0.1)), _width(size, 0))


def letterpress(rng: Rng, typefaces: shapes.Typefaces, size: float, rows: tuple[int, int]) -> Impression:
    """Ink is squeezed out past the type, with a ragged edge, and is thin where the paper is rough."""
    cover, struck = shapes.text(rng, typefaces, size, rows, unevenness=rng.between(0.02, 0.2))
    force = blurred(struck, 2) / (blurred(cover, 2) + 0.01)
    soft = blurred(cover, size * rng.between(0.008, 0.025))
    spread = np.clip((soft - rng.between(0.3, 0.5)) * 2.5 + 0.5, 0, 1) * (soft > 0.1)
    cover = np.maximum(spread, 0.6 * cover)
    fibre = rng.noise(rng.between(1.5, 1.5 + size / 14), 2)
    ragged = np.clip(cover + rng.between(0, 0.3) * fibre * np.minimum(1, 4 * soft * (1.1 - soft)), 0, 1)
    voids = np.clip(fibre - rng.between(0.3, 3) + 0.5 * rng.noise(60), 0, 0.8)
    return Impression(cover, ragged * (1 - voids) * np.minimum(1, 1.3 * force), _width(size, 0.045))


def _ribbon_ink(rng: Rng, struck: np.ndarray, size: float) -> np.ndarray:
    """Dirty type fills its counters, and a ribbon leaves a halo."""
    clogged = closed(struck, int(size * rng.between(0.1, 0.28)) | 1)
    dirt = np.clip(rng.between(-0.2, 0.45) + 0.2 * rng.noise(size), 0, 0.7)
    inked = blurred(struck + dirt * (clogged - struck), size * rng.between(0.005, 0.035))
    return inked + rng.between(0, 0.6) * blurred(struck, size * rng.between(0.04, 0.08)) * (1 - inked)


def typewriter(rng: Rng, typefaces: shapes.Typefaces, size: float, rows: tuple[int, int]) -> Impression:
    cover, struck = shapes.text(rng, typefaces, size, rows, True, rng.between(0.05, 0.28))
    wave = np.sin(
        np.arange(SIDE_PIXELS, dtype=np.float32) * (2 * np.pi / max(2.2, size * rng.between(0.05, 0.1)))
    )
    weave = 0.7 * (wave + wave[:, None]) * rng.between(0, 1) + rng.noise(max(1.2, size / 22))
    texture = np.clip(1 + min(0.3, size / 130) * rng.between(0, 1) * weave, 0.1, 2)
    gain = rng.between(1.2, 2)
    return Impression(
        cover, np.minimum(1, gain * _ribbon_ink(rng, struck, size) * texture), _width(size, 0.1)
    )


def carbon(rng: Rng, typefaces: shapes.Typefaces, size: float, rows: tuple[int, int]) -> Impression:
    cover, struck = shapes.text(rng, typefaces, size, rows, True, rng.between(0.05, 0.2))
    soft = blurred(_ribbon_ink(rng, struck, size), size * rng.between(0.015, 0.045))
    texture = np.clip(1 + min(0.35, size / 120) * rng.between(0.2, 1) * rng.noise(max(1.2, size / 25)), 0, 2)
    return Impression(
        cover,
        1.15 * (1 - np.exp(-rng.between(1.8, 3.5) * soft * texture)).clip(0, 0.87),
        _width(size, 0.1),
    )


def thermal(rng: Rng, typefaces: shapes.Typefaces, size: float, rows: tuple[int, int]) -> Impression:
    """Print on a coarse grid, by a head with weak elements or with separate pins."""
    cover = shapes.text(rng, typefaces, size, rows, rng.happens(0.7))[0]
    pitch = size / rng.between(13, 26)
    if pitch > 1.4:
        grid = cv2.resize(cover, None, fx=1 / pitch, fy=1 / pitch, interpolation=cv2.INTER_AREA)
        cover = cv2.resize((grid > 0.35).astype(np.float32), cover.shape, interpolation=cv2.INTER_AREA)
    heads = cv2.resize(rng.normal(0, 1, (1, int(SIDE_PIXELS / max(pitch, 1)))), (SIDE_PIXELS, 1))
    deposit = cover * (1 - np.clip(heads - rng.between(0.3, 2), 0, 0.85)).astype(np.float32)
    if pitch > 2.2 and rng.happens(0.5):
        pins = np.sin((np.arange(SIDE_PIXELS, dtype=np.float32) + 0.5) * (np.pi / pitch)) ** 2
        deposit *= np.minimum(1, 2 * pins[:, None] * (pins if rng.happens(0.5) else 1))
    fading = 1 + rng.between(0, 0.25) * rng.noise(120, 3) + rng.between(0, 0.2) * rng.noise(2)
    return Impression(cover, deposit * fading.clip(0.3, 1), _width(size, 0.085))


PROCESSES: dict[Process, float] = {  # with their probabilities
    toner: 0.27,
    letterpress: 0.23,
    typewriter: 0.28,
    carbon: 0.1,
    thermal: 0.12,
}


def uneven(rng: Rng, impression: Impression, size: float) -> Impression:
    """Fade parts of the letters: random patches, or all but the strokes that run one way."""
    if rng.happens(0.5):
        paleness = (rng.noise(size * rng.between(0.15, 0.5)) * rng.between(0.2, 0.5)).clip(0, 0.8)
    else:
        length = int(0.25 * size) | 1
        stems = opened(impression.cover, (length, 1) if rng.happens(0.8) else (1, length))
        paleness = (1 - blurred(dilated(stems, 3), 0.7)) * np.clip(0.45 + 0.2 * rng.noise(size), 0, 0.8)
    return replace(impression, deposit=impression.deposit * (1 - paleness))


def rubber(rng: Rng, cover: np.ndarray, softness: float = 0) -> Impression:
    """A stamp's ink is soft at the edges, and patchy."""
    patches = 1 + rng.between(0, 0.25) * rng.noise(90, 2) + max(0, rng.between(-0.2, 0.25)) * rng.noise(3)
    return Impression(cover, blurred(cover, softness or rng.between(0.6, 1.8)) * patches.clip(0.35, 1.1), 3)


def pencil(rng: Rng, cover: np.ndarray) -> Impression:
    """Graphite catches on the paper's peaks, and varies with the pressure of the hand."""
    tooth = 1 + rng.between(0, 0.4) * rng.noise(2) + rng.between(0, 0.25) * rng.noise(50)
    return Impression(cover, blurred(cover, rng.between(0, 0.9)) * tooth.clip(0.25, 1.4))
