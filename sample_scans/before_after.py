"""Make the README's picture: the sample book before and after `book`, and the sample scans and `document`."""

import tempfile
from pathlib import Path

import book
import draw
import numpy as np
from PIL import Image, ImageDraw, ImageFont

import docscan

SAMPLE = Path(__file__).with_name("report.tif")
TARGET = Path(__file__).parents[1] / "docs" / "before-after.png"
CROPS = [  # a label, the page's index, and left, top, right and bottom in millimetres
    ("hairline rules", 0, (3, 55, 71, 97)),
    ("a printed photograph", 1, (3, 26, 71, 68)),
    ("coloured ink, old paper", 2, (3, 54, 71, 96)),
]
TILE_PIXELS = (480, 296)
GAP_PIXELS = 14
LABEL_PIXELS = 40
COLOURS = 256
BACKGROUND = (72, 80, 92)
FONT = ImageFont.load_default(LABEL_PIXELS * 0.62)


def image_of(page: docscan.Page) -> Image.Image:
    return Image.fromarray(page.pixels if page.kind == "colour" else page.grey)


def tile(page: docscan.Page, box_mm: tuple[float, float, float, float]) -> Image.Image:
    crop = np.ascontiguousarray(draw.region(np.asarray(image_of(page)), box_mm, page.resolution[0]))
    return Image.fromarray(crop).resize(TILE_PIXELS, Image.Resampling.LANCZOS)


def book_rows(width: int) -> Image.Image:
    with tempfile.TemporaryDirectory() as folder:
        book.write_book(scans := Path(folder, "scans"))
        docscan.run("book", scans, merge=Path(folder, "book.pdf"), settle=0)
        before = [page for path in sorted(scans.iterdir()) for page in docscan.read_pages(path)]
        after = list(docscan.read_pages(Path(folder, "book.pdf")))
    across = (width - GAP_PIXELS) // book.PAGES
    rows = []
    for label, pages in ("Before: a folder of scans", before), ("After: one PDF", after):
        size = across - GAP_PIXELS // 2, (across - GAP_PIXELS // 2) * pages[0].height // pages[0].width
        rows.append(row := Image.new("RGB", (width, size[1] + LABEL_PIXELS), BACKGROUND))
        ImageDraw.Draw(row).text((GAP_PIXELS, LABEL_PIXELS / 2), label, "white", FONT, anchor="lm")
        for column, page in enumerate(pages):
            row.paste(
                image_of(page).resize(size, Image.Resampling.LANCZOS),
                (GAP_PIXELS + column * across, LABEL_PIXELS),
            )
    return Image.fromarray(np.vstack(rows))


def crop_rows() -> Image.Image:
    with tempfile.TemporaryDirectory() as folder:
        docscan.run("document", SAMPLE, folder)
        before, after = (list(docscan.read_pages(path)) for path in (SAMPLE, Path(folder, SAMPLE.name)))
    across, down = TILE_PIXELS[0] + GAP_PIXELS, TILE_PIXELS[1] + LABEL_PIXELS
    picture = Image.new("RGB", (across * len(CROPS) + GAP_PIXELS, down * 2 + GAP_PIXELS), BACKGROUND)
    pen = ImageDraw.Draw(picture)
    for column, (label, index, box_mm) in enumerate(CROPS):
        for row, (text, pages) in enumerate([(f"Before: {label}", before), ("After", after)]):
            left, top = GAP_PIXELS + column * across, row * down
            pen.text((left, top + LABEL_PIXELS / 2), text, "white", FONT, anchor="lm")
            picture.paste(tile(pages[index], box_mm), (left, top + LABEL_PIXELS))
    return picture


def main() -> None:
    crops = crop_rows()
    picture = Image.fromarray(np.vstack([book_rows(crops.width), crops]))
    picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=2).save(TARGET, optimize=True)


if __name__ == "__main__":
    main()
