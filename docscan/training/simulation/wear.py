"""Simulates degradations: show-through, stains, shadows, the surround and the scanner.

Each function returns a darkness for each pixel, except `surround`, `backing` and `scanned`. `contrast` is the
darkness of the page's own ink, and `back` and `facing` are another page's ink, from 0 to 1.
"""

import cv2
import numpy as np

from docscan.training.simulation.rng import SIDE_PIXELS, Rng, blurred


def faint_show_through(rng: Rng, back: np.ndarray, contrast: float) -> np.ndarray:
    """Return the show-through of office paper. It is so soft that even paler ink can be told from it."""
    strokes = np.ascontiguousarray(back[:, ::-1])
    return blurred(strokes, rng.between(1.8, 3.2)) * contrast * rng.between(0.1, 0.33)


def soft_show_through(rng: Rng, back: np.ndarray, palest: float) -> np.ndarray:
    """Return show-through that is a little paler than the `palest` stamp, however thin its strokes."""
    ghost = blurred(np.ascontiguousarray(back[:, ::-1]), rng.between(1.5, 2.8))
    return ghost * np.float32(rng.between(0.45, 0.9) * palest / (np.percentile(ghost[::3, ::3], 99.5) + 0.02))


def show_through(rng: Rng, back: np.ndarray, contrast: float, blur: float, least_blur: float) -> np.ndarray:
    """Return show-through of any strength, as the ink shines or soaks through.

    Its darkest parts are set against the print as a lens with this `blur` shows it.
    """
    strokes = np.ascontiguousarray(back[:, ::-1])
    ghost = blurred(strokes, rng.log_uniform(least_blur, 3.5))
    if rng.happens(0.45):  # soaked through, so sharper, and only in places or where the ink lies thick
        soaked = rng.between(0.1, 0.7) + 0.4 * rng.noise(rng.log_uniform(3, 25), 2) + 0.25 * rng.noise(100)
        thick = blurred(strokes, rng.between(0.6, 1.6)) ** rng.between(1, 2.5)
        ghost = rng.between(0, 0.7) * ghost + blurred(thick * soaked.clip(0, 1.2), 0.6)
    else:
        patches = 1 + rng.between(0, 0.3) * rng.noise(rng.log_uniform(15, 150), 2)
        ghost = ghost * patches.clip(0, 1.25)
    own, cast = (np.percentile(blurred(each, blur)[::3, ::3], 99.5) + 0.02 for each in (strokes, ghost))
    return np.minimum(ghost * np.float32(own / cast * contrast * rng.between(0.12, 0.55)), 0.8)


def sharp_show_through(rng: Rng, back: np.ndarray, contrast: float) -> np.ndarray:
    """Return the show-through of thin paper. It is stronger where the leaf lay flat on the next."""
    strokes = np.ascontiguousarray(back[:, ::-1])
    contact = 1 + rng.between(0.05, 0.25) * rng.noise(rng.log_uniform(100, 400), 2)
    ghost = blurred(strokes, rng.between(0.3, 1)) * contact.clip(0.4, 1.3)
    return np.asarray(ghost * np.float32(contrast * rng.between(0.2, 0.53)))


def set_off(rng: Rng, facing: np.ndarray, contrast: float) -> np.ndarray:
    """Return the facing page's wet ink: as sharp as the print, but paler, mottled and mirrored."""
    mottle = 1 + rng.between(0.1, 0.35) * rng.noise(rng.log_uniform(2, 6)) + 0.2 * rng.noise(200)
    strokes = np.roll(facing[:, ::-1], rng.integer(0, 60), axis=0) * mottle.clip(0, 1.25)
    return strokes * contrast * rng.between(0.3, 0.7)


