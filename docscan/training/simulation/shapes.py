"""Draws random text, rules, scribbles, stamps and codes, as the fraction of each pixel that they cover."""

import string
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from docscan.training.simulation.rng import SIDE_PIXELS, Rng

OVERSAMPLING = 3  # shapes are drawn this many times larger, and averaged
_CANVAS = SIDE_PIXELS * OVERSAMPLING
_COMMON = "eeeeetttaaaooiinnssshhrrdlcum"
ALPHABETS = {  # with their probabilities
    _COMMON * 3 + string.ascii_letters + "0123456789..,,,;:'-()éèàüö" + " " * 30: 0.8,
    string.ascii_uppercase + string.digits * 2 + "...,:-/()%*=" + " " * 16: 0.17,
    "оеаинтсрвлкмдпуяыгзбчйхжшαεοιτνσηυρπκμλ" + " " * 7: 0.03,
}
IDEOGRAPHS = "".join(map(chr, range(0x4E00, 0x9000, 211)))
Font = ImageFont.FreeTypeFont


def font_files(folders: Iterable[Path]) -> list[str]:
    return sorted(str(path) for folder in folders for path in folder.rglob("*.[ot]tf"))


class Typefaces:
    """Font files. Each folder is a family, drawn with a weight of the square root of its number of files."""

    def __init__(self, files: Sequence[str]) -> None:
        self._families: dict[bool, dict[Path, list[str]]] = {
            False: defaultdict(list),
            True: defaultdict(list),
        }
        for file in files:
            font = ImageFont.truetype(file, 40)
            if font.getbbox("e") == font.getbbox("M") and font.getbbox(IDEOGRAPHS[0]) == font.getbbox("M"):
                continue  # it is for another script, and would draw only boxes
            self._families[font.getlength("i") == font.getlength("m")][Path(file).parent].append(file)

    def pick(self, rng: Rng, size: float, is_fixed_pitch: bool) -> Font:
        families = list((self._families[is_fixed_pitch] or self._families[not is_fixed_pitch]).values())
        if not families:
            return ImageFont.load_default(size)  # type: ignore[return-value]
        weights = {tuple(family): len(family) ** 0.5 for family in families}
        return ImageFont.truetype(
            str(rng.choice(rng.weighted(weights))), size, layout_engine=ImageFont.Layout.BASIC
        )


def _reduced(canvas: np.ndarray) -> np.ndarray:
    means = cv2.blur(canvas, (OVERSAMPLING, OVERSAMPLING))[
        OVERSAMPLING // 2 :: OVERSAMPLING, OVERSAMPLING // 2 :: OVERSAMPLING
    ]
    return means * np.float32(1 / 255)


def _canvas() -> np.ndarray:
    return np.zeros((_CANVAS, _CANVAS), np.uint8)


