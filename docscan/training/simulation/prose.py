"""Random running text in 26 scripts. Typesetting is slow, so a few lines are set and reused in many blocks.

A `cover` is ink coverage, as uint8 from 0 to 255.
"""

import string
import unicodedata
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from docscan.training.simulation.rng import Rng

EM_PIXELS = 32  # the size at which lines are set, before they are scaled
LINE_PIXELS = 52  # a line's height
LENGTH_PIXELS = 768  # a line's length
LINES = 6  # in a galley
KEPT_GALLEYS = 1500


def _letters(*spans: tuple[int, int]) -> str:
    """Return the letters and combining marks in these inclusive ranges of code points."""
    codes = (code for first, last in spans for code in range(first, last + 1))
    return "".join(chr(code) for code in codes if unicodedata.category(chr(code))[0] in "LM")


_HAN = "".join(map(chr, range(0x4E00, 0x9FA0, 3))).encode("shift_jis", "ignore").decode("shift_jis")
SCRIPTS = {
    "latin": ("eeeeetttaaaooiinnssshhrrdlcum" * 2 + string.ascii_lowercase, 50.0),
    "cyrillic": ("оооеееааииннттсрвлкмдпуяы" * 2 + _letters((0x430, 0x44F)), 7.0),
    "greek": ("αααοοεειιττννσςηυρπκμλάέίόή" * 2 + _letters((0x3B1, 0x3C9)), 4.0),
    "arabic": ("ااااللليييممووننرتبه" * 2 + _letters((0x627, 0x63A), (0x641, 0x64A)), 6.0),
    "hebrew": ("יייוווההלמארתב" + _letters((0x5D0, 0x5EA)), 4.0),
    "chinese": (_HAN, 6.0),
    "japanese": (
        (_letters((0x3042, 0x3093)) + "のにはをたとしてい" * 4) * 24 + _letters((0x30A2, 0x30F3)) * 6 + _HAN,
        8.0,
    ),
    "korean": ("".join(map(chr, range(0xAC00, 0xD7A0, 7)))[::4] + "이다는에을의가하고한지서로" * 20, 3.0),
    "devanagari": (_letters((0x905, 0x90B), (0x915, 0x939), (0x93E, 0x94D), (0x93E, 0x941)), 3.0),
    "thai": (_letters((0xE01, 0xE39), (0xE40, 0xE49), (0xE30, 0xE35)), 2.0),
    **{
        name: (_letters(span), 1.5)
        for name, span in {
            "armenian": (0x561, 0x586),
            "bengali": (0x995, 0x9CD),
            "gurmukhi": (0xA15, 0xA4D),
            "gujarati": (0xA95, 0xACD),
            "odia": (0xB15, 0xB4D),
            "tamil": (0xB95, 0xBCD),
            "telugu": (0xC15, 0xC4D),
            "kannada": (0xC95, 0xCCD),
            "malayalam": (0xD15, 0xD4D),
            "sinhala": (0xD9A, 0xDDC),
            "lao": (0xE94, 0xEB9),
            "tibetan": (0xF40, 0xF74),
            "burmese": (0x1000, 0x1031),
            "georgian": (0x10D0, 0x10F0),
            "ethiopic": (0x1200, 0x1357),
            "khmer": (0x1780, 0x17C4),
        }.items()
    },
}
"""Each script's letters, with the common ones repeated, and the weight with which the script is drawn."""
UNSPACED = ("chinese", "japanese", "thai", "lao", "khmer")  # written without spaces
IN_COLUMNS = ("chinese", "japanese")  # sometimes written vertically
STOPS = "、。"  # of those scripts


@dataclass(frozen=True)
class Galley:
    """A few typeset lines in one script and typeface."""

    lines: np.ndarray
    """Their cover, as LINES x LINE_PIXELS x LENGTH_PIXELS."""
    in_columns: bool
    """Whether the lines are vertical text, stored transposed."""


