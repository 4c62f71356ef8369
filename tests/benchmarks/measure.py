"""Timing whole commands, and printing tables."""

import shutil
import subprocess
import time

import tifffile
from command import DOCSCAN
from PIL import Image


def seconds(argv, rounds=3, fresh=None):
    """The best wall time. The folder `fresh` is emptied before each round."""
    times = []
    for _ in range(rounds):
        if fresh:
            shutil.rmtree(fresh, ignore_errors=True)
            fresh.mkdir()
        start = time.perf_counter()
        subprocess.run(list(map(str, argv)), check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return min(times)


def docscan_seconds(pipeline, source, out, *flags, rounds=3):
    return seconds([DOCSCAN, "run", pipeline, source, "-o", out, *flags], rounds, fresh=out)


def write_stack(path, pages, count, dpi=(300, 300)):
    """An uncompressed TIFF that repeats the given pages."""
    with tifffile.TiffWriter(path) as tiff:
        for number in range(count):
            tiff.write(pages[number % len(pages)], resolution=dpi, metadata=None)
    return path


def print_table(title, header, rows):
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


class NoPages(Exception):
    """The user's folder has none of the pages that a benchmark needs."""


def images_in(root):
    suffixes = {*Image.registered_extensions()}
    return sorted(path for path in root.rglob("*") if path.suffix.lower() in suffixes and path.is_file())
