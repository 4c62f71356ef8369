"""A book of ten times the pages should take ten times as long, in the same memory. Needs Linux's /proc."""

import shutil
import time

import book
from command import DOCSCAN
from scans import aged

from .measure import print_table
from .memory import COUNTS, peak_megabytes

DPI = 150


def main(folder):
    book.write_book(folder / "drawn", DPI)
    figures = []
    for count in COUNTS:
        (scans := folder / str(count)).mkdir()
        for number in range(count):
            aged(shutil.copy(folder / f"drawn/{number % book.PAGES + 1}.jpg", scans / f"{number}.jpg"))
        start = time.perf_counter()
        peaks = peak_megabytes(
            [DOCSCAN, "run", "book", scans, "--merge", folder / f"{count}.pdf", "-j", 2, "-q"]
        )
        figures.append((time.perf_counter() - start, *peaks))
    names = "Seconds", "Main process, MB", "Largest worker, MB"
    rows = [
        [name, f"{small:.0f}", f"{large:.0f}", f"{large / small:.1f}"]
        for name, small, large in zip(names, *figures, strict=True)
    ]
    print_table(
        f"`book`, on drawn pages at {DPI} dpi", ["", *(f"{count} pages" for count in COUNTS), "Ratio"], rows
    )