class Prose:
    def __init__(self, rng: Rng, files: Sequence[str], words: Sequence[str], fresh: float) -> None:
        """`files` are fonts, and `words` real words in Latin letters. `fresh` is the fraction set anew."""
        self._rng, self._words, self._fresh = rng, words, fresh
        self._galleys: deque[Galley] = deque(maxlen=KEPT_GALLEYS)
        self._fonts: dict[str, dict[str | None, float]] = {}
        for script, (letters, _) in SCRIPTS.items():
            usable = [file for file in files if _drawable(file, letters[0])]
            family = Counter(Path(file).parent for file in usable)
            if usable:
                self._fonts[script] = {file: family[Path(file).parent] ** -0.5 for file in usable}
        self._fonts.setdefault("latin", {None: 1})

    def galley(self) -> Galley:
        if not self._galleys or self._rng.happens(self._fresh):
            self._galleys.append(self._set())
            return self._galleys[-1]
        return self._rng.pick(self._galleys)

    def block(self, shape: tuple[int, ...], em: float, galley: Galley | None = None) -> np.ndarray:
        """Return the cover of an upright block of text of this `shape`, at `em` pixels to the em."""
        rng, galley = self._rng, galley or self.galley()
        height, width = shape[1::-1] if galley.in_columns else shape[:2]
        lines = self._scaled(galley, em)
        line_height, length = lines.shape[1:]
        lines, spare = np.tile(lines, width // length + 2), line_height // 5
        cover = np.zeros((height + 2 * line_height, width), np.uint8)
        leading = em * (rng.between(1, 1.35) if rng.happens(0.65) else rng.between(1.35, 2.4))
        short, is_centred = rng.weighted({0.12: 6, 0.4: 1, 1.0: 2}), rng.happens(0.12)
        for top in np.arange(0, max(1, height - em), leading).astype(int):
            size = max(1, rng.integer(0.15 * width, width)) if rng.happens(short) else width
            left, start = (width - size) // 2 * is_centred, rng.integer(0, length)
            place = cover[top : top + line_height, left : left + size]
            np.maximum(place, lines[rng.integer(0, LINES), :, start : start + size], out=place)
        return np.ascontiguousarray(cover[spare:][:height].T if galley.in_columns else cover[spare:][:height])

    def word(self, em: float, ems: float) -> np.ndarray:
        """Return the cover of the first `ems` ems of one line, at `em` pixels to the em."""
        galley = self.galley()
        line = self._scaled(galley, em)[self._rng.integer(0, LINES), :, : max(2, round(em * ems))]
        return np.ascontiguousarray(line.T if galley.in_columns else line)

    def _scaled(self, galley: Galley, em: float) -> np.ndarray:
        rng, lines = self._rng, galley.lines.reshape(-1, LENGTH_PIXELS)
        if rng.happens(0.25):  # heavy inking
            lines = cv2.dilate(lines, np.ones((rng.integer(1, 3), rng.integer(2, 4)), np.uint8))
        scale, width = em / EM_PIXELS, rng.between(0.6, 1.2) if rng.happens(0.3) else 1
        size = max(2, round(LENGTH_PIXELS * scale * width)), LINES * max(2, round(LINE_PIXELS * scale))
        lines = cv2.resize(lines, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR)
        return lines.reshape(LINES, -1, size[0])

    def _set(self) -> Galley:
        rng = self._rng
        script = rng.weighted({script: SCRIPTS[script][1] for script in self._fonts})
        file = rng.weighted(self._fonts[script])
        font = ImageFont.truetype(file, EM_PIXELS) if file else ImageFont.load_default(EM_PIXELS)
        in_columns = script in IN_COLUMNS and rng.happens(0.5)
        style = rng.weighted({"prose": 7, "capitals": 1.5, "receipt": 1.2, "figures": 0.6})
        letters, lines = _drawable(file, SCRIPTS[script][0]) if file else SCRIPTS[script][0], []
        # A third of the galleys use only a few random letters. Otherwise the network would learn the way up
        # from which letters are common: that descenders are rare, say, which turns Armenian upside down.
        if is_subset := rng.happens(0.35):
            letters = "".join(rng.pick(sorted(set(letters))) for _ in range(rng.integer(5, 16))) + letters[0]
        for _ in range(LINES):
            words = [
                self._word(script, style, letters, is_subset) for _ in range(6 if script in UNSPACED else 14)
            ]
            text = ("" if script in UNSPACED else " ").join(words)
            if in_columns:
                image = Image.new("L", (LINE_PIXELS, LENGTH_PIXELS))
                for at, letter in enumerate(text[: LENGTH_PIXELS // EM_PIXELS]):
                    # In a column, a stop or comma moves from the lower left of its square to the upper right.
                    shift = 0.6 * EM_PIXELS * (letter in STOPS)
                    place = LINE_PIXELS / 2 + shift, (at + 0.5) * EM_PIXELS - shift
                    ImageDraw.Draw(image).text(place, letter, 255, font, "mm")
            else:
                image = Image.new("L", (LENGTH_PIXELS, LINE_PIXELS))
                ImageDraw.Draw(image).text((1, 0.72 * LINE_PIXELS), text[:70], 255, font, "ls")
            lines.append(np.asarray(image).T if in_columns else np.asarray(image))
        return Galley(np.array(lines), in_columns)

    def _word(self, script: str, style: str, letters: str, is_subset: bool) -> str:
        rng = self._rng
        if script == "latin" and rng.happens({"receipt": 0.4, "figures": 1}.get(style, 0.03)):
            return rng.pick(("{:.2f}", "{:.0f}", "{:,.2f}", "{:.1f}%")).format(rng.log_uniform(0.1, 1e6))
        if script == "latin" and self._words and not is_subset and rng.happens(0.85):
            word = rng.pick(self._words)
        else:
            word = ""
            for letter in (rng.pick(letters) for _ in range(rng.integer(2, 10))):
                if unicodedata.category(letter)[0] == "L" or word[-1:].isalpha():  # a mark needs a letter
                    word += letter
            word = word.capitalize() if script != "georgian" and rng.happens(0.15) else word
            word += rng.pick(".,") if script in list(SCRIPTS)[:3] and rng.happens(0.15) else ""
            word += rng.pick(STOPS) if script in IN_COLUMNS and rng.happens(0.4) else ""
        return word.upper() if style != "prose" and script in list(SCRIPTS)[:3] else word


@cache
def _drawable(file: str, letters: str) -> str:
    """Return the letters that the font has a glyph for."""
    font = ImageFont.truetype(file, 12, layout_engine=ImageFont.Layout.BASIC)
    missing = b"", bytes(font.getmask("\U0010fffe"))
    known = {letter for letter in set(letters) if bytes(font.getmask(letter)) not in missing}
    return "".join(letter for letter in letters if letter in known)
