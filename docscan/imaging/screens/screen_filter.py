"""Removes a screen from one block of a page, guided by the peaks of the block's own spectrum.

Harmonics, aliases and the four screens of colour print are all treated as further peaks. A coarse peak, of
lower frequency than the screen, counts only if it has a partner at right angles, so that knitting or a fence
stays in the picture.

1. Subtract the strongest waves (the carriers), with a local least-squares fit of how their amplitude follows
   the tone (their "swell"). Dots vanish under lettering, so this is what keeps text over a tint sharp.
2. A Wiener filter takes out the other peaks, and the sidebands: faint copies of the picture's spectrum
   around each peak.
3. Low-pass filter below the screen's frequency, and put back the fine detail wherever it is stronger than
   the noise of the print.
"""

from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.morphology import dilated, opened
from docscan.imaging.screens._planes import add_detail, add_scaled, cell_means, low_pass, measure_modulation
from docscan.imaging.screens._spectra import around
from docscan.imaging.screens.carrier import steady_waves
from docscan.imaging.screens.spectra import bins, filtered, measure_peaks

MAX_PEAKS = 20
MIN_PROMINENCE = 2.7  # a peak's power over that of the bins around it
MIN_COARSE_PROMINENCE = 7.0  # more for a coarse peak, which may be moiré but may also come from lettering
COARSER = 0.8  # a wave is coarse below this fraction of the screen's frequency
MIN_PARTNER = 0.2  # the power at right angles to a coarse wave, as a fraction of its own
MIN_POWER = 0.02  # levels squared
MIN_PEAK_BINS = 3.0  # a peak of lower frequency is part of the picture

MAX_CARRIERS = 6
MIN_CARRIER = 0.02  # the least power of a carrier, as a fraction of the strongest peak's
MIN_COARSE_CARRIER = 0.5  # that fraction for a coarse wave, which may come from lettering
MIN_MIRROR_BINS = 2  # the least distance from a carrier to its mirror image in the spectrum
CARRIER_STEP = 2  # a carrier's amplitude and phase are measured every this many cells, and interpolated
TONE_BLUR = 1.0  # Gaussian sigma, in cells
FIT_BLUR = 1.2  # Gaussian sigma of the fit's window, in cells
FIT_BOOST = 1.2  # the fit underestimates the swell, as the tone holds part of it, so it is multiplied by this
FIT_DAMPING = 30.0  # the fit is damped where the tone's variance is less than this, in levels squared

PEAK_WIDTH = 0.15  # the Wiener filter's gain is nil within this squared distance of a peak, in bins
SIDEBAND_WEIGHT = 0.00005  # a peak's sidebands relative to the picture, for each level squared of its power
PEAK_WEIGHT = 0.0001  # the corresponding weight for what step 1 leaves of the peak itself
HARMONIC_LIFT = 0.55  # moves each peak's power this far towards the strongest's, on a log scale
SCANNER_NOISE = 1.8  # the noise-to-signal ratio at half a cycle a pixel

LOW_PASS_CUTOFF = 0.52  # as a fraction of the screen's frequency
LOW_PASS_RADIUS = 1.3  # the kernel's radius, in periods of the screen
# Fine detail counts as noise up to a power that is the sum of three terms.
LEAST_NOISE = 8.0  # levels squared
SCREEN_NOISE = 0.015  # this fraction of the screen's power
ROUGHNESS = 2.0  # this multiple of the detail in the smoothest fifth of the block's screened cells
DETAIL_TAPS = np.full(4, 1 / 7, np.float32)  # half of the 7-pixel box over which detail is measured


class ScreenFilter(NamedTuple):
    carriers: np.ndarray  # the strong waves: n x 2 (down, across), in cycles a pixel
    gain: np.ndarray  # the Wiener filter, on the half of a tile's spectrum with no negative frequency across
    low_pass_taps: np.ndarray  # a kernel that removes the screen's frequency, from its centre outwards
    noise: float  # the power of fine detail that counts as noise, in levels squared


def design(spectrum: np.ndarray, screen_bins: float, caution: float = 1) -> ScreenFilter:
    """The filter for a mean power spectrum (side x side, in the FFT's order) and the screen's frequency.

    `caution` multiplies the estimates of the peaks and of `noise`, so a higher value filters harder.
    """
    side = len(spectrum)
    places, power = _peaks(spectrum, screen_bins)
    least = np.where(np.hypot(*places.T) < COARSER * screen_bins, MIN_COARSE_CARRIER, MIN_CARRIER)
    # A wave at the Nyquist frequency is its own mirror image, and has no phase to follow.
    has_phase = np.hypot(*_wrapped(2 * places, side).T) > MIN_MIRROR_BINS
    carriers = places[has_phase & (power >= least * power.max(initial=0))][:MAX_CARRIERS] / side
    screen_power = 2 * float(power.sum())  # each peak has a mirror image
    noise = caution * (LEAST_NOISE + SCREEN_NOISE * screen_power)
    gain = _wiener_gain(places, power, side, caution)
    return ScreenFilter(carriers, gain, _low_pass(screen_bins / side), noise)


def _wrapped(offsets: np.ndarray, side: int) -> np.ndarray:
    return offsets - side * np.rint(offsets / side)


