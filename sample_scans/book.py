"""Draws a sample book, as a library would scan it: `python sample_scans/book.py FOLDER`."""

import sys
from pathlib import Path

import cv2
import draw
import numpy as np
from PIL import Image

DPI = 200
PAGES = 8
LEAF_MM = (115, 175)
SCAN_MM = (150, 205)
COLUMN_MM = 80
INNER_MM = 13
HEAD_MM, TOP_MM, FOOT_MM = 12, 20, 152  # the running head, and the first and last lines
LINE_MM = 14 * draw.MM_PER_INCH / draw.POINTS_PER_INCH
CHAPTER_MM = TOP_MM + 9 * LINE_MM  # where the first page's text starts
PICTURE_PAGE, NOTE_PAGE, STAMP_PAGE = 3, 4, 7
RED = (215, 45, 45)
CRADLE = (28, 30, 36)
FORE_EDGE_MM = 5


def left_mm(number: int) -> float:
    """Where the column starts on the leaf. Odd pages are rectos."""
    return INNER_MM if number % 2 else LEAF_MM[0] - INNER_MM - COLUMN_MM


def printed(number: int, dpi: float = DPI) -> np.ndarray:
    """The page as it left the press."""
    page, left = draw.sheet(LEAF_MM, dpi, colour=True), left_mm(number)
    right, top = left + COLUMN_MM, TOP_MM

    def at(*box_mm: float) -> np.ndarray:
        return draw.region(page, box_mm, dpi)

    if number == 1:
        draw.write(at(left, 44, right, CHAPTER_MM), "The Spring Survey", dpi, 22, RED)
        top = CHAPTER_MM
    else:
        draw.write(at(left + 25, HEAD_MM, right, TOP_MM), "THE SPRING SURVEY", dpi, 8)
        draw.write(at(right - 3 if number % 2 else left, HEAD_MM, right, TOP_MM), str(number), dpi, 9)
    if number == PICTURE_PAGE:
        picture = at(left, top + 1, right, 74)
        picture[:], top = draw.photograph(3, picture.shape[:2]), TOP_MM + 12 * LINE_MM
    foot = 70 if number == PAGES else FOOT_MM
    draw.write(at(left, top, right, foot), draw.random_text(number, 330), dpi)
    if number == NOTE_PAGE:
        draw.write(at(6, 70, left - 2, 90), "See the map of the lake", dpi, 7)
    if number == STAMP_PAGE:
        draw.write(at(left + 15, FOOT_MM + 4, right, LEAF_MM[1]), "COUNTY LIBRARY", dpi, 13, (60, 80, 200))
    return page


def scanned(number: int, dpi: float = DPI, page: np.ndarray | None = None, scale: float = 1) -> np.ndarray:
    """That page, or another one in its place: aged, bound, and laid a little askew in a cradle."""
    rng, page = np.random.default_rng(number), printed(number, dpi) if page is None else page
    page, dirt = page.copy(), np.zeros(page.shape[:2], np.uint8)
    for place_mm in rng.uniform((3, 2, 3, 168), (112, 6, 112, 173), (4, 4)).reshape(
        -1, 2
    ):  # at head and foot
        cv2.circle(dirt, [draw.pixels(each, dpi) for each in place_mm], draw.pixels(0.35, dpi), 200, -1)
    draw.overprint(page, cv2.blur(dirt, (3, 3)), (110, 80, 50))
    paper = np.multiply(draw.YELLOWED, rng.uniform(0.88, 1.03))
    leaf = draw.scan(page, number, paper=tuple(paper), ink=int(rng.uniform(20, 75)))
    spine_first = leaf if number % 2 else leaf[:, ::-1]
    gutter = 1 - 0.55 * np.exp(-np.arange(leaf.shape[1]) / draw.pixels(3, dpi))
    edges = rng.uniform(0.5, 1, (draw.pixels(FORE_EDGE_MM, dpi), 1)) * (170, 70, 55)
    book = np.hstack([spine_first * gutter[:, None], np.tile(edges, (len(leaf), 1, 1))]).astype(np.uint8)
    book = book if number % 2 else book[:, ::-1]
    size = np.array([draw.pixels(side, dpi) for side in SCAN_MM])
    middle = np.divide(book.shape[1::-1], 2)
    place = cv2.getRotationMatrix2D(middle.tolist(), rng.uniform(-2, 2), scale)
    place[:, 2] += size / 2 - middle + rng.uniform(-1, 1, 2) * draw.pixels(7, dpi)
    return cv2.warpAffine(book, place, size.tolist(), flags=cv2.INTER_CUBIC, borderValue=CRADLE)


def write_book(folder: Path, dpi: float = DPI) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for number in range(1, PAGES + 1):
        Image.fromarray(scanned(number, dpi)).save(folder / f"{number}.jpg", quality=90, dpi=(dpi, dpi))


if __name__ == "__main__":
    write_book(Path(sys.argv[1]))