def stain(rng: Rng) -> np.ndarray:
    """Return a damp stain with a tide line, or spots of foxing."""
    if rng.happens(0.35):
        wetness = (rng.noise(rng.log_uniform(14, 60), 3) - rng.between(1.5, 2.3)) / rng.between(0.25, 0.9)
    else:
        wetness = (rng.noise(rng.log_uniform(90, 400), 3) - rng.between(0, 1)) / rng.between(0.04, 0.6)
    tide = rng.between(0, 0.15) * np.exp(-((wetness.clip(-5, 5) - 0.7) ** 2))
    return rng.between(0.1, 0.55) * wetness.clip(0, 1) + tide


def spots(rng: Rng) -> np.ndarray:
    """Return round spots of rust or mould. They are softer than a full stop, and paler."""
    radius, covered = rng.log_uniform(3, 14), np.zeros((SIDE_PIXELS, SIDE_PIXELS), np.float32)
    for centre in rng.integers(0, SIDE_PIXELS, (int(rng.log_uniform(4, 80)), 2)).tolist():
        cv2.circle(covered, centre, round(radius * rng.between(0.6, 1.4)), rng.between(0.5, 1), -1)
    return blurred(covered, max(1.5, radius * rng.between(0.25, 0.6))) * rng.between(0.2, 0.5)


def paper_texture(rng: Rng, contrast: float, type_size: float) -> np.ndarray:
    """Return the specks and fibres that microfilm, a photocopier or sharpening makes of rough paper."""
    density = rng.between(0.3, 1.8) + rng.between(0, 0.6) * rng.noise(200)
    specks = (
        np.clip(rng.noise(rng.log_uniform(1.3, float(np.clip(type_size / 8, 1.5, 6))), 2) - density, 0, 2) / 2
    )
    fibres = np.zeros_like(specks)
    for x, y, across, down, depth in rng.random((int(rng.log_uniform(1, 900)), 5)).tolist():
        start = np.array([x, y]) * SIDE_PIXELS
        end = start + 18 * (np.array([across, down]) - 0.5)
        cv2.line(fibres, start.astype(int).tolist(), end.astype(int).tolist(), depth**2)
    return np.maximum(specks, blurred(fibres, 0.5)) * contrast * rng.log_uniform(0.2, 1.3)


def grain(rng: Rng, contrast: float) -> np.ndarray:
    """Return the long, crossed fibres of papyrus, palm leaf or cloth."""

    def streaks() -> np.ndarray:
        thickness = rng.log_uniform(2, 16)
        shape = [2 + int(SIDE_PIXELS / side) for side in (thickness, thickness * rng.between(5, 40))]
        drawn = cv2.resize(rng.normal(0, 1, shape).astype(np.float32), (SIDE_PIXELS,) * 2)
        rows, columns = (np.array(each, np.float32) for each in np.indices(drawn.shape))
        rows += rng.between(-0.1, 0.1) * columns + rng.between(0, 4) * rng.noise(120, 2)
        return cv2.remap(drawn, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)

    weave = streaks() + rng.between(0, 1) * (streaks() + streaks().T) + rng.between(0.3, 1) * rng.noise(30, 4)
    dark_fibres = (streaks() - rng.between(1, 2)).clip(0, 1) * rng.between(0, 0.55)
    darkness = contrast * (rng.between(0.03, 0.13) * weave + dark_fibres)
    return np.rot90(darkness, rng.integer(0, 2)).clip(max=0.8)


