"""How each way of printing lays its ink: the letters as they were meant, and the ink as it came out."""

from dataclasses import dataclass, replace
from typing import Protocol

import cv2
import numpy as np

from docscan.imaging.basics.morphology import closed, dilated, eroded, opened
from docscan.training.simulation import shapes
from docscan.training.simulation.chance import SIDE_PIXELS, Chance, blurred

LEGIBLE_PIXELS = 1.9  # a thinner stroke breaks up, to the eye and to a reading program
HALF_WIDTHS_A_SIGMA = 2.35
LEAST_HAIRLINE_COVER = 0.25
THIN_PEAK = 0.68  # what is left of a stroke that is nearly wide enough, after that blur


@dataclass(frozen=True)
class Impression:
    cover: np.ndarray
    deposit: np.ndarray
    """1 where the ink is at its full density."""
    least_width: float = LEGIBLE_PIXELS

    @property
    def ink(self) -> np.ndarray:
        """What is over half covered, with thin strokes widened as far as leaves their gaps open."""
        exact = self.cover >= 0.5
        if not self.least_width:
            return exact
        soft, window = (
            blurred(self.cover, self.least_width / HALF_WIDTHS_A_SIGMA),
            int(self.least_width + 1) | 1,
        )
        is_gap = middles(self.cover < LEAST_HAIRLINE_COVER, window) | (soft < blurred(soft, window / 2))
        peak = dilated(soft, window)
        return exact | ((soft > 0.5 * peak) & (soft > 0.1) & (peak < THIN_PEAK) & ~is_gap)


def middles(mask: np.ndarray, widest: float) -> np.ndarray:
    """True along the middle of each part of the mask that is no wider than this."""
    inward, found = cv2.distanceTransform(mask.view(np.uint8), cv2.DIST_L2, 3), np.zeros_like(mask)
    for line in (1, 3), (3, 1):
        found |= (inward >= dilated(inward, line)) & (inward > eroded(inward, line) + 0.5)
    return found & (inward <= widest / 2)


class Process(Protocol):
    def __call__(
        self, chance: Chance, typefaces: shapes.Typefaces, size: float, rows: tuple[int, int], /
    ) -> Impression: ...


def _width(size: float, ems: float) -> float:
    return max(LEGIBLE_PIXELS, size * ems)


def toner(chance: Chance, typefaces: shapes.Typefaces, size: float, rows: tuple[int, int]) -> Impression:
    return Impression(*shapes.text(chance, typefaces, size, rows, chance.happens(0.1)))


def letterpress(
    chance: Chance, typefaces: shapes.Typefaces, size: float, rows: tuple[int, int]
) -> Impression:
    """Ink squeezed out past the type, with a ragged edge, and thin where the paper was rough."""
    cover, struck = shapes.text(chance, typefaces, size, rows, unevenness=chance.between(0.02, 0.2))
    force = blurred(struck, 2) / (blurred(cover, 2) + 0.01)
    soft = blurred(cover, size * chance.between(0.008, 0.025))
    spread = np.clip((soft - chance.between(0.3, 0.5)) * 2.5 + 0.5, 0, 1) * (soft > 0.1)
    cover = np.maximum(spread, 0.6 * cover)
    fibre = chance.cloud(chance.between(1.5, 1.5 + size / 14), 2)
    ragged = np.clip(cover + chance.between(0, 0.3) * fibre * np.minimum(1, 4 * soft * (1.1 - soft)), 0, 1)
    voids = np.clip(fibre - chance.between(0.3, 3) + 0.5 * chance.cloud(60), 0, 0.8)
    return Impression(cover, ragged * (1 - voids) * np.minimum(1, 1.3 * force), _width(size, 0.045))


def _ribbon_ink(chance: Chance, struck: np.ndarray, size: float) -> np.ndarray:
    """Dirty type fills its counters, and a ribbon leaves a halo."""
    clogged = closed(struck, int(size * chance.between(0.1, 0.28)) | 1)
    dirt = np.clip(chance.between(-0.2, 0.45) + 0.2 * chance.cloud(size), 0, 0.7)
    inked = blurred(struck + dirt * (clogged - struck), size * chance.between(0.005, 0.035))
    return inked + chance.between(0, 0.6) * blurred(struck, size * chance.between(0.04, 0.08)) * (1 - inked)