def _wiener_gain(places: np.ndarray, power: np.ndarray, side: int, caution: float) -> np.ndarray:
    """The fraction of each bin's power that is picture, and not a peak, a sideband or scanner noise."""
    down, across = bins(side)[:, None], np.arange(side // 2 + 1, dtype=np.float32)
    radius2 = down**2 + across**2
    # Harmonics vary with the tone, so their sidebands are stronger than their mean power suggests.
    lifted = power ** (1 - HARMONIC_LIFT) * power.max(initial=0) ** HARMONIC_LIFT
    weights = np.concatenate([lifted, lifted], dtype=np.float32)
    peaks = np.concatenate([places, -places], dtype=np.float32)[..., None, None]
    distance2 = _wrapped(down - peaks[:, 0], side) ** 2 + _wrapped(across - peaks[:, 1], side) ** 2
    distance2 = distance2.reshape(len(peaks), radius2.size)
    nearness = 1 / np.maximum(distance2 - PEAK_WIDTH, 1e-3)
    # A picture's power falls as the 2.5th power of the frequency, and so does a sideband's from its peak.
    sidebands = (weights @ (nearness * np.sqrt(np.sqrt(nearness)))).reshape(side, -1) * radius2**1.25
    remains = (weights @ (nearness / np.square(1 + distance2))).reshape(side, -1) * radius2
    screen = caution * (SIDEBAND_WEIGHT * sidebands + PEAK_WEIGHT * remains)
    return 1 / (1 + screen + SCANNER_NOISE * (radius2 / (side / 2) ** 2) ** 2)


def _peaks(spectrum: np.ndarray, screen_bins: float) -> tuple[np.ndarray, np.ndarray]:
    """The frequency (down, across) and power of each peak, strongest first, without mirror images."""
    side = len(spectrum)
    frequencies = bins(side)
    padded = cv2.copyMakeBorder(spectrum, 3, 3, 3, 3, cv2.BORDER_WRAP)
    # An opening follows the ridges that straight edges draw through a spectrum, but not a peak.
    background = np.maximum(*(opened(padded, line) for line in ((1, 5), (5, 1))))[3:-3, 3:-3]
    coarse = frequencies[:, None] ** 2 + frequencies**2 < (COARSER * screen_bins) ** 2
    prominent = spectrum > background * np.where(coarse, MIN_COARSE_PROMINENCE, MIN_PROMINENCE)
    highest = dilated(padded, 3)[3:-3, 3:-3]
    found = np.argwhere((spectrum == highest) & prominent)
    # Of each peak and its mirror image, keep the one that comes first in the array.
    found = found[found @ (side, 1) <= (-found % side) @ (side, 1)]
    excess = (spectrum - background).clip(0)[None]
    places, power = measure_peaks(excess, frequencies[found])
    # Moiré has a partner at right angles, as the screen has. A coarse wave with none is cloth or a fence.
    partner = around(excess, places[:, ::-1] * (1, -1), 1).sum(axis=(1, 2))
    power *= (np.hypot(*places.T) >= MIN_PEAK_BINS) & (~coarse[*found.T] | (partner >= MIN_PARTNER * power))
    strongest = np.argsort(-power, kind="stable")[:MAX_PEAKS]
    strongest = strongest[power[strongest] >= MIN_POWER]
    return places[strongest], power[strongest]


def _low_pass(frequency: float) -> np.ndarray:
    """Half of a Butterworth kernel, for a screen of this many cycles a pixel."""
    cutoff, radius = LOW_PASS_CUTOFF * frequency, round(LOW_PASS_RADIUS / frequency)
    taps = np.fft.irfft(1 / (1 + (np.fft.rfftfreq(256) / cutoff) ** 4))[: radius + 1]
    return (taps / (2 * taps.sum() - taps[0])).astype(np.float32)


def _without_carriers(plane: np.ndarray, screen: ScreenFilter, cell: int) -> tuple[np.ndarray, np.ndarray]:
    """The plane less its carriers and their fitted swell, and the carriers' power in each cell."""

    def to_pixel_columns(cells: np.ndarray) -> np.ndarray:
        """Interpolate across only: the kernels interpolate down as they go."""
        return cv2.resize(cells, (plane.shape[1], len(cells)))

    waves = steady_waves(plane, screen.carriers, CARRIER_STEP * cell)
    tone = to_pixel_columns(cv2.GaussianBlur(cell_means(plane, cell), (0, 0), TONE_BLUR))
    rest, (carrier_power, *moments) = measure_modulation(plane, waves, tone, screen.low_pass_taps)
    covariance, variance = (cv2.GaussianBlur(moment, (0, 0), FIT_BLUR) for moment in moments)
    swell = FIT_BOOST * covariance / (variance + FIT_DAMPING * carrier_power.mean() + 1)
    add_scaled(rest, waves, to_pixel_columns(-swell))
    return rest, carrier_power


def restore(
    plane: np.ndarray, screen: ScreenFilter, cell: int, trusted: tuple[slice, slice]
) -> tuple[np.ndarray, np.ndarray]:
    """Descreen a float32 plane. Return the picture, and the carriers' power in each cell of `cell` pixels.

    Fine detail is put back only within the `trusted` rows and columns, which lie away from the page's edges.
    """
    rest, carrier_power = _without_carriers(plane, screen, cell)
    sharp = filtered(rest, screen.gain)
    picture, energy = low_pass(sharp, screen.low_pass_taps, cell)
    # Rough paper and ragged dots put detail everywhere, even in the smoothest parts of the screen.
    screened = np.sort(energy[carrier_power >= carrier_power.mean()])
    noise = screen.noise + ROUGHNESS * (screened[len(screened) // 5] if len(screened) else 0)
    add_detail(picture[trusted], sharp[trusted], DETAIL_TAPS, noise)
    return picture, carrier_power
