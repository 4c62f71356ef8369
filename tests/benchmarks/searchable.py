"""`searchable` beside OCRmyPDF, on the pages of the benchmark `ocr`; and JBIG2 beside DjVu."""

import io
import resource
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import draw
import numpy as np
from command import DOCSCAN
from PIL import Image

from docscan import Page, load_pipeline
from docscan.batch.workers.machine import usable_cores
from docscan.formats.codings import fax
from docscan.formats.codings.jbig2.encoding import encode

from .measure import print_table, seconds
from .ocr import LANGUAGES, f_of, transcribed_pages, word_f

ASSUMED_DPI = 300
COMMANDS = {
    "`searchable`": [
        DOCSCAN,
        "run",
        "searchable",
        "{0}",
        "-o",
        "{1}",
        "-j1",
        f"--set=ocr.languages={LANGUAGES}",
    ],
    "OCRmyPDF": ["ocrmypdf", "--rotate-pages", "--deskew", "--clean", "-j1", "-l", LANGUAGES, "{0}", "{1}"],
}


def given(page, path):
    """OCRmyPDF refuses alpha, and a resolution that is missing or low. Also gives the size as JPEG."""
    with Image.open(page) as image:
        dpi, plain = image.info.get("dpi", (0,))[0], image.convert("L" if image.mode in "1L" else "RGB")
        plain.save(jpeg := io.BytesIO(), "jpeg", quality=75)
        if image.format == "JPEG" and dpi > 96:
            return page, jpeg.tell()
        kind = {"quality": "keep"} if image.format == "JPEG" else {}
        path = path.with_suffix(".jpg" if kind else ".png")
        (image if kind else plain).save(path, dpi=(dpi if dpi > 96 else ASSUMED_DPI,) * 2, **kind)
    return path, jpeg.tell()


def made(command, page, result):
    """The text of the PDF, and its size."""
    subprocess.run([word.format(page, result) for word in command], check=True, capture_output=True)
    text = subprocess.run(
        ["pdftotext", "-raw", result, "-"], check=True, capture_output=True, text=True
    ).stdout
    return text, result.stat().st_size


def children_seconds():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def compare_pdfs(folder):
    _, texts = transcribed_pages(folder)
    pages, jpeg_sizes = zip(*(given(page, folder / str(at)) for at, page in enumerate(texts)), strict=True)
    with ThreadPoolExecutor(usable_cores()) as pool:
        start, scanned = children_seconds(), np.array(list(pool.map(word_f, pages, texts.values())))
        rows = [
            [
                "Tesseract alone",
                f"{scanned.mean():.1f}",
                "",
                "",
                f"{(children_seconds() - start) / len(pages):.1f}",
            ]
        ]
        for name, command in COMMANDS.items():
            if shutil.which(command[0]):
                start, results = (
                    children_seconds(),
                    (folder / f"{len(rows)}-{at}.pdf" for at in range(len(pages))),
                )
                read, sizes = zip(*pool.map(made, [command] * len(pages), pages, results), strict=True)
                scores, spent = np.array(list(map(f_of, read, texts.values()))), children_seconds() - start
                figures = (
                    scores.mean(),
                    (scores - scanned).min(),
                    np.median(np.divide(jpeg_sizes, sizes)),
                    spent / len(pages),
                )
                rows.append([name, *(f"{figure:.1f}" for figure in figures)])
    header = [
        "",
        "Word F-measure",
        "Worst page, beside the scan",
        "Times smaller than JPEG",
        "CPU seconds a page",
    ]
    print_table(f"{len(pages)} pages, one command for each", header, rows)


def compare_coders(folder):
    [page] = load_pipeline("document").apply(Page(draw.office_page(), (300, 300)))
    Image.fromarray(~page.pixels).save(folder / "page.pbm")
    group4, times = len(fax.encode_group4(page.pixels)), []
    for _ in range(3):
        start, size = time.perf_counter(), len(encode(page.pixels))
        times.append(time.perf_counter() - start)
    rows = [["JBIG2", f"{size / group4:.2f}", f"{1000 * min(times):.0f}"]]
    if shutil.which("cjb2"):
        spent = seconds(["cjb2", "-lossless", folder / "page.pbm", folder / "page.djvu"])
        rows.append(
            ["DjVu's `cjb2`", f"{(folder / 'page.djvu').stat().st_size / group4:.2f}", f"{1000 * spent:.0f}"]
        )
    print_table("A drawn A4 page of print", ["", "Share of Group 4's size", "ms"], rows)


def main(folder):
    compare_coders(folder)
    compare_pdfs(folder)
