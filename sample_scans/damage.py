"""What real printing and copying do to text, for the tests and the benchmarks.

Each function takes a grey page of black print on white, at 300 dpi, and gives a scan of it. None of this is
shared with the simulation that the networks are trained on, so these pages are new to them.
"""

import cv2
import draw
import numpy as np

DPI = 300
LOW_DPI = 110


def _blurred(values, sigma):
    return cv2.GaussianBlur(values.astype(np.float32), (0, 0), sigma)


def _noise(shape, sigma, seed):
    noise = _blurred(np.random.default_rng(seed).standard_normal(shape, np.float32), sigma)
    return noise / noise.std()


def _cover(page):
    return 1 - page / np.float32(255)


def _printed(cover):
    return 255 * (1 - cover.clip(0, 1))


def ribbon(page, seed=0):
    """A worn typewriter ribbon: its weave shows, and some letters are struck more lightly than others."""
    rows, columns = np.indices(page.shape, np.float32)
    weave = 1 + 0.3 * np.sin(columns * 1.7) * np.sin(rows * 1.5)
    force = np.clip(0.75 + 0.18 * _noise(page.shape, 9, seed), 0.35, 1)
    return draw.scan(_printed(1.15 * _blurred(_cover(page), 1.1) * weave * force), seed, noise=3, paper=225)


def carbon(page, seed=0):
    """A carbon copy on dull paper: spread, and grainy."""
    spread = 1.3 * _blurred(_cover(page), 1.9) * (1 + 0.16 * _noise(page.shape, 0.8, seed))
    return draw.scan(_printed(spread), seed, noise=5, paper=170, ink=55)


def thermal(page, seed=0):
    """A faded till receipt, from a head with weak elements."""
    head = np.where(np.random.default_rng(seed).random(page.shape[1]) < 0.12, 0.35, 1)
    fading = np.clip(0.27 + 0.05 * _noise(page.shape, 40, seed), 0.17, 1)
    return draw.scan(_printed(_cover(page) * head * fading), seed, blur=0.9)


def washed_out(page, seed=0):
    """An old receipt on white paper, with dark strokes and very pale ones side by side."""
    left = np.clip(0.2 * np.exp(0.55 * _noise(page.shape, 6, seed)), 0.15, 0.85)
    return _blurred(_printed(_cover(page) * left), 1).astype(np.uint8)


def low_resolution(page, seed=0):
    """Scanned at LOW_DPI, and kept as a poor JPEG."""
    small = cv2.resize(page, None, fx=LOW_DPI / DPI, fy=LOW_DPI / DPI, interpolation=cv2.INTER_AREA)
    coded = cv2.imencode(".jpg", draw.scan(small, seed, blur=0.5), [cv2.IMWRITE_JPEG_QUALITY, 60])[1]
    return cv2.imdecode(coded, cv2.IMREAD_GRAYSCALE)


def microfilm(page, seed=0):
    """Film of high contrast, which makes dark grain of the paper's roughness."""
    grain = 0.2 * np.clip(_noise(page.shape, 0.9, seed) - 0.7, 0, 2.5)
    return draw.scan(_printed(np.maximum(1.3 * _blurred(_cover(page), 0.9), grain)), seed, paper=252, ink=5)


def showing_through(page, back, seed=0, strength=0.45, softness=1.5):
    return draw.scan(page * (1 - strength * _blurred(_cover(back)[:, ::-1], softness)), seed)


def stained(page, seed=0):
    blots = np.random.default_rng(seed).random((6, 8), np.float32)
    light = 1 - 0.55 * cv2.resize(blots, page.shape[::-1], interpolation=cv2.INTER_CUBIC).clip(0, 1) ** 2
    return draw.scan(page * light, seed, noise=4)


def stamped(page, mark, darkness=0.35, softness=1.5, seed=0):
    """With `mark`, which is drawn like a page, added in the soft and uneven ink of a rubber stamp."""
    ink = (
        darkness
        * _blurred(_cover(mark), softness)
        * np.clip(1 + 0.15 * _noise(page.shape, 20, seed), 0.6, 1.2)
    )
    return draw.scan(page * (1 - ink), seed)


def pencilled(page, mark, darkness=0.22, seed=0):
    ink = darkness * _cover(mark) * np.clip(1 + 0.3 * _noise(page.shape, 0.7, seed), 0.3, 1.6)
    return draw.scan(page * (1 - ink), seed)


def bar_code(modules, module_mm, dpi, height=60):
    """Bars and spaces by turns, each of so many modules, which need not be whole pixels."""
    fine = np.pad(
        np.repeat(np.arange(len(modules)) % 2 * 255, np.multiply(modules, 8)), 200, constant_values=255
    )
    width = round(len(fine) / 8 * module_mm * dpi / draw.MM_PER_INCH)
    row = cv2.resize(fine[None].astype(np.uint8), (width, 1), interpolation=cv2.INTER_AREA)
    return np.pad(row.repeat(height, 0), [(30, 30), (0, 0)], constant_values=255)