def _glyphs(font: Font, width: float, stem: float) -> Callable[[str], tuple[np.ndarray, int, int, float]]:
    """Return a cached function from a letter to its cover, left and top offsets, and advance.

    Letters are widened by the factor `width`, and their stems thickened to at least `stem` pixels.
    """

    def drawn(letter: str) -> tuple[np.ndarray, int, int]:
        left, top, right, bottom = map(int, font.getbbox(letter))
        image = Image.new("L", (right - left + 1, bottom - top + 1))
        ImageDraw.Draw(image).text((-left, -top), letter, 255, font)
        return np.asarray(image), left, top

    sample = drawn("l")[0]
    added = max(0, round(stem - width * sample[len(sample) // 2].sum() / 255))
    pen = cv2.getStructuringElement(cv2.MORPH_ELLIPSE if added > 2 else cv2.MORPH_RECT, (added + 1,) * 2)

    @cache
    def glyph(letter: str) -> tuple[np.ndarray, int, int, float]:
        cover, left, top = drawn(letter)
        cover = cv2.resize(cover, (max(1, round(cover.shape[1] * width)), len(cover)))
        cover = cv2.dilate(np.pad(cover, added), pen)
        return cover, round(left * width), top, font.getlength(letter) * width + added * 0.6

    return glyph


def text(
    rng: Rng,
    typefaces: Typefaces,
    size: float,
    rows: tuple[int, int] = (0, SIDE_PIXELS),
    is_fixed_pitch: bool = False,
    unevenness: float = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """Draw lines of `size` pixels to the em between two `rows`.

    Return their cover, and the same with each letter struck with a force that varies by `unevenness`.
    """
    font = typefaces.pick(rng, size * OVERSAMPLING, is_fixed_pitch)
    has_ideographs = font.getbbox(IDEOGRAPHS[1]) != font.getbbox(IDEOGRAPHS[0])
    letters = list(IDEOGRAPHS if has_ideographs and size > 24 else rng.weighted(ALPHABETS))
    width = rng.between(0.6, 1.1) if rng.happens(0.25) else 1
    stem = rng.between(0.055, 0.115) if is_fixed_pitch else rng.between(0.02, 0.11)
    glyph = _glyphs(font, width, max(stem * font.size, OVERSAMPLING))
    margin = round(2 * font.size)
    cover, struck = np.zeros((2, _CANVAS + 2 * margin, _CANVAS + 2 * margin), np.uint8)
    leading, tracking = font.size * rng.log_uniform(1, 2.2), font.size * rng.between(-0.02, 0.05)
    indent = rng.between(0, 0.5 * _CANVAS) if rng.happens(0.3) else -font.size / 2
    for top in np.arange(rows[0] * OVERSAMPLING, rows[1] * OVERSAMPLING - 0.9 * font.size, leading):
        x, end = indent, _CANVAS * (1 if rng.happens(0.75) else rng.between(0, 1))
        picks = rng.integers(len(letters), size=200)
        strikes = rng.normal(0, unevenness, (200, 3))
        for pick, (force, slope, rise) in zip(picks.tolist(), strikes.tolist(), strict=True):
            shape, left, down, advance = glyph(letters[pick])
            row, column = int(margin + top + down + 0.06 * rise * font.size), int(margin + x + left)
            place = np.s_[row : row + shape.shape[0], column : column + shape.shape[1]]
            if shape.size and cover[place].shape == shape.shape:
                cover[place] = np.maximum(cover[place], shape)
                if unevenness:
                    step = 2 * slope / len(shape)
                    ramp = np.arange(len(shape), dtype=np.float32)[:, None] * step + (0.75 + force - slope)
                    struck[place] = np.maximum(struck[place], shape * np.minimum(np.maximum(ramp, 0.25), 1))
            if (x := x + advance + tracking) > end:
                break
    turn = cv2.getRotationMatrix2D((SIDE_PIXELS / 2,) * 2, rng.normal(0, 1), 1)
    planes = [
        _reduced(plane[margin:-margin, margin:-margin]) for plane in (cover, struck)[: 1 + bool(unevenness)]
    ]
    if size > 22 and rng.happens(0.5):  # turning would blur smaller type
        planes = [
            cv2.warpAffine(plane, turn, plane.shape, flags=cv2.INTER_CUBIC).clip(0, 1) for plane in planes
        ]
    return planes[0], planes[-1]


def rules(rng: Rng) -> np.ndarray:
    """Draw solid, dashed and dotted lines, from hairlines up, some of them as close as in hatching."""
    canvas, tilt = _canvas(), rng.normal(0, 0.01)
    for _ in range(rng.integer(1, 7)):
        angle = tilt + np.pi * (rng.integer(0, 2) / 2 if rng.happens(0.8) else rng.between(0, 1))
        along, across = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        centre, width = rng.uniform(0, _CANVAS, 2), OVERSAMPLING * rng.log_uniform(0.6, 5)
        half_length, gap = _CANVAS * rng.log_uniform(0.1, 1.5), width + OVERSAMPLING * rng.log_uniform(2, 12)
        dash = (
            max(width, 2 * OVERSAMPLING) * max(1, rng.log_uniform(0.3, 6))
            if rng.happens(0.4)
            else 2 * half_length
        )
        for line in range(rng.integer(3, 14) if rng.happens(0.1) else 1):
            for start in np.arange(-half_length, half_length, dash + 2 * gap):
                box = np.array([(0, 0), (dash, 0), (dash, width - 1), (0, width - 1)])
                corners = centre + np.add(box, (start, line * gap)) @ np.array([along, across])
                cv2.fillConvexPoly(canvas, (corners * 16).astype(np.int32), 255, shift=4)
    return _reduced(canvas)


def woodcut(rng: Rng, rows: tuple[int, int], finest: float) -> np.ndarray:
    """Draw outlines and hatching in a heavy frame. The hatching's pitch is `finest` pixels, or more."""
    y, x = np.indices((SIDE_PIXELS,) * 2, np.float32)
    relief, angle = rng.noise(rng.log_uniform(60, 200), 2), rng.between(0, np.pi)
    slope = np.hypot(*np.gradient(relief)) + 1e-4
    outlines = rng.between(1, 3.5) - abs((relief + 0.4) % 0.8 - 0.4) / slope
    pitch = finest * rng.log_uniform(1, 2.5)
    along = (x * np.cos(angle) + y * np.sin(angle) + rng.between(0, 8) * relief) / pitch
    shade = (0.15 + 0.25 * rng.noise(rng.log_uniform(30, 120))).clip(0, 0.55)
    hatching = (0.5 + pitch * (shade / 2 - abs(along % 1 - 0.5))) * (pitch * shade > 0.7)
    area = panel(rng, rows)
    frame = area - cv2.erode(area, np.ones((2 * rng.integer(1, 12) + 1,) * 2, np.uint8))
    return np.maximum(np.maximum(outlines, hatching).clip(0, 1) * area, frame).astype(np.float32)


def furniture(rng: Rng) -> np.ndarray:
    """Draw a few frames, rings, heavy rules, dashes and bullets. The large ones run off the sample."""
    canvas = _canvas()
    for _ in range(rng.integer(1, 6)):
        centre, width = rng.integers(0, _CANVAS, 2), round(OVERSAMPLING * rng.log_uniform(1, 30))
        half = (width + _CANVAS * np.array([rng.log_uniform(0.02, 0.8) for _ in range(2)])).astype(int)
        kind = rng.weighted({"frame": 2, "ring": 1, "rule": 3, "bullet": 3})
        if kind == "frame":
            cv2.rectangle(canvas, (centre - half).tolist(), (centre + half).tolist(), 255, width)
        elif kind == "ring":
            cv2.ellipse(canvas, centre.tolist(), half.tolist(), 0, 0, 360, 255, width)
        elif kind == "rule":
            half[rng.integers(2)] = width // 2
            cv2.rectangle(canvas, (centre - half).tolist(), (centre + half).tolist(), 255, -1)
        else:
            cv2.circle(canvas, centre.tolist(), round(OVERSAMPLING * rng.log_uniform(2.5, 20)), 255, -1)
    return _reduced(canvas)


def drawing(rng: Rng) -> np.ndarray:
    """Draw a pen drawing or an engraving without a frame: broken outlines, with short strokes for shade."""
    canvas, size = _canvas(), OVERSAMPLING * rng.log_uniform(4, 30)
    centre, spread = rng.uniform(0.2, 0.8, 2) * _CANVAS, rng.between(0.1, 0.35) * _CANVAS
    finest = OVERSAMPLING * rng.log_uniform(0.5, 1.5)
    for _ in range(int(rng.log_uniform(15, 200))):
        count, width = int(rng.log_uniform(2, 14)), round(finest * rng.log_uniform(1, 3))
        headings = rng.between(0, 2 * np.pi) + rng.normal(0, 0.6, count).cumsum()
        knots = size * np.column_stack([np.cos(headings), np.sin(headings)]).cumsum(axis=0)
        path = cv2.resize(knots + rng.normal(centre, spread), (2, 6 * count), interpolation=cv2.INTER_CUBIC)
        step, is_hatched = rng.normal(0, 4 * width, 2), count < 4 and rng.happens(0.4)
        lines = [path + at * step for at in range(rng.integer(3, 10) if is_hatched else 1)]
        cv2.polylines(canvas, [line.astype(np.int32) for line in lines], False, 255, width)
    return _reduced(canvas)


def scribble(rng: Rng) -> np.ndarray:
    """Draw a few words' worth of looping line, like a signature or a note in the margin."""
    canvas, width = _canvas(), round(OVERSAMPLING * rng.log_uniform(1.2, 5))
    for _ in range(rng.integer(1, 6)):
        size, count = OVERSAMPLING * rng.log_uniform(6, 50), rng.integer(4, 30)
        knots = rng.normal(0, size, (count, 2)) + np.outer(np.arange(count), (0.6 * size, 0))
        path = cv2.resize(knots, (2, 12 * count), interpolation=cv2.INTER_CUBIC)
        path = path + rng.uniform(-0.1, 0.9, 2) * _CANVAS
        cv2.polylines(canvas, [path.astype(np.int32)], False, 255, width)
    return _reduced(canvas)


def stamp(rng: Rng, typefaces: Typefaces) -> np.ndarray:
    """Draw lettering in a frame or a ring, at a slant."""
    frame, inside, middle = _canvas(), _canvas(), _CANVAS // 2
    across, down = (OVERSAMPLING * rng.integer(low, 250) for low in (100, 50))
    for canvas, inset, width in (frame, 0, OVERSAMPLING * rng.integer(2, 8)), (inside, 10 * OVERSAMPLING, -1):
        corner = np.array([across, down]) - inset
        if across % 2:
            cv2.ellipse(canvas, (middle, middle), corner.tolist(), 0, 0, 360, 255, width)
        else:
            cv2.rectangle(canvas, (middle - corner).tolist(), (middle + corner).tolist(), 255, width)
    cover = text(rng, typefaces, rng.log_uniform(26, 90))[0] * _reduced(inside)
    cover = np.maximum(cover, _reduced(frame) * rng.happens(0.7))
    turn = cv2.getRotationMatrix2D((SIDE_PIXELS / 2,) * 2, rng.normal(0, 15), 1)
    turn[:, 2] = turn[:, 2] + rng.uniform(-150, 150, 2)
    return cv2.warpAffine(cover, turn, cover.shape)


def code(rng: Rng, rows: tuple[int, int]) -> np.ndarray:
    """Draw a bar code, a matrix code, or a patch of coarse dots."""
    canvas, kind = _canvas(), rng.between(0, 1)
    if kind < 0.6:
        bars = np.repeat(np.arange(400) % 2, rng.choice([1, 1, 2, 3, 4], 400))
        module, cells = rng.log_uniform(1.3, 5), np.tile(bars > 0, (len(bars), 1))
    else:
        module, cells = rng.log_uniform(2, 8), rng.random((260, 260)) < (0.5 if kind < 0.85 else 0.12)
    scale, left = module * OVERSAMPLING, rng.integer(0, _CANVAS / 3)
    patch = canvas[
        rows[0] * OVERSAMPLING : rows[1] * OVERSAMPLING, left : rng.integer(2 * _CANVAS / 3, _CANVAS)
    ]
    patch[:] = 255 * cells[np.ix_(*((np.arange(side) / scale).astype(int) for side in patch.shape))]
    canvas = canvas if rng.happens(0.75) else np.ascontiguousarray(canvas.T)
    return _reduced(canvas)


def panel(rng: Rng, rows: tuple[int, int]) -> np.ndarray:
    """Draw a filled rectangle between two rows."""
    canvas, left = _canvas(), rng.integer(30, _CANVAS / 3)
    canvas[
        rows[0] * OVERSAMPLING : rows[1] * OVERSAMPLING, left : rng.integer(2 * _CANVAS / 3, _CANVAS - 30)
    ] = 255
    return _reduced(canvas)
