"""Running text in many scripts. Setting type is slow, so a few lines are set and then used in many blocks."""

import string
import unicodedata
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont, features

from docscan.training.simulation.chance import Chance

EM_PIXELS, LINE_PIXELS, LENGTH_PIXELS, LINES = 32, 52, 768, 6
KEPT_GALLEYS = 1500


def _letters(*spans: tuple[int, int]) -> str:
    """Those of a script, with its signs."""
    codes = (code for first, last in spans for code in range(first, last + 1))
    return "".join(chr(code) for code in codes if unicodedata.category(chr(code))[0] in "LM")


_HAN = "".join(map(chr, range(0x4E00, 0x9000, 23))).encode("shift_jis", "ignore").decode("shift_jis")
SCRIPTS = {
    "latin": ("eeeeetttaaaooiinnssshhrrdlcum" * 2 + string.ascii_lowercase, 50.0),
    "cyrillic": ("оооеееааииннттсрвлкмдпуяы" * 2 + _letters((0x430, 0x44F)), 7.0),
    "greek": ("αααοοεειιττννσςηυρπκμλάέίόή" * 2 + _letters((0x3B1, 0x3C9)), 4.0),
    "arabic": ("ااااللليييممووننرتبه" * 2 + _letters((0x627, 0x63A), (0x641, 0x64A)), 6.0),
    "hebrew": ("יייוווההלמארתב" + _letters((0x5D0, 0x5EA)), 4.0),
    "chinese": (_HAN, 4.0),
    "japanese": (_letters((0x3042, 0x3093)) * 4 + _letters((0x30A2, 0x30F3)) + _HAN, 4.0),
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
"""The letters of each, and how often it is drawn."""
UNSPACED, IN_COLUMNS = ("chinese", "japanese", "thai", "lao", "khmer"), ("chinese", "japanese")


@dataclass(frozen=True)
class Galley:
    lines: np.ndarray
    """The cover of each line, from 0 to 255."""
    in_columns: bool
    """The lines are transposed columns."""


class Prose:
    def __init__(self, chance: Chance, files: Sequence[str], words: Sequence[str], fresh: float) -> None:
        """`words` are real ones in Latin letters. A `fresh` share of the blocks is newly set."""
        self._chance, self._words, self._fresh = chance, words, fresh
        self._galleys: deque[Galley] = deque(maxlen=KEPT_GALLEYS)
        self._fonts: dict[str, dict[str | None, float]] = {}
        for script, (letters, _) in SCRIPTS.items():
            able = [file for file in files if _has(file, letters[0])]
            family = Counter(Path(file).parent for file in able)
            if able:
                self._fonts[script] = {file: family[Path(file).parent] ** -0.5 for file in able}
        self._fonts.setdefault("latin", {None: 1})

    def galley(self) -> Galley:
        if not self._galleys or self._chance.happens(self._fresh):
            self._galleys.append(self._set())
            return self._galleys[-1]
        return self._chance.pick(self._galleys)

    def block(self, shape: tuple[int, ...], em: float, galley: Galley | None = None) -> np.ndarray:
        """The cover of so many rows and columns of text, upright, at `em` pixels."""
        chance, galley = self._chance, galley or self.galley()
        height, width = shape[1::-1] if galley.in_columns else shape[:2]
        lines = self._scaled(galley, em)
        line_height, length = lines.shape[1:]
        lines, spare = np.tile(lines, width // length + 2), line_height // 5
        cover = np.zeros((height + 2 * line_height, width), np.uint8)
        leading = em * (chance.between(1, 1.35) if chance.happens(0.65) else chance.between(1.35, 2.4))
        short, is_centred = chance.one_of({0.12: 6, 0.4: 1, 1.0: 2}), chance.happens(0.12)
        for top in np.arange(0, max(1, height - em), leading).astype(int):
            size = max(1, chance.whole(0.15 * width, width)) if chance.happens(short) else width
            left, start = (width - size) // 2 * is_centred, chance.whole(0, length)
            place = cover[top : top + line_height, left : left + size]
            np.maximum(place, lines[chance.whole(0, LINES), :, start : start + size], out=place)
        return np.ascontiguousarray(cover[spare:][:height].T if galley.in_columns else cover[spare:][:height])

    def word(self, em: float, ems: float) -> np.ndarray:
        """So much of one line."""
        galley = self.galley()
        line = self._scaled(galley, em)[self._chance.whole(0, LINES), :, : max(2, round(em * ems))]
        return np.ascontiguousarray(line.T if galley.in_columns else line)

    def _scaled(self, galley: Galley, em: float) -> np.ndarray:
        chance, lines = self._chance, galley.lines.reshape(-1, LENGTH_PIXELS)
        if chance.happens(0.25):  # heavy inking
            lines = cv2.dilate(lines, np.ones((chance.whole(1, 3), chance.whole(2, 4)), np.uint8))
        scale, width = em / EM_PIXELS, chance.between(0.6, 1.2) if chance.happens(0.3) else 1
        size = max(2, round(LENGTH_PIXELS * scale * width)), LINES * max(2, round(LINE_PIXELS * scale))
        lines = cv2.resize(lines, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR)
        return lines.reshape(LINES, -1, size[0])

    def _set(self) -> Galley:
        chance = self._chance
        script = chance.one_of({script: SCRIPTS[script][1] for script in self._fonts})
        file = chance.one_of(self._fonts[script])
        font = ImageFont.truetype(file, EM_PIXELS) if file else ImageFont.load_default(EM_PIXELS)
        in_columns = script in IN_COLUMNS and features.check("raqm") is True and chance.happens(0.35)
        style = chance.one_of({"prose": 7, "capitals": 1.5, "receipt": 1.2, "figures": 0.6})
        letters, lines = SCRIPTS[script][0], []
        if is_odd := chance.happens(0.35):  # or the way up would be learnt from which letters are common
            letters = (
                "".join(chance.pick(sorted(set(letters))) for _ in range(chance.whole(5, 16))) + letters[0]
            )
        for _ in range(LINES):
            words = [
                self._word(script, style, letters, is_odd) for _ in range(6 if script in UNSPACED else 14)
            ]
            text = ("" if script in UNSPACED else " ").join(words)
            if in_columns:
                image = Image.new("L", (LINE_PIXELS, LENGTH_PIXELS))
                ImageDraw.Draw(image).text((LINE_PIXELS / 2, 0), text[:24], 255, font, "mt", direction="ttb")
            else:
                image = Image.new("L", (LENGTH_PIXELS, LINE_PIXELS))
                ImageDraw.Draw(image).text((1, 0.72 * LINE_PIXELS), text[:70], 255, font, "ls")
            lines.append(np.asarray(image).T if in_columns else np.asarray(image))
        return Galley(np.array(lines), in_columns)

    def _word(self, script: str, style: str, letters: str, is_odd: bool) -> str:
        chance = self._chance
        if script == "latin" and chance.happens({"receipt": 0.4, "figures": 1}.get(style, 0.03)):
            return chance.pick(("{:.2f}", "{:.0f}", "{:,.2f}", "{:.1f}%")).format(chance.scaled(0.1, 1e6))
        if script == "latin" and self._words and not is_odd and chance.happens(0.85):
            word = chance.pick(self._words)
        else:
            word = ""
            for letter in (chance.pick(letters) for _ in range(chance.whole(2, 10))):
                if unicodedata.category(letter)[0] == "L" or word[-1:].isalpha():  # a sign needs its letter
                    word += letter
            word = word.capitalize() if script != "georgian" and chance.happens(0.15) else word
            word += chance.pick(".,") if script in list(SCRIPTS)[:3] and chance.happens(0.15) else ""
        return word.upper() if style != "prose" and script in list(SCRIPTS)[:3] else word


def _has(file: str, letter: str) -> bool:
    font = ImageFont.truetype(file, 12, layout_engine=ImageFont.Layout.BASIC)
    missing, drawn = (bytes(font.getmask(each)) for each in ("\U0010fffe", letter))
    return bool(drawn) and drawn != missing
