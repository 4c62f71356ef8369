"""Halftones a page by region: text is thresholded, maps are dithered finely, and pictures smoothly.

    method      maps               pictures
    ordered     small dots         large dots
    diffusion   Floyd-Steinberg    Stucki
    auto        Floyd-Steinberg    large dots, or Stucki if the page is small or of low resolution

Dots print more evenly and compress better than diffusion, but show less detail. In CMYK each ink has its own
screen angle. In text and maps, black and grey use black ink alone, and colours are dithered to keep the hue.
"""

from dataclasses import dataclass, replace
from typing import Literal

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.lengths import whole_pixels
from docscan.imaging.basics.morphology import dilated
from docscan.imaging.basics.regions import CELL_MM, MAP, PICTURE, TEXT
from docscan.imaging.binarizing.adaptive import adaptive_ink
from docscan.imaging.measure.background import background_of
from docscan.imaging.rendering import dither
from docscan.imaging.rendering.blending import by_region, fade_weights, mix
from docscan.imaging.rendering.enhancement import enhance
from docscan.imaging.rendering.separation import colourfulness, separate

Method = Literal["auto", "ordered", "diffusion"]

PICTURE_LPI = 75.0
MAP_LPI_RATIO = 1.5  # a map's screen frequency over a picture's
LEAST_DOT_PIXELS = 3.5  # with a shorter screen period than this, diffusion shows a picture better
LEAST_DOTTED_MM = 120  # a shorter page needs all its detail, and often lacks its true resolution
CMYK_DEGREES = (15, 75, 0, 45)  # the screen angle of each ink
TEXT_WEIGHT = -1  # `adaptive_ink` is asked for light text, because enhancement has sharpened every speck
STROKE_MM = 1.0  # anything wider is not lettering
MAP_LETTER_CONTRAST = 50  # levels below the background from which ink in a map is lettering
CAPTION_CONTRAST = 90  # the same for ink in a picture
CAPTION_BACKGROUND = 250  # the darkest background level of lettering in a picture
HALO_MM = 0.1  # the width of a pale halo around a map's lettering, which keeps the dots off it
HALO_LEVELS = 70  # how much paler the halo is


@dataclass(frozen=True)
class Halftoner:
    """Halftones one page to `count` levels."""

    dpi: tuple[float, float]
    regions: np.ndarray  # on the grid of `region_grid`
    method: Method = "auto"
    count: int = 2
    lpi: float = PICTURE_LPI  # the screen frequency of pictures, in lines per inch

    def grey(self, levels: np.ndarray) -> np.ndarray:
        """Return a grey page halftoned, as a grey image with `count` distinct levels."""
        tones = by_region(self.regions, lambda region: self._threshold(levels) if region == TEXT else levels)
        return self._dither(tones)

    def cmyk(self, rgb: np.ndarray, black: float, removal: float) -> np.ndarray:
        """Return an RGB page as a halftoned CMYK image. Pictures pass `black` and `removal` to `separate`."""

        def inks(region: int) -> np.ndarray:
            if region == PICTURE:
                return separate(rgb, black, removal)
            neutral = np.zeros((*rgb.shape[:2], 4), np.uint8)
            neutral[..., 3] = ~(self._threshold(luminance(rgb)) if region == TEXT else luminance(rgb))
            coloured = colourfulness(rgb)
            if region == TEXT:
                coloured = dither.quantise(coloured)
            return mix(neutral, separate(rgb, 1, 1), coloured)

        planes = zip(cv2.split(by_region(self.regions, inks)), CMYK_DEGREES, strict=True)
        return cv2.merge([~self._dither(cv2.bitwise_not(plane), degrees) for plane, degrees in planes])

    def around_text(self, ink: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """Return the bilevel page `ink` with its maps and pictures enhanced and dithered from grey `levels`.

        Lettering within them stays solid.
        """
        is_map = (self.regions == MAP) | (PICTURE not in self.regions)  # with no picture, all is toned as map
        tones = enhance(levels, self.dpi, np.where(is_map, MAP, PICTURE).astype(np.uint8))
        background = background_of(tones, self._window(STROKE_MM / 2))
        contrast = cv2.subtract(background, tones)

        def render(region: int) -> np.ndarray:
            if region == TEXT:
                return luminance(ink)
            if region == PICTURE:
                captions = ink & (contrast > CAPTION_CONTRAST) & (background >= CAPTION_BACKGROUND)
                return tones & luminance(captions)
            lettering = ink & (contrast > MAP_LETTER_CONTRAST)
            halo = dilated(lettering.view(np.uint8), self._window(HALO_MM))
            return cv2.add(tones, halo * np.uint8(HALO_LEVELS)) & luminance(lettering)

        # With its lettering solid, a map can take dots too, and they compress far better than diffusion.
        final = replace(self, method="ordered") if self.method == "auto" and self._suits_dots else self
        return final._dither(by_region(self.regions, render)) == 0

    @property
    def _suits_dots(self) -> bool:
        is_large = max(self.regions.shape) * CELL_MM >= LEAST_DOTTED_MM
        return is_large and min(self.dpi) / self.lpi >= LEAST_DOT_PIXELS

    def _window(self, radius_mm: float) -> int:
        return 2 * whole_pixels(radius_mm, min(self.dpi)) + 1

    def _threshold(self, levels: np.ndarray) -> np.ndarray:
        quantised = dither.quantise(levels, self.count)
        if self.count > 2:
            return quantised
        # The adaptive threshold adds pencil and hairlines.
        return quantised & luminance(adaptive_ink(levels, min(self.dpi), TEXT_WEIGHT))

    def _dither(self, levels: np.ndarray, degrees: float = 45) -> np.ndarray:
        """Dither the whole page. Text passes unchanged, because it already has only the final levels."""
        pictures = self.regions == PICTURE
        if not pictures.any():
            return self._dither_as(MAP, levels, degrees)
        smooth = self._dither_as(PICTURE, levels, degrees)
        if not (maps := self.regions == MAP).any():
            return smooth
        is_map = fade_weights(maps, levels.shape) > fade_weights(pictures, levels.shape)
        return np.where(is_map, self._dither_as(MAP, levels, degrees), smooth)

    def _dither_as(self, region: int, levels: np.ndarray, degrees: float) -> np.ndarray:
        if self.method == "ordered" or (self.method == "auto" and region == PICTURE and self._suits_dots):
            lpi = self.lpi if region == PICTURE else self.lpi * MAP_LPI_RATIO
            return dither.ordered(levels, dither.dot_screen(self.dpi, lpi, degrees), self.count)
        matrix = dither.WIDE_MATRIX if region == PICTURE else dither.SMALL_MATRIX
        return dither.diffuse(levels, matrix, self.count)