def typewriter(chance: Chance, typefaces: shapes.Typefaces, size: float, rows: tuple[int, int]) -> Impression:
    cover, struck = shapes.text(chance, typefaces, size, rows, True, chance.between(0.05, 0.28))
    wave = np.sin(
        np.arange(SIDE_PIXELS, dtype=np.float32) * (2 * np.pi / max(2.2, size * chance.between(0.05, 0.1)))
    )
    weave = 0.7 * (wave + wave[:, None]) * chance.between(0, 1) + chance.cloud(max(1.2, size / 22))
    texture = np.clip(1 + min(0.3, size / 130) * chance.between(0, 1) * weave, 0.1, 2)
    gain = chance.between(1.2, 2)
    return Impression(
        cover, np.minimum(1, gain * _ribbon_ink(chance, struck, size) * texture), _width(size, 0.1)
    )


def carbon(chance: Chance, typefaces: shapes.Typefaces, size: float, rows: tuple[int, int]) -> Impression:
    cover, struck = shapes.text(chance, typefaces, size, rows, True, chance.between(0.05, 0.2))
    soft = blurred(_ribbon_ink(chance, struck, size), size * chance.between(0.015, 0.045))
    texture = np.clip(
        1 + min(0.35, size / 120) * chance.between(0.2, 1) * chance.cloud(max(1.2, size / 25)), 0, 2
    )
    return Impression(
        cover,
        1.15 * (1 - np.exp(-chance.between(1.8, 3.5) * soft * texture)).clip(0, 0.87),
        _width(size, 0.1),
    )


def thermal(chance: Chance, typefaces: shapes.Typefaces, size: float, rows: tuple[int, int]) -> Impression:
    """Printed on a coarse grid, by a head with weak elements, or with separate pins."""
    cover = shapes.text(chance, typefaces, size, rows, chance.happens(0.7))[0]
    pitch = size / chance.between(13, 26)
    if pitch > 1.4:
        grid = cv2.resize(cover, None, fx=1 / pitch, fy=1 / pitch, interpolation=cv2.INTER_AREA)
        cover = cv2.resize((grid > 0.35).astype(np.float32), cover.shape, interpolation=cv2.INTER_AREA)
    heads = cv2.resize(chance.rng.normal(0, 1, (1, int(SIDE_PIXELS / max(pitch, 1)))), (SIDE_PIXELS, 1))
    deposit = cover * (1 - np.clip(heads - chance.between(0.3, 2), 0, 0.85)).astype(np.float32)
    if pitch > 2.2 and chance.happens(0.5):
        pins = np.sin((np.arange(SIDE_PIXELS, dtype=np.float32) + 0.5) * (np.pi / pitch)) ** 2
        deposit *= np.minimum(1, 2 * pins[:, None] * (pins if chance.happens(0.5) else 1))
    fading = 1 + chance.between(0, 0.25) * chance.cloud(120, 3) + chance.between(0, 0.2) * chance.cloud(2)
    return Impression(cover, deposit * fading.clip(0.3, 1), _width(size, 0.085))


PROCESSES: dict[Process, float] = {
    toner: 0.27,
    letterpress: 0.23,
    typewriter: 0.28,
    carbon: 0.1,
    thermal: 0.12,
}


def uneven(chance: Chance, impression: Impression, size: float) -> Impression:
    """Parts of letters print pale: at random, or those that run one way."""
    if chance.happens(0.5):
        paleness = (chance.cloud(size * chance.between(0.15, 0.5)) * chance.between(0.2, 0.5)).clip(0, 0.8)
    else:
        length = int(0.25 * size) | 1
        stems = opened(impression.cover, (length, 1) if chance.happens(0.8) else (1, length))
        paleness = (1 - blurred(dilated(stems, 3), 0.7)) * np.clip(0.45 + 0.2 * chance.cloud(size), 0, 0.8)
    return replace(impression, deposit=impression.deposit * (1 - paleness))


def rubber(chance: Chance, cover: np.ndarray) -> Impression:
    """A stamp's ink is soft at the edges, and patchy."""
    patches = (
        1
        + chance.between(0, 0.25) * chance.cloud(90, 2)
        + max(0, chance.between(-0.2, 0.25)) * chance.cloud(3)
    )
    return Impression(cover, blurred(cover, chance.between(0.6, 2)) * patches.clip(0.35, 1.1), 3)


def pencil(chance: Chance, cover: np.ndarray) -> Impression:
    """Graphite takes on the paper's peaks, by the pressure of the hand."""
    tooth = 1 + chance.between(0, 0.4) * chance.cloud(2) + chance.between(0, 0.25) * chance.cloud(50)
    return Impression(cover, blurred(cover, chance.between(0, 0.9)) * tooth.clip(0.25, 1.4))
