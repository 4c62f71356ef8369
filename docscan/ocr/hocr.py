"""Reads words from hOCR, the only output of Tesseract that says how their lines lie."""

from collections.abc import Iterator
from xml.etree import ElementTree

from docscan.page.words import Word, legible

_WORDS_OF_A_LINE = "*[@class='ocrx_word']"


def read_words(hocr: bytes) -> Iterator[Word]:
    """In reading order. Each has the height and tilt of its line, so that a line is selected as one band."""
    paragraphs = ElementTree.fromstring(hocr).iterfind(f".//{_WORDS_OF_A_LINE}/../..")
    lines = ((number, line) for number, paragraph in enumerate(paragraphs) for line in paragraph)
    for number, (paragraph, line) in enumerate(lines):
        for word in line.iterfind(_WORDS_OF_A_LINE):
            found, text = _properties(word), legible("".join(word.itertext()))
            box, [confidence] = found["bbox"], found.get("x_wconf", [0])
            if text and box[0] < box[2] and box[1] < box[3]:
                placed = _placed(text, box, _properties(line))
                yield placed._replace(confidence=confidence, line=number, paragraph=paragraph)


def _properties(element: ElementTree.Element) -> dict[str, list[float]]:
    parts = (part.split() for part in element.attrib["title"].split(";"))
    return {name: [float(value) for value in values] for name, *values in parts}


def _placed(text: str, box: list[float], line: dict[str, list[float]]) -> Word:
    left, top, right, bottom = box
    if "baseline" not in line or line.get("x_size", [0])[0] <= 0:
        corners = [(left, top), (left, bottom), (right, bottom), (right, top)]  # counter-clockwise
        turns = round(line.get("textangle", [0])[0] / 90)
        top_left, bottom_left, bottom_right = (corners[(turns + step) % 4] for step in range(3))
        return Word(text, bottom_left, bottom_right, top_left)
    (slope, offset), [height], [descent] = line["baseline"], line["x_size"], line["x_descenders"]
    line_left, _, _, line_bottom = line["bbox"]
    start, end = (line_bottom + offset + descent + slope * (x - line_left) for x in (left, right))
    return Word(text, (left, start), (right, end), (left + slope * height, start - height))
