"""Parses hOCR, the only output of Tesseract that gives the lines' baselines."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from xml.etree import ElementTree

from docscan.page.words import Word, legible

_WORDS_OF_A_LINE = "*[@class='ocrx_word']"
# The properties that are used, with how many numbers each has.
_COUNTS = {"bbox": 4, "baseline": 2, "x_wconf": 1, "x_size": 1, "x_descenders": 1, "textangle": 1}
_OF_A_LEVEL_LINE = {"bbox", "baseline", "x_size", "x_descenders"}


def read_words(hocr: bytes) -> tuple[Word, ...]:
    """Return the words in reading order. Raises ValueError, which says what is wrong with `hocr`."""
    try:
        root = ElementTree.fromstring(hocr)
    except ElementTree.ParseError as error:
        raise ValueError(f"is not hOCR ({error})") from None
    if not (pages := [each for each in root.iter() if each.get("class") == "ocr_page"]):
        raise ValueError("holds no page")
    return tuple(_words(pages[0]))


def _words(page: ElementTree.Element) -> Iterator[Word]:
    paragraphs = page.iterfind(f".//{_WORDS_OF_A_LINE}/../..")
    lines = ((number, line) for number, paragraph in enumerate(paragraphs) for line in paragraph)
    for number, (paragraph, line) in enumerate(lines):
        for word in line.iterfind(_WORDS_OF_A_LINE):
            found, text = _properties(word), legible("".join(word.itertext()))
            if "bbox" not in found:
                raise ValueError("has a word with no proper box")
            box, [confidence] = found["bbox"], found.get("x_wconf", [0])
            if text and box[0] < box[2] and box[1] < box[3]:
                placed = _placed(text, box, _properties(line))
                yield placed._replace(confidence=confidence, line=number, paragraph=paragraph)


def _properties(element: ElementTree.Element) -> dict[str, list[float]]:
    """The properties that are used. One that does not have the right count of finite numbers is left out."""
    found = {}
    for name, text in re.findall(r"(\w+)\s([^;]*)", element.get("title", "")):
        with suppress(ValueError):
            values = [float(value) for value in text.split()]
            if len(values) == _COUNTS.get(name) and all(map(math.isfinite, values)):
                found[name] = values
    return found


def _placed(text: str, box: list[float], line: dict[str, list[float]]) -> Word:
    """Give a word the height and slope of its line, so that a viewer selects a line as one band."""
    left, top, right, bottom = box
    if not line.keys() >= _OF_A_LEVEL_LINE or line["x_size"][0] <= 0:
        corners = [(left, top), (left, bottom), (right, bottom), (right, top)]  # counter-clockwise
        turns = round(line.get("textangle", [0])[0] / 90)
        top_left, bottom_left, bottom_right = (corners[(turns + step) % 4] for step in range(3))
        return Word(text, bottom_left, bottom_right, top_left)
    (slope, offset), [height], [descent] = line["baseline"], line["x_size"], line["x_descenders"]
    line_left, _, _, line_bottom = line["bbox"]
    start, end = (line_bottom + offset + descent + slope * (x - line_left) for x in (left, right))
    return Word(text, (left, start), (right, end), (left + slope * height, start - height))