def backing(rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    """Return the levels of the pale mount that shows through a fragment's holes, and their opacity."""
    gone = rng.noise(rng.log_uniform(50, 400), 5) - rng.between(0.2, 1.8)
    opacity = blurred((gone > 0).astype(np.float32), rng.between(0.5, 1.5))
    shade = np.roll(blurred(1 - opacity, rng.between(1, 5)), tuple(rng.integers(-4, 5, 2)), (0, 1))
    return rng.between(190, 255) * (1 - rng.between(0, 0.6) * shade), opacity


def _from_an_edge(rng: Rng) -> np.ndarray:
    """Return each pixel's distance from a random, slightly slanted edge of the page."""
    across = np.arange(SIDE_PIXELS, dtype=np.float32)
    return np.rot90(across + rng.between(-0.04, 0.04) * across[:, None], rng.integer(0, 4))


def shadow(rng: Rng) -> np.ndarray:
    """Return the shadow of a gutter or a fold."""
    if rng.happens(0.7):
        return rng.between(0.15, 0.7) * np.exp(-np.abs(_from_an_edge(rng)) / rng.between(30, 250))
    beyond = _from_an_edge(rng) - rng.between(0, SIDE_PIXELS) + rng.between(0, 6) * rng.noise(80, 2)
    fold = np.exp(-np.abs(beyond) / np.where(beyond > 0, rng.log_uniform(4, 60), rng.log_uniform(1.5, 6)))
    return (rng.between(0.05, 0.3) * fold).astype(np.float32)


def surround(rng: Rng, paper: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the levels of a book's leaves, binding or lid beyond a ragged edge, and their opacity."""
    beyond = rng.log_uniform(8, 220) - _from_an_edge(rng) + rng.between(0, 3) * rng.noise(100, 3)
    leaves = rng.uniform(0.3, 1, 60) * paper
    lid = rng.between(3, 110) if rng.happens(0.7) else rng.between(110, 255)
    leaves[rng.integer(1, 20) if rng.happens(0.5) else 0 :] = lid
    levels = np.interp(beyond, np.cumsum(rng.uniform(1.5, 7, 60)), leaves).astype(np.float32)
    levels *= 1 + rng.between(0, 0.15) * rng.noise(rng.log_uniform(3, 50))
    return levels, np.clip(beyond / rng.between(1, 6), 0, 1)


def scanned(rng: Rng, levels: np.ndarray, blur: float, faintest: float, coarseness: float) -> np.ndarray:
    """Return the uint8 scan of `levels`, made with pixels `coarseness` times as large and enlarged again.

    `blur` is the lens's sigma, and `faintest` is the darkness of the palest ink, which must stay visible.
    """
    if coarseness == 1:
        return _sensed(rng, levels, blur, faintest)
    small = cv2.resize(levels, (round(SIDE_PIXELS / coarseness),) * 2, interpolation=cv2.INTER_AREA)
    return cv2.resize(_sensed(rng, small, blur, faintest), levels.shape, interpolation=cv2.INTER_CUBIC)


def _sensed(rng: Rng, levels: np.ndarray, blur: float, faintest: float) -> np.ndarray:
    """Add blur, noise, sharpening, a tone curve and JPEG, which ink of darkness `faintest` survives."""
    paper = float(np.percentile(levels[::8, ::8], 70))
    levels = blurred(levels, blur)
    noise = min(
        rng.log_uniform(0.5, 13) if rng.happens(0.8) else rng.between(7, 18), faintest * paper / 7
    ) * rng.happens(0.93)
    speckle = 0.7 * rng.noise(rng.between(1.3, 3)) if rng.happens(0.35) else rng.noise(1)
    levels = levels + noise * speckle[: len(levels), : len(levels)]
    if rng.happens(0.25):
        levels += rng.between(0.3, 1.4) * (levels - blurred(levels, rng.between(0.8, 2)))
    if rng.happens(0.25):  # raised contrast, which clips the ink, the paper or both
        black, white = paper * rng.between(0, 0.35), paper * rng.between(1 - faintest / 6, 1.12)
        levels = (levels - black) * (255 / (white - black))
    else:
        levels = 255 * (levels.clip(0) / 255) ** rng.between(0.8, 1.25) * (1.08 - rng.between(0, 0.65) ** 2)
    grey = np.ascontiguousarray(np.rint(levels).clip(0, 255), np.uint8)
    if rng.happens(0.4):
        coded = cv2.imencode(".jpg", grey, [cv2.IMWRITE_JPEG_QUALITY, rng.integer(40, 92)])[1]
        return np.asarray(cv2.imdecode(coded, cv2.IMREAD_GRAYSCALE))
    return grey
