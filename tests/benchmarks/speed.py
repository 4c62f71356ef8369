"""Each main pipeline beside the peers that are installed, on A4 pages at 300 dpi."""

import shutil
import sys

import book
import draw
import numpy as np
import yaml
from command import docscan, write_pipeline
from PIL import Image

from docscan.batch.workers.machine import usable_cores

from . import peers
from .measure import docscan_seconds, print_table, seconds, write_stack

MANY_PAGES, FEW_PAGES = 40, 6
MAGICK = shutil.which("magick") or shutil.which("convert")


def script(name, scans, out):
    """Seconds a page."""
    if name == "leptonica" and not peers.leptonica_library():
        return None
    return seconds([sys.executable, peers.__file__, name, scans, out / "a.tif"], 2, out) / MANY_PAGES


def program(out, *argv):
    """Seconds for one page, which is how scripts call these."""
    return seconds(argv, 2, out) if argv[0] and shutil.which(argv[0]) else None


def book_without_ocr(folder):
    sections = yaml.safe_load(docscan("pipelines", "book").stdout)
    stages = [stage for stage in sections.pop("stages") if "ocr" not in stage]
    (folder := folder / "book").mkdir()
    return write_pipeline(folder, stages, **sections)


def main(folder):
    out, pages = folder / "out", [draw.office_page(seed) for seed in range(4)]
    tilted = Image.fromarray(pages[0]).rotate(1.5, Image.BICUBIC, fillcolor=235)
    many, few = (write_stack(folder / f"{count}.tif", pages, count) for count in (MANY_PAGES, FEW_PAGES))
    grey, bilevel, fax = (folder / name for name in ("grey.pgm", "bilevel.pbm", "fax.pbm"))
    tilted.save(grey)
    Image.fromarray(pages[0] > 128).save(bilevel)
    Image.fromarray(~draw.fax_page()).save(fax)
    askew = write_stack(folder / "askew.tif", [np.asarray(tilted)], FEW_PAGES)
    faxes = write_stack(folder / "faxes.tif", [draw.fax_page()], MANY_PAGES, draw.FAX_DPI)
    leaves = [book.scanned(number, 300) for number in range(1, book.PAGES + 1)]
    volume = write_stack(folder / "volume.tif", leaves, book.PAGES)

    def magick(source, *steps):
        return program(out, MAGICK, "-limit", "thread", 1, source, *steps, out / "a.tif")

    thresholds = {
        "Codecs alone": script("codecs", many, out),
        "OpenCV script": script("opencv", many, out),
        "Leptonica": script("leptonica", many, out),
        "ImageMagick": magick(grey, "-lat", "51x51-6%", "-compress", "group4"),
    }
    enlargers = {
        "ImageMagick": magick(fax, "-resize", "196%x408%", "-threshold", "50%", "-compress", "group4"),
        "potrace": program(out, "potrace", "-b", "pgm", "-x", 1.96, "-S", 2.08, fax, "-o", out / "a.pgm"),
    }
    tracer = {"potrace": program(out, "potrace", "-s", bilevel, "-o", out / "a.svg")}
    straightener = {"ImageMagick": magick(grey, "-deskew", "40%", "-compress", "zip")}
    binarize = write_pipeline(folder, ["binarize"])
    cases = {
        "`binarize` alone": (binarize, many, MANY_PAGES, 1, thresholds),
        "`binarize` alone, all cores": (binarize, many, MANY_PAGES, usable_cores(), thresholds),
        "`document`": ("document", many, MANY_PAGES, 1, thresholds),
        "`manuscript`": ("manuscript", few, FEW_PAGES, 1, thresholds),
        "`book` without OCR": (book_without_ocr(folder), volume, book.PAGES, 1, thresholds),
        "`archive`": ("archive", askew, FEW_PAGES, 1, straightener),
        "`compact`": ("compact", askew, FEW_PAGES, 1, straightener),
        "`fax`": ("fax", faxes, MANY_PAGES, 1, enlargers),
        "`drawing`": ("drawing", few, FEW_PAGES, 1, tracer),
    }
    names, rows = [*thresholds, "potrace"], []
    for case, (pipeline, scans, count, jobs, theirs) in cases.items():
        ours = docscan_seconds(pipeline, scans, out, "-j", jobs, rounds=2) / count
        ratios = (f"{ours / theirs[name]:.2f}" if theirs.get(name) else "" for name in names)
        rows.append([case, f"{1000 * ours:.0f}", *ratios])
    print_table("docscan's time over each peer's; less is faster", ["", "ms a page", *names], rows)
